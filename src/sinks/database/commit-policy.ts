import type { TableDesign } from "../../database/dialect.js";
import type { Connection, TableSite } from "../../database/driver.js";
import type { Batch } from "../../table/batch.js";
import type { TableName } from "../../table/catalog.js";
import type { WantedTypes } from "../../table/convert.js";
import type { Report } from "../../table/report.js";
import type { RowSlice, TableRead } from "../../table/source.js";
import type { TableProgress } from "./checkpoint-table.js";
import { commitRun } from "./commit.js";
import type { SchemaEditor } from "./schema-editor.js";

/** When a load commits: once at its end, or at checkpoints. */
export interface CommitPolicy {
  /** Whether nothing lasts before `commit`. Only then can work be taken back, or keys and attachments be set aside. */
  readonly isAtomic: boolean;
  /** Whether an earlier run may have done some of the work. */
  readonly isResumed: boolean;
  /** Follows the start of an attempt's transaction. */
  begin(): Promise<void>;
  /** Drops the tables that a catalog replaces, unless an earlier run has. The catalogs are counted from 1. */
  dropOnce(catalogNumber: number, drop: () => Promise<void>): Promise<void>;
  /** `isOwn` says whether the run would now make the table, rather than fill one that is there. */
  stepsOf(key: string, isOwn: boolean, editor: SchemaEditor, label: string): TableSteps;
  commit(): Promise<void>;
  /** Never throws. */
  close(): Promise<void>;
}

export interface RowRequest {
  readonly wantedTypes?: WantedTypes;
  readonly slice?: RowSlice;
  /** Whether the rows have to come in their own order rather than in the key's. */
  readonly keepsOrder?: boolean;
}

/** The steps of loading one table. Each does only what an earlier run has not done. */
export interface TableSteps {
  /** As it was when the table was first met. */
  readonly isOwn: boolean;
  /** How far an earlier run came, if it met the table. */
  readonly earlierStage?: TableProgress["stage"];
  /** The rows that an earlier run loaded, and that are not read again. */
  readonly earlierRows?: number;
  openSite(name: TableName, replaces: boolean, mayUndo: boolean): Promise<TableSite>;
  rowsOf(read: TableRead, request: RowRequest): AsyncIterable<Batch>;
  /** Calls `load` with the rows up to each checkpoint. */
  inPieces(batches: AsyncIterable<Batch>, load: (piece: AsyncIterable<Batch>) => Promise<void>): Promise<void>;
  /** Notes that all rows are in. `indexSql` makes the indexes of `design`, for a table that the run has made. */
  complete(made?: { readonly design: TableDesign; readonly indexSql: readonly string[] }): Promise<void>;
}

const nothing = async (): Promise<void> => {};

export function oneTransaction(connection: Connection, report: Report): CommitPolicy {
  return {
    isAtomic: true,
    isResumed: false,
    begin: nothing,
    dropOnce: (_, drop) => drop(),
    stepsOf: (_, isOwn, editor) => ({
      isOwn,
      openSite: (...site) => editor.openSite(...site),
      rowsOf: (read, { wantedTypes, slice }) => read.batches(wantedTypes, slice),
      inPieces: (batches, load) => load(batches),
      complete: (made) => editor.run(made?.indexSql ?? []),
    }),
    commit: () => commitRun(connection, report),
    close: nothing,
  };
}

/** Whether no earlier run has made the table or begun to fill it. */
export function isUnmade({ earlierStage = "making" }: TableSteps): boolean {
  return earlierStage === "making";
}
