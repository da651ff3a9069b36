import {
  always,
  clockOf,
  decimalOf,
  integerOf,
  type TypeRules,
  typeByRules,
} from "../../src/database/script/standard-script.js";
import { decimalSql, integerSql } from "../../src/database/standard/dialect.js";
import { type ColumnType, TEXT } from "../../src/table/column-type.js";

export const ENGINE = "firebird";

/** A row has at most 64 KB, a key a quarter of a page of 8 KB, and a character up to four bytes. */
const LONGEST_VARCHAR = 1000;
const LONGEST_KEY = 250;
const MOST_DIGITS = 18;

export const TYPE_RULES: TypeRules = [
  [/^integer$/, integerOf(32)],
  [/^int128$/, always({ kind: "decimal", precision: 39, scale: 0 })],
  [/^(decimal|dec|numeric)$/, decimalOf(9)],
  [/^decfloat$/, always({ kind: "decimal" })],
  [/^(float|real)$/, always({ kind: "float", bits: 32 })],
  [/ character set octets$/, always({ kind: "binary" })],
  [/^blob sub_type (text|1)\b/, always(TEXT)],
  [/^blob\b/, always({ kind: "binary" })],
  [/^(var)?char character set/, ([length]) => ({ kind: "text", length })],
  [/^timestamp with time zone$/, always({ kind: "native", engine: ENGINE, name: "timestamp with time zone" })],
  [/^time$/, clockOf("time", 4)],
  [/^timestamp$/, clockOf("timestamp", 4)],
];

export const typeOf = (declared: string): ColumnType => typeByRules(declared, TYPE_RULES, ENGINE);

export function typeSql(type: ColumnType, isKey: boolean): string | undefined {
  switch (type.kind) {
    case "boolean":
    case "date":
    case "time":
    case "timestamp":
      return type.kind.toUpperCase();
    case "integer":
      return integerSql(type, ["SMALLINT", "INTEGER", "BIGINT"], `NUMERIC(${MOST_DIGITS},0)`);
    case "decimal":
      return type.precision === undefined ? undefined : decimalSql("NUMERIC", type, MOST_DIGITS);
    case "float":
      return type.bits === 32 ? "FLOAT" : "DOUBLE PRECISION";
    case "text": {
      const { length = Number.POSITIVE_INFINITY } = type;
      return `${length <= LONGEST_VARCHAR || isKey ? `VARCHAR(${Math.min(length, isKey ? LONGEST_KEY : length)})` : "BLOB SUB_TYPE TEXT"} CHARACTER SET UTF8`;
    }
    case "binary":
      return isKey ? `VARCHAR(${4 * LONGEST_KEY}) CHARACTER SET OCTETS` : "BLOB SUB_TYPE BINARY";
    default:
      return undefined;
  }
}
