// The pieces of DDL that most engines write alike. Each dialect puts them together.

import { lex, type SqlSyntax } from "../../sql/lexer.js";
import {
  type Check,
  type Column,
  columnsOfIndex,
  type ForeignKey,
  type Index,
  type Table,
  type TableName,
  WITHOUT_OVERLAPS,
} from "../../table/catalog.js";
import { type Dialect, doubleQuoted, firstRowSql, quoteNames, quoteTable } from "../dialect.js";

type Piece = string | false | undefined;
type Quoting = Pick<Dialect, "quoteName">;

export function words(...pieces: Piece[]): string {
  return pieces.filter(Boolean).join(" ");
}

export function createTableSql(
  dialect: Dialect,
  table: TableName,
  elements: readonly Piece[],
  options?: Piece,
): string {
  return words(`CREATE TABLE ${quoteTable(dialect, table)} (\n  ${elements.filter(Boolean).join(",\n  ")}\n)`, options);
}

export function constraintSql(dialect: Quoting, name: string | undefined, definition: string): string {
  return words(name !== undefined && `CONSTRAINT ${dialect.quoteName(name)}`, definition);
}

export function addConstraintSql(dialect: Dialect, table: TableName, name: string | undefined, sql: string): string {
  const constraint = dialect.addedConstraintSql?.(name, sql) ?? constraintSql(dialect, name, sql);
  return `ALTER TABLE ${quoteTable(dialect, table)} ADD ${constraint}`;
}

/** The name, the type and the collation. */
export function columnHead(dialect: Dialect, { name, declared, collation, collationSchema }: Column): string {
  const collate = collation && `COLLATE ${quoteTable(dialect, { schema: collationSchema, name: collation })}`;
  return words(dialect.quoteName(name), declared?.type, collate);
}

export function checkSql(dialect: Quoting, { name, sql, noInherit }: Check): string {
  return constraintSql(dialect, name, words(`CHECK (${sql})`, noInherit && "NO INHERIT"));
}

/** The condition of a domain, which is about VALUE, as that of a column. */
export function onColumn(condition: string, column: string, syntax: SqlSyntax): string {
  return lex(condition, syntax)
    .map(({ kind, text }) => (kind === "word" && /^VALUE$/i.test(text) ? doubleQuoted(column) : text))
    .join("");
}

/** A NOT NULL that stands apart from its column names it. */
export function notNullSql(dialect: Quoting, { name, notNullRule: rule = {} }: Column, isApart = false): string {
  const sql = words("NOT NULL", isApart && dialect.quoteName(name), rule.noInherit && "NO INHERIT", stateSql(rule));
  return constraintSql(dialect, rule.name, sql);
}

export function temporalKeySql(dialect: Quoting, index: Index): string {
  const parts = `(${quoteNames(dialect, columnsOfIndex(index))} ${WITHOUT_OVERLAPS})`;
  return words(index.isPrimary ? "PRIMARY KEY" : "UNIQUE", parts, index.options);
}

export function indexPartsSql(dialect: Quoting, { parts }: Index): string {
  const terms = parts.map(({ column, sql, prefix, collation, descending }) => {
    const term = column === undefined ? `(${sql})` : dialect.quoteName(column) + (prefix ? `(${prefix})` : "");
    return words(term, collation && `COLLATE ${dialect.quoteName(collation)}`, descending && "DESC");
  });
  return `(${terms.join(", ")})`;
}

export function createIndexSql(dialect: Quoting, table: TableName, index: Index): string {
  const definition = index.definition ?? words(indexPartsSql(dialect, index), index.where && `WHERE ${index.where}`);
  return words(
    "CREATE",
    index.unique && "UNIQUE",
    "INDEX",
    index.name !== undefined && dialect.quoteName(index.name),
    `ON ${quoteTable(dialect, table)}`,
    definition,
  );
}

/** What follows a constraint that not all rows need pass. */
export function stateSql({ unchecked, notEnforced }: Pick<Check, "unchecked" | "notEnforced">): Piece {
  return notEnforced ? "NOT ENFORCED" : unchecked && "NOT VALID";
}

export function foreignKeySql(dialect: Quoting, key: ForeignKey): string {
  const side = (names: readonly string[]): string =>
    names
      .map((name, at) => words(key.hasPeriod && at === names.length - 1 && "PERIOD", dialect.quoteName(name)))
      .join(", ");
  const reference = words(
    `FOREIGN KEY (${side(key.columns)}) REFERENCES ${quoteTable(dialect, key.parent)}`,
    key.parentColumns.length > 0 && `(${side(key.parentColumns)})`,
  );
  const actions = [
    key.onDelete && words(`ON DELETE ${key.onDelete}`, key.setColumns && `(${quoteNames(dialect, key.setColumns)})`),
    key.onUpdate && `ON UPDATE ${key.onUpdate}`,
  ];
  return constraintSql(
    dialect,
    key.name,
    words(reference, key.matchFull && "MATCH FULL", ...actions, key.timing, stateSql(key)),
  );
}

/** `name` is the table's name at this moment. */
export function addForeignKeySql(dialect: Dialect, table: Table, key: ForeignKey, name: TableName = table): string {
  const sql = addConstraintSql(dialect, name, key.name, foreignKeySql(dialect, { ...key, name: undefined }));
  return sql + (dialect.foreignKeySuffix?.(table) ?? "");
}

/** Finds the key of a row that has no parent. `child` and `parent` are SQL. */
export function orphanSql(
  dialect: Pick<Dialect, "quoteName" | "firstRowSql">,
  child: string,
  parent: string,
  { columns, parentColumns }: Pick<ForeignKey, "columns" | "parentColumns">,
  findsAll = false,
): string {
  const own = columns.map((name) => `c.${dialect.quoteName(name)}`);
  const equal = parentColumns.map((name, index) => `p.${dialect.quoteName(name)} = ${own[index]}`);
  const select = `SELECT ${findsAll ? "DISTINCT " : ""}${own.join(", ")} FROM ${child} c WHERE ${own.map((name) => `${name} IS NOT NULL`).join(" AND ")}
    AND NOT EXISTS (SELECT 1 FROM ${parent} p WHERE ${equal.join(" AND ")})`;
  return findsAll ? select : firstRowSql(dialect, select);
}

export function updateFromSql(target: string, source: string, condition: string, columns: readonly string[]): string {
  return `UPDATE ${target} AS t SET ${columns.map((name) => `${name} = s.${name}`).join(", ")} FROM ${source} AS s WHERE ${condition}`;
}

/** A SELECT of a table's columns, for a Selection. */
export function selectSql(
  dialect: Pick<Dialect, "quoteName">,
  columns: readonly { readonly name: string }[],
  from: string,
  condition?: string,
): string {
  return words(`SELECT ${quoteNames(dialect, columns)} FROM ${from}`, condition && `WHERE (\n${condition}\n)`);
}
