// MySQL parses JSON into 64-bit integers and doubles, and MySQL 8 does not always find the nearest double. A number
// that it would change is put in again as SQL's own double or decimal, which its JSON holds exactly.

import { misfit } from "../../src/base/error.js";
import type { Column } from "../../src/table/catalog.js";
import { DOUBLE_DIGITS, fitsInteger, parseDecimal, reducedDecimal } from "../../src/values/decimal-text.js";
import { pathText, walkJson } from "../../src/values/json-walk.js";
import { MOST_PRECISION, MOST_SCALE, type Server } from "./server.js";

const REMEDY = "Store it in a text column, which keeps JSON as it is written.";
/** The largest power of ten that a double holds exactly. */
const EXACT_POWER = 22;

/** A number that the server's parser may change. */
export interface DoubtfulNumber {
  readonly text: string;
  readonly path: string;
  /** SQL for exactly this number. */
  readonly literal: string;
}

export function isParsedJson(column: Column | undefined, server: Server): boolean {
  return column?.declared?.type === "json" && server.has("parsed JSON");
}

/** Throws for JSON that the server cannot hold at all. */
export function doubtfulNumbers(json: string, server: Server): DoubtfulNumber[] {
  const doubtful: DoubtfulNumber[] = [];
  const hasDistinctKeys = walkJson(json, (text, path) => {
    const literal = literalIfDoubtful(text, server);
    if (literal) doubtful.push({ text, literal, path: pathText(path) });
  });
  if (!hasDistinctKeys) throw misfit(json, "has a key twice, and MySQL's JSON would keep only one", REMEDY);
  return doubtful;
}

export function roundedNumber(text: string): Error {
  return misfit(text, "is a number that MySQL's JSON would round", REMEDY);
}

function literalIfDoubtful(text: string, { setup }: Server): string | undefined {
  const [, whole, fraction = "", exponent] = /^-?(\d+)(?:\.(\d+))?(?:e(.*))?$/i.exec(text) ?? [];
  const digits = (whole + fraction).replace(/^0+/, "").length;
  // Only a decimal keeps the zero of 19.90.
  if (/.0$/.test(fraction) && exponent === undefined && fitsDecimal(whole, fraction) && /^[^-]|[1-9]/.test(text))
    return text;
  if (digits <= DOUBLE_DIGITS && Math.abs(Number(exponent ?? 0) - fraction.length) <= EXACT_POWER)
    return text === "-0" ? "-0e0" : undefined;
  const isInteger = fraction === "" && exponent === undefined;
  if (isInteger && fitsInteger(BigInt(text), 64, text[0] !== "-")) return undefined;
  const [exact, double] = [reducedDecimal(text), String(Number(text))];
  if (exact === undefined) throw roundedNumber(text);
  if (!isInteger && reducedDecimal(double) === exact)
    return setup.parsesJsonDoubles ? undefined : double.includes("e") ? double : `${double}e0`;
  const parts = parseDecimal(exact);
  if (!parts || !fitsDecimal(parts.whole, parts.fraction)) throw roundedNumber(text);
  return exact;
}

function fitsDecimal(whole: string, fraction: string): boolean {
  return fraction.length <= MOST_SCALE && whole.length + fraction.length <= MOST_PRECISION;
}
