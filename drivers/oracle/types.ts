import {
  always,
  clockOf,
  decimalOf,
  type Sizes,
  type TypeRules,
  typeByRules,
} from "../../src/database/script/standard-script.js";
import { type ColumnType, FLOAT64, TEXT } from "../../src/table/column-type.js";

export const ENGINE = "oracle";

export const CHARACTER_BYTES = 4;
const LONGEST_VARCHAR = 4000 / CHARACTER_BYTES;
export const LONGEST_RAW = 2000;
const WHOLE: ColumnType = { kind: "decimal", precision: 38, scale: 0 };

function numberType([precision, scale]: Sizes): ColumnType {
  if (precision === undefined) return scale === 0 ? WHOLE : { kind: "decimal" };
  const bits = [16, 32, 64].find((width) => precision <= (width - 1) * 0.3);
  return !scale && bits ? { kind: "integer", bits } : decimalOf()([precision, scale]);
}

export const TYPE_RULES: TypeRules = [
  [/^(number|numeric|decimal)$/, numberType],
  [/^(int|integer|smallint)$/, always(WHOLE)],
  [/^(float|real|double precision)$/, always({ kind: "decimal" })],
  [/^binary_float$/, always({ kind: "float", bits: 32 })],
  [/^binary_double$/, always(FLOAT64)],
  [/^date$/, clockOf("timestamp", 0)],
  [/^(raw|long raw)$/, always({ kind: "binary" })],
  [/^(long|(sys\.)?xmltype|u?rowid)$/, always(TEXT)],
];

export const typeOf = (declared: string): ColumnType => typeByRules(declared, TYPE_RULES, ENGINE);

export function typeSql(type: ColumnType, isKey: boolean, keyLength?: number): string | undefined {
  switch (type.kind) {
    case "boolean":
      return "NUMBER(1)";
    case "integer":
      return `NUMBER(${Math.ceil((type.bits - Number(!type.unsigned)) * Math.log10(2))})`;
    case "decimal":
      return type.precision && type.scale !== undefined && type.precision <= 38
        ? `NUMBER(${type.precision},${type.scale})`
        : "NUMBER";
    case "float":
      return type.bits === 32 ? "BINARY_FLOAT" : "BINARY_DOUBLE";
    case "text": {
      const { length = Number.POSITIVE_INFINITY } = type;
      return length <= LONGEST_VARCHAR || isKey
        ? `VARCHAR2(${Math.min(length, keyLength ?? LONGEST_VARCHAR)} CHAR)`
        : "CLOB";
    }
    case "binary":
      return isKey ? `RAW(${keyLength ?? LONGEST_RAW})` : "BLOB";
    case "date":
      return "DATE";
    case "timestamp":
      return `TIMESTAMP(${type.precision ?? 6})`;
    case "timestamptz":
      // A time that keeps its own zone cannot be part of a key.
      return `TIMESTAMP(${type.precision ?? 6}) WITH ${isKey ? "LOCAL " : ""}TIME ZONE`;
    default:
      return undefined;
  }
}
