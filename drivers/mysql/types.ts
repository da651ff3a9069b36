import type { StoredColumn } from "../../src/database/dialect.js";
import { type Column, type Table, uniqueKeys } from "../../src/table/catalog.js";
import { type ColumnType, decimalFor, describeType, FLOAT64, TEXT } from "../../src/table/column-type.js";
import type { WantedColumn } from "../../src/table/convert.js";
import { FRACTION_DIGITS } from "../../src/values/time-fields.js";
import { labelsOf } from "./labels.js";
import { MOST_PRECISION, MOST_SCALE, type Server } from "./server.js";
import { stringLiteral } from "./values.js";

export const ENGINE = "mysql";

export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

export const TINYINT: ColumnType = { kind: "integer", bits: 8 };
/** The characters that fit in a key, and in the VARCHARs of a row with room to spare, at four bytes each. */
export const KEY_CHARACTERS = 768;
const ROW_CHARACTERS = 15_000;
const INTEGERS = { tinyint: 8, smallint: 16, mediumint: 24, int: 32, bigint: 64 };

/** Types that MySQL lacks, with the column that holds them. The column's comment says what it is. */
const MARKED = { timestamptz: "datetime", duration: "varchar(100)", uuid: "char(36)", json: "longtext" } as const;
export const MARK = /\s*\[rowhaul: (timestamptz|duration|uuid|json)\]$/;

const clock = (precision = 0): { precision?: number } => (precision < FRACTION_DIGITS ? { precision } : {});

function bitField(bits: number): ColumnType | undefined {
  if (bits === 1) return { kind: "boolean" };
  return bits > 1 && bits <= 64 ? { kind: "integer", bits, unsigned: true } : undefined;
}

export function isBitField({ type, declared, storedAs = declared }: WantedColumn): boolean {
  return type.kind !== "native" && storedAs?.engine === ENGINE && /^bit\b/i.test(storedAs.type);
}

/** The shared type for a column's type as the server writes it. */
export function typeOfDeclared(declared: string, comment = ""): ColumnType {
  const [, name, first, second] = /^(\w+)(?:\((\d+)(?:,(\d+))?\))?/.exec(declared) ?? [];
  const size = first === undefined ? undefined : Number(first);
  const marked = MARK.exec(comment)?.[1] as keyof typeof MARKED | undefined;
  if (marked && declared.startsWith(MARKED[marked]))
    return marked === "timestamptz" ? { kind: marked, ...clock(size) } : { kind: marked };
  if (declared === "tinyint(1)") return { kind: "boolean" };
  const bits: number | undefined = INTEGERS[name as keyof typeof INTEGERS];
  if (bits) return { kind: "integer", bits, ...(declared.includes("unsigned") && { unsigned: true }) };
  if (/binary|blob|geom|point|line|polygon|vector/.test(name)) return { kind: "binary" };
  if (name.endsWith("text")) return TEXT;
  const others: Record<string, () => ColumnType> = {
    bit: () => bitField(size ?? 1) ?? { kind: "native", engine: ENGINE, name: declared },
    year: () => ({ kind: "integer", bits: 16 }),
    decimal: () => ({ kind: "decimal", precision: size, scale: Number(second ?? 0) }),
    float: () => ({ kind: "float", bits: 32 }),
    double: () => FLOAT64,
    char: () => ({ kind: "text", length: size }),
    varchar: () => ({ kind: "text", length: size }),
    date: () => ({ kind: "date" }),
    time: () => ({ kind: "time", ...clock(size) }),
    datetime: () => ({ kind: "timestamp", ...clock(size) }),
    timestamp: () => ({ kind: "timestamptz", ...clock(size) }),
    json: () => ({ kind: "json" }),
    uuid: () => ({ kind: "uuid" }),
    enum: () => ({ kind: "enum", labels: labelsOf(declared) }),
  };
  return others[name]?.() ?? { kind: "native", engine: ENGINE, name: declared };
}

/** A type as the server writes it. It may come from a file. */
const TYPE_NAME =
  /^[a-z]+\d?(?:\((?:\d+(?:,\d+)?|'(?:[^'\\]|''|\\[\\nr0])*'(?:,'(?:[^'\\]|''|\\[\\nr0])*')*)\))?(?: unsigned)?(?: zerofill)?$/;

/** What holds a type of one server on another, where the shared type alone would give something else. */
const STAND_INS: Record<string, string | undefined> = { inet4: "varchar(15)", inet6: "varchar(45)", vector: "blob" };

