import { doubleQuoted } from "../../src/database/dialect.js";
import type { Column, Identity } from "../../src/table/catalog.js";
import type { DictionaryRow } from "./dictionary.js";
import { ENGINE, typeOf } from "./types.js";

/** From a row of the COLUMNS query. */
export function columnOf(row: DictionaryRow): Column {
  const declared = declaredType(row);
  const expression = row.data_default.trim();
  // An XMLTYPE counts as virtual, but has no expression.
  const isComputed = row.virtual_column === "YES" && expression !== "";
  const identity = identityOf(row);
  const hasDefault = !isComputed && !identity && !/^(NULL)?$/i.test(expression);
  return {
    name: row.column_name,
    type: /^[A-Z]/.test(declared) ? typeOf(declared) : { kind: "native", engine: ENGINE, name: declared },
    declared: { engine: ENGINE, type: declared },
    notNull: row.nullable === "N",
    default: hasDefault ? withoutOwner(expression, row.owner) : undefined,
    generated: isComputed ? { sql: expression, stored: false } : undefined,
    identity,
    comment: row.comments || undefined,
  };
}

function declaredType(row: DictionaryRow): string {
  const { data_type: name, data_type_owner: owner, data_precision: precision, data_scale: scale } = row;
  if (owner && name !== "XMLTYPE") return `${doubleQuoted(owner)}.${doubleQuoted(name)}`;
  if (name === "NUMBER" && scale === "") return name;
  if (name === "NUMBER")
    return precision && scale === "0" ? `NUMBER(${precision})` : `NUMBER(${precision || "*"},${scale})`;
  if (name === "FLOAT") return `FLOAT(${precision})`;
  if (name === "RAW" || name === "UROWID") return `${name}(${row.data_length})`;
  if (name === "NCHAR" || name === "NVARCHAR2") return `${name}(${row.char_length})`;
  if (name === "CHAR" || name === "VARCHAR2")
    return `${name}(${row.char_length} ${row.char_used === "C" ? "CHAR" : "BYTE"})`;
  return name;
}

/** The dictionary has the number after those that are cached, so `next` may skip some but never repeats one. */
function identityOf({ generation_type, identity_options, last_number }: DictionaryRow): Identity | undefined {
  if (!generation_type) return undefined;
  const option = (name: string): string => new RegExp(`${name}: (-?\\d+)`).exec(identity_options)?.[1] ?? "1";
  return {
    next: last_number || option("START WITH"),
    increment: option("INCREMENT BY"),
    always: generation_type === "ALWAYS",
  };
}

/** The server adds the owner to a sequence, which would tie a copy of the table to this schema. */
function withoutOwner(expression: string, owner: string): string {
  const prefix = `${doubleQuoted(owner)}.`;
  return expression.startsWith(prefix) && /\."NEXTVAL"$/i.test(expression)
    ? expression.slice(prefix.length)
    : expression;
}

/** SQL that gives a column's values in a form that the client keeps. */
export function readSql({ name, declared }: Column): string {
  const column = doubleQuoted(name);
  const type = declared?.type ?? "";
  if (type === "JSON") return `JSON_SERIALIZE(${column} RETURNING CLOB) AS ${column}`;
  if (type === "XMLTYPE") return `XMLSERIALIZE(CONTENT ${column} AS CLOB) AS ${column}`;
  // The client cannot undo the database's own zone if that is a region.
  return type.endsWith("LOCAL TIME ZONE") ? `CAST(${column} AS TIMESTAMP(9) WITH TIME ZONE) AS ${column}` : column;
}
