import { misfit } from "../base/error.js";
import { Decimal } from "./decimal.js";
import { ExactValue } from "./exact-value.js";
import {
  checkPlaces,
  divide,
  divisionByZero,
  exactInteger,
  greatestCommonDivisor,
  magnitude,
  powerOfTen,
  type Rounding,
  scaledQuotient,
  scaledText,
  signOf,
} from "./integers.js";
import { expansionOf, nearestDouble, parseRatio, repeatingText, scientificText } from "./rational-text.js";

/** Keeps a mistaken exponent from computing for minutes before it fails. */
const MOST_POWER_BITS = 2n ** 26n;

/** An exact fraction of two bigints, in lowest terms. 1/0, -1/0 and 0/0 are Infinity, -Infinity and NaN. Immutable. */
export class Rational extends ExactValue {
  /** Carries the sign. */
  readonly numerator: bigint;
  /** Never negative. */
  readonly denominator: bigint;

  private constructor(numerator: bigint, denominator: bigint) {
    super();
    const common = greatestCommonDivisor(numerator, denominator) || 1n;
    this.numerator = (denominator < 0n ? -numerator : numerator) / common;
    this.denominator = magnitude(denominator) / common;
    Object.freeze(this);
  }

  /** Reads `3/5`, `1.25`, `1.2(34)`, `1.5e-3`, `Infinity` or `NaN`. */
  static parse(text: string): Rational {
    const ratio = parseRatio(text);
    if (!ratio) throw misfit(String(text), "is not a rational number", "Write it like 3/5, 1.25 or 0.(3).");
    return new Rational(ratio.numerator, ratio.denominator);
  }

  /** The quotient of two integers, or one integer. */
  static of(numerator: bigint | number, denominator: bigint | number = 1n): Rational {
    return new Rational(exactInteger(numerator), exactInteger(denominator));
  }

  /** The same value as a fraction. */
  static fromDecimal({ unscaled, scale }: Decimal): Rational {
    return new Rational(unscaled, powerOfTen(scale));
  }

  /** The exact sum. */
  add(other: Rational): Rational {
    if (this.equals(other) && this.denominator === 0n) return this;
    return new Rational(
      this.numerator * other.denominator + other.numerator * this.denominator,
      this.denominator * other.denominator,
    );
  }

  /** The exact difference. */
  sub(other: Rational): Rational {
    return this.add(other.negate());
  }

  /** The exact product. */
  mul(other: Rational): Rational {
    return new Rational(this.numerator * other.numerator, this.denominator * other.denominator);
  }

  /** The exact quotient. Throws if `other` is zero. */
  div(other: Rational): Rational {
    if (other.numerator === 0n && other.denominator !== 0n) throw divisionByZero();
    return this.mul(new Rational(other.denominator, other.numerator));
  }

  /** Raises to an integer power, which may be negative. */
  pow(exponent: bigint | number): Rational {
    const power = exactInteger(exponent);
    if (power < 0n) return Rational.of(1n).div(this).pow(-power);
    const bits = (magnitude(this.numerator) | this.denominator).toString(2).length - 1;
    if (BigInt(bits) * power > MOST_POWER_BITS) {
      throw misfit(String(exponent), "is too large an exponent for this base", "Use a smaller exponent.");
    }
    return new Rational(this.numerator ** power, this.denominator ** power);
  }

  /** The value with the other sign. */
  negate(): Rational {
    return new Rational(-this.numerator, this.denominator);
  }

  /** The value without its sign. */
  abs(): Rational {
    return this.numerator < 0n ? this.negate() : this;
  }

  /** -1, 0 or 1 as this is less than, equal to or greater than `other`. NaN sorts last, as in PostgreSQL. */
  compare(other: Rational): -1 | 0 | 1 {
    const ranks = rankOf(this) - rankOf(other);
    return signOf(ranks || this.numerator * other.denominator - other.numerator * this.denominator);
  }

  /** Whether the values are the same. NaN equals itself. */
  equals(other: Rational): boolean {
    return this.numerator === other.numerator && this.denominator === other.denominator;
  }

  /** The nearest integer towards negative infinity. */
  floor(): bigint {
    return toInteger(this, "floor");
  }

  /** The nearest integer towards positive infinity. */
  ceil(): bigint {
    return toInteger(this, "ceil");
  }

  /** The nearest integer towards zero. */
  trunc(): bigint {
    return toInteger(this, "trunc");
  }

  /** The nearest integer. Halves go away from zero. */
  round(): bigint {
    return toInteger(this, "halfExpand");
  }

  /** Rounds to `precision` decimal places; -2 rounds to hundreds. Halves go away from zero. */
  round10(precision: number): Rational {
    checkPlaces(precision);
    if (this.denominator === 0n) return this;
    const rounded = scaledQuotient(this.numerator, this.denominator, precision, "halfExpand");
    return Rational.fromDecimal(Decimal.of(rounded, precision));
  }

  /** Fixed-point text with `precision` places: `0.0156`. Halves go away from zero, and zero has no sign. */
  digits(precision: number): string {
    checkPlaces(precision, 0);
    if (this.denominator === 0n) return this.toString();
    return scaledText(scaledQuotient(this.numerator, this.denominator, precision, "halfExpand"), precision);
  }

  /** Scientific notation with `precision` places: `1.563e-2`. Halves go away from zero. */
  sci(precision: number): string {
    checkPlaces(precision, 0);
    return this.denominator === 0n ? this.toString() : scientificText(this, precision);
  }

  /** The same value with the fewest places, or undefined if its digits never end. */
  toDecimal(): Decimal | undefined {
    if (this.denominator === 0n) return undefined;
    const { places, rest } = expansionOf(this.denominator);
    if (rest !== 1n) return undefined;
    return Decimal.parse(scaledText(scaledQuotient(this.numerator, this.denominator, places, "trunc"), places));
  }

  /** The nearest double, which may lose digits. */
  toNumber(): number {
    return this.denominator === 0n ? Number(this.numerator) / 0 : nearestDouble(this);
  }

  /** `1/3`; an integer is `3/1`. */
  toFraction(): string {
    return `${this.numerator}/${this.denominator}`;
  }

  /** `1.25`, `3.0` or `0.1(6)`. Where more than 10,000 digits repeat, the fraction instead. */
  toString(): string {
    if (this.denominator === 0n) return String(this.toNumber());
    return repeatingText(this) ?? this.toFraction();
  }

  /** The fraction, which stays short where the decimal text does not. */
  override toJSON(): string {
    return this.toFraction();
  }
}

/** Orders -Infinity, all finite values, Infinity and NaN. */
function rankOf({ numerator, denominator }: Rational): bigint {
  return denominator === 0n ? numerator || 2n : 0n;
}

function toInteger(value: Rational, rounding: Rounding): bigint {
  if (value.denominator === 0n) throw misfit(value.toString(), "has no nearest integer", "Round finite values only.");
  return divide(value.numerator, value.denominator, rounding);
}
