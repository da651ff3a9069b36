import { readRange } from "../../io/bytes.js";
import type { Spool } from "../../io/spool.js";
import type { Batch } from "../../table/batch.js";

interface Kept extends Pick<Batch, "used" | "rowsBefore" | "rowCount" | "columnCount"> {
  readonly position: number;
}

/** Keeps the batches of one table in a spool, which many tables may share. */
export class RowStore {
  rowCount = 0;
  byteCount = 0;
  private readonly kept: Kept[] = [];

  constructor(private readonly spool: Spool) {}

  async add({ bytes, used, rowsBefore, rowCount, columnCount, starts, ends, nulls }: Batch): Promise<void> {
    const arrays = [starts, ends, nulls].map((array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength));
    const record = Buffer.concat([...arrays, bytes.subarray(0, used)]);
    this.kept.push({ position: await this.spool.append(record), used, rowsBefore, rowCount, columnCount });
    this.rowCount += rowCount;
    this.byteCount += record.length;
  }

  async *batches(): AsyncIterable<Batch> {
    for (const { position, ...sizes } of this.kept) {
      const cells = sizes.rowCount * sizes.columnCount;
      const { buffer } = new Uint8Array(await readRange(this.spool, position, 9 * cells + sizes.used));
      const [starts, ends] = [new Int32Array(buffer, 0, cells), new Int32Array(buffer, 4 * cells, cells)];
      yield {
        ...sizes,
        starts,
        ends,
        nulls: new Uint8Array(buffer, 8 * cells, cells),
        bytes: Buffer.from(buffer, 9 * cells),
      };
    }
  }
}
