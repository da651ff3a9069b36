import type { IntervalDS, IntervalYM } from "oracledb";
import { misfit } from "../../src/base/error.js";
import { formatDuration, parseDuration } from "../../src/values/duration-text.js";

const MOMENT = /^((?!0000)\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(?:\.(\d{1,9}))? ?(Z|[+-]\d\d:\d\d)?)?$/;
const SECOND = 1_000_000n;
const DAY = 86_400n * SECOND;
const MOST_YEARS_OR_DAYS = 999_999_999n;

/** A date or timestamp with every field, as `2024-03-01 09:30:00.0`, and then the offset of one that has a zone. */
export function momentText(text: string): string {
  const [, date, clock = "00:00:00", fraction = "0", zone] = MOMENT.exec(text) ?? [];
  if (date === undefined) throw misfit(text, "is not a time in the years 0001 to 9999");
  if (date > "1582-10-04" && date < "1582-10-15")
    throw misfit(text, "is one of the ten days that Oracle's calendar leaves out");
  return `${date} ${clock}.${fraction}${zone ? ` ${zone.replace("Z", "+00:00")}` : ""}`;
}

/** A duration as `+1-2`, or undefined unless it is only months. */
export function yearToMonth(text: string): string | undefined {
  const parts = parseDuration(text);
  if (parts?.days !== 0n || parts.micros !== 0n) return undefined;
  const months = size(parts.months);
  return months / 12n > MOST_YEARS_OR_DAYS
    ? undefined
    : `${parts.months < 0n ? "-" : "+"}${months / 12n}-${months % 12n}`;
}

/** A duration as `+3 04:05:06.500000`, or undefined if Oracle would move some of it between days and hours. */
export function dayToSecond(text: string, fractionDigits = 6): string | undefined {
  const parts = parseDuration(text);
  if (parts?.months !== 0n || parts.days * parts.micros < 0n) return undefined;
  const [days, micros] = [size(parts.days), size(parts.micros)];
  if (days > MOST_YEARS_OR_DAYS || micros >= DAY || micros % 10n ** BigInt(Math.max(0, 6 - fractionDigits)) !== 0n)
    return undefined;
  const seconds = micros / SECOND;
  const clock = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n].map((part) => String(part).padStart(2, "0"));
  const sign = parts.days < 0n || parts.micros < 0n ? "-" : "+";
  return `${sign}${days} ${clock.join(":")}.${String(micros % SECOND).padStart(6, "0")}`;
}

/** Canonical text, but with all nine digits where the interval has them. */
export function durationText(interval: IntervalYM & IntervalDS): string {
  const { years = 0, months = 0, days = 0, hours = 0, minutes = 0, seconds = 0, fseconds: nanos = 0 } = interval;
  const whole = BigInt((hours * 60 + minutes) * 60 + seconds) * SECOND;
  if (nanos % 1000 === 0)
    return formatDuration({
      months: BigInt(years * 12 + months),
      days: BigInt(days),
      micros: whole + BigInt(nanos / 1000),
    });
  const fraction = String(Math.abs(nanos)).padStart(9, "0");
  return `P${days}DT${hours}H${minutes}M${nanos < 0 ? "-" : ""}${Math.abs(seconds)}.${fraction}S`;
}

function size(value: bigint): bigint {
  return value < 0n ? -value : value;
}
