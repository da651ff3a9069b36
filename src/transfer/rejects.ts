import { isUtf8 } from "node:buffer";
import { statSync } from "node:fs";
import { type Chunks, handled, type OutputFile } from "../base/chunks.js";
import { hidePasswords, printable, RowhaulError } from "../base/error.js";
import { streamRange } from "../io/bytes.js";
import { Spool } from "../io/spool.js";
import type { Reject } from "../table/row-log.js";

const FIELDS = ["file", "line", "column", "reason", "text"] as const;
const RECORDS_PER_WRITE = 4096;

export interface RejectOptions {
  /** Where bad rows go, so that the good ones load: as JSON Lines if the name ends in `.jsonl`, and else as CSV. */
  readonly rejects?: string;
  /** One more than this fails the run. */
  readonly maxRejects?: number;
}

/** A point to which the rejects can be taken back. */
export interface RejectMark {
  readonly count: number;
  readonly length: number;
}

/** Keeps the bad rows of a run until it is certain which readings of its files stand. */
export class Rejects {
  count = 0;
  private readonly spool = new Spool();
  private pending: { readonly line: number; readonly record: string }[] = [];
  private written: Promise<unknown> = Promise.resolve();
  private file = { path: [] as readonly string[], text: "" };
  private readonly isJson: boolean;
  /** A terminal would obey the control characters, which a file or a pipe gets exactly. */
  private readonly isForDevice: boolean;

  constructor(
    private readonly options: RejectOptions,
    /** Undefined where they are only counted. */
    private readonly output?: OutputFile,
  ) {
    this.isJson = /\.(jsonl|ndjson)$/i.test(options.rejects ?? "");
    this.isForDevice = Boolean(
      output && statSync(options.rejects ?? "", { throwIfNoEntry: false })?.isCharacterDevice(),
    );
  }

  readonly add: Reject = Object.assign((error: RowhaulError, original: Buffer) => this.keep(error, original), {
    settle: () => this.settle(),
  });

  private keep(error: RowhaulError, original: Buffer): void {
    const { maxRejects = Number.POSITIVE_INFINITY } = this.options;
    if (++this.count > maxRejects) {
      const problem = `${error.problem}, and with this more than ${maxRejects} rows are bad`;
      throw new RowhaulError("LIMIT", problem, "Fix the rows, or raise --max-rejects.", {
        place: error.place,
        cause: error,
      });
    }
    const { path = [], line = 0, column } = error.place;
    const values = [this.fileOf(path), line, column ?? null, error.problem, readable(original)];
    const record = this.isJson
      ? JSON.stringify(Object.fromEntries(FIELDS.map((name, index) => [name, values[index]])))
      : values.map(csvField).join(",");
    if (this.output) this.pending.push({ line, record: this.isForDevice ? printable(record) : record });
  }

  private fileOf(path: readonly string[]): string {
    if (this.file.path !== path) this.file = { path, text: path.map(hidePasswords).join(" › ") };
    return this.file.text;
  }

  /** A batch whose rows are all bad reaches no sink, so its reader calls this too. */
  private settle(): void {
    const records = this.pending.splice(0).sort((a, b) => a.line - b.line);
    while (records.length > 0) {
      const bytes = Buffer.from(
        records
          .splice(0, RECORDS_PER_WRITE)
          .map(({ record }) => `${record}\n`)
          .join(""),
      );
      this.written = handled(this.written.then(() => this.spool.append(bytes)));
    }
  }

  /** Waiting for this keeps a slow disk from filling the memory. */
  whenWritten(): Promise<unknown> {
    return this.written;
  }

  /** Call it between tables. */
  async flush(): Promise<RejectMark> {
    this.settle();
    await this.written;
    return { count: this.count, length: this.spool.knownLength };
  }

  async undo({ count, length }: RejectMark = { count: 0, length: 0 }): Promise<void> {
    [this.count, this.pending] = [count, []];
    await this.written;
    await this.spool.truncate(length);
  }

  /** Also writes an empty list, so that an earlier run's does not pass for this one's. */
  async save(): Promise<void> {
    const { spool, isJson } = this;
    async function* content(): Chunks {
      if (!isJson) yield Buffer.from(`${FIELDS.join(",")}\n`);
      yield* streamRange(spool);
    }
    await this.flush();
    await this.output?.write(content());
  }

  /** Gives the saved list its name. Until the target has committed, an earlier run's list stays. */
  async publish(): Promise<void> {
    await this.output?.commit();
  }

  async close(): Promise<void> {
    await this.written.catch(() => {});
    await this.spool.close();
    await this.output?.close();
  }
}

function csvField(value: string | number | null): string {
  return typeof value === "string" ? `"${value.replaceAll('"', '""')}"` : String(value ?? "");
}

/** Bytes that are not UTF-8 become `\xE9`. */
function readable(bytes: Buffer): string {
  if (isUtf8(bytes)) return String(bytes);
  return bytes.toString("latin1").replace(/[\xc2-\xf4][\x80-\xbf]{1,3}|[\x80-\xff]/g, (sequence) => {
    const part = Buffer.from(sequence, "latin1");
    return isUtf8(part) ? String(part) : part.toString("hex").toUpperCase().replace(/../g, "\\x$&");
  });
}
