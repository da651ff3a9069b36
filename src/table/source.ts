import { type Place, RowhaulError } from "../base/error.js";
import type { Batch } from "./batch.js";
import type { Catalog, Table, TableName } from "./catalog.js";
import type { WantedTypes } from "./convert.js";

/** What a source is going to give, as plain JSON. */
export interface Plan {
  /** What is known before any row is read: everything for a database, nothing for a stream of files. */
  readonly catalog: Catalog;
  /** Absent for a source that can only be read in order, which gives its parts as it meets them. */
  readonly parts?: readonly Part[];
}

/** What one lane reads and writes in one go. Today that is always a whole table. */
export interface Part {
  readonly table: TableName;
  /** Its position in the plan. */
  readonly index: number;
}

/**
 * What is to be done after a wrong guess. With `part again` the sink undoes one table, and the source gives it again
 * later. With `start over` the sink undoes everything, and a new attempt begins with what both ends have learnt.
 */
export type Retry = "part again" | "start over";

/** Tables one at a time, each valid until the next is asked for. Nothing follows a `start over`. */
export type SourceLane = AsyncIterable<TableRead | "start over">;

/** One end of a transfer: it gives tables and their rows. */
export interface Source {
  /** Begins an attempt. */
  plan(): Promise<Plan>;
  /** Reads the parts that it takes from `parts`, which other lanes may share. If it ends, the input was whole. */
  openLane(parts: Iterable<Part>): SourceLane;
  /** The same for the same content. A source that has it also gives the same rows in the same order each time. */
  digest?(): Promise<string>;
  /** After bad data: whether it has read something that a later part replaces, so that it is worth starting over. */
  wasStale?(): Promise<boolean>;
  /** How much has been read, from 0 to 1, or undefined where the size is unknown. */
  fractionRead(): number | undefined;
  close(): Promise<void>;
}

export interface TableRead {
  readonly table: Table;
  /** What the table is part of, with its keys and other objects. Absent for a lone file. */
  readonly catalog?: Catalog;
  /** Whether the types come from looking at values rather than from a declaration. */
  readonly typesAreGuessed: boolean;
  /** Whether it has only rows, and a target's table must give their types. Unnamed columns go by position. */
  readonly needsTable?: boolean;
  /** Whether its counters may be behind its rows. */
  readonly countersMayLag?: boolean;
  /** How a CSV file was understood. */
  readonly csv?: CsvSummary;
  /** The rows, at most once. Cells are in the canonical text of `wantedTypes`, or where that has none, of their own types. */
  batches(wantedTypes?: WantedTypes, slice?: RowSlice): AsyncIterable<Batch>;
  /** Once the rows have ended or failed: whether a wrong guess has cut them short. */
  readonly retry?: () => Retry | undefined;
  /** Whether a slice may ask for the order of the primary key. */
  readonly canSlice?: boolean;
  /** Where the table comes from, or one of its recent rows (counted from 1). */
  readonly place: (row?: number) => Place;
  /** Takes back a row of the latest batch that the target refuses. Absent where such a row is to end the run. */
  readonly reject?: (row: number, error: RowhaulError) => void;
}

/** Some rows of a database's table. A file gives all of its rows. */
export interface RowSlice {
  /** At least the rows in which this column is NULL, or at or past this value. */
  readonly from?: { readonly column: number; readonly text: string };
  readonly inKeyOrder?: boolean;
  /** Only the rows past this primary key. */
  readonly after?: readonly string[];
}

export interface CsvSummary {
  readonly delimiter: string;
  readonly quote: string;
  readonly encoding: string;
  readonly header: boolean;
  /** A backslash, where quotes are not just doubled. */
  readonly escape?: string;
}

/** A database has text that is not valid. A source that is opened to look closely can give it to the same engine. */
export class NeedsCloserLook extends RowhaulError {}
