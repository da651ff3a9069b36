import type { Batch } from "../table/batch.js";
import type { Catalog, Table } from "../table/catalog.js";
import type { WantedTypes } from "../table/convert.js";
import type { SinkLane, WriteOutcome } from "../table/sink.js";
import type { TableRead } from "../table/source.js";

/** One step on the rows' way from a source to a sink. A run has one list of them, which all its lanes share. */
export interface Stage {
  /** Begins an attempt. */
  prepare?(): Promise<void>;
  /** The catalog as the later stages and the sink are to see it, with its tables in the same order. */
  catalog?(catalog: Catalog): Catalog;
  /** Undefined where the stage has nothing to do with a part. */
  open?(part: StagedPart): PartStage | "start over" | undefined;
  /** Follows the last part of an attempt, before the sink completes. */
  afterParts?(): void;
  /** The last chance to fail a run before its commit. */
  finish?(): void;
}

export interface StagedPart {
  readonly read: TableRead;
  /** The table as it comes to the stage, and as the stage's `catalog` has made it. */
  readonly before: Table;
  readonly after: Table;
  readonly writer: SinkLane;
}

/** What a stage does with one part. */
export interface PartStage {
  /** Whether the source need not be read at all. */
  readonly needsNoRows?: boolean;
  /** A source converts as it reads, so a wish for types travels against the rows, from the sink to the source. */
  want?(wantedTypes: WantedTypes | undefined): WantedTypes | undefined;
  beforeRows?(): void;
  /** Returns the batch to pass on, which may be the same one changed, or undefined to drop it. */
  batch?(batch: Batch): Batch | undefined | Promise<Batch>;
  /** Hears that the sink has rejected a row which has passed the stage. */
  takeBack?(): void;
  /** Is always called. It gets no outcome if the part has failed. */
  end?(outcome: WriteOutcome | undefined): void | Promise<void>;
}
