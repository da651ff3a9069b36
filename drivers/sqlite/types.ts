import { doubleQuoted, type StoredColumn, singleQuoted } from "../../src/database/dialect.js";
import type { Column, Table } from "../../src/table/catalog.js";
import {
  type ColumnType,
  decimalFor,
  describeType,
  FLOAT64,
  INT64,
  signedBits,
  TEXT,
  withSizes,
} from "../../src/table/column-type.js";
import { DOUBLE_DIGITS } from "../../src/values/decimal-text.js";
import { FRACTION_DIGITS } from "../../src/values/time-fields.js";

export const ENGINE = "sqlite";

/** The type of a column whose values are of several storage classes. */
export const MIXED: ColumnType = { kind: "native", engine: ENGINE, name: "any" };

export function isMixed(type: ColumnType): boolean {
  return type.kind === "native" && type.engine === ENGINE && type.name === "any";
}

/** What SQLite converts a column's values to. INTEGER affinity stores as NUMERIC does. */
export type Affinity = "text" | "numeric" | "real" | "none";

export function affinityOf(declared: string): Affinity {
  if (/INT/i.test(declared)) return "numeric";
  if (/CHAR|CLOB|TEXT/i.test(declared)) return "text";
  if (declared === "" || /BLOB/i.test(declared)) return "none";
  return /REAL|FLOA|DOUB/i.test(declared) ? "real" : "numeric";
}

type Sizes = readonly (number | undefined)[];
const clock = ([precision]: Sizes): { precision?: number } =>
  precision !== undefined && precision < FRACTION_DIGITS ? { precision } : {};

/** The first match gives a declared type's meaning. */
const DECLARED_TYPES: readonly (readonly [RegExp, (sizes: Sizes) => ColumnType])[] = [
  [/^BOOL(EAN)?$/, () => ({ kind: "boolean" })],
  [/^(SMALLINT|TINYINT|INT2)$/, () => ({ kind: "integer", bits: 16 })],
  [/^(INT|MEDIUMINT|INT4)$/, () => ({ kind: "integer", bits: 32 })],
  [/^(DURATION|INTERVAL)$/, () => ({ kind: "duration" })],
  [/INT/, () => INT64],
  [
    /^(DEC|DECIMAL|DECIMAL_TEXT|NUMERIC|NUMBER|MONEY)$/,
    ([precision, scale = 0]) =>
      precision && scale <= precision ? { kind: "decimal", precision, scale } : { kind: "decimal" },
  ],
  [/^JSON(B|_TEXT)?$/, () => ({ kind: "json" })],
  [/^(UUID|GUID)$/, () => ({ kind: "uuid" })],
  [/^DATE$/, () => ({ kind: "date" })],
  [/^TIME$/, (sizes) => ({ kind: "time", ...clock(sizes) })],
  [/^(TIMESTAMPTZ|TIMESTAMP WITH TIME ZONE)$/, (sizes) => ({ kind: "timestamptz", ...clock(sizes) })],
  [/^(DATETIME|TIMESTAMP)/, (sizes) => ({ kind: "timestamp", ...clock(sizes) })],
  [/CHAR|CLOB|TEXT/, ([length]) => (length ? { kind: "text", length } : TEXT)],
  [/BLOB|BINARY|BYTEA/, () => ({ kind: "binary" })],
  [/^FLOAT4$/, () => ({ kind: "float", bits: 32 })],
  [/REAL|FLOA|DOUB/, () => FLOAT64],
];

/** What a declared type says of its column, which SQLite does not enforce. Undefined if it says nothing. */
export function typeOfDeclared(declared: string): ColumnType | undefined {
  const [, name, sizes = ""] = /^([^(]*)(?:\((.*)\))?/s.exec(declared.toUpperCase()) ?? [];
  const numbers = sizes.split(",").map((size) => (/^\s*\d{1,6}\s*$/.test(size) ? Number(size) : undefined));
  return DECLARED_TYPES.find(([pattern]) => pattern.test(name.trim()))?.[1](numbers);
}

/** The type without the limits that SQLite would not enforce. */
export function unsized(type: ColumnType): ColumnType {
  if (type.kind === "integer") return INT64;
  if (type.kind === "float") return FLOAT64;
  return type.kind === "enum" || type.kind === "array" || type.kind === "native" ? type : { kind: type.kind };
}

export function storeColumn(column: Column, table: Table): StoredColumn {
  const { name, type, declared, identity } = column;
  if (declared?.engine === ENGINE) return { sql: safeDeclaredType(declared.type), type };
  switch (type.kind) {
    case "integer": {
      const bits = signedBits(type);
      // A lone INTEGER key is the rowid, which numbers new rows.
      const isLoneKey = table.primaryKey?.length === 1 && table.primaryKey[0] === name;
      if (isLoneKey && identity) return { sql: "INTEGER", type: INT64 };
      if (bits > 64) return storeColumn({ name, type: decimalFor(type) }, table);
      return { sql: bits <= 16 ? "SMALLINT" : bits <= 32 ? "INT" : isLoneKey ? "BIGINT" : "INTEGER", type };
    }
    case "decimal": {
      // With any other affinity than TEXT, SQLite would round it to a double.
      const base = (type.precision ?? Number.POSITIVE_INFINITY) <= DOUBLE_DIGITS ? "DECIMAL" : "DECIMAL_TEXT";
      return { sql: withSizes(base, type.precision, type.scale), type };
    }
    case "float":
      return { sql: type.bits === 32 ? "FLOAT4" : "REAL", type };
    case "text":
      return { sql: type.length === undefined ? "TEXT" : `VARCHAR(${type.length})`, type };
    case "time":
    case "timestamp":
    case "timestamptz":
      return { sql: withSizes(type.kind.toUpperCase(), type.precision), type };
    case "enum":
      return {
        sql: "TEXT",
        type: TEXT,
        check: `${doubleQuoted(name)} IN (${type.labels.map(singleQuoted).join(", ")})`,
      };
    case "array":
      return { sql: "JSON_TEXT", type: { kind: "json" }, loss: "SQLite has no arrays; they are stored as JSON" };
    case "native":
      if (isMixed(type)) return { sql: "", type };
      return { sql: "TEXT", type: TEXT, loss: `${describeType(type)} is stored as its text` };
    case "binary":
      return { sql: "BLOB", type };
    case "json":
      return { sql: "JSON_TEXT", type };
    default:
      return { sql: type.kind.toUpperCase(), type };
  }
}

const PLAIN_TYPE = /^(?:[a-z_][\w ]*(?:\( *\d+ *(?:, *\d+ *)?\))?)?$/i;
const NOT_A_TYPE =
  /\b(?:AS|CHECK|COLLATE|CONSTRAINT|DEFAULT|DEFERRABLE|GENERATED|NOT|NULL|PRIMARY|REFERENCES|UNIQUE|SET|TABLE|INDEX|GROUP|ORDER)\b/i;

/** SQLite takes any quoted text as a type. */
function safeDeclaredType(declared: string): string {
  return PLAIN_TYPE.test(declared) && !NOT_A_TYPE.test(declared) ? declared : doubleQuoted(declared);
}
