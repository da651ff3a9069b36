import {
  type Check,
  type ForeignKey,
  type Index,
  type IndexPart,
  KEY_ACTIONS,
  type TableName,
} from "../../table/catalog.js";
import type { SqlReader } from "./reader.js";

export function readTableName(reader: SqlReader): TableName {
  const [name = "", schema] = reader.dottedName().reverse();
  return { name, schema };
}

export function readNames(reader: SqlReader): string[] {
  return (reader.list() ?? []).map((item) => reader.within(item).name() ?? "");
}

/** The text inside the parentheses that come next. */
export function readParenthesized(reader: SqlReader): string {
  const start = reader.position;
  reader.list();
  return reader.textOf(reader.lexemes.slice(start + 1, reader.position - 1));
}

/** What follows CHECK. */
export function readCheck(reader: SqlReader, name: string | undefined): Check {
  reader.takes("NOT", "FOR", "REPLICATION");
  const sql = readParenthesized(reader);
  reader.takes("NO", "INHERIT");
  const state = reader.takesOneOf(["NOT VALID", "NOT ENFORCED", "ENABLE NOVALIDATE", "DISABLE"]);
  return { name, sql, ...(state && { unchecked: true }), ...(state === "NOT ENFORCED" && { notEnforced: true }) };
}

/** What MySQL writes after the parts of an index. */
export function readIndexOptions(reader: SqlReader): Pick<Index, "options"> {
  const options = reader.textOf(reader.item(["ALGORITHM", "LOCK"]));
  return options ? { options } : {};
}

/** The columns and expressions of an index. */
export function readIndexParts(outer: SqlReader): IndexPart[] {
  return (outer.list() ?? []).map((item) => {
    const reader = outer.within(item);
    const term = reader.item(["COLLATE", "ASC", "DESC", "NULLS"]);
    const collation = reader.takes("COLLATE") ? reader.dottedName().at(-1) : undefined;
    reader.item(["ASC", "DESC"]);
    const descending = reader.takes("DESC") || undefined;
    const [first, second, third] = term;
    const hasPrefix = term.length === 4 && second.text === "(" && third.kind === "number";
    // A second word is an operator class.
    const isColumn =
      first &&
      ["word", "name", "string"].includes(first.kind) &&
      (hasPrefix || term.length === 1 || (term.length === 2 && second.kind === "word"));
    if (!isColumn) return { sql: outer.textOf(term), descending, collation };
    return {
      column: outer.within(term).name(),
      prefix: hasPrefix ? Number(third.text) : undefined,
      descending,
      collation,
    };
  });
}

/** What follows REFERENCES. */
export function readReference(reader: SqlReader, columns: readonly string[], name?: string): ForeignKey {
  let key: ForeignKey = { name, columns, parent: readTableName(reader), parentColumns: readNames(reader) };
  const clauses = [
    "ON DELETE",
    "ON UPDATE",
    "MATCH",
    "NOT DEFERRABLE",
    "DEFERRABLE",
    "INITIALLY DEFERRED",
    "INITIALLY IMMEDIATE",
    "NOT VALID",
    "NOT ENFORCED",
    "ENABLE NOVALIDATE",
    "DISABLE",
  ] as const;
  for (let clause = reader.takesOneOf(clauses); clause; clause = reader.takesOneOf(clauses)) {
    if (clause.startsWith("ON"))
      key = { ...key, [clause === "ON DELETE" ? "onDelete" : "onUpdate"]: reader.takesOneOf(KEY_ACTIONS) };
    if (clause === "MATCH") key = { ...key, matchFull: reader.name()?.toUpperCase() === "FULL" || undefined };
    if (clause === "DEFERRABLE") key = { ...key, timing: "DEFERRABLE" };
    if (clause === "INITIALLY DEFERRED" && key.timing) key = { ...key, timing: "DEFERRABLE INITIALLY DEFERRED" };
    if (/VALID|ENFORCED|DISABLE/.test(clause)) key = { ...key, unchecked: true };
  }
  return key;
}