export function storeColumn(column: Column, whole: Table, server: Server): StoredColumn {
  const { type, declared } = column;
  const own =
    declared?.engine === ENGINE &&
    TYPE_NAME.test(declared.type) &&
    (!declared.type.startsWith("enum") || type.kind === "enum")
      ? declared.type.replace(/^geomcollection/, "geometrycollection")
      : undefined;
  const name = own?.replace(/\W.*/s, "") ?? "";
  if (
    name === "decimal" &&
    type.kind === "decimal" &&
    (type.scale ?? 0) > MOST_SCALE &&
    server.lacks("decimal scale beyond 30")
  )
    return {
      sql: `varchar(${MOST_PRECISION + 3})`,
      type: TEXT,
      loss: `${server.name} has no ${own}, so its text is stored`,
    };
  if (own !== undefined && !server.lacks(name)) return { sql: own, type };
  const standIn = STAND_INS[name];
  if (standIn)
    return {
      sql: standIn,
      type: typeOfDeclared(standIn),
      loss: `${server.name} has no ${name}, so it is a ${standIn}`,
    };
  const referred = whole.referredKeys ?? [];
  const keys = [
    ...(server.has("unique key of any length") ? [whole.primaryKey ?? [], ...referred] : uniqueKeys(whole)),
    ...(whole.foreignKeys ?? []).map(({ columns }) => columns),
  ];
  const [longest] = keys.filter((key) => key.includes(column.name)).sort((a, b) => b.length - a.length);
  return storeType(column, { ...whole, primaryKey: longest });
}

/** What a column's comment must end in for its type to come back. */
export function markOf({ type: { kind }, declared }: Column): string | undefined {
  return kind in MARKED && declared?.type.startsWith(MARKED[kind as keyof typeof MARKED])
    ? `[rowhaul: ${kind}]`
    : undefined;
}

/** The table's `primaryKey` stands for the longest key that the column is in. */
function storeType(column: Column, table: Table): StoredColumn {
  const { type } = column;
  switch (type.kind) {
    case "boolean":
      return { sql: "tinyint(1)", type };
    case "integer": {
      const [name] = Object.entries(INTEGERS).find(([, bits]) => bits >= type.bits) ?? [];
      return name
        ? { sql: type.unsigned ? `${name} unsigned` : name, type }
        : storeType({ ...column, type: decimalFor(type) }, table);
    }
    case "decimal": {
      const { precision = Number.POSITIVE_INFINITY, scale } = type;
      if (scale !== undefined && scale <= MOST_SCALE && precision <= MOST_PRECISION)
        return { sql: `decimal(${precision},${scale})`, type };
      return { sql: `decimal(${MOST_PRECISION},${MOST_SCALE})`, type: { kind: "decimal" } };
    }
    case "float":
      return { sql: type.bits === 32 ? "float" : "double", type };
    case "text":
      return storeText(column, type.length, table);
    case "binary":
      return { sql: isKey(column, table) ? `varbinary(${keyCharacters(table) * 4})` : "longblob", type };
    case "date":
      return { sql: "date", type };
    case "time":
    case "timestamp":
    case "timestamptz":
      // TIMESTAMP ends in 2038.
      return { sql: `${type.kind === "time" ? "time" : "datetime"}(${type.precision ?? FRACTION_DIGITS})`, type };
    case "enum": {
      const fits =
        type.labels.length > 0 &&
        type.labels.every((label) => label.length <= 255 && !/ $|[\0\u{10000}-\u{10ffff}]/u.test(label));
      if (fits) return { sql: `enum(${type.labels.map((label) => stringLiteral(label, true))})`, type };
      return {
        ...storeText(column, undefined, table),
        loss: "MySQL's enums cannot have these labels, so they are stored as text",
      };
    }
    case "array":
      return { sql: MARKED.json, type: { kind: "json" }, loss: "MySQL has no arrays; they are stored as JSON" };
    case "native":
      return { ...storeText(column, undefined, table), loss: `${describeType(type)} is stored as its text` };
    default:
      // MySQL's own JSON type would reorder keys and round numbers.
      return { sql: MARKED[type.kind], type };
  }
}

function storeText(column: Column, length: number | undefined, table: Table): StoredColumn {
  const varchar = (characters: number): StoredColumn => ({
    sql: `varchar(${characters})`,
    type: { kind: "text", length: characters },
  });
  if (isKey(column, table)) {
    const most = keyCharacters(table);
    return length !== undefined && length <= most
      ? varchar(length)
      : { ...varchar(most), loss: `a key holds at most ${most} characters here` };
  }
  if (length === undefined) return { sql: "longtext", type: TEXT };
  const asLongOrShorter = table.columns.reduce(
    (sum, { type }) => sum + (type.kind === "text" && (type.length ?? length + 1) <= length ? (type.length ?? 0) : 0),
    0,
  );
  return asLongOrShorter <= ROW_CHARACTERS
    ? varchar(length)
    : { sql: "longtext", type: TEXT, loss: "a row has no room for this VARCHAR, so its length is not limited" };
}

function isKey({ name }: Column, { primaryKey }: Table): boolean {
  return primaryKey?.includes(name) ?? false;
}

/** An even share for each part of the key that is a string, after the other parts. */
function keyCharacters(table: Table): number {
  const parts = table.columns.filter((column) => isKey(column, table));
  const strings = parts.filter(({ type }) => ["text", "binary", "native"].includes(type.kind)).length;
  return Math.floor((KEY_CHARACTERS - 40 * (parts.length - strings)) / Math.max(strings, 1));
}
