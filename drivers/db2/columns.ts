import { defaultOf, type Row } from "../../src/database/odbc/standard/catalog.js";
import type { Column } from "../../src/table/catalog.js";
import { ENGINE, typeOf } from "./types.js";

/** A distinct type is described by the built-in one that it is made from. */
export const columnsSql = (isTable: string): string => `
  SELECT c.colname, COALESCE(d.sourcename, c.typename), c.length, c.scale, c.codepage, c.typestringunits,
    c.stringunitslength, c.nulls, c.generated, VARCHAR(COALESCE(i.nextcachefirstvalue, i.start)), VARCHAR(i.increment),
    c.remarks, c.default, c.text
  FROM syscat.columns c
  LEFT JOIN syscat.datatypes d ON d.typeschema = c.typeschema AND d.typename = c.typename AND d.metatype = 'T'
  LEFT JOIN syscat.colidentattributes i ON i.tabschema = c.tabschema AND i.tabname = c.tabname AND i.colname = c.colname
  WHERE ${isTable} ORDER BY c.colno`;

export function columnOf([name, ...rest]: Row): Column {
  const declared = declaredType(rest);
  const [nulls, generated, next, increment, comment, initial, source] = rest.slice(6);
  const whole = (number: string): string => number.replace(/[.,].*/, "").trim();
  const expression = /^\s*AS\s*\((.*)\)\s*$/is.exec(source)?.[1];
  return {
    name,
    type: typeOf(declared),
    declared: { engine: ENGINE, type: declared },
    notNull: nulls === "N",
    default: defaultOf(initial),
    generated: expression === undefined ? undefined : { sql: expression, stored: true },
    identity: next ? { next: whole(next), increment: whole(increment), always: generated === "A" } : undefined,
    comment: comment || undefined,
  };
}

function declaredType([typeName, length, scale, codePage, units, unitCount]: Row): string {
  const name = typeName.trim().replace(/^CHARACTER$/, "CHAR");
  if (name === "DECIMAL") return `DECIMAL(${length},${scale})`;
  if (name === "DECFLOAT") return `DECFLOAT(${length === "8" ? 16 : 34})`;
  if (name === "TIMESTAMP") return `TIMESTAMP(${scale})`;
  const bitData = /CHAR$/.test(name) && codePage === "0" ? " FOR BIT DATA" : "";
  if (!/^((VAR)?(CHAR|GRAPHIC|BINARY)|(B|C|DBC)LOB)$/.test(name)) return name + bitData;
  return `${name}(${units.trim() === "CODEUNITS32" ? `${unitCount} CODEUNITS32` : length})${bitData}`;
}
