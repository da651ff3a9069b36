import { misfit } from "../../src/base/error.js";
import type { Cell } from "../../src/database/driver.js";
import { canonicalText } from "../../src/table/canonical.js";
import type { Column } from "../../src/table/catalog.js";
import {
  type ColumnType,
  type DecimalType,
  describeType,
  isTemporal,
  type TypeKind,
} from "../../src/table/column-type.js";
import { fitsInteger, reducedDecimal } from "../../src/values/decimal-text.js";
import { exactFloat, floatText, nonFiniteText } from "../../src/values/float-text.js";
import { TimeFields } from "../../src/values/time-fields.js";
import { CANONICAL_SPELLING, type TimeSpelling, timeText } from "../../src/values/time-spelling.js";
import { fromHex, parseRawText, RawText, rawEncoding } from "./raw-text.js";
import { type Affinity, affinityOf, isMixed } from "./types.js";

/** A value in one of SQLite's five storage classes. */
export type Stored = null | bigint | number | string | Buffer;

/** What SQLite's own date functions write, so that comparisons with them hold. */
const SQLITE_SPELLING: TimeSpelling = { ...CANONICAL_SPELLING, separator: " " };
export const NUMERIC_TEXT = /^[ \t\n\v\f\r]*[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?[ \t\n\v\f\r]*$/i;
/** How a mixed column spells what is not text, inside any number of quotes. */
const MIXED_LITERAL = /^('*)(?:-?\d+(?:\.\d+)?(?:e[+-]\d+)?|-?Infinity|x'[0-9a-f]*')\1$/;
const REMEDY = "Change the column to one of TEXT affinity, or replace the table.";

const time = new TimeFields();

export function spellingOf(kind: TypeKind, column?: Column): TimeSpelling {
  return column?.timeSpelling ?? (kind === "timestamp" ? SQLITE_SPELLING : CANONICAL_SPELLING);
}

export function affinityOfColumn(column: Column | undefined): Affinity {
  // ANY is declared only in STRICT tables, where it converts nothing.
  return column?.declared?.type === "ANY" ? "none" : affinityOf(column?.declared?.type ?? "");
}

/** What to bind so that a column, if it is known, keeps the value. Throws where SQLite would alter it. */
export function toStored(cell: Cell, column?: Column, affinity = affinityOfColumn(column)): Stored | RawText {
  if (cell === null) return null;
  const { kind, text } = cell;
  switch (kind) {
    case "boolean":
      return text === "true" ? 1n : 0n;
    case "integer":
    case "decimal":
      return affinity === "text" ? text : storedNumber(text, affinity, column);
    case "float":
      return affinity === "text" ? text : storedFloat(text, affinity);
    case "binary":
      return Buffer.from(text.slice(2), "hex");
    case "time":
    case "timestamp":
    case "timestamptz":
      return time.scanText(text) ? timeText(time, spellingOf(kind, column)) : text;
    default:
      if (kind === "native" && column && rawEncoding(column.type)) return parseRawText(text) ?? fromMixedText(text);
      return kind === "native" && column && isMixed(column.type) ? fromMixedText(text) : storedText(text, affinity);
  }
}

function storedNumber(text: string, affinity: Affinity, column?: Column): Stored {
  const special = nonFiniteText(text);
  if (special !== undefined) return special === "NaN" ? special : Number(special);
  const whole = affinity === "none" ? text : text.replace(/\.0+$/, "");
  if (affinity !== "real" && !whole.includes(".") && fitsInteger(BigInt(whole), 64)) return BigInt(whole);
  const double = exactFloat(text);
  if (double !== undefined && reducedDecimal(String(double)) === reducedDecimal(text)) return double;
  if (column === undefined) return text;
  throw misfit(text, "would be rounded by SQLite in this column", REMEDY);
}

function storedFloat(text: string, affinity: Affinity): Stored {
  if (text === "NaN")
    throw misfit(text, "cannot be stored in SQLite, which has no NaN", "Fix the row, or use another engine.");
  if (text === "-0" && affinity !== "none")
    throw misfit(text, "would lose its sign in SQLite", "Fix the row, or use another engine.");
  return Number(text);
}

function storedText(text: string, affinity: Affinity): string {
  if (affinity === "text" || affinity === "none" || !NUMERIC_TEXT.test(text)) return text;
  throw misfit(text, "would be turned into a number by SQLite in this column", REMEDY);
}

function fromMixedText(text: string): Stored {
  if (!MIXED_LITERAL.test(text)) return text;
  if (text.startsWith("'")) return text.slice(1, -1);
  if (text.startsWith("x")) return Buffer.from(text.slice(2, -1), "hex");
  if (!/^-?\d+$/.test(text)) return toMixedText(Number(text)) === text ? Number(text) : text;
  return fitsInteger(BigInt(text), 64) && String(BigInt(text)) === text ? BigInt(text) : text;
}

/** Text stands as it is, unless it would be taken for a number or a blob: then it gains a pair of quotes. */
function toMixedText(value: NonNullable<Stored>): string {
  if (typeof value === "string") return fromMixedText(value) === value ? value : `'${value}'`;
  if (typeof value === "number") return withPoint(floatText(value));
  return typeof value === "bigint" ? String(value) : `x'${value.toString("hex")}'`;
}

function withPoint(number: string): string {
  return /^-?\d+$/.test(number) ? `${number}.0` : number;
}

/** A value that does not fit its declared type: a time of another kind, or else whatever its storage class is. */
export function toCell(value: NonNullable<Stored>, declared?: ColumnType): Cell {
  if (typeof value === "string" && declared && isTemporal(declared) && time.scanText(value)) {
    return { kind: time.kind, text: canonicalText(value, { kind: time.kind }) };
  }
  if (typeof value === "string") return { kind: "text", text: value };
  if (typeof value === "bigint") return { kind: "integer", text: String(value) };
  if (typeof value === "number") return { kind: "float", text: floatText(value) };
  return { kind: "binary", text: `\\x${value.toString("hex")}` };
}

/** The canonical text of a value in a column's type, if storing that text would give the same value back. */
export function textInType(value: NonNullable<Stored>, type: ColumnType, affinity: Affinity): string | undefined {
  try {
    if (isMixed(type)) return toMixedText(value);
    const encoding = rawEncoding(type);
    if (encoding) {
      const own = typeof value === "string" ? fromHex(value, encoding) : value;
      return own instanceof RawText ? own.sql : toMixedText(own);
    }
    if (typeof value === "string") return stringInType(value, type, affinity);
    if (typeof value === "object") return type.kind === "binary" ? `\\x${value.toString("hex")}` : undefined;
    if (type.kind === "boolean") return value === 1n ? "true" : value === 0n ? "false" : undefined;
    if (type.kind === "integer")
      return typeof value === "bigint" && (type.bits === 64 || fitsInteger(value, type.bits))
        ? String(value)
        : undefined;
    if (type.kind === "float") return typeof value === "number" ? sameText(floatText(value), type) : undefined;
    if (type.kind !== "decimal" || Object.is(value, -0)) return undefined;
    const text = decimalText(String(value), type);
    return typeof value === "number" && affinity === "none" ? withPoint(text) : text;
  } catch {
    return undefined;
  }
}

/** `canonicalText`, with a short cut for a number as JavaScript writes it. */
function decimalText(number: string, type: DecimalType): string {
  const { precision = Number.POSITIVE_INFINITY, scale } = type;
  const point = number.indexOf(".");
  const given = point < 0 ? 0 : number.length - point - 1;
  const missing = (scale ?? given) - given;
  if (missing < 0 || number.length + missing > precision || number.includes("e") || number.endsWith("y"))
    return canonicalText(number, type);
  return missing === 0 ? number : `${number}${point < 0 ? "." : ""}${"0".repeat(missing)}`;
}

function stringInType(value: string, type: ColumnType, affinity: Affinity): string | undefined {
  if (isTemporal(type)) {
    if (!time.scanText(value)) return sameText(value, type);
    if (time.kind !== type.kind) return undefined;
    if (time.yearLength !== 4 || time.fractionLength !== 0 || time.zoneLength > 0) return canonicalText(value, type);
    return type.kind === "timestamp" ? value.replace(" ", "T") : value;
  }
  if (type.kind === "decimal") return affinity === "text" || value === "NaN" ? sameText(value, type) : undefined;
  const { kind } = type;
  return kind === "text" || kind === "uuid" || kind === "json" || kind === "duration"
    ? sameText(value, type)
    : undefined;
}

function sameText(text: string, type: ColumnType): string | undefined {
  return canonicalText(text, type) === text ? text : undefined;
}

/** For a result whose types were settled by an earlier look at it. */
export function textInColumn(value: NonNullable<Stored>, { name, type }: Column, affinity: Affinity): string {
  const text = textInType(value, type, affinity);
  if (text !== undefined) return text;
  const reason = `is not ${describeType(type)}, as the column's values were a moment ago`;
  throw misfit(toMixedText(value), reason, "Give the query's column one type with CAST.").locate({ column: name });
}
