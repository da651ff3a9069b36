import { misfit } from "../base/error.js";
import { daysInMonth, epochDay, isLeapYear } from "./calendar.js";
import { Duration } from "./duration.js";
import { ExactValue } from "./exact-value.js";
import { checkRange, exactInteger, signOf } from "./integers.js";
import type { TimeKind } from "./time-fields.js";
import * as instant from "./time-instant.js";
import * as parts from "./time-parts.js";
import { MICROS_PER_DAY, MICROS_PER_SECOND, type TimeInit, type TimeParts, type TimeUnit } from "./time-parts.js";
import { displayText, isoText, parseTime, plainText } from "./time-text.js";
import { dayOfWeek, dayOfYear, weekDate, weekOfYear } from "./week-date.js";

const JULIAN_DAY_OF_1970 = 2_440_588;
const MICROS_FROM_1601_TO_1970 = 11_644_473_600_000_000n;

/** A day, a time of day or a timestamp, to the microsecond, in the proleptic Gregorian calendar. Immutable. */
export class Time extends ExactValue {
  /** Only a `timestamptz` has an offset and is an instant. A `date` holds midnight, and a `time` the day 0000-01-01. */
  declare readonly kind: TimeKind;
  /** -9999999 to 9999999. The year before 1 is 0. */
  declare readonly year: number;
  /** 1 to 12. */
  declare readonly month: number;
  /** 1 to 31. */
  declare readonly day: number;
  /** 0 to 23, or 24 in the time of day `24:00:00`. */
  declare readonly hour: number;
  /** 0 to 59. */
  declare readonly minute: number;
  /** 0 to 59. */
  declare readonly second: number;
  /** 0 to 999999. */
  declare readonly microsecond: number;
  /** How far a `timestamptz` is ahead of UTC. */
  declare readonly offsetSeconds: number | undefined;
  /** Whether the offset is known to include daylight saving, which the local-zone methods find out. */
  declare readonly daylightSavingTime: boolean;

  private constructor(fields: TimeParts) {
    super();
    Object.freeze(Object.assign(this, parts.ORIGIN, fields));
  }

  /** Reads ISO 8601, also with a space for the `T` and cut short after the month, hour or minute. Never rounds. */
  static parse(text: string): Time {
    return new Time(parseTime(text));
  }

  /** A year makes a date; with clock fields, a timestamp; with an offset, a timestamptz. Clock fields alone, a time. */
  static of(fields: TimeInit): Time {
    return new Time(parts.checkedParts(fields));
  }

  /** The current instant in UTC, to the millisecond. */
  static now(): Time {
    return Time.fromDate(new Date());
  }

  /** The same instant, in UTC. */
  static fromDate(date: Date): Time {
    if (Number.isNaN(date.getTime())) throw misfit("Invalid Date", "is not an instant", "Pass a valid Date.");
    return Time.fromUnixMicroseconds(BigInt(date.getTime()) * 1000n);
  }

  /** The instant, in UTC, that many microseconds after 1970 began. */
  static fromUnixMicroseconds(microseconds: bigint | number): Time {
    return new Time(parts.atInstant(exactInteger(microseconds)));
  }

  /** The instant, in UTC, of a Unix timestamp in seconds. */
  static fromTimestamp1970(seconds: bigint | number): Time {
    return Time.fromUnixMicroseconds(exactInteger(seconds) * MICROS_PER_SECOND);
  }

  /** The instant, in UTC, of a Windows FILETIME. Throws unless it is a whole microsecond. */
  static fromTimestamp1601(ticks: bigint | number): Time {
    const count = exactInteger(ticks);
    if (count % 10n !== 0n) throw misfit(String(ticks), "is finer than a microsecond", "Round it to a multiple of 10.");
    return Time.fromUnixMicroseconds(count / 10n - MICROS_FROM_1601_TO_1970);
  }

  /** The date with that Julian day number. */
  static fromJulianDayNumber(day: bigint | number): Time {
    const days = exactInteger(day) - BigInt(JULIAN_DAY_OF_1970);
    return new Time(parts.atWallMicros(parts.ORIGIN, days * MICROS_PER_DAY));
  }

  /** A uniformly random time from `low` to `high` inclusive, at the offset of `low`. Two dates give a date. */
  static rand(low: Time, high: Time): Time {
    const span = instant.microsBetween(low, high);
    if (span < 0n) throw misfit(String(low), `is after ${high}`, "Pass the earlier time first.");
    const like = low.kind === "date" ? high : low;
    const step = like.kind === "date" ? MICROS_PER_DAY : 1n;
    const micros = parts.wallMicros(low) + instant.randomBelow(span / step + 1n) * step;
    // Wrapping would turn 24:00:00 into a time before `low`.
    return like.kind === "time" && micros === MICROS_PER_DAY ? high : new Time(parts.atWallMicros(like, micros));
  }

  /** Whether the year has a 29 February. */
  static isLeapYear(year: number): boolean {
    return isLeapYear(parts.checkYear(year));
  }

  /** 365 or 366. */
  static daysInYear(year: number): number {
    return Time.isLeapYear(year) ? 366 : 365;
  }

  /** 28 to 31. */
  static daysInMonth(year: number, month: number): number {
    return Time.of({ year, month }).daysInMonth();
  }

  /** The week, 0 to 53, of a day of the year. Week 1 holds 4 January. */
  static weekOfYear(year: number, dayOfYear: number): number {
    return weekOfYear(year, checkRange("the day of the year", dayOfYear, 1, Time.daysInYear(year)));
  }

  /** The length of this date's month. */
  daysInMonth(): number {
    return daysInMonth(instant.dated(this).year, this.month);
  }

