import { misfit, type Place, quoted } from "../../src/base/error.js";
import { MAX_ROW_BYTES, rowTooLong } from "../../src/base/row-limits.js";
import { encodingNamed, type TextEncoder, textEncoder } from "../../src/io/text-encoding.js";
import { type Batch, cellText, rowOfCell } from "../../src/table/batch.js";
import type { TableWriter } from "../../src/table/table-format.js";
import { BACKSLASH, COMMA, CR, DOT, LF, QUOTE } from "../../src/values/ascii.js";
import { guarded, guardFormulas } from "./formulas.js";

const NEEDS_QUOTES = new Uint8Array(256);
for (const byte of [COMMA, QUOTE, CR, LF]) NEEDS_QUOTES[byte] = 1;

/** Writes CSV with a header and LF line ends. NULL is an empty field, and the empty string is `""`. */
export async function csvWriter(encoding = "utf-8", isSpreadsheet = false): Promise<TableWriter> {
  const encoder = (await encodingNamed(encoding)) === "utf-8" ? undefined : await textEncoder(encoding);
  return {
    encoding: encoder?.name ?? "utf-8",
    isSpreadsheet,
    async *write({ columns }, batches) {
      const columnNames = columns.map(({ name }) => name);
      const header = `${columnNames.map((name) => headerField(isSpreadsheet ? guarded(name) : name)).join(",")}\n`;
      yield encoder
        ? Buffer.concat([encoder.mark, encoder.encode(header) ?? refuseText(encoder, header, {})])
        : Buffer.from(isSpreadsheet ? `\ufeff${header}` : header);
      for await (const batch of batches) {
        if (isSpreadsheet) guardFormulas(batch, columns);
        const rows = encodeRows(batch);
        yield encoder ? (encoder.encode(String(rows)) ?? refuseBatch(encoder, batch, columnNames)) : rows;
      }
    },
  };
}

function refuseBatch(encoder: TextEncoder, batch: Batch, columnNames: readonly string[]): never {
  const cell = batch.nulls.findIndex((isNull, index) => !isNull && !encoder.encode(cellText(batch, index)));
  refuseText(encoder, cellText(batch, cell), {
    row: rowOfCell(batch, cell),
    column: columnNames[cell % batch.columnCount],
  });
}

function refuseText(encoder: TextEncoder, text: string, place: Place): never {
  const character = [...text].find((other) => !encoder.encode(other)) ?? "";
  throw misfit(
    text,
    `has ${quoted(character)}, which ${encoder.name} does not`,
    "Use --encoding utf-8 or utf-16.",
  ).locate(place);
}

/** Also quotes what a reader that guesses could take for another delimiter, a byte order mark or a file's magic. */
function headerField(name: string): string {
  return /^[\p{L}\p{N}_][\p{L}\p{N}_ .()-]*$/u.test(name) ? name : `"${name.replaceAll('"', '""')}"`;
}

function encodeRows(batch: Batch): Buffer {
  const { bytes, starts, ends, nulls, rowCount, columnCount } = batch;
  const needsQuotes = NEEDS_QUOTES;
  // At worst every byte is a quote, and each cell adds two more and a comma. Pages that stay untouched cost nothing.
  const out = Buffer.allocUnsafeSlow(2 * batch.used + 3 * nulls.length);
  const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const target = new DataView(out.buffer);
  let at = 0;
  for (let row = 0, cell = 0; row < rowCount; row++) {
    const rowStart = at;
    for (let column = 0; column < columnCount; column++, cell++) {
      if (nulls[cell] === 0) {
        const start = starts[cell];
        const end = ends[cell];
        let special = start === end || (columnCount === 1 && isEndOfCopy(bytes, start, end)) ? 1 : 0;
        let from = start;
        let to = at;
        for (; from + 4 <= end; from += 4, to += 4) {
          const word = source.getInt32(from, true);
          target.setInt32(to, word, true);
          // Only a word with a byte up to the comma can need quotes.
          if (((word - 0x2d2d2d2d) & ~word & 0x80808080) !== 0)
            special |=
              needsQuotes[word & 0xff] |
              needsQuotes[(word >> 8) & 0xff] |
              needsQuotes[(word >> 16) & 0xff] |
              needsQuotes[word >>> 24];
        }
        for (; from < end; from++, to++) {
          const byte = bytes[from];
          special |= needsQuotes[byte];
          out[to] = byte;
        }
        at = special === 0 ? at + end - start : writeQuoted(bytes, start, end, out, at);
      }
      out[at++] = COMMA;
    }
    out[at - 1] = LF;
    if (at - rowStart > MAX_ROW_BYTES) {
      throw rowTooLong("Leave the large column out with --query.").locate({ row: batch.rowsBefore + row + 1 });
    }
  }
  return out.subarray(0, at);
}

/** PostgreSQL's COPY stops at a line of just `\.`. */
function isEndOfCopy(bytes: Buffer, start: number, end: number): boolean {
  return end - start === 2 && bytes[start] === BACKSLASH && bytes[start + 1] === DOT;
}

function writeQuoted(bytes: Buffer, start: number, end: number, out: Buffer, position: number): number {
  let at = position;
  out[at++] = QUOTE;
  for (let from = start; from < end; from++) {
    if (bytes[from] === QUOTE) out[at++] = QUOTE;
    out[at++] = bytes[from];
  }
  out[at++] = QUOTE;
  return at;
}
