import { quoted, RowhaulError } from "../../base/error.js";
import { describeKey } from "../../database/design/fit-catalog.js";
import { quoteTable, type SavepointStep } from "../../database/dialect.js";
import type { Connection } from "../../database/driver.js";
import { queryAll } from "../../database/generic-reader.js";
import { savepoint } from "../../database/savepoints.js";
import { orphanSql } from "../../database/standard/ddl.js";
import { qualifiedName, type Table, type TableName, tableKey } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";

/** Warns where a condition leaves out the parent of a row that it keeps, because no load will take that row. */
export async function warnOfCutParents(
  connection: Connection,
  tables: readonly Table[],
  conditionOf: (table: TableName) => string | undefined,
  report: Report,
): Promise<void> {
  const { dialect } = connection;
  // An engine whose DDL commits goes on after an error, and may refuse a savepoint once its catalog has been read.
  const control = async (step: SavepointStep): Promise<unknown> =>
    !connection.staging && savepoint(connection, step, "rowhaul_parents");
  const filtered = new Map(tables.filter(({ isFiltered }) => isFiltered).map((table) => [tableKey(table), table]));
  const rowsOf = (table: Table): string => {
    const name = quoteTable(dialect, table);
    return table.isFiltered ? `(SELECT * FROM ${name} WHERE (\n${conditionOf(table)}\n))` : name;
  };
  for (const table of tables) {
    for (const key of table.foreignKeys ?? []) {
      const parent = filtered.get(tableKey(key.parent));
      const parentColumns = key.parentColumns.length > 0 ? key.parentColumns : parent?.primaryKey;
      if (!parent || parentColumns?.length !== key.columns.length || key.unchecked || key.hasPeriod) continue;
      const sql = orphanSql(dialect, rowsOf(table), rowsOf(parent), { ...key, parentColumns });
      await control("set");
      const [values] = await queryAll(connection, sql).catch(async (error: unknown) => {
        if (!(error instanceof RowhaulError)) throw error;
        // A query that the engine refuses is no reason to stop the run.
        await control("undo");
        return [];
      });
      await control("release");
      if (values)
        report.warn(
          `the key ${quoted(describeKey(table, key))} refers to ${quoted(values.join(", "))}, which --where leaves out of ${quoted(qualifiedName(parent))}, so loading both tables will fail`,
        );
    }
  }
}
