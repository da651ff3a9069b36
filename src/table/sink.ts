import type { Batch } from "./batch.js";
import type { Table } from "./catalog.js";
import type { Plan, Retry, TableRead } from "./source.js";

/** The other end of a transfer. Unless it `hasCheckpoints`, nothing that it takes lasts before `commit`. */
export interface Sink {
  /** Of a database or a script. */
  readonly engine?: string;
  readonly refusesZeroDates?: boolean;
  readonly hasCheckpoints?: boolean;
  /** On a dry run, the DDL that a real one would send. */
  readonly statements?: readonly string[];
  /** Begins an attempt, and undoes the one before it. The catalog has been through the stages; the parts have not. */
  prepare(plan: Plan): Promise<void>;
  openLane(): SinkLane;
  /** Makes what has to follow the last table. Whatever it cannot make is reported by then. */
  complete?(): Promise<"start over" | undefined>;
  commit(): Promise<void>;
  /** Undoes all that is not committed and frees the target. It is always called, and never throws. */
  close(): Promise<void>;
}

export interface SinkLane {
  /** Takes one table. If `read.retry` then asks for that, it undoes the table and returns the retry. */
  write(read: TableRead): Promise<WriteOutcome>;
  /** Reads a written table from the target, with all of its columns and rows. */
  readBack?(table: Table): Promise<{ readonly table: Table; readonly batches: AsyncIterable<Batch> }>;
}

export type WriteOutcome = Written | "skipped" | Retry;

export interface Written {
  /** As the target holds it. */
  readonly table: Table;
  /** The rows that an earlier run loaded, and that were not read again. */
  readonly earlierRows?: number;
}

const nothing = async (): Promise<void> => {};

/** A sink with one lane, which does nothing in the steps that it leaves out. */
export function sinkOf({ write, ...steps }: SinkLane & Partial<Pick<Sink, "prepare" | "commit" | "close">>): Sink {
  return { prepare: nothing, commit: nothing, close: nothing, ...steps, openLane: () => ({ write }) };
}
