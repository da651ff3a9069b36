import { located, misfit } from "../../src/base/error.js";
import type { Cell, Parameter } from "../../src/database/driver.js";
import { arrayText, canonicalText } from "../../src/table/canonical.js";
import type { Column } from "../../src/table/catalog.js";
import type { ColumnType, TypeKind } from "../../src/table/column-type.js";
import { formatArray, parseJsonArray, parseServerArray, quotedElement } from "../../src/values/array-text.js";
import { floatText, nearestFloat32 } from "../../src/values/float-text.js";
import { refuseInterval } from "./intervals.js";
import { refuseAltered } from "./native-checks.js";
import { isRawText } from "./raw-text.js";

/** The type of a value that no column gives one to. Text has none, so that the server reads it as whatever is needed. */
export const PARAMETER_TYPES: Partial<Record<TypeKind, { readonly oid: number; readonly name: string }>> = {
  boolean: { oid: 16, name: "boolean" },
  binary: { oid: 17, name: "bytea" },
  integer: { oid: 23, name: "integer" },
  float: { oid: 701, name: "double precision" },
  date: { oid: 1082, name: "date" },
  time: { oid: 1083, name: "time" },
  timestamp: { oid: 1114, name: "timestamp" },
  timestamptz: { oid: 1184, name: "timestamptz" },
  duration: { oid: 1186, name: "interval" },
  decimal: { oid: 1700, name: "numeric" },
};

export function parameterText(parameter: NonNullable<Parameter>, version: number): string {
  if (parameter.column && isRawText(parameter.column) && parameter.text.includes("\\"))
    throw misfit(parameter.text, "stands for bytes that only COPY can load", "Load it into a new table.");
  if (parameter.column) refuseAltered(parameter.text, parameter.column, version);
  else refuseInterval(parameter.text, parameter, version);
  return toServerText(parameter.text, parameter.column?.type ?? parameter);
}

/** Canonical text as the server reads it. */
export function toServerText(text: string, type: Pick<ColumnType, "kind"> & { readonly element?: ColumnType }): string {
  if (type.kind === "date" || type.kind === "timestamp" || type.kind === "timestamptz") {
    // ISO 8601 has a year 0, which the server calls 1 BC.
    const [, year, rest] = /^(-\d+|0000)(-.*)$/.exec(text) ?? [];
    return year === undefined ? text : `${String(1 - Number(year)).padStart(4, "0")}${rest} BC`;
  }
  const array = type.kind === "array" ? parseJsonArray(text) : undefined;
  if (!array) return text;
  const element = (item: string | null): string =>
    item === null ? "NULL" : quotedElement(toServerText(item, type.element ?? { kind: "text" }));
  return (array.bounds ?? "") + formatArray(array, "{}", element);
}

/** What the server writes, under the settings of our sessions, as canonical text. */
export function fromServerText(text: string, type: ColumnType): string {
  switch (type.kind) {
    case "boolean":
      return text === "t" ? "true" : "false";
    case "float":
      return text.includes("e") ? floatText(type.bits === 32 ? nearestFloat32(text) : Number(text), type.bits) : text;
    case "date":
    case "timestamp":
    case "timestamptz":
    case "duration":
      return canonicalText(text, type);
    case "array":
      return arrayText(parseServerArray(text), type.element, (item) => fromServerText(item, type.element));
    default:
      return text;
  }
}

export function toCell(text: string | null, { name, type }: Column): Cell {
  try {
    return text === null ? null : { kind: type.kind, text: fromServerText(text, type) };
  } catch (error) {
    throw located(error, { column: name });
  }
}
