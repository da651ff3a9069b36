import { misfit } from "../../src/base/error.js";
import { literalText } from "../../src/database/script/literal-text.js";
import type { Literal } from "../../src/database/script/literals.js";
import type { ValueSettings } from "../../src/database/script/script-session.js";
import { canonicalText } from "../../src/table/canonical.js";
import type { Column } from "../../src/table/catalog.js";
import { isNumeric, isTemporal } from "../../src/table/column-type.js";
import { hasDate, zeroDateText } from "../../src/table/zero-dates.js";
import { membersOf } from "./labels.js";

const FIXED_FLOAT = /^(?:float|double)\(\d+,(\d+)\)/;

/** Of a target's column, only the type is known. */
function declarationOf({ declared, type }: Column): string {
  return declared?.type ?? (type.kind === "native" ? type.name : "");
}

export function needsCare(column: Column): boolean {
  const declared = declarationOf(column);
  return /^(char|year|bit|binary|set\()/.test(declared) || FIXED_FLOAT.test(declared);
}

/** What MySQL stores for a literal of a script. */
export function textOf(given: Literal, column: Column, settings: ValueSettings): string | null {
  const { type } = column;
  const declared = declarationOf(column);
  const literal = asNumber(given, column);
  const written = literal.form === "bytes" ? "" : literal.text;
  if (hasDate(type) && /^\d+-(00|\d\d-00)/.test(written)) return written;
  if (settings.allowsInvalidDates && zeroDateText(written, type)) return written;
  // The only instants that are not TIMESTAMP are those that rowhaul has stored, in UTC.
  if (type.kind === "timestamptz" && declared.startsWith("datetime"))
    return `${literalText(literal, { type: { kind: "timestamp" } }, settings)}Z`;
  const text = literalText(literal, column, settings);
  if (type.kind === "boolean" && !/^(0|1|true|false)$/.test(text)) throw misfit(text, "is not a boolean");
  // The type of an enum with a value beyond its labels has other labels, or is text.
  if (declared.startsWith("enum(")) return enumText(text, literal.form === "number", membersOf(declared));
  if (type.kind === "enum") return enumText(text, literal.form === "number", type.labels);
  if (declared.startsWith("set(")) return setText(text, literal.form === "number", declared);
  if (type.kind === "float") refuseRounding(text, declared);
  if (declared.startsWith("year") && /^\d\d?$/.test(text) && (literal.form === "string" || text !== "0"))
    return String(Number(text) + (Number(text) < 70 ? 2000 : 1900));
  const length = /^binary\((\d+)\)/.exec(declared)?.[1];
  if (length) return text.padEnd(2 + 2 * Number(length), "0");
  let end = text.length;
  while (declared.startsWith("char") && text[end - 1] === " ") end--;
  return text.slice(0, end);
}

/** TRUE is the number 1, and a number becomes a string only after it has been read as a number. */
function asNumber(literal: Literal, { type }: Column): Literal {
  if (literal.form === "boolean") return { form: "number", text: literal.text === "true" ? "1" : "0" };
  if (literal.form !== "number" || isNumeric(type) || isTemporal(type)) return literal;
  if (!/e/i.test(literal.text)) return { form: "number", text: canonicalText(literal.text, { kind: "decimal" }) };
  const size = Math.abs(Number(literal.text));
  if (size === 0 || (size >= 1e-3 && size < 1e15)) return { form: "number", text: String(Number(literal.text)) };
  throw misfit(literal.text, "is a float whose text depends on the server", "Write it as a string.");
}

function positionOf(text: string, labels: readonly string[]): number {
  const exact = labels.indexOf(text);
  return exact >= 0 ? exact : labels.findIndex((label) => label.toLowerCase() === text.trimEnd().toLowerCase());
}

/** A number counts the labels from 1, and so do digits that are no label. */
function enumText(text: string, isNumber: boolean, labels: readonly string[]): string {
  const named = isNumber ? undefined : labels[positionOf(text, labels)];
  if (named !== undefined || !(isNumber || /^\d+$/.test(text))) return named ?? text;
  const numbered = labels[Number(text) - 1];
  if (numbered === undefined) throw misfit(text, "is not the number of one of the enum's labels");
  return numbered;
}

/** A SET holds each member once, in the order of its definition. A number has one bit for each. */
function setText(text: string, isNumber: boolean, declared: string): string {
  const members = membersOf(declared);
  const positions = text === "" ? [] : text.split(",").map((name) => positionOf(name, members));
  if (!isNumber && !positions.includes(-1)) return members.filter((_, index) => positions.includes(index)).join(",");
  if (!/^\d+$/.test(text) || BigInt(text) >> BigInt(members.length) > 0n)
    throw misfit(text, `is not made of the members of ${declared}`);
  return members.filter((_, index) => (BigInt(text) >> BigInt(index)) & 1n).join(",");
}

function refuseRounding(text: string, declared: string): void {
  const scale = FIXED_FLOAT.exec(declared)?.[1];
  if (scale !== undefined && Number(Number(text).toFixed(Math.min(Number(scale), 100))) !== Number(text))
    throw misfit(text, `would be rounded in a ${declared}`, "Round the value, or declare the column without a scale.");
}
