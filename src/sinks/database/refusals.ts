import { Readable } from "node:stream";
import { RowhaulError } from "../../base/error.js";
import { DatabaseError, type DatabaseErrorKind } from "../../database/database-error.js";
import type { Connection, LoadTarget } from "../../database/driver.js";
import { loadAllRows } from "../../database/generic-loader.js";
import { savepoint } from "../../database/savepoints.js";
import { type Batch, selectRows } from "../../table/batch.js";
import { withoutStacks } from "../../table/row-log.js";
import { RefusalPredictor } from "./refusal-predictor.js";

const ABOUT_A_ROW: readonly DatabaseErrorKind[] = ["unique", "not-null", "check", "range"];
const SCREENED_ROWS = 2000;

/** What to do with a row that the database refuses. */
export interface Refusals {
  reject(row: number, error: RowhaulError): void;
  /** Whether a missing parent is final. Otherwise it may yet come in this run. */
  readonly rejectsOrphans: boolean;
  /** Refuses a row of a batch that the database would take at first. */
  readonly check?: (batch: Batch, row: number) => RowhaulError | undefined;
}

/** Loads what the database takes. A window of rows halves until a refused one is alone in it, and then grows again. */
export async function loadGoodRows(
  connection: Connection,
  { table }: LoadTarget,
  batches: AsyncIterable<Batch>,
  refusals: Refusals,
): Promise<void> {
  let window = Number.POSITIVE_INFINITY;
  const predictor = new RefusalPredictor(connection, table);
  const attempt = async (batch: Batch, rows: readonly number[]): Promise<RowhaulError | undefined> => {
    await savepoint(connection, "set", "rowhaul_rows");
    // A loader may change its rows, so each attempt gets a copy.
    const copy = Readable.from([selectRows(batch, rows, 0)]);
    const refusal = await loadAllRows(connection, { table, isNew: false }, copy).catch(async (error: unknown) => {
      if (!isRefusal(error, refusals)) throw error;
      await savepoint(connection, "undo", "rowhaul_rows").catch(() => Promise.reject(error));
      return error;
    });
    await savepoint(connection, "release", "rowhaul_rows");
    return refusal ?? undefined;
  };
  for await (const batch of batches) {
    const reject = (row: number, error: RowhaulError): void => refusals.reject(batch.rowsBefore + row + 1, error);
    let wanted: number[] = [];
    withoutStacks(() => {
      for (let row = 0; row < batch.rowCount; row++) {
        const refusal = refusals.check?.(batch, row);
        if (refusal) reject(row, refusal);
        else wanted.push(row);
      }
    });
    while (wanted.length > 0) {
      const { now, later } = predictor.isActive
        ? await predictor.sift(batch, wanted.splice(0, SCREENED_ROWS), reject)
        : { now: wanted.splice(0), later: [] };
      let from = 0;
      while (from < now.length) {
        const count = Math.min(window, now.length - from);
        const refusal = await attempt(batch, now.slice(from, from + count));
        window = refusal ? Math.ceil(count / 2) : window * 2;
        if (refusal && count > 1) continue;
        from += count;
        if (refusal) reject(now[from - 1], refusal);
        if (refusal && (await predictor.learn(batch, now[from - 1], refusal))) break;
      }
      wanted = [...later, ...now.slice(from)].sort((a, b) => a - b).concat(wanted);
    }
  }
}

function isRefusal(error: unknown, { rejectsOrphans }: Refusals): error is RowhaulError {
  if (error instanceof DatabaseError)
    return ABOUT_A_ROW.includes(error.kind) || (rejectsOrphans && error.kind === "foreign-key");
  return error instanceof RowhaulError && error.code === "VALUE_RANGE";
}
