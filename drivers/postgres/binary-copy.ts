import { located, misfit } from "../../src/base/error.js";
import { SpareBuffers } from "../../src/io/spare-buffers.js";
import { type Batch, cellText, rowOfCell } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { epochDay } from "../../src/values/calendar.js";
import { DOUBLE_DIGITS, fitsInteger, shortNumberValue } from "../../src/values/decimal-text.js";
import { parseDuration } from "../../src/values/duration-text.js";
import { nearestFloat32 } from "../../src/values/float-text.js";
import { SECONDS_PER_DAY, TimeFields } from "../../src/values/time-fields.js";

export const BINARY_HEADER = Buffer.from("PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0", "latin1");
export const BINARY_TRAILER = Buffer.from([0xff, 0xff]);

const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const LOWER_T = 0x74;
const SERVER_EPOCH_DAY = epochDay(2000, 1, 1);
/** A length, and the most by which a value is longer than its text. */
const CELL_OVERHEAD = 4 + 16;
const NUMERIC_SPECIALS: Record<string, number> = { NaN: 0xc000, Infinity: 0xd000, "-Infinity": 0xf000 };
const MOST_WHOLE_DIGITS = 131_072;
const MOST_SCALE = 16_383;

/** Writes the value that `bytes[start..end]` spells at `at`, and returns the position after it. */
type Encode = (bytes: Buffer, start: number, end: number, out: Buffer, view: DataView, at: number) => number;

/** Undefined if a column has a type whose binary form only the server knows. */
export function binaryEncoder(columns: readonly Column[]): ((batch: Batch) => Buffer) | undefined {
  const encoders = columns.map(encoderOf);
  if (!encoders.every((encode) => encode !== undefined)) return undefined;
  const spare = new SpareBuffers();
  return (batch) =>
    spare.chunk(batch.used + batch.nulls.length * CELL_OVERHEAD + batch.rowCount * 2, (out) =>
      encodeBatch(batch, columns, encoders, out),
    );
}

/** The bytes of the batch that is being encoded, for reading four at a time. */
let source: DataView = new DataView(new ArrayBuffer(0));

function encodeBatch(batch: Batch, columns: readonly Column[], encoders: readonly Encode[], out: Buffer): number {
  const { bytes, starts, ends, nulls, rowCount, columnCount } = batch;
  const view = new DataView(out.buffer);
  source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;
  let cell = 0;
  try {
    for (let row = 0; row < rowCount; row++) {
      view.setInt16(at, columnCount);
      at += 2;
      for (let column = 0; column < columnCount; column++, cell++) {
        const isNull = nulls[cell] === 1;
        const next = isNull ? at + 4 : encoders[column](bytes, starts[cell], ends[cell], out, view, at + 4);
        view.setInt32(at, isNull ? -1 : next - at - 4);
        at = next;
      }
    }
  } catch (error) {
    const explained =
      error instanceof RangeError ? misfit(cellText(batch, cell), "is out of PostgreSQL's range") : error;
    throw located(explained, { row: rowOfCell(batch, cell), column: columns[cell % columnCount].name });
  }
  return at;
}

function encoderOf({ type, declared, domain }: Column): Encode | undefined {
  if (domain !== undefined && type.kind === "json") return undefined;
  switch (type.kind) {
    case "boolean":
      return (bytes, start, _end, out, _view, at) => {
        out[at] = bytes[start] === LOWER_T ? 1 : 0;
        return at + 1;
      };
    case "integer":
      return type.bits === 64 ? int64 : type.bits === 32 ? int32 : int16;
    case "float":
      return (bytes, start, end, out, _view, at) => {
        const text = bytes.toString("latin1", start, end);
        return type.bits === 32 ? out.writeFloatBE(nearestFloat32(text), at) : out.writeDoubleBE(Number(text), at);
      };
    case "json":
      return declared?.type === "jsonb" ? jsonb : copy;
    case "text":
    case "enum":
      return copy;
    case "binary":
      return (bytes, start, end, out, _view, at) => at + out.write(bytes.toString("latin1", start + 2, end), at, "hex");
    case "uuid":
      return (bytes, start, end, out, _view, at) =>
        at + out.write(bytes.toString("latin1", start, end).replaceAll("-", ""), at, "hex");
    default:
      return {
        decimal: numeric,
        date,
        time: micros,
        timestamp: micros,
        timestamptz: micros,
        duration: interval,
        array: undefined,
        native: undefined,
      }[type.kind];
  }
}

const copy: Encode = (bytes, start, end, out, view, at) => {
  if (end - start > 200) return at + bytes.copy(out, at, start, end);
  const words = source;
  let to = at;
  let from = start;
  for (; from + 4 <= end; from += 4, to += 4) view.setInt32(to, words.getInt32(from, true), true);
  for (; from < end; from++) out[to++] = bytes[from];
  return to;
};

