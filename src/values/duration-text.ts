import { trimTrailingZeros } from "./decimal-text.js";
import type { DurationParts } from "./duration-parts.js";
import { parseSpelledDuration } from "./duration-spellings.js";

const COUNT = String.raw`([+-]?\d{1,19})`;
const FRACTION = String.raw`(?:\.(\d{1,6})0*)?`;
const ISO = new RegExp(
  `^([+-]?)P(?!$)(?:${COUNT}Y)?(?:${COUNT}M)?(?:${COUNT}W)?(?:${COUNT}D)?` +
    `(?:T(?!$)(?:${COUNT}H)?(?:${COUNT}M)?(?:${COUNT}${FRACTION}S)?)?$`,
);

const SECOND = 1_000_000n;
const MINUTE = 60n * SECOND;
const HOUR = 60n * MINUTE;

/** Reads ISO 8601, where each part may have a sign, and the spellings of databases. */
export function parseDuration(text: string): DurationParts | undefined {
  const iso = ISO.exec(text);
  if (!iso) return parseSpelledDuration(text);
  const [, sign, years, months, weeks, days, hours, minutes, seconds, fraction] = iso;
  const factor = sign === "-" ? -1n : 1n;
  return {
    months: factor * (count(years) * 12n + count(months)),
    days: factor * (count(weeks) * 7n + count(days)),
    micros: factor * clockMicros(hours, minutes, seconds, fraction),
  };
}

function count(digits = "0"): bigint {
  return BigInt(digits);
}

function clockMicros(hours?: string, minutes?: string, seconds = "0", fraction = ""): bigint {
  return count(hours) * HOUR + count(minutes) * MINUTE + BigInt(seconds + fraction.padEnd(6, "0"));
}

/** ISO 8601 with a sign on each negative part: `P1Y2M-3DT4H5M6.5S`. */
export function formatDuration({ months, days, micros }: DurationParts): string {
  const date = part(months / 12n, "Y") + part(months % 12n, "M") + part(days, "D");
  const time = part(micros / HOUR, "H") + part((micros % HOUR) / MINUTE, "M") + secondsPart(micros % MINUTE);
  return date || time ? `P${date}${time ? `T${time}` : ""}` : "PT0S";
}

function part(value: bigint, unit: string): string {
  return value === 0n ? "" : `${value}${unit}`;
}

function secondsPart(micros: bigint): string {
  if (micros === 0n) return "";
  const size = micros < 0n ? -micros : micros;
  const fraction = trimTrailingZeros(String(size % SECOND).padStart(6, "0"));
  return `${micros < 0n ? "-" : ""}${size / SECOND}${fraction ? `.${fraction}` : ""}S`;
}
