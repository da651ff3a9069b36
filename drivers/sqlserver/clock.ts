// Dates and times as the protocol counts them. No Date here is ever read in a local zone.

import { misfit } from "../../src/base/error.js";
import { canonicalText } from "../../src/table/canonical.js";
import type { TemporalType } from "../../src/table/column-type.js";
import { ENGINE } from "./types.js";

/** A tick is a tenth of a microsecond, one digit finer than the shared types. */
export const FINEST_SCALE = 7;
const TICKS_PER_MS = 10_000;
const DAY_MS = 86_400_000;
const FIRST_DAY_MS = Date.parse("0001-01-01T00:00:00Z");
const dayOf = (date: string): number => (Date.parse(`${date}T00:00:00Z`) - FIRST_DAY_MS) / DAY_MS;
const DAY_1753 = dayOf("1753-01-01");
const DAY_1900 = dayOf("1900-01-01");

interface Moment {
  /** From 1 January 0001. */
  readonly day: number;
  readonly ticks: number;
}

/** An instant comes back in UTC. */
function momentOf(text: string, kind: TemporalType["kind"], scale: number): Moment {
  const seventh = scale === FINEST_SCALE ? /(?<=\.\d{6})\d(?!\d)/.exec(text)?.[0] : undefined;
  const micros = seventh ? text.replace(/(?<=\.\d{6})\d/, "") : text;
  const canonical = canonicalText(micros, kind === "date" ? { kind } : { kind, precision: Math.min(scale, 6) });
  const match = /^(?:(?!0000)(\d{4}-\d\d-\d\d)T?)?(?:(?!24)(\d\d):(\d\d):(\d\d)(?:\.(\d+))?Z?)?$/.exec(canonical);
  if (!match) throw misfit(text, `is outside the ${kind === "time" ? "day" : "years 0001 to 9999"} of ${ENGINE}`);
  const [, date, hours = "0", minutes = "0", seconds = "0", fraction = ""] = match;
  const whole = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return { day: date ? dayOf(date) : 0, ticks: whole * 1e7 + Number(fraction.padEnd(6, "0") + (seventh ?? "0")) };
}

/** For date, time, datetime2 and datetimeoffset. */
export function clockBytes(text: string, kind: TemporalType["kind"], scale: number): Buffer {
  const { day, ticks } = momentOf(text, kind, scale);
  const bytes = Buffer.alloc(10);
  let at = 0;
  if (kind !== "date")
    at = bytes.writeUIntLE(ticks / 10 ** (FINEST_SCALE - scale), 0, scale < 3 ? 3 : scale < 5 ? 4 : 5);
  if (kind !== "time") at = bytes.writeUIntLE(day, at, 3);
  if (kind === "timestamptz") at = bytes.writeInt16LE(offsetMinutes(text), at);
  return bytes.subarray(0, at);
}

function offsetMinutes(text: string): number {
  const [, sign = "", hours = "0", minutes = "0"] = /([+-])(\d\d):(\d\d)$/.exec(text) ?? [];
  const offset = Number(hours) * 60 + Number(minutes);
  if (offset > 14 * 60) throw misfit(text, "is more than 14 hours from UTC");
  return sign === "-" ? -offset : offset;
}

/** A datetime counts in 300ths of a second, and shows them as milliseconds that end in 0, 3 or 7. */
export function datetimeBytes(text: string): Buffer {
  const { day, ticks } = momentOf(text, "timestamp", 3);
  const millis = ticks / TICKS_PER_MS;
  if (day < DAY_1753) throw misfit(text, "is before 1753, where datetime begins");
  if (![0, 3, 7].includes(millis % 10)) throw misfit(text, "would be rounded in datetime");
  const bytes = Buffer.alloc(8);
  bytes.writeInt32LE(day - DAY_1900);
  bytes.writeUInt32LE(Math.round(millis * 0.3), 4);
  return bytes;
}

export function smallDatetimeBytes(text: string): Buffer {
  const { day, ticks } = momentOf(text, "timestamp", 0);
  const minutes = ticks / (60_000 * TICKS_PER_MS);
  if (day < DAY_1900 || day > DAY_1900 + 0xffff) throw misfit(text, "is outside the days of smalldatetime");
  if (!Number.isInteger(minutes)) throw misfit(text, "would be rounded in smalldatetime");
  const bytes = Buffer.alloc(4);
  bytes.writeUInt16LE(day - DAY_1900);
  bytes.writeUInt16LE(minutes, 2);
  return bytes;
}

/** Canonical, but with a seventh digit if there is one. The client keeps what is below a millisecond beside the Date. */
export function clockText(value: Date & { nanosecondsDelta?: number }, kind: TemporalType["kind"]): string {
  const iso = value.toISOString();
  if (kind === "date") return iso.slice(0, 10);
  const ticks = String(Math.round((value.nanosecondsDelta ?? 0) * 1e7)).padStart(4, "0");
  const fraction = (iso.slice(19, 23) + ticks).replace(/\.?0*$/, "");
  return iso.slice(kind === "time" ? 11 : 0, 19) + fraction + (kind === "timestamptz" ? "Z" : "");
}
