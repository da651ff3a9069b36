import { misfit } from "../base/error.js";
import {
  boundedText,
  formatArray,
  hasBounds,
  isJson,
  parseJsonArray,
  parseServerArray,
  type TextArray,
} from "../values/array-text.js";
import { fitsInteger, formatDecimal, parseDecimal, trimTrailingZeros } from "../values/decimal-text.js";
import { elapsedTimeText, hasAmbiguousSign, parseElapsedTime } from "../values/duration-spellings.js";
import { formatDuration, parseDuration } from "../values/duration-text.js";
import { exactFloat, type FloatBits, floatText, nonFiniteText } from "../values/float-text.js";
import { TimeFields } from "../values/time-fields.js";
import { timeText } from "../values/time-spelling.js";
import type { Column } from "./catalog.js";
import {
  type ClockType,
  type ColumnType,
  type DecimalType,
  describeType,
  type IntegerType,
  type TemporalType,
} from "./column-type.js";
import { fromEngineSpelling } from "./engine-time.js";
import { zeroDateMisfit, zeroDateText } from "./zero-dates.js";

/**
 * The canonical text of a value in a type. It accepts other spellings of the same value, and throws VALUE_RANGE where
 * the type would round, cut or reinterpret it.
 */
export function canonicalText(text: string, type: ColumnType): string {
  switch (type.kind) {
    case "boolean":
      return canonicalBoolean(text);
    case "integer":
      return canonicalInteger(text, type);
    case "decimal":
      return canonicalDecimal(text, type);
    case "float":
      return canonicalFloat(text, type.bits);
    case "text":
      if (type.length === undefined || text.length <= type.length || countCharacters(text) <= type.length) return text;
      throw misfit(text, `is longer than ${type.length} characters`);
    case "binary":
      if (text.startsWith("\\x") && text.length % 2 === 0 && !/[^0-9a-f]/i.test(text.slice(2)))
        return text.toLowerCase();
      throw misfit(text, "is not binary data in the form \\x00ff");
    case "date":
    case "time":
    case "timestamp":
    case "timestamptz":
      return canonicalTime(text, type);
    case "duration":
      return canonicalDuration(text);
    case "uuid":
      return canonicalUuid(text);
    case "json":
      if (isJson(text)) return text;
      throw misfit(text, "is not JSON");
    case "enum":
      if (type.labels.includes(text)) return text;
      throw misfit(text, "is not one of the enum's labels");
    case "array":
      return canonicalArray(text, type.element);
    case "native":
      return text;
  }
}

/** As `canonicalText`, with the zero dates of a column that may have them. */
export function canonicalIn(text: string, { type, mayHaveZeroDates }: Column): string {
  const zeroDate = mayHaveZeroDates === undefined ? undefined : zeroDateText(text, type);
  if (zeroDate !== undefined && !mayHaveZeroDates) throw zeroDateMisfit(text);
  return zeroDate ?? canonicalText(text, type);
}

function countCharacters(text: string): number {
  let count = 0;
  for (const _ of text) count++;
  return count;
}

function canonicalBoolean(text: string): string {
  if (/^(true|t|yes|y|on|1)$/i.test(text.trim())) return "true";
  if (/^(false|f|no|n|off|0)$/i.test(text.trim())) return "false";
  throw misfit(text, "is not a boolean");
}

function canonicalInteger(text: string, type: IntegerType): string {
  const parts = parseDecimal(text.trim());
  if (!parts || trimTrailingZeros(parts.fraction) !== "") throw misfit(text, "is not an integer");
  const integer = formatDecimal({ ...parts, fraction: "" });
  if (parts.whole.length <= type.bits && fitsInteger(BigInt(integer), type.bits, type.unsigned)) return integer;
  throw misfit(text, `is out of range for ${type.unsigned ? "an unsigned" : "a"} ${type.bits}-bit integer`);
}

function canonicalDecimal(text: string, type: DecimalType): string {
  const parts = parseDecimal(text.trim());
  if (!parts) {
    const special = nonFiniteText(text.trim());
    if (special === undefined) throw misfit(text, "is not a number");
    return special;
  }
  const { precision = Number.POSITIVE_INFINITY, scale } = type;
  const needed = trimTrailingZeros(parts.fraction);
  if (scale !== undefined && needed.length > scale) throw misfit(text, `would be rounded in ${describeType(type)}`);
  if (parts.whole.length + (scale ?? needed.length) > precision) {
    throw misfit(text, `has too many digits for ${describeType(type)}`);
  }
  return formatDecimal(scale === undefined ? parts : { ...parts, fraction: needed.padEnd(scale, "0") });
}

