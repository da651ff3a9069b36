import { misfit } from "../base/error.js";
import { parseDecimal } from "./decimal-text.js";
import { ExactValue } from "./exact-value.js";
import {
  checkPlaces,
  exactInteger,
  magnitude,
  powerOfTen,
  type Rounding,
  scaledQuotient,
  scaledText,
  signOf,
} from "./integers.js";

/** An exact decimal number of any length that keeps its scale: `12.50` stays `12.50`. Immutable. */
export class Decimal extends ExactValue {
  /** The digits without the point: 1250n for `12.50`. */
  readonly unscaled: bigint;
  /** The number of digits after the point, never negative. */
  readonly scale: number;

  private constructor(unscaled: bigint, scale: number) {
    super();
    this.unscaled = scale < 0 ? unscaled * powerOfTen(-scale) : unscaled;
    this.scale = Math.max(scale, 0);
    Object.freeze(this);
  }

  /** Reads `-12.50`, `.5` or `1.25e3`. */
  static parse(text: string): Decimal {
    const parts = parseDecimal(text);
    if (!parts) throw misfit(String(text), "is not a decimal number", "Write it like -12.50 or 1.25e3.");
    const { negative, whole, fraction } = parts;
    return new Decimal(BigInt(`${negative ? "-" : ""}0${whole}${fraction}`), fraction.length);
  }

  /** `unscaled` / 10^scale: `Decimal.of(1250, 2)` is `12.50`. */
  static of(unscaled: bigint | number, scale = 0): Decimal {
    return new Decimal(exactInteger(unscaled), checkPlaces(scale));
  }

  /** The shortest decimal that reads back as the number: 0.1 gives `0.1`. */
  static fromNumber(value: number): Decimal {
    return Decimal.parse(String(value));
  }

  /** The exact sum, with the larger scale. */
  add(other: Decimal): Decimal {
    const scale = Math.max(this.scale, other.scale);
    return new Decimal(unscaledAt(this, scale) + unscaledAt(other, scale), scale);
  }

  /** The exact difference, with the larger scale. */
  sub(other: Decimal): Decimal {
    return this.add(other.negate());
  }

  /** The exact product, with the sum of the scales. */
  mul(other: Decimal): Decimal {
    return new Decimal(this.unscaled * other.unscaled, this.scale + other.scale);
  }

  /** The quotient, rounded once to `scale` places. `Rational` divides exactly. */
  div(other: Decimal, scale: number, rounding: Rounding = "halfExpand"): Decimal {
    const places = checkPlaces(scale) + other.scale - this.scale;
    return new Decimal(scaledQuotient(this.unscaled, other.unscaled, places, rounding), scale);
  }

  /** Rounds, or pads with zeros, to `scale` places; -2 rounds to hundreds. Halves go away from zero by default. */
  round(scale = 0, rounding: Rounding = "halfExpand"): Decimal {
    return this.div(new Decimal(1n, 0), scale, rounding);
  }

  /** The value with the other sign. */
  negate(): Decimal {
    return new Decimal(-this.unscaled, this.scale);
  }

  /** The value without its sign. */
  abs(): Decimal {
    return new Decimal(magnitude(this.unscaled), this.scale);
  }

  /** -1, 0 or 1 as this is less than, equal to or greater than `other`. */
  compare(other: Decimal): -1 | 0 | 1 {
    return signOf(this.sub(other).unscaled);
  }

  /** By value: `12.5` equals `12.50`. */
  equals(other: Decimal): boolean {
    return this.compare(other) === 0;
  }

  /** Throws unless the value is whole. */
  toBigInt(): bigint {
    const unit = powerOfTen(this.scale);
    if (this.unscaled % unit !== 0n) throw misfit(this.toString(), "is not an integer", "Call round() first.");
    return this.unscaled / unit;
  }

  /** The nearest double, which may lose digits. */
  toNumber(): number {
    return Number(this.toString());
  }

  /** Plain notation with every digit of the scale. */
  toString(): string {
    return scaledText(this.unscaled, this.scale);
  }
}

function unscaledAt(value: Decimal, scale: number): bigint {
  return value.unscaled * powerOfTen(scale - value.scale);
}
