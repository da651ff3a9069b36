import type { Check, Column, SchemaObject, TableName } from "../../../table/catalog.js";
import type { ForeignKeyPartRecord, IndexPartRecord, Relation } from "../../standard/introspection.js";

/** A row of a catalog as text, with the empty string for NULL. */
export type Row = readonly string[];

export interface CatalogQuery<T> {
  readonly sql: string;
  read(rows: readonly Row[]): T[];
}

export interface CatalogRelation extends Relation {
  /** Whether a rollback leaves its rows as they are. */
  readonly isUnlogged?: boolean;
}

export type SharedName = TableName & { readonly table: TableName };

/** How to ask an engine what it holds. The parts of a key come in their order. */
export interface EngineCatalog {
  readonly tables: CatalogQuery<TableName>;
  readonly objects: readonly CatalogQuery<SchemaObject>[];
  readonly sharedNames: CatalogQuery<SharedName>;
  /** The names of constraints that the server made up, and may give out again. */
  readonly madeUpName: RegExp;
  /** Whether `columns` tells the next number of an identity. */
  readonly knowsCounters?: boolean;
  relation(table: TableName): CatalogQuery<CatalogRelation>;
  columns(table: TableName): CatalogQuery<Column>;
  indexParts(table: TableName): CatalogQuery<IndexPartRecord>;
  foreignKeyParts(table: TableName): CatalogQuery<ForeignKeyPartRecord>;
  /** The tables whose foreign keys refer to this one. */
  children(table: TableName): CatalogQuery<TableName>;
  checks(table: TableName): CatalogQuery<Check>;
}

export function eachRow<T>(sql: string, read: (row: Row) => T): CatalogQuery<T> {
  return { sql, read: (rows) => rows.map(read) };
}

/** For a catalog that keeps a long text in several rows: the last field is joined across rows with the same first. */
export function eachJoinedRow<T>(sql: string, read: (row: Row) => T): CatalogQuery<T> {
  const joined = (rows: readonly Row[]): Row[] => {
    const byKey = new Map<string, Row>();
    for (const row of rows) byKey.set(row[0], row.with(-1, (byKey.get(row[0])?.at(-1) ?? "") + row.at(-1)));
    return [...byKey.values()];
  };
  return { sql, read: (rows) => joined(rows).map(read) };
}

/** Reads a name, and the schema if there is one. */
export function tableNameOf([name, schema]: Row): TableName {
  return schema ? { schema: schema.trimEnd(), name: name.trimEnd() } : { name: name.trimEnd() };
}

/** Reads a name, its table and their schema. */
export function sharedNameOf([name, table, schema]: Row): SharedName {
  return { ...tableNameOf([name, schema]), table: tableNameOf([table, schema]) };
}

/** Objects without statements, which a run reports as not carried. `sql` gives what `tableNameOf` reads. */
export function listed(kind: string, sql: string): CatalogQuery<SchemaObject> {
  return eachRow(sql, (row) => ({ kind, ...tableNameOf(row), statements: [] }));
}

/** The condition of `[CONSTRAINT name] CHECK (…)`. */
export function conditionOf(source: string): string {
  return source.replace(/^.*?\bCHECK\s*\((.*)\)\s*$/is, "$1").trim();
}

/** The expression of `DEFAULT …`, unless it is NULL. */
export function defaultOf(source: string): string | undefined {
  return (
    source
      .replace(/^\s*DEFAULT\b/i, "")
      .trim()
      .replace(/^NULL$/i, "") || undefined
  );
}

/** For catalogs that have a numbered column for each part of a key. */
export const KEY_POSITIONS: readonly number[] = Array.from({ length: 16 }, (_, index) => index + 1);
