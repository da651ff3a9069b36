import type { NotCarried } from "../table/catalog.js";
import type { CsvSummary } from "../table/source.js";

/** What a run did. The command prints this object under `--json`. */
export interface Summary {
  readonly tables: readonly TableSummary[];
  readonly warnings: readonly string[];
  readonly notCarried: readonly NotCarried[];
  /** Of a dry run into a database. */
  readonly statements?: readonly string[];
}

/** One table of a run, as the target holds it. */
export interface TableSummary {
  /** As the target calls it. */
  readonly name: string;
  readonly rows: number;
  readonly rejected: number;
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  readonly csv?: CsvSummary;
}

/** How far a run has come. */
export interface Progress {
  /** The table that is being moved. */
  readonly table: string;
  /** Rows of all tables so far. It goes back when a table has to be loaded again. */
  readonly rows: number;
  /** From 0 to 1, or undefined where the size of the source is unknown. */
  readonly fraction: number | undefined;
}
