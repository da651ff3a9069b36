import { deserialize, serialize } from "node:v8";
import { readRange } from "../../../src/io/bytes.js";
import { Spool } from "../../../src/io/spool.js";
import type { RawBatch } from "../scan/raw-rows.js";

/** Keeps the rows of a script whose tables take turns, so that each table can be loaded in one piece. */
export class RawStore<Key, Context> {
  private readonly spool = new Spool();
  private readonly entries = new Map<
    Key,
    { readonly start: number; readonly length: number; readonly context: Context }[]
  >();

  async add(key: Key, rows: RawBatch, context: Context): Promise<void> {
    const { batch } = rows;
    const bytes = serialize({ ...rows, batch: { ...batch, bytes: batch.bytes.subarray(0, batch.used) } });
    const entry = { start: await this.spool.append(bytes), length: bytes.length, context };
    if (!this.entries.get(key)?.push(entry)) this.entries.set(key, [entry]);
  }

  async *read(key: Key): AsyncIterable<readonly [RawBatch, Context]> {
    for (const { start, length, context } of this.entries.get(key) ?? [])
      yield [deserialize(await readRange(this.spool, start, length)), context];
  }

  close(): Promise<void> {
    return this.spool.close();
  }
}
