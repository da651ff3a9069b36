import { badSql } from "../../../src/database/script/errors.js";
import type { Literal } from "../../../src/database/script/literals.js";
import type { SqlSyntax } from "../../../src/sql/lexer.js";
import { MORE, type ScriptInput } from "./input.js";
import { FORMS, type RawRows } from "./raw-rows.js";
import { endOfValue } from "./value-bounds.js";

// Local copies: the compiler folds these into the loops, which it cannot do for imported bindings.
const SPACE = 0x20;
const QUOTE = 0x27;
const CLOSE = 0x29;
const COMMA = 0x2c;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const BACKSLASH = 0x5c;
const UNUSUAL = -2;

/** What MySQL means by a byte after a backslash. */
const ESCAPED = Uint8Array.from({ length: 256 }, (_, byte) => byte);
for (const [letter, byte] of Object.entries({ 0: 0, b: 8, t: 9, n: 10, r: 13, Z: 26 }))
  ESCAPED[letter.charCodeAt(0)] = byte;
const HEX = new Int8Array(256).fill(-1);
for (let digit = 0; digit < 16; digit++)
  HEX[digit.toString(16).charCodeAt(0)] = HEX[digit.toString(16).toUpperCase().charCodeAt(0)] = digit;
const BINARY = Buffer.from("_binary '");

/** Where the values of a statement's rows go. */
export interface RowTarget {
  readonly rows: RawRows;
  /** The column of each value. */
  readonly positions: readonly number[];
  /** Computes a value that is not a plain literal. Undefined stands for the column's default. */
  evaluate(text: Buffer): Literal | null | undefined;
}

/** Reads the row whose opening bracket is at `input.at`, and returns the position after it. */
export function scanTuple(input: ScriptInput, syntax: SqlSyntax, { rows, positions, evaluate }: RowTarget): number {
  const { bytes, end } = input;
  rows.startRow(end - input.at);
  const usedBefore = rows.used;
  let at = input.at;
  let count = 0;
  do {
    at++;
    while (bytes[at] <= SPACE && at < end) at++;
    if (count === 0 && bytes[at] === CLOSE) break;
    if (count === positions.length) throw badSql(`a row has more than ${count} values`);
    const cell = rows.first + positions[count++];
    const start = at;
    const { used } = rows;
    at = scanLiteral(bytes, at, end, syntax, rows, cell);
    while (at >= 0 && bytes[at] <= SPACE && at < end) at++;
    if (at >= 0 && (bytes[at] === COMMA || bytes[at] === CLOSE)) continue;
    at = endOfValue(input, start, syntax, false);
    // A computed value may take a number from a sequence, so none is computed until the row is whole.
    if (at === MORE || (end - at < 1 << 16 && endOfValue(input, at, syntax, true) === MORE)) {
      rows.used = usedBefore;
      return MORE;
    }
    rows.used = used;
    rows.set(cell, evaluate(bytes.subarray(start, at)), end - at);
  } while (bytes[at] === COMMA);
  if (count < positions.length && count > 0) throw badSql(`a row has ${count} values for ${positions.length} columns`);
  rows.endRow(input.line, bytes, input.at, at + 1);
  return at + 1;
}

/** Copies a string, a number, NULL or hex digits, and returns the position after it. */
function scanLiteral(bytes: Buffer, from: number, end: number, syntax: SqlSyntax, rows: RawRows, cell: number): number {
  const out = rows.bytes;
  let used = rows.used;
  let at = from;
  let byte = bytes[at];
  let form: number = FORMS.string;
  if (byte === 0x4e && bytes[at + 1] === QUOTE) {
    byte = bytes[++at];
  } else if (byte === BINARY[0] && BINARY.compare(bytes, at, Math.min(end, at + BINARY.length)) === 0) {
    form = FORMS.bytes;
    at += BINARY.length - 1;
    byte = QUOTE;
  }
  if (byte === QUOTE) {
    const stopsAtBackslash = syntax.backslashEscapes || syntax.continuesLines ? BACKSLASH : QUOTE;
    for (at++; ; at++) {
      for (byte = bytes[at]; byte !== QUOTE && byte !== stopsAtBackslash && at < end; byte = bytes[++at])
        out[used++] = byte;
      if (at + 1 >= end) return UNUSUAL;
      if (byte === QUOTE && bytes[at + 1] !== QUOTE) break;
      if (byte === BACKSLASH && !syntax.hashComments) return UNUSUAL;
      const next = bytes[++at];
      // For the sake of LIKE, `\%` and `\_` keep their backslash.
      if (byte === BACKSLASH && (next === 0x25 || next === 0x5f)) out[used++] = BACKSLASH;
      out[used++] = ESCAPED[next];
    }
    at++;
  } else if (
    (byte === ZERO && bytes[at + 1] === 0x78 && syntax.hasHexBytes) ||
    ((byte | 0x20) === 0x78 && bytes[at + 1] === QUOTE)
  ) {
    form = FORMS.bytes;
    for (at += 2; HEX[bytes[at]] >= 0 && HEX[bytes[at + 1]] >= 0; at += 2)
      out[used++] = HEX[bytes[at]] * 16 + HEX[bytes[at + 1]];
    if (byte !== ZERO && bytes[at++] !== QUOTE) return UNUSUAL;
  } else if ((byte >= ZERO && byte <= NINE) || (byte === MINUS && bytes[at + 1] >= ZERO && bytes[at + 1] <= NINE)) {
    form = FORMS.number;
    do {
      out[used++] = byte;
      byte = bytes[++at];
    } while (
      (byte >= ZERO && byte <= NINE) ||
      byte === DOT ||
      (byte | 0x20) === 0x65 ||
      (byte < ZERO && byte !== COMMA && byte > 0x2a && (bytes[at - 1] | 0x20) === 0x65)
    );
  } else if ((byte | 0x20) === 0x6e && at + 4 <= end && (bytes.readUInt32BE(at) | 0x20202020) === 0x6e756c6c) {
    form = FORMS.null;
    at += 4;
  } else {
    return UNUSUAL;
  }
  rows.starts[cell] = rows.used;
  rows.ends[cell] = used;
  rows.forms[cell] = form;
  out[used] = 0;
  rows.used = used + 1;
  return at;
}

/** The number of values in the row whose opening bracket is at `input.at`. */
export function countValues(input: ScriptInput, syntax: SqlSyntax): number {
  for (let [at, count] = [input.at, 1]; ; count++) {
    at = endOfValue(input, at + 1, syntax, false);
    if (at === MORE || input.bytes[at] !== COMMA) return at === MORE ? MORE : count;
  }
}
