import { RowhaulError } from "../base/error.js";
import type { Batch } from "../table/batch.js";
import type { SinkLane, WriteOutcome } from "../table/sink.js";
import type { SourceLane, TableRead } from "../table/source.js";
import type { PartStage, Stage } from "./stage.js";
import type { StagedCatalogs } from "./staged-catalogs.js";

/** One reader and one writer that take parts in turn, with the stages between them. */
export interface Lane {
  readonly reader: SourceLane;
  readonly stages: readonly Stage[];
  readonly views: StagedCatalogs;
  readonly writer: SinkLane;
  readonly signal: AbortSignal | undefined;
}

/** Moves parts until there are none left, or until an end or a stage asks to start over. */
export async function runLane(lane: Lane): Promise<"start over" | undefined> {
  for await (const read of lane.reader) {
    lane.signal?.throwIfAborted();
    if (read === "start over" || (await movePart(read, lane)) === "start over") return "start over";
  }
  return undefined;
}

async function movePart(read: TableRead, { stages, views, writer, signal }: Lane): Promise<WriteOutcome | undefined> {
  const tables = views.tablesOf(read);
  const steps: PartStage[] = [];
  let outcome: WriteOutcome | undefined;
  try {
    try {
      for (const [index, stage] of stages.entries()) {
        const step = stage.open?.({ read, before: tables[index], after: tables[index + 1], writer });
        if (step === "start over") return step;
        if (step) steps.push(step);
      }
      outcome = await writer.write({
        ...read,
        table: tables[stages.length],
        catalog: read.catalog && views.last(read.catalog),
        batches: (wantedTypes, slice) => stagedBatches(read, steps, signal, wantedTypes, slice),
        reject:
          read.reject &&
          ((row, error) => {
            for (const step of steps) step.takeBack?.();
            read.reject?.(row, error);
          }),
      });
    } finally {
      for (const step of steps) await step.end?.(outcome);
    }
  } catch (error) {
    // Rows that were read under a wrong guess may fail in any way.
    if (read.retry?.() === "start over") return "start over";
    throw error instanceof RowhaulError ? error.locate(read.place(error.place.row)) : error;
  }
  return read.retry?.() === "start over" ? "start over" : outcome;
}

async function* stagedBatches(
  read: TableRead,
  steps: readonly PartStage[],
  signal: AbortSignal | undefined,
  ...[ofSink, slice]: Parameters<TableRead["batches"]>
): AsyncIterable<Batch> {
  const wantedTypes = steps.reduceRight((wanted, step) => (step.want ? step.want(wanted) : wanted), ofSink);
  for (const step of steps) step.beforeRows?.();
  if (steps.some(({ needsNoRows }) => needsNoRows)) return;
  for await (const given of read.batches(wantedTypes, slice)) {
    let batch: Batch | undefined = given;
    for (const step of steps) if (batch && step.batch) batch = await step.batch(batch);
    signal?.throwIfAborted();
    if (batch) yield batch;
  }
}
