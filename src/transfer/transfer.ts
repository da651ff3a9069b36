import { messageOf, quoted, RowhaulError } from "../base/error.js";
import type { JobOptions } from "../jobs/options.js";
import { grammarOf } from "../registry/drivers.js";
import type { Batch } from "../table/batch.js";
import { qualifiedName, type Table } from "../table/catalog.js";
import { describeType } from "../table/column-type.js";
import type { WantedTypes } from "../table/convert.js";
import type { Report } from "../table/report.js";
import type { Sink } from "../table/sink.js";
import { type RowSlice, type Source, StartOver, type TableRead, TypesRevised } from "../table/source.js";
import type { Rejects } from "./rejects.js";
import { Reshaper } from "./stages/reshape.js";
import { withZeroDates } from "./stages/zero-dates.js";
import type { Summary, TableSummary } from "./summary.js";

/** Opens the two ends in this order, so that a source that cannot be read leaves no trace at the target. */
export interface TransferEnds {
  openSource(): Promise<Source>;
  openSink(source: Source): Promise<Sink>;
  /** Where the source puts its bad rows. */
  readonly rejects?: Rejects;
}

/** The one road: moves every table of a source into a sink, and commits only if all of them arrived. */
export async function transfer(
  ends: TransferEnds,
  report: Report,
  options: JobOptions & { readonly zeroDates?: "fail" | "null" },
): Promise<Summary> {
  let source: Source | undefined;
  let sink: Sink | undefined;
  let tables: TableSummary[] | undefined;
  let failure: RowhaulError | undefined;
  try {
    options.signal?.throwIfAborted();
    source = await ends.openSource();
    sink = await ends.openSink(source);
    const holdsZeroDates = sink.engine === undefined || grammarOf(sink.engine)?.holdsZeroDates === true;
    source = withZeroDates(source, options.zeroDates, holdsZeroDates, report);
    while (!tables) {
      tables = await moveTables(source, sink, report, options, ends.rejects).catch(async (error) =>
        error instanceof StartOver || (isAboutData(error) && (await source?.wasStale?.()))
          ? undefined
          : Promise.reject(error),
      );
    }
    refuseNotCarried(report, options);
    options.signal?.throwIfAborted();
    await ends.rejects?.save();
    await sink.commit();
  } catch (error) {
    failure = asRowhaulError(error, options.signal, sink?.earlierRows !== undefined);
  }
  const statements = failure ? undefined : sink?.statements;
  // The outcome is settled, and nothing that follows may pass for a failure that changed nothing.
  for (const end of [sink, source])
    await end?.close().catch((error: unknown) => report.warnOfRun(`closing failed (${messageOf(error)})`));
  if (failure || !tables) throw report.notUndone ?? failure;
  return { tables, warnings: report.warnings, notCarried: report.notCarried, ...(statements && { statements }) };
}

async function moveTables(
  source: Source,
  sink: Sink,
  report: Report,
  options: JobOptions,
  rejects?: Rejects,
): Promise<TableSummary[]> {
  await rejects?.undo();
  const { onProgress, signal } = options;
  const withoutRows = options.schemaOnly || options.dryRun;
  const reshaper = new Reshaper(options, sink.engine);
  await sink.begin(reshaper.catalog(source.catalog));
  const summaries: TableSummary[] = [];
  let rowsBefore = 0;
  for await (const given of source.tables()) {
    signal?.throwIfAborted();
    const read = reshaper.read(given);
    const mark = await rejects?.flush();
    let rows = 0;
    const reject: TableRead["reject"] =
      read.reject &&
      ((row, error) => {
        rows--;
        read.reject?.(row, error);
      });
    async function* batches(wantedTypes?: WantedTypes, slice?: RowSlice): AsyncIterable<Batch> {
      refuseNotCarried(report, options);
      // Guessed types are true only once every row has been seen.
      if (withoutRows && !read.typesAreGuessed) return;
      for await (const batch of read.batches(wantedTypes, slice)) {
        if (!withoutRows) rows += batch.rowCount;
        onProgress?.({ table: qualifiedName(read.table), rows: rowsBefore + rows, fraction: source.fractionRead() });
        signal?.throwIfAborted();
        if (!withoutRows) yield batch;
        await rejects?.flush();
      }
    }
    try {
      const written = await sink.write({ ...read, batches, reject });
      if (written)
        summaries.push({
          ...summarize(written, rows + (sink.earlierRows ?? 0), read),
          rejected: (rejects?.count ?? 0) - (mark?.count ?? 0),
        });
      rowsBefore += rows;
    } catch (error) {
      if (!(error instanceof TypesRevised))
        throw error instanceof RowhaulError ? error.locate(read.place(error.place.row)) : error;
      await rejects?.undo(mark);
    }
  }
  reshaper.refuseUnused();
  await sink.finish?.();
  return summaries;
}

function isAboutData(error: unknown): boolean {
  return error instanceof RowhaulError && /^(BAD_|VALUE_RANGE|TABLE_MISMATCH|DATABASE|LIMIT)/.test(error.code);
}

function summarize(table: Table, rows: number, { csv }: Pick<TableRead, "csv">): TableSummary {
  const columns = table.columns.map(({ name, type }) => ({ name, type: describeType(type) }));
  return { name: qualifiedName(table), rows, rejected: 0, columns, ...(csv && { csv }) };
}

function refuseNotCarried(report: Report, { strict }: JobOptions): void {
  const notCarried = strict ? report.refusedByStrict : [];
  if (notCarried.length === 0) return;
  const [{ kind, name, reason }] = notCarried;
  const others = notCarried.length > 1 ? `, and neither would ${notCarried.length - 1} more` : "";
  const problem = `${kind} ${quoted(name)} would not be carried (${reason})${others}`;
  throw new RowhaulError("NOT_CARRIED", problem, "Run with --dry-run in place of --strict to see the whole list.");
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
