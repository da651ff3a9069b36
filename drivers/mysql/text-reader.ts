import type { Query } from "mysql2";
import { located, RowhaulError } from "../../src/base/error.js";
import type { Selection } from "../../src/database/driver.js";
import { BATCH_BYTES, type Batch, rowOfCell, setCellBytes, setCellText, withRoom } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { NeedsCloserLook } from "../../src/table/source.js";
import { isZeroDate } from "../../src/table/zero-dates.js";
import { RowStream } from "./row-stream.js";
import type { MysqlSession } from "./session.js";
import { toCellOfType } from "./values.js";

/** A table, with a SELECT whose floats have all their digits in the text protocol. */
export interface TextSelection extends Selection {
  readonly textSql?: string;
}

/** A row as mysql2 hands it to its parser. */
interface Packet {
  readonly buffer: Buffer;
  readonly offset: number;
  readonly end: number;
}

const SHORT_ROW_BYTES = 200;
const NULL_MARK = 0xfb;
const ZERO = 0x30;
const DOT = 0x2e;
const TRUE = Buffer.from("true");
const FALSE = Buffer.from("false");

/** Reads a table from the bytes of the text protocol, without an array for each row or a string for each value. */
export async function* readText(session: MysqlSession, sql: string, columns: readonly Column[]): AsyncIterable<Batch> {
  let bytes: Buffer = Buffer.allocUnsafeSlow(4096);
  let used = 0;
  let isLeft = false;
  let rowCount = 0;
  let rowsBefore = 0;
  const append = ({ buffer, offset, end }: Packet): number => {
    if (isLeft) return 0;
    // The byte after each row is room for a zone.
    bytes = withRoom(bytes, used, end - offset + 1);
    // A call to copy costs more than a loop over a short row.
    if (end - offset > SHORT_ROW_BYTES) buffer.copy(bytes, used, offset, end);
    else copyShort(buffer, offset, end, bytes, used);
    used += end - offset + 1;
    rowCount++;
    return end - offset;
  };
  const stream = await session.call<RowStream<number>>((done) => {
    const command: Query = session.client.query(sql);
    Object.defineProperty(command, "_rowParser", { get: () => parser, set: () => {} });
    const parser = { next: append };
    done(null, new RowStream<number>(session, command, (length) => length + 4 * columns.length));
  });
  try {
    for (let rows = await stream.next(); rows; rows = await stream.next()) {
      if (typeof rows[0] !== "number")
        throw new RowhaulError("INTERNAL", "this version of mysql2 parses rows another way", "Install mysql2 3.27.");
      // More rows may have come since the group was handed over, and they are in the buffer too.
      if (rowCount === 0) continue;
      const batch = splitRows(bytes, used, rowCount, columns.length, rowsBefore);
      [bytes, used, rowCount] = [Buffer.allocUnsafeSlow(Math.min(bytes.length, 2 * BATCH_BYTES)), 0, 0];
      // The server goes on while this batch is worked on.
      stream.prefetch();
      if (session.server.flavour === "MariaDB") refuseSurrogates(batch, columns);
      for (const [index, column] of columns.entries()) makeCanonical(batch, index, column);
      rowsBefore += batch.rowCount;
      yield batch;
    }
  } finally {
    isLeft = true;
    await stream.stop(true);
  }
}

function copyShort(source: Buffer, start: number, end: number, target: Buffer, at: number): void {
  for (let from = start, to = at; from < end; from++, to++) target[to] = source[from];
}

function splitRows(bytes: Buffer, used: number, rowCount: number, columnCount: number, rowsBefore: number): Batch {
  const cells = rowCount * columnCount;
  const [starts, ends, nulls] = [new Int32Array(cells), new Int32Array(cells), new Uint8Array(cells)];
  for (let row = 0, cell = 0, at = 0; row < rowCount; row++, at++) {
    for (let column = 0; column < columnCount; column++, cell++) {
      let length = bytes[at++];
      if (length === NULL_MARK) {
        nulls[cell] = 1;
        length = 0;
      } else if (length > NULL_MARK) {
        const width = length === 0xfe ? 8 : length - 0xfa;
        length = bytes.readUIntLE(at, Math.min(width, 6));
        at += width;
      }
      starts[cell] = at;
      at += length;
      ends[cell] = at;
    }
  }
  return { bytes, used, rowsBefore, rowCount, columnCount, starts, ends, nulls };
}

/** MariaDB takes half of a surrogate pair for UTF-8. */
function refuseSurrogates(batch: Batch, columns: readonly Column[]): void {
  const { starts, ends } = batch;
  const bytes = batch.bytes.subarray(0, batch.used);
  for (let at = bytes.indexOf(0xed), cell = 0; at >= 0; at = bytes.indexOf(0xed, at + 1)) {
    while (cell < ends.length - 1 && ends[cell] <= at) cell++;
    const { name, type } = columns[cell % columns.length];
    if (type.kind !== "text") at = Math.max(at, ends[cell] - 1);
    else if (at >= starts[cell] && at + 1 < ends[cell] && bytes[at + 1] >= 0xa0)
      throw new NeedsCloserLook(
        "BAD_ENCODING",
        "the text is not valid UTF-8",
        "Fix the value, or read it with CAST(… AS BINARY) in a query.",
        {
          place: { row: rowOfCell(batch, cell), column: name },
        },
      );
  }
}

function makeCanonical(batch: Batch, index: number, { name, type, declared }: Column): void {
  const isPlain = !/^(bit|year)|zerofill/.test(declared?.type ?? "");
  if (isPlain && ["integer", "decimal", "text", "enum", "json", "native", "date"].includes(type.kind)) return;
  const { starts, ends, nulls, columnCount } = batch;
  for (let cell = index; cell < nulls.length; cell += columnCount) {
    if (nulls[cell] === 1) continue;
    if (type.kind.startsWith("timestamp")) {
      rewriteTimestamp(batch, cell, type.kind === "timestamptz");
    } else if (type.kind === "boolean" && isPlain) {
      const word = batch.bytes[starts[cell]] === ZERO ? FALSE : TRUE;
      setCellBytes(batch, cell, word, word.length);
    } else {
      const raw = batch.bytes.subarray(starts[cell], ends[cell]);
      try {
        const text =
          type.kind === "binary" || declared?.type.startsWith("bit")
            ? raw
            : String(raw).replace(type.kind === "integer" ? /^0+(?=\d)/ : /^$/, "");
        setCellText(batch, cell, toCellOfType(text, type)?.text ?? "");
      } catch (error) {
        throw located(error, { row: rowOfCell(batch, cell), column: name });
      }
    }
  }
}

function rewriteTimestamp(batch: Batch, cell: number, isInstant: boolean): void {
  const { bytes, starts, ends } = batch;
  const isReal = !isZeroDate(batch, cell);
  let end = ends[cell];
  if (isReal) bytes[starts[cell] + 10] = 0x54;
  if (end - starts[cell] > 19) {
    while (bytes[end - 1] === ZERO) end--;
    if (bytes[end - 1] === DOT) end--;
  }
  if (isInstant && isReal) bytes[end++] = 0x5a;
  ends[cell] = end;
}