  /** 1 for Monday to 7 for Sunday. */
  dayOfWeek(): number {
    return dayOfWeek(instant.dated(this));
  }

  /** 1 to 366. */
  dayOfYear(): number {
    return dayOfYear(instant.dated(this));
  }

  /** The week within this date's own year, 0 to 53. Week 1 holds 4 January. */
  weekOfYear(): number {
    return weekOfYear(this.year, this.dayOfYear());
  }

  /** The year of the ISO 8601 week date: 2004 for 2005-01-01, which is 2004-W53-6. */
  weekDateYear(): number {
    return weekDate(instant.dated(this)).year;
  }

  /** The week of the ISO 8601 week date, 1 to 53. */
  weekDateWeek(): number {
    return weekDate(instant.dated(this)).week;
  }

  /** The days from 1 January 4713 BC of the Julian calendar to this date. */
  julianDayNumber(): number {
    return epochDay(instant.dated(this).year, this.month, this.day) + JULIAN_DAY_OF_1970;
  }

  /** The start of the second, minute, hour, day, month or year. The kind and offset stay. */
  truncTo(unit: TimeUnit): Time {
    return new Time(parts.truncated(unit === "year" || unit === "month" ? instant.dated(this) : this, unit));
  }

  /**
   * Adds months, stopping at the end of a shorter month, then days, then time. The offset stays. A date becomes a
   * timestamp if time is added. A time of day takes only time, and wraps around midnight.
   */
  add({ months, days, microseconds }: Duration): Time {
    const start = months === 0n && days === 0n ? this : parts.addMonths(instant.dated(this), months);
    const kind = this.kind === "date" && microseconds !== 0n ? "timestamp" : this.kind;
    const micros = parts.wallMicros(start) + days * MICROS_PER_DAY + microseconds;
    return new Time(parts.atWallMicros({ ...start, kind }, micros));
  }

  /** Adds the negated duration. */
  sub(duration: Duration): Time {
    return this.add(duration.negate());
  }

  /** The days and time from `other` to this, negative if `other` is later. */
  since(other: Time): Duration {
    const micros = instant.microsBetween(other, this);
    const days = this.kind === "time" ? 0n : micros / MICROS_PER_DAY;
    return Duration.of({ days, microseconds: micros - days * MICROS_PER_DAY });
  }

  /** -1, 0 or 1 as this is before, at or after `other`. Throws if only one has an offset, or only one a date. */
  compare(other: Time): -1 | 0 | 1 {
    return signOf(instant.microsBetween(other, this));
  }

  /** Whether `compare` gives 0, and false where it throws. One instant at two offsets is equal. */
  equals(other: Time): boolean {
    return instant.areComparable(this, other) && this.compare(other) === 0;
  }

  /** The same instant in UTC. A time without an offset is taken to be in UTC. */
  toUTC(): Time {
    return this.toOffset(0);
  }

  /** The same instant at another offset. A time without an offset is taken to be in UTC. */
  toOffset(offsetSeconds: number): Time {
    return new Time(parts.atInstant(parts.positionOf(instant.dated(this)), parts.checkOffset(offsetSeconds)));
  }

  /** The same instant in the zone of the process. A time without an offset is taken to be in UTC. */
  toLocalTZ(): Time {
    return new Time(instant.movedToLocalZone(this));
  }

  /** The same date and clock with this offset, or with none for `undefined`. */
  setOffset(offsetSeconds: number | undefined): Time {
    const { year, month, day, hour, minute, second, microsecond } = instant.dated(this);
    return Time.of({ year, month, day, hour, minute, second, microsecond, offsetSeconds });
  }

  /** The same date and clock in the zone of the process. Takes the first of a repeated hour; refuses a skipped one. */
  setLocalTZ(): Time {
    return new Time(instant.placedInLocalZone(this));
  }

  /** Microseconds since 1970 began in UTC. Needs an offset. */
  toUnixMicroseconds(): bigint {
    return instant.instantOf(this);
  }

  /** The Unix timestamp of the second that this falls in. Needs an offset. */
  timestamp1970(): number {
    return instant.wholeSeconds(this.toUnixMicroseconds());
  }

  /** The Windows FILETIME: steps of 100 ns since 1601 began in UTC. Needs an offset. */
  timestamp1601(): bigint {
    return (this.toUnixMicroseconds() + MICROS_FROM_1601_TO_1970) * 10n;
  }

  /** The same instant as a Date. Needs an offset, and throws where a Date would not hold it exactly. */
  toDate(): Date {
    const micros = this.toUnixMicroseconds();
    const date = new Date(Number(micros / 1000n));
    if (micros % 1000n === 0n && !Number.isNaN(date.getTime())) return date;
    throw misfit(this.toString(), "does not fit a Date", 'Use toUnixMicroseconds(), or truncTo("second") first.');
  }

  /** Resolves once the system clock has reached this instant. Needs an offset. */
  async wait(options: { readonly signal?: AbortSignal } = {}): Promise<void> {
    await instant.waitUntil(this.toUnixMicroseconds(), options.signal);
  }

  /** `2024-03-01`. */
  strDate(): string {
    return plainText(instant.dated(this), "date");
  }

  /** `09:30:00`, without the fraction. */
  strTime(): string {
    return plainText(this, "time");
  }

  /** `2024-03-01 09:30:00`, without the fraction and offset. */
  strDateTime(): string {
    return plainText(instant.dated(this), "timestamp");
  }

  /** For people: `2024-07-01 09:30:00.250000 UTC+2 (DST)`, without a fraction or offset of zero. */
  str(): string {
    return displayText(this);
  }

  /** ISO 8601 that keeps the kind, every digit and the offset: `2024-03-01T09:30:00.25+01:00`. */
  toString(): string {
    return isoText(this);
  }
}
