import { type Dialect, quoteNames } from "../../database/dialect.js";
import type { Selection } from "../../database/driver.js";
import type { Column, Table } from "../../table/catalog.js";
import type { RowSlice } from "../../table/source.js";

/** Whether a table's rows can be read in the order of its key, and from any key on. */
export function hasUsableKey({ primaryKey, columns }: Table): boolean {
  const parts = columns.filter(({ name }) => primaryKey?.includes(name));
  // SQLite allows NULL in a key. That sorts first, so it does no harm in a key of one column.
  return (
    parts.length > 0 &&
    parts.every(
      ({ type, notNull }) => ["integer", "text", "uuid", "date"].includes(type.kind) && (notNull || parts.length === 1),
    )
  );
}

/** Leaves out the driver's faster ways to read, which know nothing of the slice. */
export function sliced(dialect: Dialect, { table, sql }: Selection, { from, inKeyOrder, after }: RowSlice): Selection {
  const key = (table.primaryKey ?? []).flatMap((name) => table.columns.filter((column) => column.name === name));
  const compared = (column: Column, operator: string, text: string): string =>
    `${dialect.quoteName(column.name)} ${operator} ${dialect.literal({ kind: column.type.kind, text, column })}`;
  const conditions: string[] = [];
  if (after) {
    const beyond = key.map((column, index) =>
      [
        ...key.slice(0, index).map((earlier, part) => compared(earlier, "=", after[part])),
        compared(column, ">", after[index]),
      ].join(" AND "),
    );
    conditions.push(`(${beyond.join(" OR ")})`);
  }
  if (from)
    conditions.push(
      `(${lowerBound(dialect, table.columns[from.column], from.text)} OR ${dialect.quoteName(table.columns[from.column].name)} IS NULL)`,
    );
  const where = conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : "";
  return {
    table,
    sql: `SELECT * FROM (${sql}) t${where}${inKeyOrder ? ` ORDER BY ${quoteNames(dialect, key)}` : ""}`,
  };
}

/** It may let a few more rows through, and never fewer. */
function lowerBound(dialect: Dialect, column: Column, text: string): string {
  const name = dialect.quoteName(column.name);
  const isTime = column.type.kind.startsWith("time");
  // The target may hold a value that the source's column could not.
  const literal = dialect.literal({
    kind: column.type.kind,
    text,
    column: isTime ? { ...column, declared: undefined } : undefined,
  });
  // As text, 09:30:00Z sorts after 09:30:00.5Z.
  const bound = dialect.grammar.isLooselyTyped && isTime ? literal.replace(/(\d\d:\d\d(:\d\d)?).*'$/, "$1'") : literal;
  return `${dialect.comparable?.(name, column) ?? name} >= ${bound}`;
}
