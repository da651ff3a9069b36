import { dateOfEpochDay, epochDay } from "../values/calendar.js";
import { TimeFields } from "../values/time-fields.js";
import { timeText } from "../values/time-spelling.js";
import { monthNamed } from "./infer/month-names.js";

/** PostgreSQL's own date style: `Thu Feb 29 12:00:00 2024 +03`, or with the day first. */
const YEAR_LAST = /^[A-Z][a-z]{2} (?:([A-Z][a-z]{2}) (\d\d)|(\d\d) ([A-Z][a-z]{2})) ([\d:.]+) (\d{4,})(.*)$/;
const ERA = /^(\d{4,7})(-.*) (AD|BC)$/i;
const END_OF_DAY = /^(\S+)[T ]24:00(?::00(?:\.0+)?)?([Z+-].*)?$/;
const LONGEST_TEXT = 80;

const time = new TimeFields();

/** The ISO 8601 text of a date or timestamp as databases spell it. Any other text is returned as it is. */
export function fromEngineSpelling(written: string): string {
  if (written.length > LONGEST_TEXT) return written;
  const zoned = withYearFirst(written)
    .replace(/(:\d\d(?:\.\d+)?) (?:UTC|GMT)(?= |$)/, "$1Z")
    .replace(/(:\d\d(?:\.\d+)?) ([+-]\d\d)/, "$1$2");
  return atNextMidnight(withoutEra(zoned));
}

function withYearFirst(text: string): string {
  const match = YEAR_LAST.exec(text);
  if (!match) return text;
  const [, first, second, day = second, month = first, clock, year, rest] = match;
  return `${year}-${String(monthNamed(month)).padStart(2, "0")}-${day} ${clock}${rest}`;
}

/** ISO 8601 has a year 0, which is 1 BC. */
function withoutEra(text: string): string {
  const [, year, rest, era] = ERA.exec(text) ?? [];
  if (year === undefined || Number(year) === 0) return text;
  return /^A/i.test(era) ? year + rest : `-${String(Number(year) - 1).padStart(4, "0")}${rest}`;
}

function atNextMidnight(text: string): string {
  const [, date, zone = ""] = END_OF_DAY.exec(text) ?? [];
  if (date === undefined || !time.scanText(date) || time.kind !== "date") return text;
  Object.assign(time, dateOfEpochDay(epochDay(time.year, time.month, time.day) + 1));
  return `${timeText(time)}T00:00:00${zone}`;
}
