import type { ExecuteOptions, IntervalDS, IntervalYM, Metadata } from "oracledb";
import { misfit, RowhaulError } from "../../src/base/error.js";
import type { Cell } from "../../src/database/driver.js";
import { canonicalText } from "../../src/table/canonical.js";
import { type ColumnType, TEXT, withSizes } from "../../src/table/column-type.js";
import { floatText } from "../../src/values/float-text.js";
import { durationText } from "./times.js";
import { typeOf } from "./types.js";
import type { OracleClient } from "./wire.js";

export type Field = Omit<Metadata<unknown>, "dbTypeClass">;

/** Every option is given, because a program may have changed the client's global defaults. */
export function fetchOptions(client: OracleClient): ExecuteOptions {
  return {
    outFormat: client.OUT_FORMAT_ARRAY,
    maxRows: 0,
    // LOBs stay locators: fetched as strings, an empty one would be NULL.
    fetchTypeHandler: ({ dbType = client.STRING }) => ({
      type: dbType === client.DB_TYPE_NUMBER || dbType === client.DB_TYPE_JSON ? client.STRING : dbType,
    }),
  };
}

/** Turns what the client has fetched, with any LOB read, into a cell. */
export type Decoder = (value: unknown) => Cell;

const NATIONAL = /^DB_TYPE_(LONG_)?N/;
const FINER_THAN_MICROSECONDS = /\.\d{7}/;

export function nameOfField({ name, dbColumnName = name }: Field): string {
  return dbColumnName;
}

export function typeOfField(field: Field): ColumnType {
  const { dbType, precision, scale } = field;
  const name = dbType?.columnTypeName ?? "OBJECT";
  // A computed number has no precision, and a FLOAT a scale of -127.
  if (name === "NUMBER") return typeOf(precision && scale !== -127 ? withSizes(name, precision, scale) : name);
  const type = typeOf(name);
  if (type.kind !== "native") return type.kind === "text" ? TEXT : type;
  throw unreadable(field.dbTypeName ?? name, nameOfField(field));
}

export function unreadable(declared: string, column: string): RowhaulError {
  const remedy = "Select the column as text in a query, or leave the table out.";
  return new RowhaulError("UNSUPPORTED", `values of ${declared} cannot be read`, remedy, { place: { column } });
}

/** Without a `wanted` type, a whole number of no scale is an integer, and a time of more than six digits is text. */
export function decoderOf(field: Field, wanted: ColumnType | undefined, isUnicode: boolean): Decoder {
  const own = typeOfField(field);
  const type = wanted ?? own;
  const isClock = own.kind === "duration" || own.kind.startsWith("timestamp");
  const mayBeWhole = !wanted && own.kind === "decimal" && !own.scale;
  const mayBeReplaced = !isUnicode && !NATIONAL.test(field.dbType?.name ?? "");
  return (value) => {
    if (value === null || value === undefined) return null;
    const text = textOf(value, own);
    if (own.kind === "text" && (!text.isWellFormed() || (mayBeReplaced && text.includes("\ufffd"))))
      throw misfit(
        text.toWellFormed(),
        "has bytes that the database's character set does not define",
        "Select it as RAW.",
      );
    if (isClock && own.kind !== "duration" && text.startsWith("-"))
      throw misfit(text, "is before the year 1, where Oracle counts years in another way", "Select it with TO_CHAR.");
    if (isClock && type.kind !== "text" && FINER_THAN_MICROSECONDS.test(text)) {
      if (wanted) throw misfit(text, "is finer than a microsecond", "Select it with TO_CHAR.");
      return { kind: "text", text };
    }
    if (mayBeWhole && /^-?\d+$/.test(text)) return { kind: "integer", text };
    const isCanonical = type.kind === "text" || (type === own && (own.kind === "float" || own.kind === "binary"));
    return { kind: type.kind, text: isCanonical ? text : canonicalText(text, type) };
  };
}

function textOf(value: unknown, type: ColumnType): string {
  if (typeof value === "string" || typeof value === "boolean") return String(value);
  if (typeof value === "number" && type.kind === "float") return floatText(value, type.bits);
  if (value instanceof Buffer) return `\\x${value.toString("hex")}`;
  if (type.kind === "duration") return durationText(value as IntervalYM & IntervalDS);
  // A double, a Date or parsed JSON has already lost something.
  const remedy = "Install the version of oracledb that rowhaul asks for, and leave its global settings as they are.";
  throw new RowhaulError("UNSUPPORTED", `oracledb has converted a ${type.kind} value`, remedy);
}
