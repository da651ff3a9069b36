import type { TableName } from "../catalog.js";
import { distinctNames } from "../names.js";

/** With a suffix and an extension, this stays below the 255 bytes that file systems allow. */
const LONGEST_STEM = 200;
/** The dot is escaped because it parts schema from table. */
const UNSAFE = /[^\p{L}\p{M}\p{N} _(),+=@-]|^[ -]|^(?=(?:con|prn|aux|nul|com\d|lpt\d)$)./giu;

/** A file name for each table that is safe and distinct on any file system, also one that ignores case. */
export function entryNames(tables: readonly TableName[], extension = "csv"): string[] {
  const stems = tables.map(({ schema, name }) =>
    (schema === undefined ? [name] : [schema, name]).map(escaped).join("."),
  );
  const key = (stem: string): string => stem.normalize("NFC").toLowerCase();
  return distinctNames(stems, { key, maxBytes: LONGEST_STEM }).map((stem) => `${stem}.${extension}`);
}

function escaped(name: string): string {
  const percent = (character: string): string =>
    Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&");
  return name.replace(UNSAFE, percent) || "_";
}

/** Data Packages allow only these characters in the name of a package or a resource. */
export function packageNames(names: readonly string[]): string[] {
  return distinctNames(names.map((name) => name.toLowerCase().replace(/[^a-z0-9._-]+/g, "-") || "-"));
}
