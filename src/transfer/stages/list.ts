import type { Report } from "../../table/report.js";
import type { Sink } from "../../table/sink.js";
import type { Source } from "../../table/source.js";
import type { JobOptions } from "../options.js";
import type { RejectMark, Rejects } from "../rejects.js";
import type { Stage } from "../stage.js";
import type { Counter } from "./counter.js";
import { Reshaper } from "./reshape.js";
import { strictStage } from "./strict.js";
import { verifyStage } from "./verify.js";
import { ZeroDates } from "./zero-dates.js";

export interface StageOptions extends JobOptions {
  readonly zeroDates?: "fail" | "null";
  readonly verify?: boolean;
  readonly ifExists?: string;
}

interface Run {
  readonly source: Source;
  readonly sink: Sink;
  readonly report: Report;
  readonly counter: Counter;
  readonly rejects: Rejects | undefined;
}

/** The stages of a run, in the order in which a batch passes them. One that the options do not ask for is not there. */
export function stagesOf(options: StageOptions, { source, sink, report, counter, rejects }: Run): Stage[] {
  const { zeroDates, strict, schemaOnly, dryRun, verify, ifExists } = options;
  const stages = [
    rejects && rejectsStage(rejects),
    new ZeroDates(source, zeroDates, !sink.refusesZeroDates, report),
    new Reshaper(options, sink.engine),
    strict && strictStage(report),
    counter,
    (schemaOnly || dryRun) && WITHOUT_ROWS,
    verify && !dryRun && verifyStage(ifExists === "append" || ifExists === "upsert"),
  ];
  return stages.flatMap((stage) => stage || []);
}

/** Guessed types are true only once every row has been seen, so such rows are read and dropped. */
const WITHOUT_ROWS: Stage = { open: ({ read }) => ({ needsNoRows: !read.typesAreGuessed, batch: () => undefined }) };

/** Takes back the bad rows of a reading that is undone. */
function rejectsStage(rejects: Rejects): Stage {
  let mark: RejectMark | undefined;
  return {
    async prepare() {
      mark = undefined;
      await rejects.undo();
    },
    open: () => ({
      batch: (batch) => rejects.whenWritten().then(() => batch),
      async end(outcome) {
        if (outcome === "part again") await rejects.undo(mark);
        else if (outcome) mark = await rejects.flush();
      },
    }),
  };
}
