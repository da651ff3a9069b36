import { singleQuoted } from "../../src/database/dialect.js";
import type { Row } from "../../src/database/odbc/standard/catalog.js";
import type { Column } from "../../src/table/catalog.js";
import type { ColumnType } from "../../src/table/column-type.js";
import { ENGINE, typeOf } from "./types.js";

/** A distinct type is described by the one that it is made from. */
export const columnsSql = (tableId: string): string => `
  SELECT c.colname, c.coltype, c.collength, NVL(b.name, x.name), d.type, d.default FROM "informix".syscolumns c
  LEFT JOIN "informix".sysxtdtypes x ON x.extended_id = c.extended_id
  LEFT JOIN "informix".sysxtdtypes b ON b.extended_id = x.source
  LEFT JOIN "informix".sysdefaults d ON d.tabid = c.tabid AND d.colno = c.colno AND d.class = 'T'
  WHERE c.tabid = ${tableId} ORDER BY c.colno`;

const NOT_NULL = 0x100;
const FLOATING_SCALE = 255;
const TYPE_NAMES: Record<number, string | undefined> = {
  0: "CHAR",
  1: "SMALLINT",
  2: "INTEGER",
  3: "FLOAT",
  4: "SMALLFLOAT",
  5: "DECIMAL",
  6: "SERIAL",
  7: "DATE",
  8: "MONEY",
  10: "DATETIME",
  11: "BYTE",
  12: "TEXT",
  13: "VARCHAR",
  14: "INTERVAL",
  15: "NCHAR",
  16: "NVARCHAR",
  17: "INT8",
  18: "SERIAL8",
  19: "SET",
  20: "MULTISET",
  21: "LIST",
  22: "ROW",
  43: "LVARCHAR",
  45: "BOOLEAN",
  52: "BIGINT",
  53: "BIGSERIAL",
};
/** A field's code is twice its place here. A last field beyond SECOND counts the digits of the fraction. */
const FIELDS = ["YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND", "FRACTION"];
const SECOND = 10;
const KEYWORD_DEFAULTS: Record<string, string | undefined> = { T: "TODAY", U: "USER", S: "DBSERVERNAME" };

export function columnOf([name, code, length, extendedName, defaultKind, initial]: Row): Column {
  const declared = declaredType(Number(code) & 0xff, Number(length) & 0xffff, extendedName.trim());
  const type = typeOf(declared);
  return {
    name: name.trimEnd(),
    type,
    declared: { engine: ENGINE, type: declared },
    notNull: (Number(code) & NOT_NULL) !== 0,
    default: defaultSql(defaultKind, initial, declared, type),
    identity: declared.includes("SERIAL") ? { next: "1" } : undefined,
  };
}

function declaredType(code: number, length: number, extendedName: string): string {
  const name = TYPE_NAMES[code] ?? (extendedName.toUpperCase() || `TYPE ${code}`);
  const [high, low] = [length >> 8, length & 0xff];
  if (/^(N?CHAR|LVARCHAR)$/.test(name)) return `${name}(${length})`;
  if (/^N?VARCHAR$/.test(name)) return `${name}(${low})`;
  if (name === "DECIMAL" || name === "MONEY") return `${name}(${low === FLOATING_SCALE ? high : `${high},${low}`})`;
  if (name !== "DATETIME" && name !== "INTERVAL") return name;
  const [first, last] = [low >> 4, low & 0xf];
  const leading = name === "INTERVAL" && first <= SECOND ? `(${high - (last - first)})` : "";
  return `${name} ${FIELDS[first / 2]}${leading} TO ${last > SECOND ? `FRACTION(${last - SECOND})` : FIELDS[last / 2]}`;
}

function defaultSql(kind: string, stored: string, declared: string, type: ColumnType): string | undefined {
  const [family, ...fields] = declared.split(" ");
  if (kind === "C") return `CURRENT ${fields.join(" ")}`;
  if (kind !== "L") return KEYWORD_DEFAULTS[kind];
  const whole = stored.replace(/[ \0]+$/, "");
  if (type.kind === "text" || type.kind === "boolean") return singleQuoted(whole);
  // Other values are kept twice: in an encoded form, and after a space as they are written.
  const text = whole.slice(whole.indexOf(" ") + 1).trim();
  if (fields.length > 0) return `${family} (${text}) ${fields.join(" ")}`;
  return /^-?[\d.]+(e[+-]?\d+)?$/i.test(text) ? text : singleQuoted(text);
}
