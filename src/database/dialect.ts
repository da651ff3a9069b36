import type { Grammar } from "../sql/grammar.js";
import type { Catalog, Check, Column, ForeignKey, Index, SchemaObject, Table, TableName } from "../table/catalog.js";
import type { ColumnType } from "../table/column-type.js";
import type { WantedColumn } from "../table/convert.js";
import type { NameRules } from "../table/names.js";
import type { Report } from "../table/report.js";
import type { Parameter } from "./cell.js";

/** An engine's SQL, as far as it can be known without a connection. */
export interface Dialect {
  readonly engine: string;
  /**
   * For an engine whose servers differ in what they have: the flavour and version, such as `MySQL 8.4`. A load then
   * tries the definitions that come from any other server on an empty table, and lists those that this one refuses.
   */
  readonly server?: string;
  readonly grammar: Grammar;
  readonly hasSchemas: boolean;
  readonly hasComments: boolean;
  readonly maxParameters: number;
  /** For an engine whose VALUES takes a single row. */
  readonly insertsOneRow?: boolean;
  readonly tableNames: NameRules;
  readonly columnNames: NameRules;
  /** The kinds of things whose names must differ across all tables of a schema. */
  readonly schemaWideNames: readonly ("primary key" | "index" | "foreign key" | "check")[];
  /** How an insert begins, such that a row it cannot store is an error. */
  readonly insertInto: string;
  /** What stands between an insert's columns and its rows, such that given values are stored as given. */
  readonly insertOverride?: string;
  /** Foreign keys are part of `tableSql`, or are added at the end. Unless that has `checked` the rows, a query does. */
  readonly addsForeignKeys: "inline" | "checked" | "unchecked";
  /** An engine without RESTRICT gets no action, which differs only in when it objects. */
  readonly foreignKeysLack: readonly (
    | "CASCADE"
    | "SET NULL"
    | "SET DEFAULT"
    | "DEFERRABLE"
    | "MATCH FULL"
    | "RESTRICT"
    | "ON UPDATE"
  )[];
  readonly keysNeedEqualTypes?: boolean;
  /** Whether a foreign key may name a table or a column that does not exist. */
  readonly keysMayDangle?: boolean;
  /** Finds those among a table's native options that every table has, chosen or not. */
  readonly usualOptions?: RegExp;
  /** What follows ALTER TABLE … ADD, for an engine that does not take `CONSTRAINT name definition` there. */
  addedConstraintSql?(name: string | undefined, definition: string): string;
  /** What has to follow an ALTER TABLE that adds a foreign key. */
  foreignKeySuffix?(table: Table): string | undefined;
  quoteName(name: string): string;
  /** For an engine whose writing transactions read an old view: what has to follow a SELECT that needs the latest rows. */
  readonly latestRowsSuffix?: string;
  /** For an engine without LIMIT. */
  firstRowSql?(select: string): string;
  /** For an engine that spells savepoints its own way. Undefined for a step that it does without. */
  savepointSql?(step: SavepointStep, name: string): string | undefined;
  /** The placeholder of a parameter, counted from 0. */
  placeholder(index: number): string;
  /** SQL for exactly this value, safe wherever an expression may stand. */
  literal(value: NonNullable<Parameter>): string;
  /** The default that gives a column the current date or time, if there is one. */
  currentTime(column: Column): string | undefined;
  /** For an engine whose defaults cannot be expressions. */
  readonly defaultsAreLiterals?: boolean;
  /** For an engine that stores some types as text: SQL that compares as the column's values do. */
  comparable?(sql: string, column: Column): string;
  /** Whether checks and generated columns may use a column. */
  mayCompute?(column: Column, table: Table): boolean;
  /** Whether another engine's generated column may stay virtual. It is stored otherwise. */
  mayBeVirtual?(column: Column, table: Table): boolean;
  /** A table from any server of this engine, as this one can have it. The columns keep their `type`. */
  adaptTable?(table: Table, report: Report): Table;
  /** Whether even a server of the source's version may be set up to refuse a part of this table. */
  needsTrial?(table: TableDesign): boolean;
  /** Likewise for a view, a routine or their kin. Undefined once it is reported as not carried. */
  adaptObject?(object: SchemaObject, report: Report): SchemaObject | undefined;
  /** The type that holds every value of a column. */
  storeColumn(column: Column, table: Table): StoredColumn;
  /** For an engine whose columns hold more than they declare: the type in which `target` takes the values of `source`. */
  admitColumn?(target: Column, source: Column): WantedColumn;
  /** Why the engine cannot have this of another engine's, in words that follow its name. */
  identityObstacle(column: Column, table: Table): string | undefined;
  indexObstacle(index: Index, table: Table): string | undefined;
  /** The catalog's tables, in their order, with keys that can stand together. `outside` has the target's own parents. */
  fitKeys?(catalog: Catalog, outside: readonly Table[], report: Report): readonly Table[];
  /** The indexes that can stand together on a table, each with the meaning that it had in the source. */
  fitIndexes?(table: TableDesign, origin: Origin): TableDesign["indexes"];
  /** The statements that make a table, around the loading of its rows. */
  tableSql(table: TableDesign): TableStatements;
  /** False for a column that no UPDATE may set, even to the value that it has. Such a column is never NULL. */
  mayUpdate?(column: Column): boolean;
  /** Sets quoted `columns` of `target`, called t, from those rows of `source`, called s, that meet `condition`. */
  updateFromSql(target: string, source: string, condition: string, columns: readonly string[]): string;
}

/** A table whose SQL is the target's own, and whose columns have their types under `declared`. */
export interface TableDesign extends Table {
  readonly checks: readonly Check[];
  readonly indexes: readonly (Index & { readonly name: string })[];
  readonly foreignKeys: readonly ForeignKey[];
}

export interface TableStatements {
  readonly before: readonly string[];
  readonly after: readonly string[];
  /** The parts of the table that are marked as late. They are made after all tables, like other objects. */
  readonly late?: readonly SchemaObject[];
}

/** Where a table comes from. */
export interface Origin {
  readonly isSameEngine: boolean;
  readonly from: Grammar | undefined;
  readonly report: Report;
}

export interface StoredColumn {
  readonly sql: string;
  /** The canonical text of the source's type must be canonical in this one. */
  readonly type: ColumnType;
  /** What the stored type does not enforce or remember. */
  readonly loss?: string;
  /** A condition that enforces what the stored type does not. */
  readonly check?: string;
}

export function firstRowSql({ firstRowSql: own }: Pick<Dialect, "firstRowSql">, select: string): string {
  return own?.(select) ?? `${select} LIMIT 1`;
}

export function quoteTable(dialect: Pick<Dialect, "quoteName">, { schema, name }: TableName): string {
  return schema === undefined ? dialect.quoteName(name) : `${dialect.quoteName(schema)}.${dialect.quoteName(name)}`;
}

export function quoteNames(
  dialect: Pick<Dialect, "quoteName">,
  names: readonly (string | { readonly name: string })[],
): string {
  return names.map((item) => dialect.quoteName(typeof item === "string" ? item : item.name)).join(", ");
}

/** Standard SQL's quoting. */
export function doubleQuoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Standard SQL's string. */
export function singleQuoted(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** Engines fold the case of ASCII letters only. */
export function lowerAscii(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

export type SavepointStep = "set" | "undo" | "release";
