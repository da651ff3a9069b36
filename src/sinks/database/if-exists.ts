export const IF_EXISTS = ["fail", "append", "replace", "upsert", "skip"] as const;

/** What a load does with a table that exists. */
export type IfExists = (typeof IF_EXISTS)[number];
