import { MAX_COLUMNS } from "../../src/base/row-limits.js";
import { BACKSLASH, CR, LF, SPACE, TAB } from "../../src/values/ascii.js";
import type { CsvDialect } from "./dialect.js";

/** What DOS programs put after the last line. */
const END_OF_FILE = 0x1a;
const NEEDS_MORE = -1;
const FLAWED = -2;

/** Reads one row of any dialect. One instance serves any number of rows. */
export class RowParser {
  /** Only the first MAX_COLUMNS fields are recorded. */
  count = 0;
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly quoted: boolean[] = [];
  readonly escaped: boolean[] = [];
  /** Where the row's text ends, and where the next row starts. */
  end = 0;
  next = 0;
  lineCount = 0;
  /** A row with a flaw in field `count` is taken to end with the line on which that field starts. */
  flaw: "unclosed" | "text after quote" | undefined;
  /** Whether a field such as `"Big" Joe` was read as it stands. */
  hasStrayQuotes = false;
  private readonly delimiter: Buffer;
  private readonly quote: number;
  private breaks = 0;

  constructor(private readonly dialect: CsvDialect) {
    this.delimiter = Buffer.from(dialect.delimiter);
    this.quote = dialect.quote === "" ? -1 : dialect.quote.charCodeAt(0);
  }

  /** False if the row may go on after `end`. */
  parse(bytes: Buffer, from: number, end: number, isLast: boolean): boolean {
    this.count = this.breaks = 0;
    this.flaw = undefined;
    this.hasStrayQuotes = false;
    const isAligned = this.dialect.padding !== "none";
    let at = from;
    for (;;) {
      if (isAligned) while (at < end && bytes[at] === SPACE) at++;
      if (isAligned && this.delimiter[0] === SPACE && this.count > 0 && isLineEnd(bytes, at, end)) break;
      const stop =
        bytes[at] === this.quote && at < end
          ? this.quotedField(bytes, at, end, isLast)
          : this.bareField(bytes, at, end);
      if (stop === NEEDS_MORE) return false;
      if (stop === FLAWED) while (!isLineEnd(bytes, at, end)) at++;
      else at = stop;
      if (isLineEnd(bytes, at, end)) break;
      at += this.delimiter.length;
    }
    // The row may go on in the next chunk, and so may its CRLF.
    if (!isLast && at + (bytes[at] === CR ? 1 : 0) >= end) return false;
    this.end = at;
    this.next = Math.min(end, at + (bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1));
    this.lineCount = this.breaks + 1;
    return true;
  }

  /** The fields up to the last one that has more than spaces in it. */
  filledCount(bytes: Buffer): number {
    if (this.count > MAX_COLUMNS) return this.count;
    let field = this.count - 1;
    for (; field >= 0 && !this.quoted[field]; field--) {
      let at = this.starts[field];
      while (at < this.ends[field] && (bytes[at] === SPACE || bytes[at] === TAB || bytes[at] === END_OF_FILE)) at++;
      if (at < this.ends[field]) break;
    }
    return field + 1;
  }

  /** The texts of the fields. It leaves the bytes as they are. */
  texts(bytes: Buffer): string[] {
    return Array.from({ length: Math.min(this.count, MAX_COLUMNS) }, (_, field) => {
      if (!this.escaped[field]) return bytes.toString("utf8", this.starts[field], this.ends[field]);
      const copy = Buffer.from(bytes.subarray(this.starts[field], this.ends[field]));
      return copy.toString("utf8", 0, this.unescape(copy, 0, copy.length, this.quoted[field]));
    });
  }

  /** Removes the escapes of a field where it lies, and returns its new end. */
  unescape(bytes: Buffer, start: number, end: number, isQuoted: boolean): number {
    const { quote } = this;
    const { hasBackslashes } = this.dialect;
    let out = start;
    for (let at = start; at < end; at++) {
      if (hasBackslashes && at + 1 < end && this.isEscape(bytes, at)) at++;
      else if (isQuoted && bytes[at] === quote) at++;
      bytes[out++] = bytes[at];
    }
    return out;
  }

  private quotedField(bytes: Buffer, open: number, end: number, isLast: boolean): number {
    const { quote } = this;
    const { hasBackslashes } = this.dialect;
    let [at, breaks, isEscaped] = [open + 1, 0, false];
    for (; at < end; at++) {
      const byte = bytes[at];
      if (byte === quote && (bytes[at + 1] !== quote || at + 1 === end)) break;
      if (byte === quote || (hasBackslashes && this.isEscape(bytes, at))) {
        isEscaped = true;
        at++;
      }
      if (isBreak(bytes, at)) breaks++;
    }
    let after = at + 1;
    if (this.delimiter[0] !== SPACE) while (after < end && bytes[after] === SPACE) after++;
    if (after + this.delimiter.length > end && !isLast) return NEEDS_MORE;
    if (at < end && (isLineEnd(bytes, after, end) || this.isDelimiter(bytes, after, end))) {
      this.breaks += breaks;
      this.record(open + 1, at, true, isEscaped);
      return after;
    }
    // Only a quote that took in neither a delimiter nor a line break can safely be an ordinary character.
    const tookDelimiter = this.delimiter.length > 0 && bytes.subarray(open, at).includes(this.delimiter);
    if (at >= end || breaks > 0 || tookDelimiter || bytes[at - 1] === BACKSLASH) {
      this.flaw = at >= end || breaks > 0 ? "unclosed" : "text after quote";
      return FLAWED;
    }
    this.hasStrayQuotes = true;
    return this.bareField(bytes, open, end);
  }

  private bareField(bytes: Buffer, start: number, end: number): number {
    const { hasBackslashes, padding } = this.dialect;
    const first = this.delimiter[0] ?? -1;
    let [at, isEscaped] = [start, false];
    for (; at < end; at++) {
      const byte = bytes[at];
      if (byte === LF || byte === CR || (byte === first && this.isDelimiter(bytes, at, end))) break;
      if (!hasBackslashes || at + 1 === end || !this.isEscape(bytes, at)) continue;
      isEscaped = true;
      if (isBreak(bytes, ++at)) this.breaks++;
    }
    let last = at;
    if (padding === "around") while (last > start && bytes[last - 1] === SPACE) last--;
    this.record(start, last, false, isEscaped);
    return at;
  }

  private record(start: number, end: number, isQuoted: boolean, isEscaped: boolean): void {
    const field = this.count++;
    if (field >= MAX_COLUMNS) return;
    this.starts[field] = start;
    this.ends[field] = end;
    this.quoted[field] = isQuoted;
    this.escaped[field] = isEscaped;
  }

  private isEscape(bytes: Buffer, at: number): boolean {
    const next = bytes[at + 1];
    return (
      bytes[at] === BACKSLASH &&
      (next === this.quote || next === BACKSLASH || next === this.delimiter[0] || next === LF)
    );
  }

  private isDelimiter(bytes: Buffer, at: number, end: number): boolean {
    const { delimiter } = this;
    if (delimiter.length === 0 || at + delimiter.length > end) return false;
    for (let index = 0; index < delimiter.length; index++) if (bytes[at + index] !== delimiter[index]) return false;
    return true;
  }
}

function isLineEnd(bytes: Buffer, at: number, end: number): boolean {
  return at >= end || bytes[at] === LF || bytes[at] === CR;
}

/** CRLF counts once. */
function isBreak(bytes: Buffer, at: number): boolean {
  return bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF);
}
