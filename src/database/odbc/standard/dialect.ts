import { misfit } from "../../../base/error.js";
import { type Column, columnsOfIndex } from "../../../table/catalog.js";
import type { ColumnType } from "../../../table/column-type.js";
import { nearestFloat32 } from "../../../values/float-text.js";
import type { Dialect } from "../../dialect.js";
import type { Parameter } from "../../driver.js";
import { splitTypeName } from "../../script/standard-script.js";
import { refuseUnheld } from "../../standard/dialect.js";

export type Value = NonNullable<Parameter>;

export interface CheckedDialect extends Dialect {
  /** Throws for a value that the engine or the package would alter, whether it is bound or written as a literal. */
  check(value: Value): void;
}

export interface ValueRules {
  typeOf(declared: string): ColumnType;
  /** Why the engine would alter a value, in words that follow the value. */
  objection(value: Value, declared: DeclaredType): string | undefined;
}

/** The declared type of a value's column. Its name is in lower case, and empty if the column is not known. */
export interface DeclaredType {
  readonly name: string;
  readonly size?: number;
}

const SMALLEST_NORMAL = { 32: 2 ** -126, 64: 2 ** -1022 };

export function checkedDialect(base: Dialect, { typeOf, objection }: ValueRules): CheckedDialect {
  const check = (value: Value): void => {
    refuseUnheld(value, { engine: base.engine, typeOf });
    const reason = sharedObjection(value) ?? objection(value, declaredOf(value.column));
    if (reason !== undefined) throw misfit(value.text, reason);
  };
  return {
    ...base,
    check,
    literal(value) {
      check(value);
      return base.literal(value);
    },
  };
}

function sharedObjection(value: Value): string | undefined {
  if (value.text.includes("\0")) return "has the character U+0000, at which the odbc package would end it";
  const size = value.kind === "float" ? Math.abs(floatOf(value)) : 0;
  return size > 0 && size < SMALLEST_NORMAL[bitsOf(value)]
    ? "is so close to zero that it may be stored as 0"
    : undefined;
}

export function declaredOf(column: Column | undefined): DeclaredType {
  const { name, sizes } = splitTypeName(column?.declared?.type ?? "");
  return { name, size: sizes[0] };
}

const bitsOf = ({ column }: Value): 32 | 64 => (column?.type.kind === "float" ? column.type.bits : 64);

/** The double that is exactly this float, so that the server has nothing to round. */
export function floatOf(value: Value): number {
  return bitsOf(value) === 32 ? nearestFloat32(value.text) : Number(value.text);
}

/** With an exponent, which keeps it from being read as a decimal. */
export function floatLiteral(value: Value): string {
  const text = floatOf(value).toExponential();
  return text.startsWith("-") ? `(${text})` : text;
}

export function byteLength({ kind, text }: Value): number {
  return kind === "binary" ? text.length / 2 - 1 : Buffer.byteLength(text);
}

/** For a column whose size counts bytes. One that is `padded` gives a shorter value zeros or blanks. */
export function sizeObjection(value: Value, size: number | undefined, padded = false): string | undefined {
  if (size === undefined) return undefined;
  if (byteLength(value) > size) return `is longer than the column's ${size} bytes`;
  return padded && byteLength(value) < size ? `would be padded to ${size} bytes` : undefined;
}

/** For a decimal with a floating point. */
export function digitsObjection({ text }: Value, most: number): string | undefined {
  const digits = text.replace(/\D/g, "").replace(/^0+/, "");
  return /[1-9]/.test(digits.slice(most)) ? `would be rounded to ${most} digits` : undefined;
}

/** For an engine whose unique indexes take NULLs for equal, and cannot leave them out. */
export function indexObstacleWithEqualNulls(base: Dialect, large: RegExp): Dialect["indexObstacle"] {
  return (index, table) => {
    const names = columnsOfIndex(index);
    const columns = table.columns.filter(({ name }) => names.includes(name));
    if (columns.some((column) => large.test(declaredOf(column).name))) return "cannot index a column of this type";
    const isReferred = table.referredKeys?.some((key) => String(key) === String(names));
    const hasNulls = columns.some(({ name, notNull }) => !notNull && !table.primaryKey?.includes(name));
    return index.unique && hasNulls && !isReferred
      ? "takes NULLs for equal in a unique index"
      : base.indexObstacle(index, table);
  };
}

/** For foreign keys that lack every refinement, and these actions too. A load drops any action that the list names. */
export function plainKeysWithout(...actions: readonly ("CASCADE" | "SET NULL")[]): Dialect["foreignKeysLack"] {
  return [...actions, "SET DEFAULT", "DEFERRABLE", "MATCH FULL", "RESTRICT", "ON UPDATE"];
}

/** A column whose definition, after its name, starts with `sql`. */
export function declaredAs(column: Column, sql: string): Column {
  return { ...column, declared: { engine: column.declared?.engine ?? "", type: sql } };
}
