import { checkChoice, RowhaulError } from "../base/error.js";
import { dateOfEpochDay, daysInMonth, epochDay } from "./calendar.js";
import { checkRange, divide } from "./integers.js";
import { SECONDS_PER_DAY, type TimeKind } from "./time-fields.js";

/** The fields of a `Time`, which documents them. */
export interface TimeParts {
  readonly kind: TimeKind;
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly microsecond: number;
  readonly offsetSeconds: number | undefined;
  readonly daylightSavingTime: boolean;
}

const DATE_FIELDS = ["year", "month", "day"] as const;
const CLOCK_FIELDS = ["hour", "minute", "second", "microsecond"] as const;
const FIELDS = [...DATE_FIELDS, ...CLOCK_FIELDS, "offsetSeconds"] as const;
/** The fields that are given decide the kind. Those left out take their lowest value. */
export type TimeInit = { readonly [Field in (typeof FIELDS)[number]]?: number };

const UNITS = ["year", "month", "day", "hour", "minute", "second"] as const;
/** What a `Time` can be truncated to. */
export type TimeUnit = (typeof UNITS)[number];

export const MICROS_PER_SECOND = 1_000_000n;
export const MICROS_PER_DAY = 86_400_000_000n;
/** Seven digits, the most that `TimeFields` reads. */
const LAST_YEAR = 9_999_999;
const FIRST_DAY = epochDay(-LAST_YEAR, 1, 1);
const LAST_DAY = epochDay(LAST_YEAR, 12, 31);

/** Every field at its lowest, which is also what a kind holds in the fields that it does not use. */
export const ORIGIN: TimeParts = {
  kind: "date",
  year: 0,
  month: 1,
  day: 1,
  hour: 0,
  minute: 0,
  second: 0,
  microsecond: 0,
  offsetSeconds: undefined,
  daylightSavingTime: false,
};

export function checkYear(year: number): number {
  return checkRange("the year", year, -LAST_YEAR, LAST_YEAR);
}

export function checkOffset(seconds: number): number {
  return checkRange("the offset in seconds", seconds, 1 - SECONDS_PER_DAY, SECONDS_PER_DAY - 1);
}

export function checkedParts(init: TimeInit): TimeParts {
  for (const name of Object.keys(init)) checkChoice<string>("a time's field", name, FIELDS);
  const kind = kindOf(init);
  const year = checkYear(init.year ?? 0);
  const month = checkRange("the month", init.month ?? 1, 1, 12);
  const mayEndDay = kind === "time" && !init.minute && !init.second && !init.microsecond;
  return {
    kind,
    year,
    month,
    day: checkRange("the day", init.day ?? 1, 1, daysInMonth(year, month)),
    hour: checkRange("the hour", init.hour ?? 0, 0, mayEndDay ? 24 : 23),
    minute: checkRange("the minute", init.minute ?? 0, 0, 59),
    second: checkRange("the second", init.second ?? 0, 0, 59),
    microsecond: checkRange("the microsecond", init.microsecond ?? 0, 0, 999_999),
    offsetSeconds: init.offsetSeconds === undefined ? undefined : checkOffset(init.offsetSeconds),
    daylightSavingTime: false,
  };
}

function kindOf(init: TimeInit): TimeKind {
  const has = (field: keyof TimeInit) => init[field] !== undefined;
  if (has("year")) return has("offsetSeconds") ? "timestamptz" : CLOCK_FIELDS.some(has) ? "timestamp" : "date";
  if (CLOCK_FIELDS.some(has) && !DATE_FIELDS.some(has) && !has("offsetSeconds")) return "time";
  throw new RowhaulError("VALUE_RANGE", "the year is missing", "Give a year, or only the fields of a time of day.");
}

export function secondOfDay({ hour, minute, second }: TimeParts): number {
  return hour * 3600 + minute * 60 + second;
}

export function clockOf(seconds: number): Pick<TimeParts, "hour" | "minute" | "second"> {
  return { hour: Math.floor(seconds / 3600), minute: Math.floor(seconds / 60) % 60, second: seconds % 60 };
}

/** What the calendar and clock read, as microseconds since they read 1970-01-01; for a time of day, since midnight. */
export function wallMicros(time: TimeParts): bigint {
  const days = time.kind === "time" ? 0 : epochDay(time.year, time.month, time.day);
  return BigInt(days * SECONDS_PER_DAY + secondOfDay(time)) * MICROS_PER_SECOND + BigInt(time.microsecond);
}

/** `wallMicros` less any offset: for a timestamptz, its Unix time. */
export function positionOf(time: TimeParts): bigint {
  return wallMicros(time) - BigInt(time.offsetSeconds ?? 0) * MICROS_PER_SECOND;
}

/** The inverse of `wallMicros`, in the kind and zone of `like`. A time of day wraps around midnight. */
export function atWallMicros(like: TimeParts, micros: bigint): TimeParts {
  const days = divide(micros, MICROS_PER_DAY, "floor");
  const inDay = Number(micros - days * MICROS_PER_DAY);
  const clock = { ...like, ...clockOf(Math.floor(inDay / 1e6)), microsecond: inDay % 1e6 };
  if (like.kind === "time") return clock;
  if (days < FIRST_DAY || days > LAST_DAY) throw beyondCalendar();
  return { ...clock, ...dateOfEpochDay(Number(days)) };
}

/** An instant as a clock at the offset reads it. */
export function atInstant(unixMicros: bigint, offsetSeconds = 0): TimeParts {
  const micros = unixMicros + BigInt(offsetSeconds) * MICROS_PER_SECOND;
  return atWallMicros({ ...ORIGIN, kind: "timestamptz", offsetSeconds }, micros);
}

/** A day that the new month lacks becomes its last day. */
export function addMonths(time: TimeParts, months: bigint): TimeParts {
  const total = Number(BigInt(time.year * 12 + time.month - 1) + months);
  const year = Math.floor(total / 12);
  if (Math.abs(year) > LAST_YEAR) throw beyondCalendar();
  const month = total - year * 12 + 1;
  return { ...time, year, month, day: Math.min(time.day, daysInMonth(year, month)) };
}

export function truncated(time: TimeParts, unit: TimeUnit): TimeParts {
  checkChoice<string>("unit", String(unit), UNITS);
  const smaller = [...UNITS.slice(UNITS.indexOf(unit) + 1), "microsecond"] as const;
  return { ...time, ...Object.fromEntries(smaller.map((field) => [field, ORIGIN[field]])) };
}

function beyondCalendar(): RowhaulError {
  const remedy = `Stay within the years ${-LAST_YEAR} to ${LAST_YEAR}.`;
  return new RowhaulError("VALUE_RANGE", "the time is beyond the ends of the calendar", remedy);
}
