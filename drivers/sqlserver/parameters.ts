import type { Collation } from "tedious/lib/collation.js";
import { located, misfit } from "../../src/base/error.js";
import type { Parameter } from "../../src/database/driver.js";
import { splitTypeName } from "../../src/database/script/standard-script.js";
import type { Column } from "../../src/table/catalog.js";
import type { TypeKind } from "../../src/table/column-type.js";
import { fitsInteger, parseDecimal } from "../../src/values/decimal-text.js";
import { refuseTrimmed } from "./padding.js";
import { ENGINE } from "./types.js";
import { stringType, type WireType, wireTypeOf } from "./wire-types.js";

export interface BoundValue {
  /** Without its `@`. */
  readonly name: string;
  readonly type: WireType;
  readonly bytes: Buffer;
}

export type CollationOf = (column: Column | undefined) => Collation | undefined;

const MOST_DIGITS = 38;
const LONGEST_STRING_BYTES = 8000;
const TYPE_OF_KIND: Partial<Record<TypeKind, string>> = {
  boolean: "bit",
  float: "float",
  date: "date",
  time: "time(6)",
  timestamp: "datetime2(6)",
  timestamptz: "datetimeoffset(6)",
  uuid: "uniqueidentifier",
};

export const declaredOf = (column: Column | undefined): string | undefined =>
  column?.declared?.engine === ENGINE ? column.declared.type : undefined;

/** The collation that a declared type names, or else the database's. It is safe in SQL. */
export function collationName(declared: string): string {
  return / COLLATE (\w+)/i.exec(declared)?.[1] ?? "DATABASE_DEFAULT";
}

/** The name of the collation whose code page a column's text has to fit, if there is one. */
export function codePageCollation(column: Column | undefined): string | undefined {
  const declared = declaredOf(column);
  return declared !== undefined && usesCodePage(declared) ? collationName(declared) : undefined;
}

function usesCodePage(declared: string): boolean {
  const { name } = splitTypeName(declared.replace(/ COLLATE .*/i, ""));
  return /^(text|varchar|char(acter)?( varying)?)$/.test(name);
}

/**
 * In its column's type where that is known. `collation` is that of a column with a code page, and otherwise the
 * database's.
 */
export function bind(name: string, value: NonNullable<Parameter>, collation: Collation | undefined): BoundValue {
  const { kind, text, column } = value;
  const declared = declaredOf(column);
  try {
    refuseTrimmed(text, column);
    let type = declared === undefined ? undefined : wireTypeOf(declared, collation);
    if (declared !== undefined && usesCodePage(declared)) {
      (type ?? stringType("varchar", undefined, collation)).encode(text);
      // A varchar parameter would pass through the database's code page on its way to the column's.
      type = ownType("text", text, collation);
    }
    type ??= ownType(kind, text, collation);
    return { name, type, bytes: type.encode(text) };
  } catch (error) {
    throw located(error, { column: column?.name });
  }
}

/** Strings have one of two lengths, so that the server can use its plans again. */
function ownType(kind: TypeKind, text: string, collation: Collation | undefined): WireType {
  const sized = (bytes: number, size: number): number | undefined => (bytes > LONGEST_STRING_BYTES ? undefined : size);
  if (kind === "binary") return stringType("varbinary", sized(text.length / 2 - 1, LONGEST_STRING_BYTES));
  const sql = kind === "integer" || kind === "decimal" ? numberSql(kind, text) : TYPE_OF_KIND[kind];
  return (
    (sql === undefined ? undefined : wireTypeOf(sql)) ??
    stringType("nvarchar", sized(2 * text.length, LONGEST_STRING_BYTES / 2), collation)
  );
}

function numberSql(kind: TypeKind, text: string): string {
  if (kind === "integer" && fitsInteger(BigInt(text), 64)) return "bigint";
  const { whole = "", fraction = "" } = parseDecimal(text) ?? {};
  const digits = whole.length + fraction.length;
  if (digits > MOST_DIGITS) throw misfit(text, `has more than the ${MOST_DIGITS} digits of ${ENGINE}`);
  return `decimal(${Math.max(1, digits)},${fraction.length})`;
}
