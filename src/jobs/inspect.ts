import { RowhaulError } from "../base/error.js";
import type { Location } from "../files/open-tree.js";
import { cellText } from "../table/batch.js";
import { Report } from "../table/report.js";
import type { Reject } from "../table/row-log.js";
import { sinkOf } from "../table/sink.js";
import { checkJobOptions, type JobOptions } from "../transfer/options.js";
import { Rejects } from "../transfer/rejects.js";
import type { Summary, TableSummary } from "../transfer/summary.js";
import { transfer } from "../transfer/transfer.js";
import { type FileOptions, openFiles } from "./file-ends.js";

const MOST_NAMED_BAD_ROWS = 5;

/** The options of `inspect`: those of an import that bear on how files are read. */
export interface InspectOptions
  extends FileOptions,
    Omit<JobOptions, "schema" | "dryRun" | "schemaOnly" | "strict" | "excludeCode" | "jobs" | "lockTimeout"> {
  /** How many of the first rows to show. The default is 5. */
  readonly rows?: number;
}

/** What an import would load. */
export interface Inspection extends Summary {
  /** `sample` has the first rows in canonical text, and `rejected` counts those that an import would stop at. */
  readonly tables: readonly (TableSummary & { readonly sample: readonly (readonly (string | null)[])[] })[];
}

/** Reads files as an import would, to their end, and tells how they were understood. It needs no database. */
export async function inspect(
  sources: Location | readonly Location[],
  options: InspectOptions = {},
): Promise<Inspection> {
  checkJobOptions(options);
  const { rows: wanted = 5 } = options;
  if (!Number.isSafeInteger(wanted) || wanted < 0)
    throw new RowhaulError("USAGE", `rows cannot be ${wanted}`, "Give a number of rows.");
  const [report, rejects] = [new Report(), new Rejects({})];
  const samples: (string | null)[][][] = [];
  let pending: string[] = [];
  const reject: Reject = (error, text) => {
    rejects.add(error, text);
    if (pending.length < MOST_NAMED_BAD_ROWS) pending.push(error.locate({}).message);
  };
  const sink = sinkOf({
    prepare: async () => void samples.splice(0),
    async write({ table, batches, retry }) {
      const sample: (string | null)[][] = [];
      pending = [];
      for await (const batch of batches()) {
        for (let first = 0; sample.length < wanted && first < batch.nulls.length; first += batch.columnCount)
          sample.push(
            table.columns.map((_, column) => (batch.nulls[first + column] ? null : cellText(batch, first + column))),
          );
      }
      const again = retry?.();
      if (again) return again;
      for (const message of pending) report.warn(message);
      samples.push(sample);
      return { table };
    },
  });
  const ends = {
    openSource: () => openFiles(sources, options, report, reject),
    openSink: async () => sink,
    rejects,
  };
  const summary = await transfer(ends, report, options).finally(() => rejects.close());
  return { ...summary, tables: summary.tables.map((table, index) => ({ ...table, sample: samples[index] })) };
}
