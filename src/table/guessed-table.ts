import type { Column } from "./catalog.js";
import { Profiles } from "./infer/profiles.js";
import type { Report } from "./report.js";
import type { Reject } from "./row-log.js";
import type { Retry, TableRead } from "./source.js";
import type { Declaration, TextSettings } from "./text-settings.js";

/** What every reader of a file without declared types is given. */
export interface TextFile {
  /** Of its table. */
  readonly name: string;
  readonly path: readonly string[];
  /** Of its name, in lower case and without the dot. */
  readonly extension: string;
  readonly settings: TextSettings;
  readonly declaration?: Declaration;
  readonly report: Report;
  readonly readings: EarlierReadings;
  readonly reject?: Reject;
  readonly batchBytes?: number;
}

/** A table whose types come from its values. */
export interface GuessedTable extends TableRead {
  /** Reads the rows for their types alone, in place of `batches`. False if the file has to be read again even for that. */
  survey(): Promise<boolean>;
  /** The columns by all that has been read so far. It may be kept after `close`. */
  readonly columns: () => Column[];
  close(): Promise<void>;
}

/** What one reading of a file has found out for the next. */
export class EarlierReadings {
  /** Whether the last reading stopped at a wrong guess. */
  wantsRereading = false;
  /** What the format has learnt of the layout. */
  readonly hints = new Set<string>();
  profiles: Profiles;

  constructor(private readonly shared?: Profiles) {
    this.profiles = shared ?? new Profiles();
  }

  readonly retry = (): Retry | undefined => (this.wantsRereading ? "part again" : undefined);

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
