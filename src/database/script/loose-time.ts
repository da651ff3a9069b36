import { misfit } from "../../base/error.js";
import type { TemporalType } from "../../table/column-type.js";
import { parseLocalTime } from "../../table/infer/local-time.js";
import { monthNamed } from "../../table/infer/month-names.js";
import { NamedZone } from "../../values/named-zone.js";
import { TimeFields } from "../../values/time-fields.js";
import type { ValueSettings } from "./script-session.js";

const CLOCK = String.raw`(?<hour>\d\d?)(?:[:.](?<minute>\d\d?)(?:[:.](?<second>\d\d?)(?:[.,](?<fraction>\d+))?)?)? ?(?<half>[ap]m)?`;
const ZONE = String.raw`(?: ?(?<zone>Z|[+-]\d\d?(?::?\d\d){0,2}|UTC|GMT|[A-Z]+/[\w/+-]+))?`;
const FORMS = [
  String.raw`(?<a>\d{1,4})[^\w\s](?<b>\d\d?|[a-z]{3,9})[^\w\s](?<c>\d{1,4})(?:(?:T|-| +)${CLOCK}${ZONE})?`,
  String.raw`(?<year>\d{4}|\d\d)(?<month>\d\d)(?<day>\d\d)(?:[T ]?(?<hour>\d\d):?(?<minute>\d\d)(?::?(?<second>\d\d)(?:\.(?<fraction>\d+))?)?${ZONE})?`,
  `(?=\\d+[:.])${CLOCK}`,
].map((form) => new RegExp(`^${form}$`, "i"));

export type WrittenTime = Partial<
  Record<"year" | "month" | "day" | "hour" | "minute" | "second" | "fraction" | "half" | "zone", string>
>;

const time = new TimeFields();
const zones = new Map<string, NamedZone>();

/** A date or time as loosely as engines take it, in ISO 8601. What it cannot read is returned as it is. */
export function looseTime(written: string, { kind }: TemporalType, settings: ValueSettings): string {
  const text = written.trim();
  const iso = time.scanText(text) ? text : (respelt(text, kind === "time", settings) ?? text);
  return kind === "timestamptz" && time.scanText(iso) && time.kind !== "timestamptz" ? settings.instantOf(iso) : iso;
}

function respelt(text: string, isTime: boolean, { dateOrder, yearPivot }: ValueSettings): string | undefined {
  if (text.length > 80) return undefined;
  if (isTime && /^\d{6}(\.\d+)?$/.test(text)) return text.replace(/^(..)(..)/, "$1:$2:");
  const parts = FORMS.slice(isTime ? 2 : 0)
    .map((form) => form.exec(text)?.groups)
    .find(Boolean);
  if (!parts) return parseLocalTime(text)?.[dateOrder];
  const { a, b, c } = parts;
  if (a === undefined) return isoOf(parts, yearPivot);
  const order = a.length > 2 ? "ymd" : /^\D/.test(b) ? "dmy" : dateOrder;
  const [year, month, day] = order === "ymd" ? [a, b, c] : order === "dmy" ? [c, b, a] : [c, a, b];
  return isoOf({ ...parts, year, month, day }, yearPivot);
}

/** It checks nothing: `canonicalText` does. */
export function isoOf(
  { year, month = "1", day = "1", hour, minute = "0", second = "0", fraction, half, zone }: WrittenTime,
  yearPivot: number,
): string {
  const two = (part: string | number): string => String(part).padStart(2, "0");
  if (half && Number(hour) > 12) throw misfit(`${hour} ${half}`, "is not an hour");
  const hours = half ? (Number(hour) % 12) + (/^p/i.test(half) ? 12 : 0) : hour;
  const clock =
    hours === undefined ? "" : `${two(hours)}:${two(minute)}:${two(second)}${fraction ? `.${fraction}` : ""}`;
  if (year === undefined) return clock;
  const century = year.length > 2 ? 0 : Number(year) < yearPivot ? 2000 : 1900;
  const date = `${String(century + Number(year)).padStart(4, "0")}-${two(/^\d/.test(month) ? month : (monthNamed(month) ?? month))}-${two(day)}`;
  const local = clock ? `${date}T${clock}` : date;
  if (!zone?.includes("/"))
    return local + (zone?.replace(/^(UTC|GMT|z)$/i, "Z").replace(/^([+-])(\d(:|$))/, "$10$2") ?? "");
  zones.set(zone, zones.get(zone) ?? new NamedZone(zone));
  return zones.get(zone)?.instantOf(local) ?? local;
}
