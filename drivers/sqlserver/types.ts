import { always, clockOf, decimalOf, integerOf, type TypeRules } from "../../src/database/script/standard-script.js";
import { decimalSql, integerSql } from "../../src/database/standard/dialect.js";
import { type ColumnType, FLOAT64 } from "../../src/table/column-type.js";

export const ENGINE = "sqlserver";

/** An index's key has at most 900 bytes. */
const KEY_BYTES = 900;
const LONGEST_NVARCHAR = 4000;

export const TYPE_RULES: TypeRules = [
  [/^bit$/, always({ kind: "boolean" })],
  [/^tinyint$/, always({ kind: "integer", bits: 8, unsigned: true })],
  [/^integer$/, integerOf(32)],
  [/^(decimal|dec|numeric)$/, decimalOf(18)],
  [/^money$/, always({ kind: "decimal", precision: 19, scale: 4 })],
  [/^smallmoney$/, always({ kind: "decimal", precision: 10, scale: 4 })],
  [/^real$/, always({ kind: "float", bits: 32 })],
  [/^float$/, ([bits = 53]) => (bits <= 24 ? { kind: "float", bits: 32 } : FLOAT64)],
  [/^datetime$/, clockOf("timestamp", 3)],
  [/^smalldatetime$/, clockOf("timestamp", 0)],
  [/^datetime2$/, clockOf("timestamp")],
  [/^datetimeoffset$/, clockOf("timestamptz")],
  [/^uniqueidentifier$/, always({ kind: "uuid" })],
  [/^sysname$/, always({ kind: "text", length: 128 })],
  [/^(image|timestamp|rowversion|geometry|geography)$/, always({ kind: "binary" })],
];

export function typeSql(type: ColumnType, isKey: boolean): string | undefined {
  switch (type.kind) {
    case "boolean":
      return "bit";
    case "integer":
      return integerSql(type, ["smallint", "int", "bigint"], "decimal(20,0)");
    case "decimal":
      return decimalSql("decimal", type, 38);
    case "float":
      return type.bits === 32 ? "real" : "float";
    case "text": {
      const { length = Number.POSITIVE_INFINITY } = type;
      // The usual collation takes `a` and `A` for the same key.
      if (isKey) return `nvarchar(${Math.min(length, KEY_BYTES / 2)}) COLLATE Latin1_General_100_BIN2`;
      return `nvarchar(${length <= LONGEST_NVARCHAR ? length : "max"})`;
    }
    case "binary":
      return `varbinary(${isKey ? KEY_BYTES : "max"})`;
    case "date":
      return "date";
    case "time":
    case "timestamp":
    case "timestamptz":
      return `${{ time: "time", timestamp: "datetime2", timestamptz: "datetimeoffset" }[type.kind]}(${type.precision ?? 6})`;
    case "uuid":
      return "uniqueidentifier";
    default:
      return undefined;
  }
}
