/** The size that producers of batches aim at. A single row may be larger. */
export const BATCH_BYTES = 1 << 20;

/**
 * Rows as UTF-8 bytes. Cell `row * columnCount + column` is `bytes[starts[cell]..ends[cell]]`, in the canonical text
 * of its column's type, or NULL where `nulls[cell]` is 1. Cells need not touch each other or be in order.
 *
 * A batch is plain data and alone in using its buffers: whoever receives it may change it or move it to a thread.
 */
export interface Batch {
  bytes: Buffer;
  /** Bytes from here on are free. */
  used: number;
  /** The number of rows in the table before this batch. */
  readonly rowsBefore: number;
  readonly rowCount: number;
  readonly columnCount: number;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly nulls: Uint8Array;
  /** Columns that the file of these rows lacks. They are NULL here, and a table that exists gives its defaults. */
  readonly absent?: readonly number[];
  /** Frees its memory at once, where the garbage collector would be late. Only its last reader may call it. */
  readonly discard?: () => void;
}

export function cellText(batch: Batch, cell: number): string {
  return batch.bytes.toString("utf8", batch.starts[cell], batch.ends[cell]);
}

/** The row of the table that a cell is in, from 1. */
export function rowOfCell(batch: Batch, cell: number): number {
  return batch.rowsBefore + Math.floor(cell / batch.columnCount) + 1;
}

/** Replaces a cell with the first `length` bytes of `source`. `batch.bytes` may be another buffer afterwards. */
export function setCellBytes(batch: Batch, cell: number, source: Uint8Array, length: number): void {
  const start = resizeCell(batch, cell, length);
  const { bytes } = batch;
  for (let index = 0; index < length; index++) bytes[start + index] = source[index];
}

/** Replaces a cell. `batch.bytes` may be another buffer afterwards. */
export function setCellText(batch: Batch, cell: number, text: string): void {
  const start = resizeCell(batch, cell, Buffer.byteLength(text));
  batch.bytes.write(text, start);
}

function resizeCell(batch: Batch, cell: number, length: number): number {
  if (length > batch.ends[cell] - batch.starts[cell]) {
    batch.bytes = withRoom(batch.bytes, batch.used, length);
    batch.starts[cell] = batch.used;
    batch.used += length;
  }
  batch.ends[cell] = batch.starts[cell] + length;
  return batch.starts[cell];
}

/** The same buffer if it has `extra` bytes free after `used`, else a larger copy. */
export function withRoom(bytes: Buffer, used: number, extra: number): Buffer {
  if (used + extra <= bytes.length) return bytes;
  const larger = Buffer.allocUnsafeSlow(used + extra + (used >>> 1));
  bytes.copy(larger, 0, 0, used);
  return larger;
}

/** A batch of some columns, which takes over the bytes of the original. Column -1 is all NULL. */
export function selectColumns(batch: Batch, columns: readonly number[]): Batch {
  const cells = batch.rowCount * columns.length;
  const [starts, ends, nulls] = [new Int32Array(cells), new Int32Array(cells), new Uint8Array(cells)];
  for (let cell = 0; cell < cells; cell++) {
    const column = columns[cell % columns.length];
    const original = Math.floor(cell / columns.length) * batch.columnCount + column;
    nulls[cell] = 1;
    if (column < 0) continue;
    starts[cell] = batch.starts[original];
    ends[cell] = batch.ends[original];
    nulls[cell] = batch.nulls[original];
  }
  return { ...batch, columnCount: columns.length, starts, ends, nulls };
}

/** A copy of some rows, which leaves the original as it is. */
export function selectRows(batch: Batch, rows: readonly number[], rowsBefore = batch.rowsBefore): Batch {
  const { columnCount } = batch;
  const cells = rows.length * columnCount;
  const [starts, ends, nulls] = [new Int32Array(cells), new Int32Array(cells), new Uint8Array(cells)];
  let bytes: Buffer = Buffer.allocUnsafeSlow(Math.ceil((batch.used * rows.length) / batch.rowCount));
  let used = 0;
  for (let cell = 0; cell < cells; cell++) {
    const original = rows[Math.floor(cell / columnCount)] * columnCount + (cell % columnCount);
    const end = batch.nulls[original] === 1 ? 0 : batch.ends[original];
    bytes = withRoom(bytes, used, end - batch.starts[original]);
    starts[cell] = used;
    for (let at = batch.starts[original]; at < end; at++) bytes[used++] = batch.bytes[at];
    ends[cell] = used;
    nulls[cell] = batch.nulls[original];
  }
  return { ...batch, discard: undefined, bytes, used, rowsBefore, rowCount: rows.length, starts, ends, nulls };
}

export async function* onlyColumns(batches: AsyncIterable<Batch>, columns: readonly number[]): AsyncIterable<Batch> {
  for await (const batch of batches) yield columns.length === batch.columnCount ? batch : selectColumns(batch, columns);
}
