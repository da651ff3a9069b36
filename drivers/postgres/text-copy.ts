import type { Chunks } from "../../src/base/chunks.js";
import { located } from "../../src/base/error.js";
import { BATCH_BYTES, type Batch, cellText, rowOfCell, setCellBytes, setCellText } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import type { TypeKind } from "../../src/table/column-type.js";
import { shiftToUtc } from "./instants.js";
import { isRawText } from "./raw-text.js";
import { fromServerText, toServerText } from "./values.js";

const TAB = 0x09;
const LF = 0x0a;
const SPACE = 0x20;
const BACKSLASH = 0x5c;
const UPPER_N = 0x4e;
const ESCAPES = { "\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t", "\v": "v", "\\": "\\" };
const ESCAPE_OF = new Uint8Array(256);
const MEANING_OF = new Uint8Array(256);
for (const [character, letter] of Object.entries(ESCAPES)) {
  ESCAPE_OF[character.charCodeAt(0)] = letter.charCodeAt(0);
  MEANING_OF[letter.charCodeAt(0)] = character.charCodeAt(0);
}
const ESCAPE_IN_RAW_TEXT = ESCAPE_OF.with(BACKSLASH, 0);
const TRUE = Buffer.from("true");
const FALSE = Buffer.from("false");
const SPELT_DIFFERENTLY: readonly TypeKind[] = [
  "boolean",
  "float",
  "date",
  "timestamp",
  "timestamptz",
  "duration",
  "array",
];

/** A batch in COPY's text format. */
export function encodeText(batch: Batch, columns: readonly Column[]): Buffer {
  const { starts, ends, nulls, columnCount } = batch;
  if (columnCount === 0) return Buffer.alloc(batch.rowCount, LF);
  for (const [index, { type }] of columns.entries()) {
    if (!["array", "date", "timestamp", "timestamptz"].includes(type.kind)) continue;
    for (let cell = index; cell < nulls.length; cell += columnCount) {
      if (nulls[cell] === 0) setCellText(batch, cell, toServerText(cellText(batch, cell), type));
    }
  }
  const { bytes } = batch;
  const escapes = columns.map((column) => (isRawText(column) ? ESCAPE_IN_RAW_TEXT : ESCAPE_OF));
  const out = Buffer.allocUnsafeSlow(2 * batch.used + 3 * nulls.length);
  let at = 0;
  for (let cell = 0; cell < nulls.length; cell++) {
    const column = cell % columnCount;
    if (nulls[cell] === 1) {
      out[at++] = BACKSLASH;
      out[at++] = UPPER_N;
    } else {
      const escapeOf = escapes[column];
      for (let from = starts[cell], end = ends[cell]; from < end; from++) {
        const letter = escapeOf[bytes[from]];
        if (letter !== 0) out[at++] = BACKSLASH;
        out[at++] = letter || bytes[from];
      }
    }
    out[at++] = column === columnCount - 1 ? LF : TAB;
  }
  return out.subarray(0, at);
}

/** The output of COPY in its text format, as batches. */
export async function* decodeText(chunks: Chunks, columns: readonly Column[]): AsyncIterable<Batch> {
  let parts: Buffer[] = [];
  let size = 0;
  let rowsBefore = 0;
  const take = (): Batch => {
    // The spare room is for booleans, which grow.
    const bytes = Buffer.allocUnsafeSlow(size + (size >> 3));
    parts.reduce((at, part) => at + part.copy(bytes, at), 0);
    const batch = splitRows(bytes, size, columns.length, rowsBefore);
    for (const [index, column] of columns.entries()) makeCanonical(batch, index, column);
    rowsBefore += batch.rowCount;
    return batch;
  };
  for await (const chunk of chunks) {
    const rowsEnd = size + chunk.length < BATCH_BYTES ? 0 : chunk.lastIndexOf(LF) + 1;
    parts.push(rowsEnd > 0 ? chunk.subarray(0, rowsEnd) : chunk);
    size += rowsEnd || chunk.length;
    if (rowsEnd === 0) continue;
    yield take();
    parts = [chunk.subarray(rowsEnd)];
    size = chunk.length - rowsEnd;
  }
  if (size > 0) yield take();
}

function splitRows(bytes: Buffer, used: number, columnCount: number, rowsBefore: number): Batch {
  const text = bytes.subarray(0, used);
  let rowCount = 0;
  for (let at = text.indexOf(LF); at >= 0; at = text.indexOf(LF, at + 1)) rowCount++;
  const cells = rowCount * columnCount;
  const [starts, ends, nulls] = [new Int32Array(cells), new Int32Array(cells), new Uint8Array(cells)];
  for (let cell = 0, at = 0; cell < cells; cell++, at++) {
    starts[cell] = at;
    let byte = bytes[at];
    while (byte !== BACKSLASH && (byte > LF || byte < TAB)) byte = bytes[++at];
    let out = at;
    for (; byte !== TAB && byte !== LF; byte = bytes[++at]) {
      if (byte !== BACKSLASH) bytes[out++] = byte;
      else if (bytes[++at] === UPPER_N) nulls[cell] = 1;
      else bytes[out++] = MEANING_OF[bytes[at]];
    }
    ends[cell] = out;
  }
  return { bytes, used, rowsBefore, rowCount, columnCount, starts, ends, nulls };
}

function makeCanonical(batch: Batch, index: number, { name, type }: Column): void {
  if (!SPELT_DIFFERENTLY.includes(type.kind)) return;
  const { nulls, columnCount } = batch;
  let cell = index;
  try {
    for (; cell < nulls.length; cell += columnCount) {
      if (nulls[cell] === 1 || rewriteUsual(batch, cell, type.kind)) continue;
      setCellText(batch, cell, fromServerText(cellText(batch, cell), type));
    }
  } catch (error) {
    throw located(error, { row: rowOfCell(batch, cell), column: name });
  }
}

/** Does what `fromServerText` would do to the usual value, without making a string. */
function rewriteUsual(batch: Batch, cell: number, kind: TypeKind): boolean {
  const { bytes } = batch;
  const start = batch.starts[cell];
  const end = batch.ends[cell];
  if (kind === "boolean") {
    const word = bytes[start] === TRUE[0] ? TRUE : FALSE;
    setCellBytes(batch, cell, word, word.length);
    return true;
  }
  if (kind === "date") return end - start === 10;
  if (kind === "float") {
    for (let at = start; at < end; at++) if (bytes[at] === 0x65) return false;
    return true;
  }
  if (
    kind === "duration" ||
    kind === "array" ||
    end - start < 19 ||
    bytes[start + 10] !== SPACE ||
    bytes[end - 3] === SPACE
  )
    return false;
  if (kind === "timestamptz") {
    const shifted = shiftToUtc(bytes, start, end);
    if (shifted === undefined) return false;
    batch.ends[cell] = shifted;
  }
  bytes[start + 10] = 0x54;
  return true;
}
