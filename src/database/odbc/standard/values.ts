import { located, misfit, RowhaulError } from "../../../base/error.js";
import { canonicalText } from "../../../table/canonical.js";
import type { Column } from "../../../table/catalog.js";
import { type ColumnType, FLOAT64, INT64, TEXT } from "../../../table/column-type.js";
import { floatText } from "../../../values/float-text.js";
import type { Cell } from "../../driver.js";
import type { OdbcColumn, OdbcValue } from "../client.js";
import { toCell } from "../values.js";
import { floatOf, type Value } from "./dialect.js";

/** What the package binds without a change. */
export type BindValue = string | number | Buffer;

const TYPES: readonly (readonly [RegExp, ColumnType])[] = [
  [/^SQL_BIT$/, { kind: "boolean" }],
  [/^SQL_(TINY|SMALL)INT$/, { kind: "integer", bits: 16 }],
  [/^SQL_INTEGER$/, { kind: "integer", bits: 32 }],
  [/^SQL_BIGINT$/, INT64],
  [/^SQL_(DECIMAL|NUMERIC)$/, { kind: "decimal" }],
  [/^SQL_(REAL|FLOAT|DOUBLE)$/, FLOAT64],
  [/BINARY$/, { kind: "binary" }],
  [/^SQL_TYPE_DATE$/, { kind: "date" }],
  [/^SQL_TYPE_TIME$/, { kind: "time" }],
  [/^SQL_TYPE_TIMESTAMP$/, { kind: "timestamp" }],
];

/** A column of a user's own query. */
export function resultColumn({ name, dataTypeName }: OdbcColumn): Column {
  return { name, type: TYPES.find(([pattern]) => pattern.test(dataTypeName))?.[1] ?? TEXT };
}

/** A value that came as `given`, in the canonical text of the column that it is read as. */
export function readCell(value: OdbcValue, given: OdbcColumn, column: Column): Cell {
  try {
    const cell = toCell(value, given);
    return cell && { kind: column.type.kind, text: textOf(cell.text, given, column) };
  } catch (error) {
    throw located(error, { column: column.name });
  }
}

function textOf(text: string, { dataTypeName }: OdbcColumn, { type, declared }: Column): string {
  if (type.kind === "float") return floatText(type.bits === 32 ? Math.fround(Number(text)) : Number(text), type.bits);
  // A cast to text may follow the client's locale.
  if (type.kind === "decimal") return canonicalText(text.replace(",", "."), type);
  if (type.kind !== "text" && type.kind !== "native") return canonicalText(text, type);
  if (declared && dataTypeName === "UNKNOWN") {
    const problem = "the ODBC driver gives this column in a type of its own, which may be a handle and not the value";
    throw new RowhaulError("UNSUPPORTED", problem, "Cast the column to a text in a query.");
  }
  if (text.includes("\ufffd") && !dataTypeName.startsWith("SQL_W")) {
    const reason = "has U+FFFD, which the odbc package also puts in place of bytes that are not UTF-8";
    throw misfit(text, reason, "Fix the value or the client's character set, or read the column as bytes in a query.");
  }
  return text;
}

export function boundOf(value: Value): BindValue {
  if (value.kind === "binary") return Buffer.from(value.text.slice(2), "hex");
  return value.kind === "float" ? floatOf(value) : value.text;
}
