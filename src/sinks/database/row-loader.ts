import { RowhaulError } from "../../base/error.js";
import type { Connection, LoadTarget } from "../../database/driver.js";
import { loadAllRows } from "../../database/generic-loader.js";
import type { Batch } from "../../table/batch.js";
import type { Retry, TableRead } from "../../table/source.js";
import { loadGoodRows, type Refusals } from "./refusals.js";

export function loadRows(
  connection: Connection,
  target: LoadTarget,
  batches: AsyncIterable<Batch>,
  refusals?: Refusals,
): Promise<void> {
  return refusals ? loadGoodRows(connection, target, batches, refusals) : loadAllRows(connection, target, batches);
}

/** Calls `load` for each run of batches that lack the same columns, which then take their defaults. */
export async function eachRun(
  batches: AsyncIterable<Batch>,
  load: (absent: readonly number[], run: AsyncIterable<Batch>, rowsBefore: number) => Promise<void>,
): Promise<void> {
  const iterator = batches[Symbol.asyncIterator]();
  try {
    for (let next = await iterator.next(); !next.done; ) {
      const { absent = [], rowsBefore } = next.value;
      async function* run(): AsyncIterable<Batch> {
        for (; !next.done && String(next.value.absent ?? []) === String(absent); next = await iterator.next())
          yield { ...next.value, rowsBefore: next.value.rowsBefore - rowsBefore };
      }
      // A database counts the rows of one statement.
      await load(absent, run(), rowsBefore).catch((error: unknown) => {
        if (error instanceof RowhaulError && error.place.row && !error.place.path)
          error.place = { ...error.place, row: error.place.row + rowsBefore };
        throw error;
      });
    }
  } finally {
    await iterator.return?.();
  }
}

/** Waits for a load, and says whether its source has cut it short. Rows that were read under a wrong guess may fail. */
export async function retryAfter(loading: Promise<void>, read: TableRead): Promise<Retry | undefined> {
  await loading.catch((error: unknown) => (read.retry?.() ? undefined : Promise.reject(error)));
  return read.retry?.();
}
