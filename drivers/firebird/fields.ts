import { RowhaulError } from "../../src/base/error.js";
import { type ColumnType, FLOAT64, TEXT } from "../../src/table/column-type.js";
import { ENGINE } from "./types.js";

/** A parameter or a result column, as the server describes it. */
export interface Field {
  name: string;
  code: number;
  subType: number;
  scale: number;
  bytes: number;
}

export const CODES = {
  varying: 448,
  text: 452,
  double: 480,
  float: 482,
  blob: 520,
  array: 540,
  timestamp: 510,
  time: 560,
  date: 570,
  boolean: 32_764,
};
export const CHARSETS = { none: 0, octets: 1, utf8: 4 };

const ITEMS = { end: 1, truncated: 2, count: 7, fieldEnd: 8, code: 11, subType: 12, scale: 13, bytes: 14, name: 19 };
const SHAPE = [ITEMS.code, ITEMS.subType, ITEMS.scale, ITEMS.bytes];
export const ASK_RESULTS = [4, ITEMS.count, ...SHAPE, ITEMS.name, ITEMS.fieldEnd];
export const ASK_PARAMETERS = [5, ITEMS.count, ...SHAPE, ITEMS.fieldEnd];

/** Reads the answer to ASK_RESULTS or ASK_PARAMETERS. */
export function parseFields(answer: Buffer): Field[] {
  const fields: Field[] = [];
  let field: Field = { name: "", code: 0, subType: 0, scale: 0, bytes: 0 };
  for (let at = 1; at < answer.length && answer[at] !== ITEMS.end; ) {
    const item = answer[at++];
    if (item === ITEMS.truncated)
      throw new RowhaulError("LIMIT", "the statement has too many columns or parameters", "Use at most 1,000.");
    if (item === ITEMS.fieldEnd) {
      fields.push(field);
      field = { ...field };
      continue;
    }
    const value = answer.subarray(at + 2, at + 2 + answer.readUInt16LE(at));
    at += 2 + value.length;
    if (item === ITEMS.name) field.name = String(value);
    // The lowest bit says whether it may be NULL.
    else if (item === ITEMS.code) field.code = value.readInt32LE() & ~1;
    else
      for (const key of ["subType", "scale", "bytes"] as const)
        if (item === ITEMS[key]) field[key] = value.readInt32LE();
  }
  return fields;
}

const INTEGER_BITS: Record<number, number | undefined> = { 500: 16, 496: 32, 580: 64, 32752: 128 };
const TYPES: Record<number, ColumnType | undefined> = {
  [CODES.double]: FLOAT64,
  [CODES.float]: { kind: "float", bits: 32 },
  [CODES.boolean]: { kind: "boolean" },
  [CODES.timestamp]: { kind: "timestamp", precision: 4 },
  [CODES.time]: { kind: "time", precision: 4 },
  [CODES.date]: { kind: "date" },
  32760: { kind: "decimal", precision: 16 },
  32762: { kind: "decimal", precision: 34 },
  32754: { kind: "native", engine: ENGINE, name: "timestamp with time zone" },
  32756: { kind: "native", engine: ENGINE, name: "time with time zone" },
};

export function isString({ code }: Field): boolean {
  return code === CODES.varying || code === CODES.text;
}

/** Undefined for what is not text or bytes. */
export function charsetOf(field: Field): number | undefined {
  if (field.code === CODES.blob) return field.subType === 1 ? field.scale & 0xff : CHARSETS.octets;
  return isString(field) ? field.subType & 0xff : undefined;
}

export function typeOfField(field: Field): ColumnType {
  const { code, subType, scale } = field;
  const bits = INTEGER_BITS[code];
  if (bits !== undefined)
    return scale === 0 && subType === 0 && bits <= 64
      ? { kind: "integer", bits }
      : { kind: "decimal", precision: Math.ceil((bits - 1) * Math.log10(2)), scale: Math.abs(scale) };
  return TYPES[code] ?? (charsetOf(field) === CHARSETS.octets ? { kind: "binary" } : TEXT);
}
