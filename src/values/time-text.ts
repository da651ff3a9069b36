import { misfit } from "../base/error.js";
import { FRACTION_DIGITS, TimeFields, type TimeKind } from "./time-fields.js";
import { clockOf, ORIGIN, secondOfDay, type TimeParts } from "./time-parts.js";
import { CANONICAL_SPELLING, type TimeSpelling, timeText } from "./time-spelling.js";

const fields = new TimeFields();

/** What `TimeFields` leaves out: `2024-03`, `2024-3-1`, `2024-03-01T09` and `2024-03-01 09:30:00 UTC+2 (DST)`. */
const RELAXED = /^([+-]?\d{4,7})-(\d\d?)(?:-(\d\d?)(?:[T ](\d\d)(:[\d:.]+)?(Z|[+-][\d:]+| UTC.*)?)?)?$/;
const SPELLED_ZONE = /^ UTC(?:([+-])(\d\d?)((?::\d\d){0,2}))?( \(DST\))?$/;

export function parseTime(text: string): TimeParts {
  if (typeof text !== "string" || !(fields.scanText(text) || fields.scanText(completed(text)))) {
    throw /:\d\d\.\d{6}0*[1-9]/.test(text)
      ? misfit(text, "is finer than a microsecond", "Keep at most six digits after the seconds.")
      : misfit(String(text), "is not a date or time", "Write it like 2024-03-01, 09:30:00 or 2024-03-01T09:30:00Z.");
  }
  const { kind, year, month, day } = fields;
  return {
    ...(kind === "time" ? ORIGIN : { year, month, day }),
    ...clockOf(fields.secondOfDay),
    kind,
    microsecond: fields.micros,
    offsetSeconds: kind === "timestamptz" ? fields.offsetSeconds : undefined,
    daylightSavingTime: text.endsWith("(DST)"),
  };
}

function completed(text: string): string {
  const match = RELAXED.exec(text);
  if (!match) return text;
  const [, year, month, day = "1", hour, minutes = ":00", zone = ""] = match;
  const date = `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
  if (hour === undefined) return date;
  const spelled = SPELLED_ZONE.exec(zone);
  if (!spelled) return `${date}T${hour}${minutes}${zone}`;
  const [, sign = "+", zoneHours = "0", zoneMinutes = ""] = spelled;
  return `${date}T${hour}${minutes}${sign}${zoneHours.padStart(2, "0")}${zoneMinutes}`;
}

export function isoText(time: TimeParts): string {
  const { kind, offsetSeconds } = time;
  return offsetSeconds ? write(time, "timestamp") + offsetText(offsetSeconds) : write(time, kind);
}

/** The fields that `kind` has, to the whole second and with a space before the clock. */
export function plainText(time: TimeParts, kind: Exclude<TimeKind, "timestamptz">): string {
  return write({ ...time, microsecond: 0 }, kind, { ...CANONICAL_SPELLING, separator: " " });
}

/** `2024-07-01 09:30:00.250000 UTC+2 (DST)`, without the parts that are zero. */
export function displayText(time: TimeParts): string {
  const { kind, microsecond, offsetSeconds = 0, daylightSavingTime } = time;
  const fraction = microsecond === 0 ? "" : `.${String(microsecond).padStart(FRACTION_DIGITS, "0")}`;
  const offset = offsetText(offsetSeconds).replace(/:00$/, "").replace(/^(.)0/, "$1");
  const zone = offsetSeconds === 0 && !daylightSavingTime ? "" : ` UTC${offset}${daylightSavingTime ? " (DST)" : ""}`;
  return plainText(time, kind === "time" ? kind : "timestamp") + fraction + zone;
}

function write(time: TimeParts, kind: TimeKind, spelling?: TimeSpelling): string {
  const { year, month, day, microsecond } = time;
  Object.assign(fields, { kind, year, month, day, secondOfDay: secondOfDay(time), micros: microsecond });
  return timeText(fields, spelling);
}

/** `+01:00`, with seconds only where there are some, as in local mean times. */
function offsetText(seconds: number): string {
  const { hour, minute, second } = clockOf(Math.abs(seconds));
  const units = second === 0 ? [hour, minute] : [hour, minute, second];
  return (seconds < 0 ? "-" : "+") + units.map((unit) => String(unit).padStart(2, "0")).join(":");
}
