import type { FloatBits } from "../values/float-text.js";

export interface IntegerType {
  readonly kind: "integer";
  readonly bits: number;
  readonly unsigned?: boolean;
}

/** With a precision and no scale, each value has its own scale and at most that many digits. */
export interface DecimalType {
  readonly kind: "decimal";
  readonly precision?: number;
  readonly scale?: number;
}

/** `precision` counts the digits after the seconds; without it there are six. */
export interface ClockType {
  readonly kind: "time" | "timestamp" | "timestamptz";
  readonly precision?: number;
  /** Of a target's `time` column that also holds times beyond a day and below zero, such as `-27:15:00`. */
  readonly takesElapsed?: boolean;
}

export interface EnumType {
  readonly kind: "enum";
  readonly labels: readonly string[];
  readonly name?: string;
  readonly schema?: string;
}

/** A type that only one engine has. Its values are that engine's text, and are text on every other. */
export interface NativeType {
  readonly kind: "native";
  readonly engine: string;
  readonly name: string;
}

export type TemporalType = ClockType | { readonly kind: "date" };

/** The types that all sources and sinks share. Snapshots store these objects, so they only ever grow. */
export type ColumnType =
  | { readonly kind: "boolean" | "binary" | "duration" | "uuid" | "json" }
  | { readonly kind: "float"; readonly bits: FloatBits }
  | { readonly kind: "text"; readonly length?: number }
  | { readonly kind: "array"; readonly element: ColumnType }
  | IntegerType
  | DecimalType
  | TemporalType
  | EnumType
  | NativeType;

export type TypeKind = ColumnType["kind"];

export const TEXT: ColumnType = { kind: "text" };
export const INT64: ColumnType = { kind: "integer", bits: 64 };
export const FLOAT64: ColumnType = { kind: "float", bits: 64 };

export function isTemporal(type: ColumnType): type is TemporalType {
  return type.kind === "date" || type.kind === "time" || type.kind === "timestamp" || type.kind === "timestamptz";
}

/** The name of a type in summaries and messages. */
export function describeType(type: ColumnType): string {
  switch (type.kind) {
    case "integer":
      return `${type.unsigned ? "unsigned " : ""}${withSizes("integer", type.bits === 64 ? undefined : type.bits)}`;
    case "decimal":
      return type.scale === undefined ? "decimal" : withSizes("decimal", type.precision, type.scale);
    case "float":
      return withSizes("float", type.bits === 64 ? undefined : type.bits);
    case "text":
      return withSizes("text", type.length);
    case "time":
    case "timestamp":
      return withSizes(type.kind, type.precision);
    case "timestamptz":
      return `${withSizes("timestamp", type.precision)} with zone`;
    case "array":
      return `array of ${describeType(type.element)}`;
    case "native":
      return `native(${type.engine}, ${type.name})`;
    default:
      return type.kind;
  }
}

/** `name(10,2)`, or the bare name if a size is unknown. */
export function withSizes(name: string, ...sizes: (number | undefined)[]): string {
  return sizes.includes(undefined) ? name : `${name}(${sizes.join(",")})`;
}

/** The smallest signed width that holds an integer type, in bits. */
export function signedBits({ bits, unsigned }: IntegerType): number {
  return unsigned ? bits + 1 : bits;
}

/** The decimal type that holds an integer type that is too wide for an engine. */
export function decimalFor({ bits }: IntegerType): DecimalType {
  return { kind: "decimal", precision: Math.ceil(bits * Math.log10(2)), scale: 0 };
}

export function isNumeric({ kind }: ColumnType): boolean {
  return kind === "integer" || kind === "decimal" || kind === "float";
}
