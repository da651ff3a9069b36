// Some hosts refuse a table without a primary key. Such a table gets one that queries and exports do not show.
import type { TableDesign } from "../../src/database/dialect.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { INT64 } from "../../src/table/column-type.js";
import { distinctNames } from "../../src/table/names.js";
import type { Server } from "./server.js";
import { ENGINE } from "./types.js";

/** The comment by which the column is known again. */
export const ROW_KEY_MARK = "[rowhaul: row key]";

export function needsRowKey({ primaryKey }: Table, server: Server): boolean {
  return !primaryKey && server.setup.requiresPrimaryKeys && server.has("invisible column");
}

export function rowKeyName({ columns }: Table): string {
  const reserved = columns.map(({ name }) => name);
  return distinctNames(["_rowhaul_id"], { reserved, key: (name) => name.toLowerCase() })[0];
}

export function withRowKey(table: TableDesign, server: Server): TableDesign {
  if (!needsRowKey(table, server)) return table;
  // A table has only one counter.
  const filled: Partial<Column> = table.columns.some(({ identity }) => identity)
    ? { declared: { engine: ENGINE, type: "binary(16)" }, default: "(unhex(replace(uuid(),'-','')))" }
    : { declared: { engine: ENGINE, type: "bigint" }, identity: { next: "1" } };
  const name = rowKeyName(table);
  const key = { name, type: INT64, notNull: true, invisible: true, comment: ROW_KEY_MARK, ...filled };
  return { ...table, columns: [...table.columns, key], primaryKey: [name] };
}
