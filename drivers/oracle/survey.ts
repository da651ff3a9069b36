import { doubleQuoted } from "../../src/database/dialect.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { type ColumnType, INT64, TEXT } from "../../src/table/column-type.js";

/** A column whose shared type depends on its values. */
export interface TypeCheck {
  readonly column: Column;
  /** An aggregate that is NULL if `ifNone` holds every value. */
  readonly sql: string;
  readonly ifNone: ColumnType;
  readonly ifAny: ColumnType;
}

const INT64_RANGE = `${-(2n ** 63n)} AND ${2n ** 63n - 1n}`;

export function typeCheckOf(column: Column, { primaryKey = [], foreignKeys = [] }: Table): TypeCheck | undefined {
  const { type, identity } = column;
  const isKey = identity || [...primaryKey, ...foreignKeys.flatMap((key) => key.columns)].includes(column.name);
  const declared = column.declared?.type ?? "";
  const name = doubleQuoted(column.name);
  const ask = (condition: string, ifNone: ColumnType, ifAny: ColumnType): TypeCheck => ({
    column,
    sql: `MAX(CASE WHEN ${condition} THEN 1 END)`,
    ifNone,
    ifAny,
  });
  if (/^TIMESTAMP\([789]\)/.test(declared)) return ask(`SUBSTR(TO_CHAR(${name}, 'FF9'), 7) <> '000'`, type, TEXT);
  // Oracle has no 64-bit integer, and these are what stands for one.
  if (/^NUMBER\((19|38|\*,0)\)$/.test(declared) || (isKey && declared === "NUMBER"))
    return ask(`${name} <> TRUNC(${name}) OR ${name} NOT BETWEEN ${INT64_RANGE}`, INT64, type);
  return undefined;
}
