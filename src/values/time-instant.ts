import { setTimeout } from "node:timers/promises";
import { misfit, RowhaulError } from "../base/error.js";
import { divide } from "./integers.js";
import { isDaylightSaving, localOffset, offsetOfLocalClock } from "./local-zone.js";
import { atInstant, MICROS_PER_SECOND, positionOf, type TimeParts, wallMicros } from "./time-parts.js";
import { isoText } from "./time-text.js";

/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** Refuses a time of day. */
export function dated(time: TimeParts): TimeParts {
  if (time.kind === "time") throw misfit(isoText(time), "has no date", "Use a date or a timestamp.");
  return time;
}

/** Microseconds since 1970 in UTC. Refuses what has no offset. */
export function instantOf(time: TimeParts): bigint {
  if (dated(time).kind === "timestamptz") return positionOf(time);
  throw misfit(isoText(time), "has no offset from UTC", "Give it one with toUTC(), setOffset() or setLocalTZ().");
}

export function wholeSeconds(micros: bigint): number {
  return Number(divide(micros, MICROS_PER_SECOND, "floor"));
}

/** A date counts as its midnight. Nothing else compares across kinds. */
export function areComparable(left: TimeParts, right: TimeParts): boolean {
  const family = ({ kind }: TimeParts) => (kind === "date" ? "timestamp" : kind);
  return family(left) === family(right);
}

export function microsBetween(from: TimeParts, to: TimeParts): bigint {
  if (areComparable(from, to)) return positionOf(to) - positionOf(from);
  const remedy = "Give both a date or neither, and both an offset or neither.";
  throw misfit(isoText(to), `is a ${to.kind} and does not compare with the ${from.kind} ${isoText(from)}`, remedy);
}

/** The same instant on local clocks. */
export function movedToLocalZone(time: TimeParts): TimeParts {
  const micros = positionOf(dated(time));
  const seconds = wholeSeconds(micros);
  return { ...atInstant(micros, localOffset(seconds)), daylightSavingTime: isDaylightSaving(seconds) };
}

/** The same clock reading, as a local one. */
export function placedInLocalZone(time: TimeParts): TimeParts {
  const wall = wholeSeconds(wallMicros(dated(time)));
  const offsetSeconds = offsetOfLocalClock(wall);
  if (offsetSeconds === undefined) {
    throw misfit(isoText(time), "was skipped by the clocks of the local zone", "Choose an offset with setOffset().");
  }
  return { ...time, kind: "timestamptz", offsetSeconds, daylightSavingTime: isDaylightSaving(wall - offsetSeconds) };
}

/** From 0 to `limit` - 1. 128 random bits leave no measurable bias for the 70 bits that the calendar spans. */
export function randomBelow(limit: bigint): bigint {
  const [high, low] = crypto.getRandomValues(new BigUint64Array(2));
  return ((high << 64n) | low) % limit;
}

export async function waitUntil(unixMicros: bigint, signal?: AbortSignal): Promise<void> {
  const end = Number(divide(unixMicros, 1000n, "ceil"));
  try {
    signal?.throwIfAborted();
    while (Date.now() < end) await setTimeout(Math.min(end - Date.now(), LONGEST_TIMER), undefined, { signal });
  } catch (cause) {
    throw new RowhaulError("ABORTED", "the wait was aborted", "Wait again if it is still needed.", { cause });
  }
}
