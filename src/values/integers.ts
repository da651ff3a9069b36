import { checkChoice, misfit, RowhaulError } from "../base/error.js";

const ROUNDINGS = ["halfExpand", "halfEven", "trunc", "floor", "ceil"] as const;
/** Named as in `Intl.NumberFormat`: `halfExpand` takes a half away from zero, `halfEven` to the even neighbour. */
export type Rounding = (typeof ROUNDINGS)[number];

/** Keeps a mistaken argument from filling the memory with zeros. */
const MOST_PLACES = 1_000_000;

/** Refuses a number that has a fraction, or that may already have lost digits. */
export function exactInteger(value: bigint | number): bigint {
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return BigInt(value);
  throw misfit(String(value), "is not an exact integer", "Pass a bigint, or a whole number below 2^53.");
}

export function checkRange(name: string, value: number, low: number, high: number): number {
  // Adding zero turns -0 into 0.
  if (Number.isInteger(value) && value >= low && value <= high) return value + 0;
  throw misfit(String(value), `is out of range for ${name}`, `Use a whole number from ${low} to ${high}.`);
}

export function checkPlaces(places: number, lowest = -MOST_PLACES): number {
  return checkRange("the number of decimal places", places, lowest, MOST_PLACES);
}

export function divisionByZero(): RowhaulError {
  return new RowhaulError("VALUE_RANGE", "division by zero", "Check the divisor first.");
}

export function magnitude(value: bigint): bigint {
  return value < 0n ? -value : value;
}

export function signOf(value: bigint): -1 | 0 | 1 {
  return value < 0n ? -1 : value > 0n ? 1 : 0;
}

export function powerOfTen(exponent: number): bigint {
  return 10n ** BigInt(exponent);
}

export function greatestCommonDivisor(left: bigint, right: bigint): bigint {
  let [a, b] = [magnitude(left), magnitude(right)];
  while (b !== 0n) [a, b] = [b, a % b];
  return a;
}

export function divide(dividend: bigint, divisor: bigint, rounding: Rounding): bigint {
  checkChoice("rounding", rounding, ROUNDINGS);
  if (divisor === 0n) throw divisionByZero();
  const quotient = dividend / divisor;
  const rest = dividend % divisor;
  if (rest === 0n || rounding === "trunc") return quotient;
  const isNegative = dividend < 0n !== divisor < 0n;
  const away = isNegative ? quotient - 1n : quotient + 1n;
  if (rounding === "floor") return isNegative ? away : quotient;
  if (rounding === "ceil") return isNegative ? quotient : away;
  const pastHalf = magnitude(rest) * 2n - magnitude(divisor);
  if (pastHalf !== 0n) return pastHalf > 0n ? away : quotient;
  return rounding === "halfEven" && quotient % 2n === 0n ? quotient : away;
}

/** The quotient times 10^places, as an integer. `places` may be negative. */
export function scaledQuotient(dividend: bigint, divisor: bigint, places: number, rounding: Rounding): bigint {
  return places < 0
    ? divide(dividend, divisor * powerOfTen(-places), rounding)
    : divide(dividend * powerOfTen(places), divisor, rounding);
}

/** Plain notation for `unscaled` / 10^scale. */
export function scaledText(unscaled: bigint, scale: number): string {
  const digits = String(magnitude(unscaled)).padStart(scale + 1, "0");
  const point = digits.length - scale;
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, point)}${scale > 0 ? "." : ""}${digits.slice(point)}`;
}
