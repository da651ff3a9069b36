import { RowhaulError } from "../../base/error.js";
import { canonicalText } from "../../table/canonical.js";
import { DOUBLE_DIGITS } from "../../values/decimal-text.js";
import { floatText } from "../../values/float-text.js";
import type { Cell } from "../driver.js";
import type { OdbcColumn, OdbcValue } from "./client.js";

const BYTES_PER_CHARACTER = 4;

/** A value as the package gives it. One that the package may have rounded or cut is refused. */
export function toCell(value: OdbcValue, column: OdbcColumn): Cell {
  if (value === null) return null;
  if (typeof value === "bigint") return { kind: "integer", text: String(value) };
  if (value instanceof ArrayBuffer) return { kind: "binary", text: `\\x${Buffer.from(value).toString("hex")}` };
  return typeof value === "number" ? numberCell(value, column) : textCell(value, column);
}

function numberCell(value: number, column: OdbcColumn): Cell {
  const { dataTypeName, columnSize, decimalDigits } = column;
  if (/INT/.test(dataTypeName)) return { kind: "integer", text: String(value) };
  if (/DOUBLE|FLOAT/.test(dataTypeName)) return { kind: "float", text: floatText(value) };
  // The package takes the text into a buffer of the column's size and one more, and parses that as a double.
  const text = value.toFixed(Math.max(0, Math.min(decimalDigits, DOUBLE_DIGITS)));
  if (dataTypeName === "SQL_REAL" || columnSize < 1 || columnSize > DOUBLE_DIGITS || text.length > columnSize + 1)
    throw unreadable(column, "would round this column's numbers");
  return { kind: "decimal", text: canonicalText(text, { kind: "decimal" }) };
}

function textCell(text: string, column: OdbcColumn): Cell {
  const { dataTypeName, columnSize } = column;
  const isBuffered = columnSize > 0 && !dataTypeName.includes("LONG");
  if (isBuffered && Buffer.byteLength(text) >= columnSize * BYTES_PER_CHARACTER && text.length > columnSize)
    throw unreadable(column, "has cut a long value short");
  return { kind: "text", text };
}

function unreadable({ name }: OdbcColumn, problem: string): RowhaulError {
  const remedy = "Cast the column to a long text in the query.";
  return new RowhaulError("VALUE_RANGE", `the odbc package ${problem}`, remedy, { place: { column: name } });
}
