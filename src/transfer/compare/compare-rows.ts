import { hash } from "node:crypto";
import { Spool } from "../../io/spool.js";
import type { Normalise } from "./common-form.js";
import { LineBucket } from "./line-bucket.js";
import type { RowStore } from "./row-store.js";

/** One end's rows, with the columns that both ends have in one order. */
export interface Side {
  readonly store: RowStore;
  readonly columns: readonly { readonly position: number; readonly normalise: Normalise }[];
}

export type Row = readonly (string | null)[];

/** Rows of one key that only one end has. */
export interface Unmatched {
  readonly key: Row;
  readonly a?: Row;
  readonly b?: Row;
}

/** How many times more each end has rows of one key, and a few of them as lines. */
export class Surplus {
  inA = 0;
  inB = 0;
  private readonly lines: [a: string[], b: string[]] = [[], []];

  constructor(private readonly keyJson: string) {}

  get key(): Row {
    return JSON.parse(this.keyJson);
  }

  /** `count` is negative for the second end. */
  add(line: string, count: number): void {
    if (count > 0) this.inA += count;
    else this.inB -= count;
    const lines = this.lines[count > 0 ? 0 : 1];
    for (let left = Math.abs(count); left > 0 && lines.length < MOST_ROWS_SHOWN; left--) lines.push(line);
  }

  examples(): Unmatched[] {
    const [a, b] = this.lines.map((lines) =>
      lines.map((line): Row => line.split("\t").flatMap((json) => JSON.parse(json))),
    );
    return Array.from({ length: Math.max(a.length, b.length) }, (_, at) => ({ key: this.key, a: a[at], b: b[at] }));
  }
}

export const MOST_ROWS_SHOWN = 10;
/** In a Map, short rows take twenty times this. */
const PILE_BYTES = 512 << 10;
/** So few are gone before the garbage collector takes them for long-lived. */
const CELLS_AT_ONCE = 4096;

// A line is 0 or 1 for its end, the key as JSON, and a tab and the other cells if there are any.
const rowIn = (line: string): string => line.slice(1);
const keyIn = (line: string, from = 1): string =>
  line.slice(from, line.includes("\t") ? line.indexOf("\t") : undefined);

/**
 * Calls `found` for each key whose rows differ, whatever their order. The key is the first `keyLength` columns, or with
 * 0 all of them. The rows are dealt onto buckets on disk until each bucket is small.
 */
export async function compareRows(
  sides: readonly [Side, Side],
  keyLength: number,
  found: (surplus: Surplus) => void,
  signal?: AbortSignal,
): Promise<void> {
  const [a, b] = sides;
  if (a.store.rowCount === b.store.rowCount && (await digestOf(a, signal)) === (await digestOf(b, signal))) return;
  async function* all(): AsyncIterable<string[]> {
    for (const [end, side] of sides.entries()) {
      for await (const rows of rowsOf(side, signal)) {
        const parts = (row: Row): Row[] => (keyLength > 0 ? [row.slice(0, keyLength), row.slice(keyLength)] : [row]);
        yield rows.map(
          (row) =>
            end +
            parts(row)
              .map((part) => JSON.stringify(part))
              .join("\t"),
        );
      }
    }
  }
  for await (const bucket of smallPiles(all(), a.store.byteCount + b.store.byteCount, keyIn)) {
    const byKey = new Map<string, Surplus>();
    // A bucket that is still large has few keys.
    const parts = bucket.byteCount > 2 * PILE_BYTES ? smallPiles(bucket.lines(), bucket.byteCount, rowIn) : [bucket];
    for await (const part of parts) {
      signal?.throwIfAborted();
      for (const [row, count] of await unequalCounts(part)) {
        const key = keyIn(row, 0);
        const surplus = byKey.get(key) ?? new Surplus(key);
        byKey.set(key, surplus);
        surplus.add(row, count);
      }
    }
    for (const surplus of byKey.values()) found(surplus);
  }
}

/** Each bucket is valid until the next is asked for. It is large only if dealing it again did not part its keys. */
async function* smallPiles(
  lines: AsyncIterable<string[]>,
  byteCount: number,
  keyOf: (line: string) => string,
  round = 0,
): AsyncIterable<LineBucket> {
  const spool = new Spool();
  try {
    for (const bucket of await LineBucket.deal(lines, keyOf, { spool, wanted: byteCount / PILE_BYTES, round })) {
      if (bucket.byteCount <= 2 * PILE_BYTES || (round > 0 && bucket.byteCount === byteCount)) yield bucket;
      else yield* smallPiles(bucket.lines(), bucket.byteCount, keyOf, round + 1);
    }
  } finally {
    await spool.close();
  }
}

async function* rowsOf({ store, columns }: Side, signal?: AbortSignal): AsyncIterable<Row[]> {
  for await (const { bytes, starts, ends, nulls, rowCount, columnCount } of store.batches()) {
    signal?.throwIfAborted();
    const step = Math.ceil(CELLS_AT_ONCE / columnCount);
    for (let first = 0; first < rowCount; first += step) {
      yield Array.from({ length: Math.min(step, rowCount - first) }, (_, row) =>
        columns.map(({ position, normalise }) => {
          const cell = (first + row) * columnCount + position;
          if (nulls[cell] === 1) return null;
          const text = bytes.toString("utf8", starts[cell], ends[cell]);
          return normalise ? normalise(text) : text;
        }),
      );
    }
  }
}

/** The sum of the rows' hashes, which their order does not change and a duplicate does. */
async function digestOf(side: Side, signal?: AbortSignal): Promise<bigint> {
  let sum = 0n;
  for await (const rows of rowsOf(side, signal))
    for (const row of rows) sum += BigInt(`0x${hash("sha256", JSON.stringify(row))}`);
  return sum;
}

/** How many times more each row is in the first end than in the second. */
async function unequalCounts(bucket: LineBucket): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  for await (const lines of bucket.lines()) {
    for (const line of lines) {
      const row = rowIn(line);
      const count = (counts.get(row) ?? 0) + (line[0] === "0" ? 1 : -1);
      if (count === 0) counts.delete(row);
      else counts.set(row, count);
    }
  }
  return counts;
}
