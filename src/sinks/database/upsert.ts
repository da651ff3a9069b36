import { quoted, RowhaulError } from "../../base/error.js";
import { DatabaseError } from "../../database/database-error.js";
import { firstRowSql, quoteNames, quoteTable } from "../../database/dialect.js";
import type { Connection, ExistingTable } from "../../database/driver.js";
import { loadAllRows, withGivenIdentities } from "../../database/generic-loader.js";
import { queryAll } from "../../database/generic-reader.js";
import { selectSql, words } from "../../database/standard/ddl.js";
import type { Batch } from "../../table/batch.js";
import { nameOnly, qualifiedName, type Table, type TableName } from "../../table/catalog.js";
import { updatedColumns } from "./fixed-columns.js";
import { UpsertInPlace, unclearKey } from "./upsert-in-place.js";

let count = 0;

/** Updates the rows that have the same key and adds the others, through a temporary table if it may. The key needs no index. */
export const upsertRows: typeof upsert = (connection, existing, table, ...rest) => {
  const work = (): Promise<void> => upsert(connection, existing, table, ...rest);
  return connection.whileWriting?.({ ...nameOnly(existing), columns: table.columns }, work) ?? work();
};

async function upsert(
  connection: Connection,
  existing: ExistingTable,
  table: Table,
  wantedKey: readonly string[],
  batches: AsyncIterable<Batch>,
): Promise<void> {
  const { dialect } = connection;
  const keyNames = keyOf(table, wantedKey.length > 0 ? wantedKey : existing.primaryKey);
  const key = keyNames.map(dialect.quoteName);
  const target = quoteTable(dialect, existing);
  const columns = quoteNames(dialect, table.columns);
  const like = { ...nameOnly(existing), columns: table.columns };
  const scratch = await (connection.scratchTable?.(like) ?? temporaryTable(connection, like)).catch((error: unknown) =>
    error instanceof DatabaseError && error.kind === "permission" && connection.scratchTable
      ? undefined
      : Promise.reject(error),
  );
  if (!scratch) return new UpsertInPlace(connection, like, keyNames).load(batches);
  const incoming = quoteTable(dialect, scratch);
  const plain = table.columns.map((column) => ({ ...column, identity: undefined }));
  await loadAllRows(connection, { table: { ...scratch, columns: plain }, isNew: false }, batches);

  const hasNull = key.map((name) => `${name} IS NULL`).join(" OR ");
  const [unclear] = await queryAll(
    connection,
    firstRowSql(dialect, `SELECT ${key} FROM ${incoming} GROUP BY ${key} HAVING COUNT(*) > 1 OR ${hasNull}`),
  );
  if (unclear) throw unclearKey(unclear);
  const equal = key.map((name) => `t.${name} = s.${name}`).join(" AND ");
  const changed = await updatedColumns(connection, table.columns, { target, incoming, key, equal });
  if (changed.length > 0) await connection.execute(dialect.updateFromSql(target, incoming, equal, changed));
  // For a key without an index, SQLite makes one in a join, but would scan the table for each row of a NOT EXISTS.
  const own = table.columns.map(({ name }) => `s.${dialect.quoteName(name)}`).join(", ");
  const select = `SELECT ${own} FROM ${incoming} s LEFT JOIN ${target} t ON ${equal} WHERE t.${key[0]} IS NULL`;
  const insert = words(`${dialect.insertInto} ${target} (${columns})`, dialect.insertOverride, select);
  await withGivenIdentities(connection, like, () => connection.execute(insert));
}

async function temporaryTable(connection: Connection, like: Table): Promise<TableName> {
  const { dialect } = connection;
  const name = `rowhaul_incoming_${++count}`;
  await connection.execute(
    `CREATE TEMPORARY TABLE ${name} AS ${selectSql(dialect, like.columns, quoteTable(dialect, like), "1 = 0")}`,
  );
  return { name };
}

function keyOf(table: Table, names: readonly string[] | undefined): string[] {
  const found = names?.map(
    (name) => table.columns.find((column) => column.name.toLowerCase() === name.toLowerCase())?.name,
  );
  if (found?.every((name) => name !== undefined)) return found;
  const problem = names
    ? `the rows lack a column of the key (${names.join(", ")})`
    : `table ${quoted(qualifiedName(table))} has no primary key`;
  throw new RowhaulError("TABLE_MISMATCH", problem, "Name the columns that identify a row with --key.");
}
