import { misfit } from "../../base/error.js";
import type { DateFormat } from "./date-format.js";
import { type DateOrder, type LocalTime, parseLocalTime } from "./local-time.js";

const MOST_CACHED = 1 << 13;

/** What the local dates of a column say about the order of day and month. */
export class TimeProfile {
  /** A value that is two dates. */
  ambiguous: string | undefined;
  /** A value that does not say its century. */
  shortYear: string | undefined;
  /** A value that is no date in the stated order. */
  contrary: string | undefined;
  private needsDayFirst = false;
  private needsMonthFirst = false;
  /** Dates repeat, and parsing them is slow. */
  private readonly cache = new Map<string, LocalTime>();

  constructor(private readonly format: DateFormat | undefined) {}

  get isMixed(): boolean {
    return this.needsDayFirst && this.needsMonthFirst;
  }

  get order(): DateOrder | undefined {
    if (this.format?.order) return this.format.order;
    if (this.isMixed) return undefined;
    return this.needsMonthFirst ? "mdy" : this.needsDayFirst ? "dmy" : undefined;
  }

  add(text: string): LocalTime | undefined {
    const time = this.parse(text);
    if (!time) return undefined;
    const stated = this.format?.order;
    if (stated) {
      if (time[stated] === undefined) this.contrary ??= text;
    } else if (time.hasShortYear) {
      this.shortYear ??= text;
    } else if (time.dmy !== time.mdy && !(time.isDotted && time.dmy)) {
      this.needsDayFirst ||= time.mdy === undefined;
      this.needsMonthFirst ||= time.dmy === undefined;
      this.needsDayFirst ||= time.isDotted;
      if (time.dmy && time.mdy) this.ambiguous ??= text;
    }
    return time;
  }

  /** The ISO text of a value. What is no date at all is returned as it is. */
  isoText(text: string): string {
    const time = this.parse(text);
    if (!time) return text;
    const { order } = this;
    const isStated = this.format?.order !== undefined;
    if (time.hasShortYear && !isStated)
      throw misfit(text, "does not say its century", "Pass --date-format, such as DD/MM/YY.");
    const only =
      isStated || (time.dmy && time.mdy && time.dmy !== time.mdy && !time.isDotted)
        ? undefined
        : (time.dmy ?? time.mdy);
    const iso = only ?? (order && time[order]);
    if (iso) return iso;
    if (isStated) throw misfit(text, "is not a date in the given format", "Fix the row, or change --date-format.");
    throw misfit(text, "may have the day or the month first", "Pass --date-format dmy or mdy.");
  }

  private parse(text: string): LocalTime | undefined {
    const known = this.cache.get(text);
    if (known) return known;
    const time = this.format?.read?.(text) ?? parseLocalTime(text);
    if (this.cache.size >= MOST_CACHED) this.cache.clear();
    if (time?.kind === "date") this.cache.set(text, time);
    return time;
  }
}
