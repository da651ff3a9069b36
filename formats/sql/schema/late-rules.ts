// A check or an index may call a function that reads other tables or views, and so has to wait until those are complete.

import type { Table } from "../../../src/table/catalog.js";
import { mentions } from "../../../src/table/select-catalog.js";
import type { DraftCatalog } from "./draft.js";

/** The names of the script's functions that name one of its tables or views, themselves or through another function. */
export function readingFunctions({ objects, tables }: DraftCatalog): string[] {
  const all = objects.values();
  const unsettled = new Set(all.filter(({ kind }) => kind === "function"));
  const relations = [
    ...tables.values().map(({ name }) => name.name),
    ...all.filter(({ kind }) => kind.endsWith("view")).map(({ name }) => name),
  ];
  const reading: string[] = [];
  for (let names = relations; names.length > 0; reading.push(...names)) {
    // A script may have thousands of each, so most pairs are ruled out by one word.
    const byWord = new Map<string, string[]>();
    for (const name of names) byWord.set(wordsOf(name)[0], [...(byWord.get(wordsOf(name)[0]) ?? []), name]);
    const found = [...unsettled].filter(({ statements: [sql = ""] }) =>
      wordsOf(sql).some((word) => byWord.get(word)?.some((name) => mentions(sql, name))),
    );
    for (const object of found) unsettled.delete(object);
    names = found.map(({ name }) => name.replace(/\(.*/s, ""));
  }
  return reading;
}

/** `functions` is asked only about a table that calls some function. */
export function withLateRules(table: Table, functions: () => readonly string[]): Table {
  const waits = (sql = ""): boolean => sql.includes("(") && functions().some((name) => mentions(sql, name));
  return {
    ...table,
    checks: table.checks?.map((check) => (waits(check.sql) ? { ...check, isLate: true } : check)),
    indexes: table.indexes?.map((index) =>
      waits(index.where) || index.parts.some(({ sql }) => waits(sql)) ? { ...index, isLate: true } : index,
    ),
  };
}

/** The last is empty, and stands for a name without any. */
function wordsOf(text: string): string[] {
  return [...new Set(text.toLowerCase().match(/[\w$]+/g)), ""];
}
