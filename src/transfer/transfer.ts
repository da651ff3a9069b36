import { messageOf, RowhaulError } from "../base/error.js";
import type { Report } from "../table/report.js";
import type { Sink } from "../table/sink.js";
import type { Source } from "../table/source.js";
import { runLane } from "./lane.js";
import type { Rejects } from "./rejects.js";
import type { Stage } from "./stage.js";
import { StagedCatalogs } from "./staged-catalogs.js";
import { Counter } from "./stages/counter.js";
import { type StageOptions, stagesOf } from "./stages/list.js";
import type { Summary, TableSummary } from "./summary.js";

/** Opens the two ends in this order, so that a source that cannot be read leaves no trace at the target. */
export interface TransferEnds {
  openSource(): Promise<Source>;
  openSink(source: Source): Promise<Sink>;
  /** Where the source puts its bad rows. */
  readonly rejects?: Rejects;
}

/** The one road: moves every table of a source into a sink, and commits only if all of them arrived. */
export async function transfer(ends: TransferEnds, report: Report, options: StageOptions): Promise<Summary> {
  let source: Source | undefined;
  let sink: Sink | undefined;
  let tables: TableSummary[] | undefined;
  let failure: RowhaulError | undefined;
  try {
    options.signal?.throwIfAborted();
    source = await ends.openSource();
    sink = await ends.openSink(source);
    const counter = new Counter(source, options, ends.rejects);
    const stages = stagesOf(options, { source, sink, report, counter, rejects: ends.rejects });
    while (await attempt(source, stages, sink, options.signal));
    for (const stage of stages) stage.finish?.();
    tables = counter.tables;
    options.signal?.throwIfAborted();
    await ends.rejects?.save();
    await sink.commit();
  } catch (error) {
    failure = asRowhaulError(error, options.signal, sink?.hasCheckpoints);
  }
  const statements = failure ? undefined : sink?.statements;
  // The outcome is settled, and nothing that follows may pass for a failure that changed nothing.
  for (const end of [sink, source])
    await end?.close().catch((error: unknown) => report.warnOfRun(`closing failed (${messageOf(error)})`));
  if (failure || !tables) throw report.notUndone ?? failure;
  return { tables, warnings: report.warnings, notCarried: report.notCarried, ...(statements && { statements }) };
}

/** Plans, runs one lane over all parts, and completes the target. */
async function attempt(
  source: Source,
  stages: readonly Stage[],
  sink: Sink,
  signal: AbortSignal | undefined,
): Promise<"start over" | undefined> {
  try {
    for (const stage of stages) await stage.prepare?.();
    const plan = await source.plan();
    const views = new StagedCatalogs(stages);
    await sink.prepare({ ...plan, catalog: views.last(plan.catalog) });
    const reader = source.openLane((plan.parts ?? []).values());
    if (await runLane({ reader, stages, views, writer: sink.openLane(), signal })) return "start over";
    for (const stage of stages) stage.afterParts?.();
    return await sink.complete?.();
  } catch (error) {
    if (isAboutData(error) && (await source.wasStale?.())) return "start over";
    throw error;
  }
}

function isAboutData(error: unknown): boolean {
  return error instanceof RowhaulError && /^(BAD_|VALUE_RANGE|TABLE_MISMATCH|DATABASE|LIMIT)/.test(error.code);
}

export function asRowhaulError(error: unknown, signal?: AbortSignal, hasCheckpoints = false): RowhaulError {
  if (error instanceof RowhaulError && error.code === "COMMIT_UNKNOWN") return error;
  const state = hasCheckpoints ? "Run the same command to go on." : "Nothing was changed.";
  if (signal?.aborted) return new RowhaulError("ABORTED", "the run was stopped", state, { cause: signal.reason });
  if (error instanceof RowhaulError) return error;
  return new RowhaulError("INTERNAL", `unexpected error (${messageOf(error)})`, `${state} Please report this.`, {
    cause: error,
  });
}
