import { located } from "../../src/base/error.js";
import type { Parameter } from "../../src/database/driver.js";
import { type Batch, cellText, rowOfCell, withRoom } from "../../src/table/batch.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { isParsedJson } from "./json-numbers.js";
import type { Server } from "./server.js";
import { quoteName } from "./types.js";
import { literal, toServerText } from "./values.js";

const TAB = 0x09;
const LF = 0x0a;
const QUOTE = 0x27;
const COMMA = 0x2c;
const MINUS = 0x2d;
const NINE = 0x39;
const BACKSLASH = 0x5c;
const ESCAPE_OF = new Uint8Array(256);
for (const [character, letter] of Object.entries({ "\n": "n", "\t": "t", "\\": "\\", "\0": "0", "'": "'" }))
  ESCAPE_OF[character.charCodeAt(0)] = letter.charCodeAt(0);

/** The most by which the server's text of a value is longer than ours. */
const GROWTH = 24;

// How a column's cells are written. All but GENERAL are short cuts to what `toServerText` gives.
const GENERAL = 0;
const SAME = 1;
const DECIMAL = 2;
const BOOLEAN = 3;
const DATE = 4;
/** Only in a tuple: as `literal` writes it. */
const LITERAL = 5;

/** The file's name means nothing: the client is only ever given our own stream. */
export function loadDataSql({ name, columns }: Table): string {
  const conversions = columns.map(({ type, declared }): string | undefined =>
    type.kind === "binary" ? "UNHEX(@)" : declared?.type.startsWith("bit") ? "CAST(@ AS UNSIGNED)" : undefined,
  );
  // With a SET clause, MariaDB takes a 0 for the next number unless that clause gives it.
  const counted = columns.findIndex(({ identity }) => identity);
  if (counted >= 0 && conversions.some(Boolean)) conversions[counted] = "@";
  const fields = columns.map((column, index) => (conversions[index] ? `@v${index}` : quoteName(column.name)));
  const sets = columns.flatMap((column, index) =>
    conversions[index] ? `${quoteName(column.name)} = ${conversions[index].replace("@", fields[index])}` : [],
  );
  return `LOAD DATA LOCAL INFILE 'rowhaul' INTO TABLE ${quoteName(name)} CHARACTER SET utf8mb4 (${fields})${sets.length > 0 ? ` SET ${sets}` : ""}`;
}

/** A batch in LOAD DATA's default format. It leaves the batch as it is. */
export function encodeRows(batch: Batch, columns: readonly Column[], server: Server): Buffer {
  const { nulls, rowCount, columnCount } = batch;
  const ways = Uint8Array.from(columns, wayOf);
  const out = Buffer.allocUnsafeSlow(2 * batch.used + GROWTH * nulls.length);
  let at = 0;
  for (let row = 0, cell = 0; row < rowCount; row++) {
    for (let column = 0; column < columnCount; column++, cell++) {
      if (nulls[cell] === 1) {
        out[at++] = BACKSLASH;
        out[at++] = 0x4e;
      } else {
        at = writeCell(batch, cell, ways[column], columns[column], server, out, at);
      }
      out[at++] = TAB;
    }
    out[at - 1] = LF;
  }
  return out.subarray(0, at);
}

/** Rows as an INSERT has them, each followed by a comma. `starts` has one more element than there are rows. */
export interface Tuples {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
}

/** For a session in which a backslash escapes. It leaves the batch as it is. */
export function encodeTuples(batch: Batch, columns: readonly Column[], server: Server): Tuples {
  const { nulls, rowCount, columnCount } = batch;
  const ways = Uint8Array.from(columns, (column) =>
    column.type.kind === "binary" || isParsedJson(column, server) ? LITERAL : wayOf(column),
  );
  // A BIT would take the bytes of a quoted number.
  const quoted = columns.map(
    ({ type }, index) => ways[index] !== BOOLEAN && !(ways[index] === SAME && type.kind === "integer"),
  );
  const starts = new Int32Array(rowCount + 1);
  let room = 2 * batch.used + GROWTH * nulls.length;
  let out: Buffer = Buffer.allocUnsafeSlow(room);
  let at = 0;
  for (let row = 0, cell = 0; row < rowCount; row++) {
    out[at++] = 0x28;
    for (let column = 0; column < columnCount; column++, cell++) {
      if (nulls[cell] === 1) {
        at = out.writeUInt32BE(0x4e554c4c, at);
      } else if (ways[column] === LITERAL) {
        const sql = converted(batch, cell, columns[column], (value) => literal(value, true, server));
        room += Math.max(0, Buffer.byteLength(sql) - 2 * (batch.ends[cell] - batch.starts[cell]));
        out = withRoom(out, at, room - at);
        at += out.write(sql, at);
      } else {
        if (quoted[column]) out[at++] = QUOTE;
        at = writeCell(batch, cell, ways[column], columns[column], server, out, at);
        if (quoted[column]) out[at++] = QUOTE;
      }
      out[at++] = COMMA;
    }
    out[at - 1] = 0x29;
    out[at++] = COMMA;
    starts[row + 1] = at;
  }
  return { bytes: out, starts };
}

function writeCell(
  batch: Batch,
  cell: number,
  way: number,
  column: Column,
  server: Server,
  out: Buffer,
  at: number,
): number {
  const { bytes } = batch;
  const start = batch.starts[cell];
  const end = batch.ends[cell];
  if (way === SAME || (way === DECIMAL && bytes[end - 1] <= NINE)) return writeEscaped(bytes, start, end, out, at);
  if (way === DATE && bytes[start + 4] === MINUS)
    return writeEscaped(bytes, start, bytes[end - 1] > NINE ? end - 1 : end, out, at);
  if (way === BOOLEAN) {
    out[at] = end - start === 4 ? 0x31 : 0x30;
    return at + 1;
  }
  const text = Buffer.from(converted(batch, cell, column, (value) => toServerText(value, server)));
  return writeEscaped(text, 0, text.length, out, at);
}

function wayOf({ type: { kind }, declared }: Column): number {
  if (/^(year|char|set)/.test(declared?.type ?? "") || kind === "float" || kind === "binary" || kind === "duration")
    return GENERAL;
  if (kind === "date" || kind === "timestamp" || kind === "timestamptz") return DATE;
  return kind === "boolean" ? BOOLEAN : kind === "decimal" ? DECIMAL : SAME;
}

function converted(
  batch: Batch,
  cell: number,
  column: Column,
  convert: (value: NonNullable<Parameter>) => string,
): string {
  try {
    return convert({ kind: column.type.kind, text: cellText(batch, cell), column });
  } catch (error) {
    throw located(error, { row: rowOfCell(batch, cell), column: column.name });
  }
}

function writeEscaped(bytes: Buffer, start: number, end: number, out: Buffer, position: number): number {
  let at = position;
  for (let from = start; from < end; from++) {
    const byte = bytes[from];
    const letter = ESCAPE_OF[byte];
    if (letter !== 0) out[at++] = BACKSLASH;
    out[at++] = letter || byte;
  }
  return at;
}