function canonicalFloat(text: string, bits: FloatBits): string {
  if (bits === 64 && String(Number(text)) === text) return text;
  const special = nonFiniteText(text.trim());
  if (special !== undefined) return special;
  const value = exactFloat(text.trim(), bits);
  if (value !== undefined) return floatText(value, bits);
  throw misfit(text, parseDecimal(text.trim()) ? `would be rounded in a ${bits}-bit float` : "is not a number");
}

const INFINITY = /^[+-]?infinity$/i;
const canonicalInfinity = (text: string): string => (text.startsWith("-") ? "-infinity" : "infinity");

const time = new TimeFields();
const TIME_EXAMPLES = {
  date: "a date such as 2024-03-01",
  time: "a time such as 09:30:00.123456",
  timestamp: "a timestamp such as 2024-03-01T09:30:00.123456",
  timestamptz: "a timestamp such as 2024-03-01T09:30:00.123456Z",
};

function canonicalTime(text: string, type: TemporalType): string {
  if (type.kind !== "time" && INFINITY.test(text)) return canonicalInfinity(text);
  const written = text.trim();
  const isIso = time.scanText(written);
  if (!isIso && type.kind === "time" && type.takesElapsed) return canonicalElapsed(written, type);
  if (!(isIso || time.scanText(fromEngineSpelling(written))) || (time.kind === "time") !== (type.kind === "time")) {
    throw misfit(text, `is not ${TIME_EXAMPLES[type.kind]}`);
  }
  if (type.kind === "timestamptz" && time.kind !== "timestamptz") {
    throw misfit(
      text,
      "has no time zone, and the column holds instants",
      "Add Z or an offset, import it with --time-zone, or change the column's type.",
    );
  }
  if (type.kind !== "timestamptz" && time.kind === "timestamptz") {
    throw misfit(text, "has a time zone, which the column would drop");
  }
  // An engine would take the hour 24 for a part of the day before.
  const tooFine =
    type.kind === "date"
      ? time.secondOfDay + time.micros > 0 || /[T ]24:/.test(text)
      : time.significantFraction() > (type.precision ?? 6);
  if (tooFine) throw misfit(text, `would be rounded in ${describeType(type)}`);
  time.shiftToUtc();
  time.kind = type.kind;
  return timeText(time);
}

function canonicalElapsed(text: string, type: ClockType): string {
  const micros = /^-?PT/.test(text) ? parseDuration(text)?.micros : parseElapsedTime(text);
  if (micros === undefined) throw misfit(text, "is not a time such as 09:30:00.123456 or -27:15:00");
  if (micros % 10n ** BigInt(6 - (type.precision ?? 6)) === 0n) return elapsedTimeText(micros);
  throw misfit(text, `would be rounded in ${describeType(type)}`);
}

function canonicalDuration(text: string): string {
  if (INFINITY.test(text)) return canonicalInfinity(text);
  const parts = parseDuration(text.trim());
  if (!parts && hasAmbiguousSign(text.trim()))
    throw misfit(text, "may have its sign for the days or for the whole", "Give the clock a sign of its own.");
  if (!parts) throw misfit(text, "is not a duration such as P1Y2M3DT4H5M6.5S");
  return formatDuration(parts);
}

function canonicalUuid(text: string): string {
  const match = /^\{?([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})\}?$/i.exec(text.trim());
  if (!match) throw misfit(text, "is not a UUID");
  return match.slice(1).join("-").toLowerCase();
}

function canonicalArray(text: string, element: ColumnType): string {
  const array = text.startsWith("{") || hasBounds(text) ? parseServerArray(text) : parseJsonArray(text);
  if (!array) throw misfit(text, 'is not an array in JSON, such as [1,2] or ["a"]');
  return arrayText(array, element, (item) => canonicalText(item, element));
}

/** An array as JSON: finite numbers and booleans stand bare, and every other element is a string of its text. */
export function arrayText(array: TextArray, element: ColumnType, toCanonical: (text: string) => string): string {
  if (array.bounds) return boundedText(array, toCanonical);
  const mayBeBare = ["boolean", "integer", "decimal", "float"].includes(element.kind);
  return formatArray(array, "[]", (item) => {
    if (item === null) return "null";
    const text = toCanonical(item);
    return mayBeBare && nonFiniteText(text) === undefined ? text : JSON.stringify(text);
  });
}
