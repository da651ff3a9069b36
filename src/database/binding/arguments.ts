import { inspect } from "node:util";
import { located, misfit, RowhaulError } from "../../base/error.js";
import { canonicalText } from "../../table/canonical.js";
import type { Column } from "../../table/catalog.js";
import { type ColumnType, isNumeric, type TypeKind } from "../../table/column-type.js";
import { Decimal } from "../../values/decimal.js";
import { Duration } from "../../values/duration.js";
import { floatText } from "../../values/float-text.js";
import { Rational } from "../../values/rational.js";
import { Time } from "../../values/time.js";
import type { Dialect } from "../dialect.js";
import type { Cell, Parameter } from "../driver.js";
import type { Letter } from "./tokens.js";

interface TokenRule {
  /** Undefined where only the value can say. */
  readonly kind?: TypeKind;
  readonly expects: string;
  accepts(value: unknown): boolean;
}

/** yada's integers are signed or unsigned. */
export function fitsToken(value: bigint, bits: 32 | 64): boolean {
  return value >= -(1n << BigInt(bits - 1)) && value < 1n << BigInt(bits);
}

const integer = (bits: 32 | 64): TokenRule => ({
  kind: "integer",
  expects: bits === 32 ? "a 32-bit integer" : "a 64-bit integer, as a bigint beyond 2^53",
  accepts: (value) =>
    (typeof value === "bigint" || Number.isSafeInteger(value)) && fitsToken(BigInt(value as number), bits),
});
const BYTES: TokenRule = { kind: "binary", expects: "a Uint8Array", accepts: (value) => value instanceof Uint8Array };
const STRING: TokenRule = { kind: "text", expects: "a string", accepts: (value) => typeof value === "string" };
const RULES: Record<string, TokenRule | undefined> = {
  a: BYTES,
  b: BYTES,
  d: integer(32),
  e: STRING,
  f: { kind: "float", expects: "a number", accepts: (value) => typeof value === "number" },
  l: integer(64),
  n: {
    kind: "decimal",
    expects: "a Decimal or a bigint",
    accepts: (value) => value instanceof Decimal || typeof value === "bigint",
  },
  r: { kind: "decimal", expects: "a Rational", accepts: (value) => value instanceof Rational },
  s: STRING,
  t: { expects: "a Time or a Date", accepts: (value) => value instanceof Time || value instanceof Date },
  u: { kind: "duration", expects: "a Duration", accepts: (value) => value instanceof Duration },
  v: STRING,
  y: { kind: "boolean", expects: "a boolean", accepts: (value) => typeof value === "boolean" },
} satisfies Record<Letter, TokenRule>;

export function kindOfToken(letter: string): TypeKind | undefined {
  return RULES[letter]?.kind;
}

export function wrongArgument(value: unknown, position: number, expects: string): RowhaulError {
  const shown = inspect(value, {
    depth: 0,
    maxStringLength: 40,
    maxArrayLength: 5,
    breakLength: Number.POSITIVE_INFINITY,
  });
  return new RowhaulError("VALUE_RANGE", `argument ${position} is ${shown}`, `Give ${expects}.`);
}

/** An argument as canonical text, if its token takes it. */
export function toCell(value: unknown, letter: string, position: number): Cell {
  if (value === null) return null;
  const rule = RULES[letter];
  if (rule && !rule.accepts(value)) throw wrongArgument(value, position, `?${letter} ${rule.expects}, or null`);
  if (typeof value === "string" && !value.isWellFormed())
    throw wrongArgument(value, position, "a string without lone surrogates");
  if (typeof value === "string") return { kind: "text", text: value };
  if (typeof value === "boolean") return { kind: "boolean", text: String(value) };
  if (typeof value === "bigint") return { kind: letter === "n" ? "decimal" : "integer", text: String(value) };
  if (typeof value === "number") {
    const isInteger = letter === "" ? Number.isSafeInteger(value) && !Object.is(value, -0) : letter !== "f";
    return isInteger ? { kind: "integer", text: String(value) } : { kind: "float", text: floatText(value) };
  }
  if (value instanceof Uint8Array)
    return { kind: "binary", text: `\\x${Buffer.from(value.buffer, value.byteOffset, value.length).toString("hex")}` };
  if (value instanceof Decimal) return { kind: "decimal", text: value.toString() };
  if (value instanceof Duration) return { kind: "duration", text: value.toString() };
  if (value instanceof Rational) {
    const decimal = value.toDecimal();
    return decimal ? { kind: "decimal", text: decimal.toString() } : { kind: "text", text: value.toFraction() };
  }
  const time = value instanceof Date ? Time.fromDate(value) : value;
  if (time instanceof Time) return { kind: time.kind, text: canonicalText(time.toString(), { kind: time.kind }) };
  throw wrongArgument(value, position, "a value that a database can hold, or null");
}

/** The value in the type of the column that it is stored in. Engines would round or reinterpret what this refuses. */
export function intoColumn(cell: Cell, target: Column | undefined, dialect: Dialect): Parameter {
  if (cell === null || target === undefined) return cell;
  const column = dialect.admitColumn?.(target, { name: target.name, type: typeOfKind(cell.kind) }) ?? target;
  try {
    return { kind: column.type.kind, text: convert(cell, column.type), column };
  } catch (error) {
    throw located(error, { column: column.name });
  }
}

function typeOfKind(kind: TypeKind): ColumnType {
  if (kind === "integer" || kind === "float") return { kind, bits: 64 };
  return kind === "enum" || kind === "array" || kind === "native" ? { kind: "text" } : { kind };
}

function convert({ kind, text }: NonNullable<Cell>, type: ColumnType): string {
  if ((kind === "binary") !== (type.kind === "binary"))
    throw misfit(text, kind === "binary" ? "is bytes, and the column is not binary" : "is not bytes");
  if (isNumeric(type) && kind === "text" && /^(\s|\+|-?0\d)|\s$/.test(text))
    throw misfit(text, "would lose characters as a number");
  return canonicalText(isNumeric(type) && kind === "boolean" ? String(Number(text === "true")) : text, type);
}
