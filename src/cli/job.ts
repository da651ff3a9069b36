import { NOTICES } from "../jobs/notices.js";
import type { JobOptions } from "../transfer/options.js";
import type { Summary } from "../transfer/summary.js";
import { hasRoomForWarnings, type OutputFlags, printSummary, printWarning } from "./print-summary.js";
import { ProgressBar } from "./progress-bar.js";

/** The exit status when rows were rejected or a difference was found. */
export const DONE_WITH_FAULTS = 3;

type Controls = Pick<JobOptions, "onProgress" | "signal">;

/** Runs a job as `runControlled` does, and prints its summary to `output`. */
export async function runJob<Result extends Summary>(
  job: (controls: Controls) => Promise<Result>,
  flags: OutputFlags,
  output: NodeJS.WriteStream = process.stdout,
): Promise<Result> {
  const started = performance.now();
  const summary = await runControlled(job, flags, output);
  printSummary(summary, (performance.now() - started) / 1000, flags, output);
  if (summary.tables.some(({ rejected }) => rejected > 0)) process.exitCode = DONE_WITH_FAULTS;
  return summary;
}

/** Runs a job with a progress bar, stops it on SIGINT or SIGTERM, and prints its warnings. */
export async function runControlled<Result extends Pick<Summary, "warnings">>(
  job: (controls: Controls) => Promise<Result>,
  flags: OutputFlags,
  output: NodeJS.WriteStream = process.stdout,
): Promise<Result> {
  const stop = new AbortController();
  // Once each: a second signal ends the process at once.
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
  const bar = process.stderr.isTTY && !flags.quiet ? new ProgressBar(process.stderr) : undefined;
  const [heard, printed] = [new Set<string>(), new Set<string>()];
  const print = (warnings: Iterable<string>): void => {
    for (const warning of warnings) if (!printed.has(warning)) printWarning(warning);
    for (const warning of warnings) printed.add(warning);
  };
  const mayWarn = hasRoomForWarnings(flags, output);
  const hear = (warning: unknown): void => {
    heard.add(String(warning));
    bar?.clear();
    if (mayWarn) print(heard);
  };
  NOTICES.subscribe(hear);
  const result = await job({ signal: stop.signal, onProgress: bar && ((progress) => bar.update(progress)) })
    .finally(() => {
      bar?.clear();
      NOTICES.unsubscribe(hear);
    })
    .catch((error: unknown) => {
      print(heard);
      throw error;
    });
  if (mayWarn) print(result.warnings);
  return result;
}
