import {
  type Check,
  type Column,
  type ForeignKey,
  type Index,
  type IndexPart,
  KEY_ACTIONS,
  type TableName,
  WITHOUT_OVERLAPS,
} from "../table/catalog.js";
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
  return { name, sql, ...readState(reader) };
}

/** The words after a check or a NOT NULL that say which rows it is for. */
function readState(reader: SqlReader): Pick<Check, "unchecked" | "notEnforced" | "noInherit"> {
  const clauses = ["NO INHERIT", "NOT VALID", "NOT ENFORCED", "ENFORCED", "ENABLE NOVALIDATE", "DISABLE"] as const;
  let state: ReturnType<typeof readState> = {};
  for (let clause = reader.takesOneOf(clauses); clause; clause = reader.takesOneOf(clauses)) {
    if (clause === "NO INHERIT") state = { ...state, noInherit: true };
    else if (clause !== "ENFORCED") state = { ...state, unchecked: true };
    if (clause === "NOT ENFORCED") state = { ...state, notEnforced: true };
  }
  return state;
}

/** What a NOT NULL makes of its column. `reader` stands where its state may follow. */
export function readNotNull(reader: SqlReader, name: string | undefined): Pick<Column, "notNull" | "notNullRule"> {
  const { unchecked, noInherit } = readState(reader);
  const isPlain = name === undefined && !unchecked && !noInherit;
  return { notNull: !unchecked, notNullRule: isPlain ? undefined : { name, unchecked, noInherit } };
}

/** What follows PRIMARY KEY or UNIQUE, if that is a key WITHOUT OVERLAPS. Otherwise the reader stays where it is. */
export function readTemporalKey(outer: SqlReader, name: string | undefined, isPrimary: boolean): Index | undefined {
  const reader = outer.within(outer.lexemes.slice(outer.position));
  const items = reader.list() ?? [];
  if (!outer.within(items.at(-1)?.slice(1) ?? []).sees("WITHOUT", "OVERLAPS")) return undefined;
  outer.position = outer.lexemes.length;
  return {
    name,
    isConstraint: true,
    isPrimary: isPrimary || undefined,
    parts: items.map((item) => ({ column: reader.within(item).name() })),
    special: WITHOUT_OVERLAPS,
    options: reader.textOf(reader.item()) || undefined,
  };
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

/** The columns of one side of a foreign key. */
function readKeyColumns(outer: SqlReader): { columns: string[]; hasPeriod: boolean } {
  const readers = (outer.list() ?? []).map((item) => outer.within(item));
  const last = readers.at(-1);
  const hasPeriod = last?.lexemes.length === 2 && last.takes("PERIOD");
  return { columns: readers.map((reader) => reader.name() ?? ""), hasPeriod };
}

/** What follows FOREIGN KEY. */
export function readForeignKey(reader: SqlReader, name: string | undefined): ForeignKey {
  const { columns, hasPeriod } = readKeyColumns(reader);
  reader.takes("REFERENCES");
  return { ...readReference(reader, columns, name), ...(hasPeriod && { hasPeriod }) };
}

/** What follows REFERENCES. */
export function readReference(reader: SqlReader, columns: readonly string[], name?: string): ForeignKey {
  let key: ForeignKey = { name, columns, parent: readTableName(reader), parentColumns: readKeyColumns(reader).columns };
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
    "ENFORCED",
    "ENABLE NOVALIDATE",
    "DISABLE",
  ] as const;
  for (let clause = reader.takesOneOf(clauses); clause; clause = reader.takesOneOf(clauses)) {
    if (clause.startsWith("ON"))
      key = { ...key, [clause === "ON DELETE" ? "onDelete" : "onUpdate"]: reader.takesOneOf(KEY_ACTIONS) };
    if (clause === "ON DELETE" && reader.sees("(")) key = { ...key, setColumns: readNames(reader) };
    if (clause === "MATCH") key = { ...key, matchFull: reader.name()?.toUpperCase() === "FULL" || undefined };
    if (clause === "DEFERRABLE") key = { ...key, timing: "DEFERRABLE" };
    if (clause === "INITIALLY DEFERRED" && key.timing) key = { ...key, timing: "DEFERRABLE INITIALLY DEFERRED" };
    if (/VALID|NOT ENFORCED|DISABLE/.test(clause)) key = { ...key, unchecked: true };
    if (clause === "NOT ENFORCED") key = { ...key, notEnforced: true };
  }
  return key;
}
