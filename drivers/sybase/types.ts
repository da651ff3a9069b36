import { always, clockOf, integerOf, type TypeRules, typeByRules } from "../../src/database/script/standard-script.js";
import { decimalSql, integerSql } from "../../src/database/standard/dialect.js";
import { type ColumnType, TEXT } from "../../src/table/column-type.js";

export const ENGINE = "sybase";

const MOST_DIGITS = 38;
const BYTES_PER_CHARACTER = 4;
/** On pages of 2 KB, a row has at most 1,960 bytes and a key 600. */
const LONGEST_VARCHAR = 1020;
const LONGEST_KEY = 255;

const unsignedOf = (bits: number) => always({ kind: "integer", bits, unsigned: true });

const TYPE_RULES: TypeRules = [
  [/^bit$/, always({ kind: "boolean" })],
  [/^tinyint$/, unsignedOf(8)],
  [/^unsigned smallint$/, unsignedOf(16)],
  [/^unsigned int$/, unsignedOf(32)],
  // It is read as text, and an integer's text would not sort as a key has to.
  [/^unsigned bigint$/, always({ kind: "decimal", precision: 20, scale: 0 })],
  [/^integer$/, integerOf(32)],
  [/^money$/, always({ kind: "decimal", precision: 19, scale: 4 })],
  [/^smallmoney$/, always({ kind: "decimal", precision: 10, scale: 4 })],
  [/^real$/, always({ kind: "float", bits: 32 })],
  [/^uni(var)?char$/, ([length]) => ({ kind: "text", length })],
  [/^unitext$/, always(TEXT)],
  [/^(image|timestamp)$/, always({ kind: "binary" })],
  [/^bigdatetime$/, clockOf("timestamp")],
  [/^datetime$/, clockOf("timestamp", 3)],
  [/^smalldatetime$/, clockOf("timestamp", 0)],
  [/^bigtime$/, clockOf("time")],
  [/^time$/, clockOf("time", 3)],
];

export const typeOf = (declared: string): ColumnType => typeByRules(declared, TYPE_RULES, ENGINE);

export function typeSql(type: ColumnType, isKey: boolean): string | undefined {
  switch (type.kind) {
    case "boolean":
      return "BIT";
    case "integer":
      return integerSql(type, ["SMALLINT", "INT", "BIGINT"], "NUMERIC(20,0)");
    case "decimal":
      return decimalSql("NUMERIC", type, MOST_DIGITS);
    case "float":
      return type.bits === 32 ? "REAL" : "DOUBLE PRECISION";
    case "text": {
      const bytes = BYTES_PER_CHARACTER * (type.length ?? Number.POSITIVE_INFINITY);
      return isKey || bytes <= LONGEST_VARCHAR ? `VARCHAR(${Math.min(bytes, isKey ? LONGEST_KEY : bytes)})` : "TEXT";
    }
    case "binary":
      return isKey ? `VARBINARY(${LONGEST_KEY})` : "IMAGE";
    case "date":
      return "DATE";
    case "time":
      return "BIGTIME";
    case "timestamp":
      return "BIGDATETIME";
    default:
      return undefined;
  }
}
