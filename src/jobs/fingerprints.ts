import { createHash } from "node:crypto";
import type { Catalog } from "../table/catalog.js";

/** These change neither which rows arrive nor how. */
const INCIDENTAL = [
  "signal",
  "onProgress",
  "json",
  "quiet",
  "resume",
  "strict",
  "jobs",
  "lockTimeout",
  "maxEntries",
  "maxNesting",
  "maxHeader",
  "maxExpansion",
  "maxWindow",
];

/** What a run must share with the one that it goes on from. A checkpoint stores it, so it never changes for the same input. */
export function fingerprintOf(source: string, options: object): string {
  const given = Object.entries(options).filter(
    ([name, value]) => value !== undefined && value !== false && !INCIDENTAL.includes(name),
  );
  const header = "header" in options && options.header === false ? [["header", false]] : [];
  const flags = [...given, ...header].map(([name, value]) => JSON.stringify([name, [value].flat()])).sort();
  return createHash("sha256")
    .update(JSON.stringify([source, flags]))
    .digest("hex");
}

/** A database may change its rows between two runs, but not its tables. */
export function shapeOf(label: string, { tables }: Catalog): string {
  return JSON.stringify([
    label,
    tables
      .filter(({ storageOf }) => !storageOf)
      .map(({ schema, name, columns, primaryKey }) => [
        schema,
        name,
        columns.map((column) => [column.name, column.type.kind]),
        primaryKey,
      ]),
  ]);
}
