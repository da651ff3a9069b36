import { quoted, RowhaulError } from "../../base/error.js";
import { quoteTable } from "../../database/dialect.js";
import type { Connection } from "../../database/driver.js";
import { queryRows } from "../../database/generic-reader.js";
import { cellText } from "../../table/batch.js";
import { qualifiedName, type Table } from "../../table/catalog.js";
import { describeType, isNumeric, isTemporal } from "../../table/column-type.js";
import { looseName } from "../../table/names.js";
import type { Report } from "../../table/report.js";
import type { RowSlice } from "../../table/source.js";
import type { ColumnMatch } from "./column-match.js";

/** The position of the column that only grows, in a table that has it. */
export function growingColumn(source: Table, name: string): number | undefined {
  const index = source.columns.findIndex((column) => looseName(column.sourceName ?? column.name) === looseName(name));
  const { type } = source.columns[index] ?? {};
  if (!type || isNumeric(type) || isTemporal(type)) return type && index;
  throw new RowhaulError(
    "USAGE",
    `--incremental needs a number or a time, and ${quoted(name)} is ${describeType(type)}`,
    "Choose another column.",
  );
}

/** The rows at or past the highest value that the target has. Undefined for all rows. */
export async function incrementOf(
  connection: Connection,
  source: Table,
  { table, loaded }: ColumnMatch,
  name: string,
  report: Report,
): Promise<RowSlice | undefined> {
  const { dialect } = connection;
  const index = growingColumn(source, name) ?? -1;
  const column = table.columns[loaded.indexOf(index)];
  const [own, theirs] = [source.columns[index]?.type, column?.type];
  if (!column || (own.kind !== theirs.kind && !(isNumeric(own) && isNumeric(theirs)))) {
    report.warn(
      `table ${quoted(qualifiedName(table))} has no ${quoted(name)} of one type on both sides, so all its rows are copied`,
    );
    return undefined;
  }
  const value = dialect.quoteName(column.name);
  const comparable = dialect.comparable?.(value, column) ?? value;
  const [from, highest] = [quoteTable(dialect, table), `SELECT MAX(${comparable}) FROM ${quoteTable(dialect, table)}`];
  const sql = comparable === value ? highest : `SELECT MIN(${value}) FROM ${from} WHERE ${comparable} = (${highest})`;
  for await (const batch of queryRows(connection, { table: { ...table, columns: [column] }, sql })) {
    if (batch.nulls[0] === 0) return { from: { column: index, text: cellText(batch, 0) } };
  }
  return undefined;
}
