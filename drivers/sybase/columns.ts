import { defaultOf, type Row } from "../../src/database/odbc/standard/catalog.js";
import type { Column } from "../../src/table/catalog.js";
import { ENGINE, typeOf } from "./types.js";

/**
 * A user's type is described by the system type that stores it, which is the first with its code. A default or a
 * computed column's expression may take several rows.
 */
export const columnsSql = (tableId: string): string => `
  SELECT c.name, b.name, c.length, c.prec, c.scale, c.status, c.status2, m.text FROM syscolumns c
  JOIN systypes t ON t.usertype = c.usertype
  JOIN systypes b ON b.usertype = (SELECT MIN(s.usertype) FROM systypes s WHERE s.type = t.type AND s.usertype > 0)
  LEFT JOIN syscomments m ON m.id = COALESCE(NULLIF(c.computedcol, 0), c.cdefault)
  WHERE c.id = ${tableId} ORDER BY c.colid, m.colid2, m.colid`;

const STATUS = { allowsNull: 0x08, identity: 0x80 };
const STATUS2 = { computed: 0x10, materialized: 0x20 };
const SPELLINGS: Record<string, string | undefined> = {
  USMALLINT: "UNSIGNED SMALLINT",
  UINT: "UNSIGNED INT",
  UBIGINT: "UNSIGNED BIGINT",
};

export function columnOf([name, typeName, length, precision, scale, status, status2, source]: Row): Column {
  const declared = declaredType(typeName.trim().toUpperCase(), Number(length), `${precision},${scale}`);
  const isComputed = (Number(status2) & STATUS2.computed) !== 0;
  const expression = source.replace(/^\s*(AS|COMPUTE)\b|\b(NOT\s+)?MATERIALIZED\s*$/gi, "").trim();
  return {
    name,
    type: typeOf(declared),
    declared: { engine: ENGINE, type: declared },
    notNull: (Number(status) & STATUS.allowsNull) === 0,
    default: isComputed ? undefined : defaultOf(source.replace(/^.*?\bCREATE\s+DEFAULT\s+\S+\s+AS\b/is, "")),
    generated:
      isComputed && expression
        ? { sql: expression, stored: (Number(status2) & STATUS2.materialized) !== 0 }
        : undefined,
    identity: Number(status) & STATUS.identity ? { next: "1" } : undefined,
  };
}

function declaredType(name: string, bytes: number, digits: string): string {
  if (/^(NUMERIC|DECIMAL)$/.test(name)) return `${name}(${digits})`;
  if (/^(VAR)?(CHAR|BINARY)$/.test(name)) return `${name}(${bytes})`;
  if (/^UNI(VAR)?CHAR$/.test(name)) return `${name}(${bytes / 2})`;
  if (name === "FLOAT") return bytes === 4 ? "REAL" : "DOUBLE PRECISION";
  return SPELLINGS[name] ?? name;
}
