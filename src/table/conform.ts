import { BACKSLASH, equalsAscii, isLowerHex, isUuid } from "../values/ascii.js";
import { PlainNumber } from "../values/decimal-text.js";
import { FRACTION_DIGITS, TimeFields } from "../values/time-fields.js";
import {
  CANONICAL_SPELLING,
  fractionLength,
  LONGEST_TIME,
  type TimeSpelling,
  writeTime,
} from "../values/time-spelling.js";
import { type Batch, cellText, setCellBytes, setCellText } from "./batch.js";
import { canonicalIn } from "./canonical.js";
import type { Column } from "./catalog.js";
import { type ColumnType, isTemporal, type TemporalType } from "./column-type.js";
import { Misfits } from "./misfits.js";

/** Brings every cell into the canonical text of its column. Without `misfits`, it throws for the first row that cannot. */
export function conformBatch(batch: Batch, columns: readonly (Column | undefined)[], misfits?: Misfits): void {
  const found = misfits ?? new Misfits(batch);
  for (const [index, column] of columns.entries()) if (column) conformColumn(batch, index, column, found);
  if (!misfits) found.throwFirst();
}

export function conformColumn(batch: Batch, index: number, column: Column, misfits: Misfits): void {
  const { name, type } = column;
  if (type.kind === "native" || (type.kind === "text" && type.length === undefined)) return;
  const { nulls, columnCount } = batch;
  for (
    let cell = conformUsual(batch, index, type);
    cell < nulls.length;
    cell = conformUsual(batch, cell + columnCount, type)
  ) {
    if (!misfits.wants(cell)) return;
    const text = cellText(batch, cell);
    try {
      const canonical = canonicalIn(text, column);
      if (canonical !== text) setCellText(batch, cell, canonical);
    } catch (error) {
      misfits.add(cell, name, error);
    }
  }
}

/**
 * Goes down a column from a cell for as long as its values need no string, and returns the first cell that does. Each
 * kind has a loop of its own, which the compiler can then specialise.
 */
export function conformUsual(batch: Batch, from: number, type: ColumnType): number {
  const { bytes, starts, ends, nulls, columnCount } = batch;
  const cells = nulls.length;
  let cell = from;
  if (type.kind === "integer" || type.kind === "decimal") {
    // A bit is worth just over 0.3 digits.
    const mostDigits = type.kind === "integer" ? Math.floor((type.bits - 1) * 0.3) : (type.precision ?? 1 << 30);
    const scale = type.kind === "integer" ? 0 : (type.scale ?? -1);
    const isUnsigned = type.kind === "integer" && type.unsigned === true;
    for (; cell < cells; cell += columnCount) {
      if (nulls[cell] === 1) continue;
      if (!number.scan(bytes, starts[cell], ends[cell]) || number.negativeZero || (number.negative && isUnsigned))
        break;
      if ((scale >= 0 && number.scale !== scale) || number.wholeDigits + number.scale > mostDigits) break;
    }
  } else if (type.kind === "text") {
    const { length = 1 << 30 } = type;
    while (cell < cells && (nulls[cell] === 1 || ends[cell] - starts[cell] <= length)) cell += columnCount;
  } else if (isTemporal(type)) {
    const clock = { kind: type.kind, precision: type.kind === "date" ? 0 : (type.precision ?? FRACTION_DIGITS) };
    while (cell < cells && (nulls[cell] === 1 || rewriteTime(batch, cell, clock, CANONICAL_SPELLING)))
      cell += columnCount;
  } else {
    const { kind } = type;
    while (cell < cells && (nulls[cell] === 1 || isCanonical(bytes, starts[cell], ends[cell], kind)))
      cell += columnCount;
  }
  return cell;
}

/** Rewrites a column of canonical times in another spelling, for a target that stores the text. */
export function respellColumn(batch: Batch, index: number, type: TemporalType, spelling: TimeSpelling): void {
  const cells = batch.rowCount * batch.columnCount;
  for (let cell = index; cell < cells; cell += batch.columnCount) {
    if (batch.nulls[cell] === 0) rewriteTime(batch, cell, type, spelling);
  }
}

const DATE_LENGTH = 10;
const number = new PlainNumber();
const time = new TimeFields();
const scratch = new Uint8Array(LONGEST_TIME);

/** Handles the usual time without making a string. False leaves the cell to `canonicalText`. */
function rewriteTime(batch: Batch, cell: number, type: TemporalType, spelling: TimeSpelling): boolean {
  if (!time.scan(batch.bytes, batch.starts[cell], batch.ends[cell]) || time.kind !== type.kind) return false;
  if (type.kind === "date") return time.yearLength === 4;
  if (time.micros > 0 && time.significantFraction() > (type.precision ?? FRACTION_DIGITS)) return false;
  const wanted = fractionLength(time, spelling.fraction);
  if (
    type.kind === "timestamp" &&
    time.yearLength === 4 &&
    (time.fractionLength === wanted || (time.fractionLength > wanted && wanted >= 0))
  ) {
    batch.bytes[batch.starts[cell] + DATE_LENGTH] = spelling.separator.charCodeAt(0);
    if (time.fractionLength > wanted) batch.ends[cell] -= time.fractionLength - wanted + (wanted === 0 ? 1 : 0);
    return true;
  }
  time.shiftToUtc();
  setCellBytes(batch, cell, scratch, writeTime(time, spelling, scratch));
  return true;
}

/** Recognises the usual value without making a string. False leaves the cell to `canonicalText`. */
function isCanonical(bytes: Buffer, start: number, end: number, kind: ColumnType["kind"]): boolean {
  switch (kind) {
    case "boolean":
      return equalsAscii(bytes, start, end, "true") || equalsAscii(bytes, start, end, "false");
    case "binary":
      if (end === start || (end - start) % 2 !== 0) return false;
      return bytes[start] === BACKSLASH && bytes[start + 1] === 0x78 && isLowerHex(bytes, start + 2, end);
    case "uuid":
      return isUuid(bytes, start, end);
    default:
      return false;
  }
}