const jsonb: Encode = (bytes, start, end, out, view, at) => {
  out[at] = 1;
  return copy(bytes, start, end, out, view, at + 1);
};

const int16: Encode = (bytes, start, end, _out, view, at) => {
  view.setInt16(at, shortNumberValue(bytes, start, end));
  return at + 2;
};

const int32: Encode = (bytes, start, end, _out, view, at) => {
  view.setInt32(at, shortNumberValue(bytes, start, end));
  return at + 4;
};

const int64: Encode = (bytes, start, end, out, view, at) => {
  if (end - start <= DOUBLE_DIGITS) return writeSafeInteger(view, at, shortNumberValue(bytes, start, end));
  return out.writeBigInt64BE(BigInt(bytes.toString("latin1", start, end)), at);
};

function writeSafeInteger(view: DataView, at: number, value: number): number {
  const high = Math.floor(value / 2 ** 32);
  view.setInt32(at, high);
  view.setUint32(at + 4, value - high * 2 ** 32);
  return at + 8;
}

/** Groups of four digits counted from the point, after their number, the first one's weight, the sign and the scale. */
const numeric: Encode = (bytes, start, end, out, view, at) => {
  if (bytes[end - 1] > NINE) {
    out.fill(0, at, at + 8).writeUInt16BE(NUMERIC_SPECIALS[bytes.toString("latin1", start, end)], at + 4);
    return at + 8;
  }
  const first = bytes[start] === MINUS ? start + 1 : start;
  let point = first;
  while (point < end && bytes[point] !== DOT) point++;
  const scale = point < end ? end - point - 1 : 0;
  if (point - first > MOST_WHOLE_DIGITS || scale > MOST_SCALE) throw new RangeError();
  let to = at + 8;
  let group = 0;
  let missing = ((point - first - 1) & 3) + 1;
  for (let from = first; from < end; from++) {
    if (from === point) continue;
    group = group * 10 + bytes[from] - ZERO;
    if (--missing > 0) continue;
    view.setInt16(to, group);
    to += 2;
    group = 0;
    missing = 4;
  }
  if (missing < 4) {
    view.setInt16(to, group * (missing === 1 ? 10 : missing === 2 ? 100 : 1000));
    to += 2;
  }
  view.setUint16(at, (to - at - 8) >> 1);
  view.setInt16(at + 2, (point - first - 1) >> 2);
  view.setUint16(at + 4, first > start ? 0x4000 : 0);
  view.setUint16(at + 6, scale);
  return to;
};

const time = new TimeFields();

/** The server's infinities are the least and the greatest value of each field. */
function writeInfinity(negative: boolean, out: Buffer, at: number, length: number): number {
  out.fill(negative ? 0 : 0xff, at, at + length);
  out[at] = negative ? 0x80 : 0x7f;
  return at + length;
}

const date: Encode = (bytes, start, end, out, view, at) => {
  if (!time.scan(bytes, start, end)) return writeInfinity(bytes[start] === MINUS, out, at, 4);
  const days = epochDay(time.year, time.month, time.day) - SERVER_EPOCH_DAY;
  if (Math.abs(days) >= 2 ** 31 - 1) throw new RangeError();
  view.setInt32(at, days);
  return at + 4;
};

const micros: Encode = (bytes, start, end, out, view, at) => {
  if (!time.scan(bytes, start, end)) return writeInfinity(bytes[start] === MINUS, out, at, 8);
  const days = time.kind === "time" ? 0 : epochDay(time.year, time.month, time.day) - SERVER_EPOCH_DAY;
  const seconds = days * SECONDS_PER_DAY + time.secondOfDay;
  if (Math.abs(seconds) < 2 ** 33) return writeSafeInteger(view, at, seconds * 1e6 + time.micros);
  const exact = BigInt(seconds) * 1_000_000n + BigInt(time.micros);
  if (!fitsInteger(exact + 1n, 64) || !fitsInteger(exact - 1n, 64)) throw new RangeError();
  return out.writeBigInt64BE(exact, at);
};

const interval: Encode = (bytes, start, end, out, _view, at) => {
  const parts = parseDuration(bytes.toString("latin1", start, end));
  if (!parts) return [8, 4, 4].reduce((to, length) => writeInfinity(bytes[start] === MINUS, out, to, length), at);
  out.writeBigInt64BE(parts.micros, at);
  out.writeInt32BE(Number(parts.days), at + 8);
  return out.writeInt32BE(Number(parts.months), at + 12);
};
