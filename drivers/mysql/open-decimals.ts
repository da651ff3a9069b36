import type { Dialect } from "../../src/database/dialect.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { columnSql } from "./ddl.js";
import { MOST_PRECISION } from "./server.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";

/** MySQL has no decimal of open scale. Such a column is loaded with the largest, and then given the one it needs. */
export async function narrowDecimals(
  session: MysqlSession,
  dialect: Dialect,
  hidden: string,
  table: Table,
): Promise<Table> {
  const open = table.columns.filter(
    ({ type, generated }) => type.kind === "decimal" && type.scale === undefined && !generated,
  );
  if (open.length === 0) return table;
  const lengths = open.map(
    ({ name }) => `MAX(LENGTH(TRIM(TRAILING '0' FROM SUBSTRING_INDEX(${quoteName(name)}, '.', -1))))`,
  );
  const [scales] = await session.rows<unknown[]>(`SELECT ${lengths} FROM ${hidden}`);
  const narrowed = (column: Column): Column | undefined => {
    const scale = scales[open.indexOf(column)];
    if (scale === undefined || scale === null) return undefined;
    const declared = column.declared && { ...column.declared, type: `decimal(${MOST_PRECISION},${scale})` };
    return { ...column, declared, type: { kind: "decimal", precision: MOST_PRECISION, scale: Number(scale) } };
  };
  const changes = open
    .flatMap((column) => narrowed(column) ?? [])
    .map((column) => `MODIFY ${columnSql(dialect, column)}`);
  if (changes.length > 0) await session.run(`ALTER TABLE ${hidden} ${changes.join(", ")}`);
  return { ...table, columns: table.columns.map((column) => narrowed(column) ?? column) };
}
