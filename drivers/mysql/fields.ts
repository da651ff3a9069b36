import type { FieldPacket } from "mysql2";
import { type ColumnType, FLOAT64, TEXT } from "../../src/table/column-type.js";

/** A column of a result, with what MariaDB adds. */
export type Field = FieldPacket & { readonly extendedFormat?: string; readonly extendedTypeName?: string };

const UNSIGNED = 32;
const BINARY_CHARSET = 63;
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
  16: { kind: "integer", bits: 64, unsigned: true },
  245: { kind: "json" },
  246: { kind: "decimal" },
};

export function typeOfField({
  columnType = 0,
  columnLength,
  flags,
  characterSet,
  orgName,
  extendedFormat,
  extendedTypeName,
}: Field): ColumnType {
  if ((columnType === 1 || columnType === 16) && columnLength === 1 && orgName) return { kind: "boolean" };
  const bits = INTEGER_BITS[columnType];
  if (bits) return { kind: "integer", bits, ...((Number(flags) & UNSIGNED) !== 0 && { unsigned: true }) };
  if (extendedFormat === "json" || extendedTypeName === "uuid")
    return { kind: extendedFormat === "json" ? "json" : "uuid" };
  return OTHERS[columnType] ?? (characterSet === BINARY_CHARSET ? { kind: "binary" } : TEXT);
}
