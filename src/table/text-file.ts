import type { Column } from "./catalog.js";
import { Profiles } from "./infer/profiles.js";
import type { Report } from "./report.js";
import type { Reject } from "./row-log.js";
import type { TableRead } from "./source.js";

/** What every reader of a file without declared types is given. */
export interface TextFile {
  /** Of its table. */
  readonly name: string;
  readonly path: readonly string[];
  readonly report: Report;
  readonly readings: EarlierReadings;
  readonly reject?: Reject;
  readonly batchBytes?: number;
}

/** A table whose types come from its values. */
export interface GuessedTable extends TableRead {
  /** Reads the rows for their types alone, in place of `batches`. It may throw TypesRevised. */
  survey(): Promise<void>;
  /** The columns by all that has been read so far. It may be kept after `close`. */
  readonly columns: () => Column[];
  close(): Promise<void>;
}

/** What one reading of a file has found out for the next. */
export class EarlierReadings {
  /** Whether the last reading ended in TypesRevised. */
  wantsRereading = false;
  /** What the format has learnt of the layout. */
  readonly hints = new Set<string>();
  profiles: Profiles;

  constructor(private readonly shared?: Profiles) {
    this.profiles = shared ?? new Profiles();
  }

  /** Without a hint, every row has been profiled. With one, the rows were cut wrongly and are profiled again. */
  learn(hint?: string): void {
    this.wantsRereading = true;
    if (hint === undefined) {
      this.profiles.areComplete = true;
    } else {
      this.hints.add(hint);
      this.profiles = this.shared ?? new Profiles();
    }
  }
}
