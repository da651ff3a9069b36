import { type Batch, cellText, selectRows } from "../../table/batch.js";
import type { WantedTypes } from "../../table/convert.js";
import type { TableRead } from "../../table/source.js";
import type { TableProgress } from "./checkpoint-table.js";
import { eachRun } from "./row-loader.js";

/** About 8 MB: a commit costs little beside them, and little is lost with them. */
const CHECKPOINT_BATCHES = 8;

export interface CheckpointedLoad {
  readonly read: TableRead;
  readonly wantedTypes?: WantedTypes;
  /** Whether the source gives the same rows in the same order each time. */
  readonly isRepeatable: boolean;
  /** Whether the rows have to come in their own order rather than in the key's. */
  readonly keepsOrder?: boolean;
  readonly progress: TableProgress;
  load(absent: readonly number[], batches: AsyncIterable<Batch>): Promise<void>;
  save(progress: TableProgress): Promise<void>;
}

/** Loads the rows that are not there yet. A table that can be neither counted off nor read by key is one piece. */
export async function loadInPieces({
  read,
  wantedTypes,
  isRepeatable,
  keepsOrder,
  progress,
  load,
  save,
}: CheckpointedLoad): Promise<TableProgress> {
  const keyColumns =
    read.canSlice && (!keepsOrder || progress.key)
      ? read.table.primaryKey?.map((name) => read.table.columns.findIndex((column) => column.name === name))
      : undefined;
  const all = read.batches(wantedTypes, keyColumns && { inKeyOrder: true, after: progress.key });
  const iterator = (isRepeatable ? withoutRows(progress.rows, all) : all)[Symbol.asyncIterator]();
  let state = progress;
  try {
    for (let next = await iterator.next(); !next.done; ) {
      async function* piece(): AsyncIterable<Batch> {
        for (let count = 0, mayStop = false; !next.done && !(mayStop && count >= CHECKPOINT_BATCHES); count++) {
          const key = keyColumns && lastKey(next.value, keyColumns);
          mayStop = isRepeatable || key !== undefined;
          state = { ...state, rows: state.rows + next.value.rowCount, key };
          yield next.value;
          next = await iterator.next();
        }
      }
      await eachRun(piece(), load);
      if (!next.done) await save(state);
    }
  } finally {
    await iterator.return?.();
  }
  return { ...state, stage: "filled" };
}

function lastKey(batch: Batch, columns: readonly number[]): string[] | undefined {
  const cells = columns.map((column) => (batch.rowCount - 1) * batch.columnCount + column);
  return cells.some((cell) => batch.nulls[cell] !== 0) ? undefined : cells.map((cell) => cellText(batch, cell));
}

async function* withoutRows(count: number, batches: AsyncIterable<Batch>): AsyncIterable<Batch> {
  for await (const batch of batches) {
    const skipped = count - batch.rowsBefore;
    if (skipped <= 0) yield batch;
    else if (skipped < batch.rowCount)
      yield selectRows(
        batch,
        Array.from({ length: batch.rowCount - skipped }, (_, index) => skipped + index),
        count,
      );
  }
}
