import type { DurationParts } from "./duration-parts.js";

const SECOND = 1_000_000n;
const HOUR = 3600n * SECOND;
const DAY = 24n * HOUR;
const LONGEST_TEXT = 256;

/** The part that each unit counts in, and how many of that part it is. */
const UNITS: readonly (readonly [RegExp, keyof DurationParts, bigint])[] = [
  [/^(millenni(um|ums|a)|mils?)$/, "months", 12_000n],
  [/^(century|centuries)$/, "months", 1200n],
  [/^decades?$/, "months", 120n],
  [/^(y|yrs?|years?)$/, "months", 12n],
  [/^(mons?|months?)$/, "months", 1n],
  [/^(w|weeks?)$/, "days", 7n],
  [/^(d|days?)$/, "days", 1n],
  [/^(h|hrs?|hours?)$/, "micros", HOUR],
  [/^(m|mins?|minutes?)$/, "micros", 60n * SECOND],
  [/^(s|secs?|seconds?)$/, "micros", SECOND],
  [/^(ms|msecs?|milliseconds?)$/, "micros", 1000n],
  [/^(us|usecs?|microseconds?)$/, "micros", 1n],
];
const CLOCK = /^([+-]?)(\d{1,19}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6})0*)?)?$/;
const AMOUNT = /([+-]?\d{1,19})(?:\.(\d+))? ?([a-z]+),? */gy;
const SQL_STANDARD = /^(?:([+-]?)(\d{1,19})-(\d|1[01])(?: |$))?(?:([+-]?\d{1,19}) (\S+))?$/;
const WITH_DAYS = /^(-?)(\d{1,3}) (\d.*)$/;

/** The microseconds of `27:15`, `-0:00:01.5` and the like. */
function parseClock(text: string): bigint | undefined {
  const [, sign, hours, minutes, seconds = "0", fraction = ""] = CLOCK.exec(text) ?? [];
  if (hours === undefined) return undefined;
  const size = BigInt(hours) * HOUR + BigInt(minutes) * 60n * SECOND + BigInt(seconds + fraction.padEnd(6, "0"));
  return sign === "-" ? -size : size;
}

/** The microseconds of a clock that runs on past midnight. In `-1 02:03:04` a day is 24 hours, and the sign is for all. */
export function parseElapsedTime(text: string): bigint | undefined {
  const [, sign, days, clock] = WITH_DAYS.exec(text) ?? [];
  const micros = parseClock(clock ?? text);
  if (days === undefined || micros === undefined) return micros;
  return (sign ? -1n : 1n) * (BigInt(days) * DAY + micros);
}

/** `-27:15:00.5`, with as many digits as it needs. */
export function elapsedTimeText(micros: bigint): string {
  const size = micros < 0n ? -micros : micros;
  const clock = [size / HOUR, (size / SECOND / 60n) % 60n, (size / SECOND) % 60n];
  const fraction = `.${String(size % SECOND).padStart(6, "0")}`.replace(/\.?0*$/, "");
  return `${micros < 0n ? "-" : ""}${clock.map((part) => String(part).padStart(2, "0")).join(":")}${fraction}`;
}

/** Reads what databases print: `1 day 02:03:04`, `@ 1 year 2 mins ago`, and SQL's `1-2` and `3 4:05:06`. */
export function parseSpelledDuration(written: string): DurationParts | undefined {
  if (written === "" || written.length > LONGEST_TEXT) return undefined;
  const text = written.toLowerCase();
  if (/^(@ )?0$/.test(text)) return { months: 0n, days: 0n, micros: 0n };
  return inSqlStandard(text) ?? inWords(text);
}

/** In `-1 12:00:00`, SQL means the sign for the clock too, and PostgreSQL's default and Django do not. */
export function hasAmbiguousSign(text: string): boolean {
  return /^-\d+ +\d+:/.test(text) && !/ [0:.]+$/.test(text);
}

function inSqlStandard(text: string): DurationParts | undefined {
  const match = SQL_STANDARD.exec(text);
  if (!match || hasAmbiguousSign(text)) return undefined;
  const [, sign, years = "0", months = "0", days = "0", clock = "0:00"] = match;
  const micros = parseClock(clock);
  // The same doubt, after years and months.
  if (micros === undefined || (sign === "-" && /^\S+ \d/.test(text))) return undefined;
  return {
    months: (sign === "-" ? -1n : 1n) * (BigInt(years) * 12n + BigInt(months)),
    days: BigInt(days),
    micros,
  };
}

function inWords(text: string): DurationParts | undefined {
  const body = text.replace(/^@ ?| ago$/g, "");
  const parts = { months: 0n, days: 0n, micros: 0n };
  const used = new Set<unknown>();
  let end = 0;
  for (const [amount, whole, fraction = "", name] of body.matchAll(AMOUNT)) {
    const unit = UNITS.find(([names]) => names.test(name));
    if (!unit || used.has(unit)) return undefined;
    const [, part, size] = unit;
    const [count, divisor] = [BigInt(whole + fraction) * size, 10n ** BigInt(fraction.length)];
    // What is left of a day is hours. What is left of a month or a microsecond would be rounded.
    const rest = (count % divisor) * DAY;
    if (part === "days" ? rest % divisor !== 0n : rest !== 0n) return undefined;
    parts[part] += count / divisor;
    parts.micros += rest / divisor;
    used.add(unit);
    end += amount.length;
  }
  const clock = end > 0 && end === body.length ? 0n : parseClock(body.slice(end));
  if (clock === undefined) return undefined;
  const sign = text.endsWith(" ago") ? -1n : 1n;
  return { months: sign * parts.months, days: sign * parts.days, micros: sign * (parts.micros + clock) };
}
