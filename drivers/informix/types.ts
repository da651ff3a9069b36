import { always, clockOf, integerOf, type TypeRules, typeByRules } from "../../src/database/script/standard-script.js";
import { decimalSql, integerSql } from "../../src/database/standard/dialect.js";
import type { ColumnType } from "../../src/table/column-type.js";

export const ENGINE = "informix";
export const FRACTION_DIGITS = 5;
export const CLOCK_FIELDS = { time: "HOUR", timestamp: "YEAR" } as const;

const MOST_DIGITS = 32;
const BYTES_PER_CHARACTER = 4;
const LONGEST_VARCHAR = 255;
/** A row has at most 32 KB. */
const LONGEST_LVARCHAR = 2048;

const TYPE_RULES: TypeRules = [
  [/^(integer|serial)$/, integerOf(32)],
  [/^(bigserial|serial8)$/, integerOf(64)],
  [/^smallfloat$/, always({ kind: "float", bits: 32 })],
  // Without a scale, the point floats.
  [
    /^(decimal|money)$/,
    ([precision, scale]) => ({ kind: "decimal", ...(scale !== undefined && { precision, scale }) }),
  ],
  [/^lvarchar$/, ([length = LONGEST_LVARCHAR]) => ({ kind: "text", length })],
  [/^byte$/, always({ kind: "binary" })],
  [/^datetime year to day$/, always({ kind: "date" })],
  [/^datetime year to second$/, clockOf("timestamp", 0)],
  [/^datetime year to fraction$/, clockOf("timestamp", 3)],
  [/^datetime hour to second$/, clockOf("time", 0)],
  [/^datetime hour to fraction$/, clockOf("time", 3)],
];

export function typeOf(declared: string): ColumnType {
  const type = typeByRules(declared, TYPE_RULES, ENGINE);
  // An interval has only the fields that it declares, so it does not hold every duration.
  return type.kind === "duration" ? { kind: "native", engine: ENGINE, name: declared.toLowerCase() } : type;
}

export function typeSql(type: ColumnType, isKey: boolean): string | undefined {
  switch (type.kind) {
    case "boolean":
    case "date":
      return type.kind.toUpperCase();
    case "integer":
      return integerSql(type, ["SMALLINT", "INTEGER", "BIGINT"], "DECIMAL(20,0)");
    case "decimal":
      return type.scale === undefined ? `DECIMAL(${MOST_DIGITS})` : decimalSql("DECIMAL", type, MOST_DIGITS);
    case "float":
      return type.bits === 32 ? "SMALLFLOAT" : "FLOAT";
    case "text": {
      const bytes = BYTES_PER_CHARACTER * (type.length ?? Number.POSITIVE_INFINITY);
      if (isKey || bytes <= LONGEST_VARCHAR) return `VARCHAR(${Math.min(bytes, LONGEST_VARCHAR)})`;
      return bytes <= LONGEST_LVARCHAR ? `LVARCHAR(${bytes})` : "TEXT";
    }
    case "binary":
      return "BYTE";
    case "time":
    case "timestamp":
      return `DATETIME ${CLOCK_FIELDS[type.kind]} TO FRACTION(${FRACTION_DIGITS})`;
    default:
      return undefined;
  }
}
