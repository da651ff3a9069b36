import type { FieldPacket } from "mysql2";
import { type ColumnType, FLOAT64, TEXT } from "../../src/table/column-type.js";

/** A column of a result, with what MariaDB adds. */
export type Field = FieldPacket & { readonly extendedFormat?: string; readonly extendedTypeName?: string };

const UNSIGNED = 32;
const BINARY_CHARSET = 63;
export const BIT = 16;
export const VECTOR = 242;
export const GEOMETRY = 255;
/** By the protocol's type numbers. */
const INTEGER_BITS: Record<number, number | undefined> = { 1: 8, 2: 16, 9: 24, 3: 32, 8: 64, 13: 16 };
const OTHERS: Record<number, ColumnType | undefined> = {
  0: { kind: "decimal" },
  4: { kind: "float", bits: 32 },
  5: FLOAT64,
  6: TEXT,
  7: { kind: "timestamptz" },
  10: { kind: "date" },
  11: { kind: "time" },
  12: { kind: "timestamp" },
  245: { kind: "json" },
  246: { kind: "decimal" },
};

export function isUnsigned({ flags }: Field): boolean {
  return (Number(flags) & UNSIGNED) !== 0;
}

export function typeOfField(field: Field): ColumnType {
  const { columnType = 0, columnLength, characterSet, orgName, extendedFormat, extendedTypeName } = field;
  if ((columnType === 1 || columnType === BIT) && columnLength === 1 && orgName) return { kind: "boolean" };
  if (columnType === BIT) return { kind: "integer", bits: columnLength || 64, unsigned: true };
  const bits = INTEGER_BITS[columnType];
  if (bits) return { kind: "integer", bits, ...(isUnsigned(field) && { unsigned: true }) };
  if (extendedFormat === "json" || extendedTypeName === "uuid")
    return { kind: extendedFormat === "json" ? "json" : "uuid" };
  return OTHERS[columnType] ?? (characterSet === BINARY_CHARSET ? { kind: "binary" } : TEXT);
}
