import { located } from "../../base/error.js";
import { type Batch, cellText, rowOfCell } from "../../table/batch.js";
import type { Table } from "../../table/catalog.js";
import { type Dialect, quoteNames, quoteTable } from "../dialect.js";
import type { Parameter } from "../driver.js";

/** Below the smallest packet and statement that servers take by default. */
const STATEMENT_LENGTH = 1 << 18;

export interface InsertStyle {
  readonly dialect: Dialect;
  readonly mostRows: number;
  /** What ends a statement. */
  readonly end?: string;
  /** What parts the values of a row. */
  readonly comma?: string;
  literal?(parameter: NonNullable<Parameter>): string;
}

export async function* insertStatements(
  table: Table,
  batches: AsyncIterable<Batch>,
  style: InsertStyle,
): AsyncIterable<string> {
  const { dialect, mostRows, end = ";\n", comma = ", ", literal = dialect.literal } = style;
  const head = `INSERT INTO ${quoteTable(dialect, table)} (${quoteNames(dialect, table.columns)}) VALUES${mostRows > 1 ? "\n" : " "}`;
  for await (const batch of batches) {
    let [text, rows, start] = ["", 0, 0];
    for (let first = 0; first < batch.nulls.length; first += batch.columnCount) {
      const values = table.columns.map((column, index) => {
        if (batch.nulls[first + index] === 1) return "NULL";
        try {
          return literal({ kind: column.type.kind, text: cellText(batch, first + index), column }).replace(
            /^\((-[\d.e+-]+)\)$/i,
            "$1",
          );
        } catch (error) {
          throw located(error, { row: rowOfCell(batch, first), column: column.name });
        }
      });
      const tuple = `(${values.join(comma)})`;
      const isFull = rows === mostRows || (rows > 0 && text.length - start + tuple.length > STATEMENT_LENGTH);
      if (isFull) [text, rows, start] = [text + end, 0, text.length];
      text += (rows++ === 0 ? head : ",\n") + tuple;
    }
    if (rows > 0) yield text + end;
  }
}
