import { checkChoice, quoted, RowhaulError } from "../base/error.js";
import { NAME_STYLES, type NameStyle } from "../table/names.js";
import type { Progress } from "./summary.js";

/** The options of every job. Each is the flag of the same name. */
export interface JobOptions {
  /** Only the tables that match one of these patterns, in which `*` and `?` are wildcards. */
  readonly table?: string | readonly string[];
  readonly excludeTable?: string | readonly string[];
  /** Rewrites the names of tables and columns. */
  readonly names?: NameStyle;
  /** The schema to use in place of the default, on an end that has schemas. */
  readonly schema?: string;
  /** New names, by `table` or `table.column`. */
  readonly rename?: Readonly<Record<string, string>>;
  /** Types, by `table.column` or by the type that they replace. A value that does not fit is an error. */
  readonly cast?: Readonly<Record<string, string>>;
  /** Leaves out views, triggers and routines. */
  readonly excludeCode?: boolean;
  /** Changes nothing. The summary has the DDL that a database would get. */
  readonly dryRun?: boolean;
  /** Moves the tables without their rows. */
  readonly schemaOnly?: boolean;
  /** Fails, with nothing changed, if anything would be listed under `notCarried`. */
  readonly strict?: boolean;
  /** How many threads may read files, compress or sort at once. The default suits the machine. */
  readonly jobs?: number;
  /** How long to wait for one lock in a database: seconds, or a text such as `500ms`, `5s` or `2m`. 0 does not wait. */
  readonly lockTimeout?: number | string;
  readonly onProgress?: (progress: Progress) => void;
  /** Stops the run and undoes it, unless it has begun to commit. */
  readonly signal?: AbortSignal;
}

export function checkJobOptions({ names, jobs = 1, lockTimeout }: JobOptions): void {
  if (!Number.isInteger(jobs) || jobs < 1) throw new RowhaulError("USAGE", `jobs cannot be ${jobs}`, "Give 1 or more.");
  checkChoice("names", names, NAME_STYLES);
  lockTimeoutMs(lockTimeout);
}

const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 };
/** Engines count milliseconds in 31 bits. */
const LONGEST_WAIT_MS = 24 * 24 * UNIT_MS.h;

export function lockTimeoutMs(given: JobOptions["lockTimeout"]): number | undefined {
  if (given === undefined) return undefined;
  const [, amount, unit = "s"] = /^(\d+\.?\d*|\.\d+) ?(ms|s|min|m|h)?$/.exec(String(given)) ?? [];
  if (amount !== undefined) return Math.min(Math.round(Number(amount) * UNIT_MS[unit]), LONGEST_WAIT_MS);
  const remedy = "Give seconds, or a time such as 500ms, 5s, 2m or 1h.";
  throw new RowhaulError("USAGE", `--lock-timeout cannot be ${quoted(String(given))}`, remedy);
}
