import type { Place, RowhaulError } from "../base/error.js";
import { type Batch, selectRows } from "./batch.js";
import { Misfits } from "./misfits.js";

/** A database names a bad row only after the batches in its socket buffers, which hold a few megabytes. */
const REMEMBERED_BATCHES = 32;

/** Takes a bad row, so that the run can go on without it. It throws if there are too many. The error's message lacks its place. */
export interface Reject {
  (error: RowhaulError, original: Buffer): void;
  /** Says that no more will come from the batches so far. */
  readonly settle?: () => void;
}

/** For work that makes an error for each of many rows: the stack is most of an error's time and memory. */
export function withoutStacks<T>(work: () => T): T {
  const { stackTraceLimit } = Error;
  // Where Error is frozen, this fails and does not throw.
  Reflect.set(Error, "stackTraceLimit", 0);
  try {
    return work();
  } finally {
    Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  }
}

/** Like `locate`, but without the cost of a message that nobody may read. */
function placed(error: RowhaulError, { path, line }: Place): RowhaulError {
  const { place } = error;
  error.place = { ...place, path: place.path ?? path, line: place.line ?? line };
  return error;
}

/** Rows from a text file, with where they were in it. */
export interface TextRows {
  readonly batch: Batch;
  /** Where that is not the file of the whole table. */
  readonly path?: readonly string[];
  /** The line on which each row starts. */
  readonly lines: Float64Array;
  /** The text as it was, for rows that may be rejected. `spans` has the start and the end of each row in it. */
  readonly original?: { readonly bytes: Buffer; readonly spans: Int32Array };
  /** What could not be read as a row at all. */
  readonly faults: readonly Fault[];
}

export interface Fault {
  readonly text: Buffer;
  /** Whether the rest of the file is lost with it. */
  readonly isFatal?: boolean;
  error(): RowhaulError;
}

interface Entry extends Pick<TextRows, "lines" | "original" | "path"> {
  readonly rowsBefore: number;
  /** The position of each row before some were rejected. */
  kept?: Int32Array;
}

/** Numbers the rows of a text file that go to a sink, and knows the lines that the recent ones came from. */
export class RowLog {
  /** Takes back a row of the latest batch. Undefined where a bad row ends the run. */
  readonly reject: ((row: number, error: RowhaulError) => void) | undefined;
  private rowCount = 0;
  private readonly recent: Entry[] = [];

  constructor(
    private readonly path: readonly string[],
    private readonly onReject: Reject | undefined,
  ) {
    this.reject = onReject && ((row, error) => onReject(placed(error, this.place(row)), this.textOf(row)));
  }

  /** Lets `prepare` put the cells in canonical text, and returns the rows that are good. */
  admit(rows: TextRows, prepare: (batch: Batch, misfits: Misfits) => void): Batch {
    const { batch: given, lines, original, faults, path } = rows;
    this.refuseFaults(rows);
    this.onReject?.settle?.();
    withoutStacks(() => {
      for (const { error, text } of faults) this.onReject?.(placed(error(), this.place()), text);
    });
    const batch = { ...given, rowsBefore: this.rowCount };
    this.releaseText();
    const entry: Entry = { rowsBefore: this.rowCount, lines, original, path };
    if (this.recent.push(entry) > REMEMBERED_BATCHES) this.recent.shift();

    const misfits = new Misfits(batch, this.reject);
    if (this.reject) withoutStacks(() => prepare(batch, misfits));
    else prepare(batch, misfits);
    misfits.throwFirst(this.reject ? undefined : "Or pass --rejects FILE to load the rest.");
    if (misfits.rows.size > 0) entry.kept = Int32Array.from(lines.keys()).filter((row) => !misfits.rows.has(row));
    this.rowCount += batch.rowCount - misfits.rows.size;
    return entry.kept ? selectRows(batch, Array.from(entry.kept)) : batch;
  }

  /** Call it when no row can be taken back any more. */
  releaseText(): void {
    const latest = this.recent.pop();
    if (latest) this.recent.push({ ...latest, original: undefined });
  }

  /** Throws for a fault that cannot be rejected. */
  refuseFaults({ faults }: TextRows): void {
    const fault = faults.find(({ isFatal }) => isFatal || !this.onReject);
    if (fault) throw fault.error().locate(this.place());
  }

  readonly place = (row = 0): Place => {
    const [entry, index] = this.find(row);
    return { path: entry?.path ?? this.path, line: entry?.lines[index] };
  };

  private textOf(row: number): Buffer {
    const [entry, index] = this.find(row);
    const { bytes = Buffer.alloc(0), spans = [] } = entry?.original ?? {};
    return bytes.subarray(spans[2 * index], spans[2 * index + 1]);
  }

  private find(row: number): [Entry | undefined, number] {
    const entry = this.recent.findLast(({ rowsBefore }) => rowsBefore < row);
    const index = row - (entry?.rowsBefore ?? 0) - 1;
    return [entry, entry?.kept?.[index] ?? index];
  }
}
