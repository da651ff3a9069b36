import { quoted, RowhaulError } from "../../base/error.js";
import { type Dialect, firstRowSql, quoteTable } from "../../database/dialect.js";
import type { Connection, ExistingTable } from "../../database/driver.js";
import { queryAll } from "../../database/generic-reader.js";
import { words } from "../../database/standard/ddl.js";
import { nameOnly, qualifiedName, type Table, type TableName, tableKey } from "../../table/catalog.js";
import { composed } from "../../table/names.js";
import type { TableRead } from "../../table/source.js";

/** With `seesLatest`, rows that others have committed since the transaction began count too. */
export async function holdsRows(connection: Connection, table: ExistingTable, seesLatest = false): Promise<boolean> {
  const { dialect } = connection;
  const sql = firstRowSql(dialect, `SELECT 1 FROM ${table.ownRowsSql ?? quoteTable(dialect, table)}`);
  return (await queryAll(connection, words(sql, seesLatest && dialect.latestRowsSuffix))).length > 0;
}

/** A file's name also finds a table whose accents are stored the other way. A catalog may have both. */
export async function findTarget(
  { schema }: Connection,
  table: TableName,
  { catalog }: Pick<TableRead, "catalog">,
): Promise<ExistingTable | undefined> {
  const others = catalog ? [] : [composed(table.name), table.name.normalize("NFD")];
  for (const name of new Set([table.name, ...others])) {
    const found = await schema.findTable({ ...table, name });
    if (found) return found;
  }
  return undefined;
}

export function tableExists(table: TableName): RowhaulError {
  return new RowhaulError(
    "TABLE_EXISTS",
    `table ${quoted(qualifiedName(table))} already holds rows`,
    "Pass --if-exists append, replace, upsert or skip.",
  );
}

export function missingTable(table: TableName, { needsTable }: TableRead): RowhaulError {
  const remedy = needsTable
    ? "The dump has only its rows. Create it first, or import the schema in the same run."
    : "Create it first, or run without --data-only.";
  return new RowhaulError("TABLE_MISMATCH", `there is no table ${quoted(qualifiedName(table))}`, remedy);
}

/** The same for all names that the target takes for one table's. */
export function targetKey(dialect: Dialect, { schema, name }: TableName): string {
  return tableKey({ schema, name: dialect.tableNames.key?.(name) ?? name });
}

/** Returns the key of the target's table. `written` has the source's name of each table so far, by that key. */
export function refuseSecondWrite(
  dialect: Dialect,
  written: ReadonlyMap<string, string>,
  target: TableName,
  source: TableName,
): string {
  const key = targetKey(dialect, target);
  const earlier = written.get(key);
  if (earlier === undefined) return key;
  const problem = `${quoted(earlier)} and ${quoted(qualifiedName(source))} would be the same table`;
  throw new RowhaulError(
    "DUPLICATE_TABLE",
    problem,
    "Rename one with --rename, or leave one out with --exclude-table.",
  );
}

/** The target's tables as they were before the run suspended any key. */
export async function describeTargets(
  { schema, foreignKeys }: Connection,
  tables: readonly TableName[],
): Promise<Table[]> {
  const selections = tables.length > 0 ? await schema.describeTables(tables.map(nameOnly), { readsValues: false }) : [];
  return selections.map(({ table }) => ({
    ...table,
    foreignKeys: [...(table.foreignKeys ?? []), ...(foreignKeys?.suspendedKeys?.(table) ?? [])],
  }));
}
