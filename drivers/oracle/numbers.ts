import { misfit } from "../../src/base/error.js";
import { splitTypeName } from "../../src/database/script/standard-script.js";
import { parseDecimal, trimTrailingZeros } from "../../src/values/decimal-text.js";

/** A NUMBER is up to 20 digits in base 100, which gives 39 or 40 decimal ones. */
const MOST_PAIRS = 20;
const LEAST_POWER = -130;
const GREATEST_POWER = 125;

/**
 * A number as `125E-1`, which has no separator and so means the same in every session. Refuses what the declared type,
 * or any NUMBER, would round.
 */
export function numberText(text: string, declared = ""): string {
  const parts = parseDecimal(text);
  if (!parts) throw misfit(text, "is a number that Oracle's NUMBER does not have", "Use a BINARY_DOUBLE column.");
  const all = trimTrailingZeros(parts.whole + parts.fraction);
  const digits = all.replace(/^0+/, "");
  if (digits === "") return "0";
  const lowest = parts.whole.length - all.length;
  const highest = lowest + digits.length - 1;
  if (highest < LEAST_POWER || highest > GREATEST_POWER) throw misfit(text, "is out of range for Oracle's NUMBER");
  if (Math.floor(highest / 2) - Math.floor(lowest / 2) >= MOST_PAIRS)
    throw misfit(text, "has more digits than Oracle's NUMBER", "Cast the column to text, or fix the row.");
  if (isRounded(digits.length, -lowest, declared)) throw misfit(text, `would be rounded in ${declared}`);
  return `${parts.negative ? "-" : ""}${digits}${lowest === 0 ? "" : `E${lowest}`}`;
}

/** The shared types cannot say that a scale is negative or above the precision, or that a precision is in bits. */
function isRounded(digits: number, places: number, declared: string): boolean {
  if (places <= 0 && !/-|^FLOAT/i.test(declared)) return false;
  const { name, sizes } = splitTypeName(declared);
  if (name === "float") return digits > Math.ceil((sizes[0] ?? 126) * Math.log10(2));
  return name === "number" && sizes.length > 0 && places > (sizes[1] ?? 0);
}
