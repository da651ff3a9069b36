import { STANDARD_GRAMMAR } from "../../sql/grammar.js";
import type { Column } from "../../table/catalog.js";
import { type ColumnType, FLOAT64, INT64, TEXT } from "../../table/column-type.js";
import { FRACTION_DIGITS } from "../../values/time-fields.js";
import { literalText } from "./literal-text.js";
import type { ScriptRules } from "./script-dialect.js";

export type Sizes = readonly (number | undefined)[];
/** The first match counts. A name is in lower case, without sizes and quotes. */
export type TypeRules = readonly (readonly [RegExp, (sizes: Sizes) => ColumnType])[];

export const always = (type: ColumnType) => (): ColumnType => type;
export const integerOf = (bits: number): (() => ColumnType) => always({ kind: "integer", bits });
export const clockOf =
  (kind: "time" | "timestamp" | "timestamptz", usual = FRACTION_DIGITS) =>
  ([precision = usual]: Sizes): ColumnType =>
    precision < FRACTION_DIGITS ? { kind, precision } : { kind };
export const decimalOf =
  (usual?: number) =>
  ([precision = usual, scale = 0]: Sizes): ColumnType =>
    precision && scale >= 0 && scale <= precision ? { kind: "decimal", precision, scale } : { kind: "decimal" };

const STANDARD_TYPES: TypeRules = [
  [/^bool(ean)?$/, always({ kind: "boolean" })],
  [/^(tinyint|smallint|int2)$/, integerOf(16)],
  [/^(int|int4|mediumint)$/, integerOf(32)],
  [/^(integer|bigint|int8)$/, always(INT64)],
  [/^(decimal|dec|numeric|number|decfloat)$/, decimalOf()],
  [/^(float|real|double|double precision)$/, always(FLOAT64)],
  [/ for bit data$|^(blob|binary|varbinary|binary varying|binary large object|bytea)$/, always({ kind: "binary" })],
  [/^(n?text|n?clob|dbclob|string|character large object|long var(char|graphic)|xml)$/, always(TEXT)],
  [
    /^(national )?n?(var)?(char|character|graphic)2?( varying)?$/,
    ([length]) => (length ? { kind: "text", length } : TEXT),
  ],
  [/^date$/, always({ kind: "date" })],
  [/^time( without time zone)?$/, clockOf("time")],
  [/^(datetime|timestamp( without time zone)?)$/, clockOf("timestamp")],
  [/^(timestamptz|timestamp with (local )?time zone)$/, clockOf("timestamptz")],
  [/^interval/, always({ kind: "duration" })],
  [/^uuid$/, always({ kind: "uuid" })],
  [/^json$/, always({ kind: "json" })],
];

export function splitTypeName(declared: string): { name: string; sizes: Sizes } {
  const sizes =
    /\(([^)]*)\)/
      .exec(declared)?.[1]
      .split(",")
      .map((size) => /^\s*(-?\d{1,9})(?![\dKMG])/i.exec(size)?.[1]) ?? [];
  const name = declared
    .replace(/\([^)]*\)/g, " ")
    .replace(/[[\]"`]/g, "")
    .replace(/\s+/g, " ")
    .trim()
    .toLowerCase();
  return { name, sizes: sizes.map((size) => (size === undefined ? undefined : Number(size))) };
}

/** An engine's own rules come before the standard's, and what neither knows is a native type. */
export function typeByRules(declared: string, rules: TypeRules, engine: string): ColumnType {
  const { name, sizes } = splitTypeName(declared);
  const rule = rules.find(([pattern]) => pattern.test(name)) ?? STANDARD_TYPES.find(([pattern]) => pattern.test(name));
  return rule?.[1](sizes) ?? (name === "" ? TEXT : { kind: "native", engine, name });
}

export function typedByRules(rules: TypeRules, engine: string): ScriptRules["typed"] {
  return (column, named) => {
    const declared = column.declared?.type ?? "";
    return { ...column, type: typeByRules(declared, rules, engine), ...named(declared) };
  };
}

/** For columns that count in tenths of a microsecond or finer. */
export function textIfFiner({ type, declared }: Column, usualDigits: number): ColumnType[] {
  return type.kind.startsWith("time") && (splitTypeName(declared?.type ?? "").sizes[0] ?? usualDigits) > FRACTION_DIGITS
    ? [TEXT]
    : [];
}

/** For a script that shows no dialect. */
export const standardScript: ScriptRules = {
  engine: "standard",
  grammar: STANDARD_GRAMMAR,
  signs: [],
  clientCommand: /^[\\.]/,
  qualifier: "owner",
  typed: typedByRules([], "standard"),
  textOf: literalText,
  // Not every engine enforces lengths and scales, and the script may be for one of those.
  widerTypes: ({ type }) =>
    type.kind === "text"
      ? [TEXT]
      : type.kind === "integer"
        ? [INT64]
        : type.kind === "date"
          ? [{ kind: "timestamp" }]
          : [],
};
