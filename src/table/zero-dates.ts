// MySQL holds dates that no calendar has: 0000-00-00, a month or a day of 0, and 30 February. They are all called zero
// dates here. Their canonical text is MySQL's own, without the zeros at the end of a fraction.

import { misfit, type RowhaulError } from "../base/error.js";
import { digitsValue } from "../values/ascii.js";
import { daysInMonth } from "../values/calendar.js";
import { type Batch, cellText } from "./batch.js";
import type { ColumnType } from "./column-type.js";

const DATE_TIME = /^(\d{4})-(0\d|1[0-2])-([0-2]\d|3[01])(?:[ T]((?:[01]\d|2[0-3])(?::[0-5]\d){2})(?:\.(\d{1,6}))?)?$/;

export function hasDate({ kind }: ColumnType): boolean {
  return kind === "date" || kind === "timestamp" || kind === "timestamptz";
}

function isInCalendar(year: number, month: number, day: number): boolean {
  return month > 0 && day > 0 && day <= daysInMonth(year, month);
}

/** The canonical text of a zero date. Undefined for any other text, and for one that the type would cut. */
export function zeroDateText(text: string, type: ColumnType): string | undefined {
  const [whole, year, month, day, clock = "00:00:00", digits = ""] = (hasDate(type) && DATE_TIME.exec(text)) || [];
  if (whole === undefined || isInCalendar(Number(year), Number(month), Number(day))) return undefined;
  const [date, fraction] = [text.slice(0, 10), digits.replace(/0+$/, "")];
  if (type.kind === "date") return clock === "00:00:00" && fraction === "" ? date : undefined;
  if ("precision" in type && fraction.length > (type.precision ?? 6)) return undefined;
  return `${date} ${clock}${fraction && `.${fraction}`}`;
}

/** Tells most dates from zero dates by four of their bytes. */
export function isZeroDate(batch: Batch, cell: number): boolean {
  const { bytes } = batch;
  const at = batch.starts[cell];
  if (batch.nulls[cell] === 1 || batch.ends[cell] - at < 10) return false;
  const day = digitsValue(bytes, at + 8, at + 10);
  if (day > 0 && day < 29 && (bytes[at + 5] !== 0x30 || bytes[at + 6] !== 0x30)) return false;
  if (day > 28 && isInCalendar(digitsValue(bytes, at, at + 4), digitsValue(bytes, at + 5, at + 7), day)) return false;
  return zeroDateText(cellText(batch, cell), { kind: "timestamp" }) !== undefined;
}

export function zeroDateMisfit(text: string): RowhaulError {
  return misfit(text, "is not a real date", "Fix the row, cast the column to text, or pass --zero-dates null.");
}
