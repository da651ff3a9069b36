import { misfit, quoted, RowhaulError } from "../base/error.js";
import { epochDay } from "./calendar.js";
import { SECONDS_PER_DAY, TimeFields } from "./time-fields.js";
import { timeText } from "./time-spelling.js";

const MOST_CACHED_DAYS = 1 << 16;
const time = new TimeFields();

/** A zone of the IANA database, or a fixed offset. */
export class NamedZone {
  private readonly offsetAt: (instant: number) => number;
  private readonly midnights = new Map<number, number>();

  constructor(readonly name: string) {
    const fixed = /^[+-]\d\d(:?\d\d)?$/.test(name) && time.scanText(`2000-01-01T00:00:00${name}`);
    const { offsetSeconds } = time;
    this.offsetAt = fixed ? () => offsetSeconds : offsetsOf(name);
  }

  /** The instant at which the zone's clocks read an ISO date or timestamp. Any other text is returned as it is. */
  instantOf(text: string): string {
    if (!time.scanText(text) || time.yearLength !== 4 || time.kind === "time" || time.kind === "timestamptz")
      return text;
    const day = epochDay(time.year, time.month, time.day);
    const wall = day * SECONDS_PER_DAY + time.secondOfDay;
    const [before, after] = [this.offsetAtMidnight(day - 1), this.offsetAtMidnight(day + 2)];
    const offsets =
      before === after ? [before] : [before, after].filter((offset) => this.offsetAt(wall - offset) === offset);
    if (offsets.length !== 1) {
      const reason = offsets.length === 0 ? "was skipped by the clocks" : "was shown twice by the clocks";
      throw misfit(text, `${reason} in ${this.name}`, "Add the offset to this value.");
    }
    time.kind = "timestamptz";
    time.offsetSeconds = offsets[0];
    time.shiftToUtc();
    return timeText(time);
  }

  private offsetAtMidnight(day: number): number {
    if (this.midnights.size > MOST_CACHED_DAYS) this.midnights.clear();
    const offset = this.midnights.get(day) ?? this.offsetAt(day * SECONDS_PER_DAY);
    this.midnights.set(day, offset);
    return offset;
  }
}

function offsetsOf(timeZone: string): (instant: number) => number {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    throw new RowhaulError(
      "USAGE",
      `${quoted(timeZone)} is not a time zone`,
      "Give one such as Europe/Berlin, UTC or +01:00.",
    );
  }
  return (instant) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+\u2212-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(instant * 1000)) ?? [];
    const offset = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
    return sign === "+" ? offset : 0 - offset;
  };
}
