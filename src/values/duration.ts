import { checkChoice, misfit } from "../base/error.js";
import type { DurationParts } from "./duration-parts.js";
import { formatDuration, parseDuration } from "./duration-text.js";
import { ExactValue } from "./exact-value.js";
import { exactInteger, magnitude } from "./integers.js";

const UNITS = ["years", "months", "weeks", "days", "hours", "minutes", "seconds", "microseconds"] as const;
/** Integers, each with its own sign. */
export type DurationInit = { readonly [Unit in (typeof UNITS)[number]]?: bigint | number };

const MICROS_PER_HOUR = 3_600_000_000n;
/** The first count that `parseDuration` could not read back. */
const COUNT_LIMIT = 10n ** 19n;

/** An ISO 8601 duration. Months, days and time stay apart, because none is a fixed number of the next. Immutable. */
export class Duration extends ExactValue {
  /** With 12 for each year. */
  readonly months: bigint;
  /** With 7 for each week. */
  readonly days: bigint;
  /** The hours, minutes and seconds together. */
  readonly microseconds: bigint;

  private constructor({ months, days, micros }: DurationParts) {
    super();
    this.months = months;
    this.days = days;
    this.microseconds = micros;
    if ([months / 12n, days, micros / MICROS_PER_HOUR].some((count) => magnitude(count) >= COUNT_LIMIT)) {
      throw misfit(this.toString(), "is too long a duration", "Keep years, days and hours within 19 digits each.");
    }
    Object.freeze(this);
  }

  /** Reads `P1Y2M3DT4H5M6.5S`, with a sign on the whole or on each part, and `1 day 02:03:04`. */
  static parse(text: string): Duration {
    const parts = parseDuration(text);
    if (parts) return new Duration(parts);
    throw misfit(String(text), "is not a duration", "Write it like P1Y2M3DT4H5M6.5S, with at most six decimals.");
  }

  /** The sum of the given units: `Duration.of({ days: 1, hours: -2 })`. */
  static of(units: DurationInit): Duration {
    for (const name of Object.keys(units)) checkChoice<string>("a duration's unit", name, UNITS);
    const [years, months, weeks, days, hours, minutes, seconds, micros] = UNITS.map((unit) =>
      exactInteger(units[unit] ?? 0n),
    );
    return new Duration({
      months: years * 12n + months,
      days: weeks * 7n + days,
      micros: ((hours * 60n + minutes) * 60n + seconds) * 1_000_000n + micros,
    });
  }

  /** Adds part to part. */
  add(other: Duration): Duration {
    return new Duration({
      months: this.months + other.months,
      days: this.days + other.days,
      micros: this.microseconds + other.microseconds,
    });
  }

  /** Subtracts part from part. */
  sub(other: Duration): Duration {
    return this.add(other.negate());
  }

  /** Multiplies each part by an integer. */
  mul(factor: bigint | number): Duration {
    const times = exactInteger(factor);
    return new Duration({ months: this.months * times, days: this.days * times, micros: this.microseconds * times });
  }

  /** Gives each part the other sign. */
  negate(): Duration {
    return this.mul(-1n);
  }

  /** Part by part: `P1Y` equals `P12M`, but `P1D` does not equal `PT24H`. */
  equals(other: Duration): boolean {
    return this.months === other.months && this.days === other.days && this.microseconds === other.microseconds;
  }

  /** ISO 8601 with a sign on each negative part: `P1Y2M-3DT4H5M6.5S`. */
  toString(): string {
    return formatDuration({ months: this.months, days: this.days, micros: this.microseconds });
  }
}
