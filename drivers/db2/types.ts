import {
  always,
  clockOf,
  decimalOf,
  integerOf,
  type TypeRules,
  typeByRules,
} from "../../src/database/script/standard-script.js";
import { decimalSql, integerSql } from "../../src/database/standard/dialect.js";
import type { ColumnType } from "../../src/table/column-type.js";

export const ENGINE = "db2";

/** A row has at most 32 KB, a key a quarter of that, and a character up to four bytes. */
const LONGEST_VARCHAR = 1000;
const LONGEST_KEY = 250;

export const TYPE_RULES: TypeRules = [
  [/^integer$/, integerOf(32)],
  [/^(decimal|dec|numeric)$/, decimalOf(5)],
  [/^decfloat$/, always({ kind: "decimal" })],
  [/^real$/, always({ kind: "float", bits: 32 })],
  [/^time$/, clockOf("time", 0)],
];

export function typeSql(type: ColumnType, isKey: boolean): string | undefined {
  switch (type.kind) {
    case "boolean":
    case "date":
    case "time":
      return type.kind.toUpperCase();
    case "integer":
      return integerSql(type, ["SMALLINT", "INTEGER", "BIGINT"], "DECIMAL(20,0)");
    case "decimal":
      return decimalSql("DECIMAL", type, 31);
    case "float":
      return type.bits === 32 ? "REAL" : "DOUBLE";
    case "text": {
      const { length = Number.POSITIVE_INFINITY } = type;
      return length <= LONGEST_VARCHAR || isKey
        ? `VARCHAR(${Math.min(length, isKey ? LONGEST_KEY : length)} CODEUNITS32)`
        : "CLOB(1G)";
    }
    case "binary":
      return isKey ? `VARBINARY(${4 * LONGEST_KEY})` : "BLOB(1G)";
    case "timestamp":
      return `TIMESTAMP(${type.precision ?? 6})`;
    default:
      return undefined;
  }
}

export const typeOf = (declared: string): ColumnType => typeByRules(declared, TYPE_RULES, ENGINE);
