import type { Chunks } from "../../src/base/chunks.js";
import { type Batch, withRoom } from "../../src/table/batch.js";
import type { Table } from "../../src/table/catalog.js";
import { isNumeric } from "../../src/table/column-type.js";
import { BACKSLASH, CR, LF, NINE, QUOTE, SPACE } from "../../src/values/ascii.js";

/** The longest escape of one byte: `\u001f`. */
const LONGEST_ESCAPE = 6;
const ESCAPES = Array.from({ length: 128 }, (_, byte) =>
  Buffer.from(JSON.stringify(String.fromCharCode(byte)).slice(1, -1)),
);
const [NULL, END] = [Buffer.from("null"), Buffer.from("}\n")];

/** One object for each row. Numbers keep every digit, and JSON and arrays are nested. */
export async function* writeJsonLines({ columns }: Table, batches: AsyncIterable<Batch>): Chunks {
  const keys = columns.map(({ name }, index) => Buffer.from(`${index === 0 ? "{" : ","}${JSON.stringify(name)}:`));
  const isNumber = columns.map(({ type }) => isNumeric(type));
  const isBare = columns.map(({ type }) => ["boolean", "json", "array"].includes(type.kind));
  for await (const { bytes, used, starts, ends, nulls, columnCount } of batches) {
    let out: Buffer = Buffer.allocUnsafeSlow(2 * used);
    let at = 0;
    const put = (part: Buffer): void => {
      for (let index = 0; index < part.length; index++) out[at++] = part[index];
    };
    for (let cell = 0, column = 0; cell < nulls.length; cell++, column = cell % columnCount) {
      const [start, end] = [starts[cell], nulls[cell] === 1 ? starts[cell] : ends[cell]];
      out = withRoom(out, at, keys[column].length + (end - start) * LONGEST_ESCAPE + NULL.length + END.length);
      put(keys[column]);
      if (nulls[cell] === 1) {
        put(NULL);
      } else if (isBare[column] || (isNumber[column] && bytes[end - 1] <= NINE)) {
        // In JSON a line break can only stand between tokens.
        for (let from = start; from < end; from++)
          out[at++] = bytes[from] === LF || bytes[from] === CR ? SPACE : bytes[from];
      } else {
        out[at++] = QUOTE;
        for (let from = start; from < end; from++) {
          const byte = bytes[from];
          if (byte < SPACE || byte === QUOTE || byte === BACKSLASH) put(ESCAPES[byte]);
          else out[at++] = byte;
        }
        out[at++] = QUOTE;
      }
      if (column === columnCount - 1) put(END);
    }
    yield out.subarray(0, at);
  }
}
