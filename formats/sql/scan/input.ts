import type { Chunks } from "../../../src/base/chunks.js";
import { RowhaulError } from "../../../src/base/error.js";
import { MAX_ROW_BYTES } from "../../../src/base/row-limits.js";
import { CHUNK_BYTES } from "../../../src/io/bytes.js";
import { LF } from "../../../src/values/ascii.js";

/** What a scanner returns when its item may go on after `end`. It is then called again, after a refill. */
export const MORE = -1;

/** A window on a script. There is a zero byte at `end`. */
export class ScriptInput {
  bytes: Buffer = Buffer.alloc(1);
  at = 0;
  end = 0;
  isLast = false;
  private readonly chunks: AsyncIterator<Buffer>;
  private lineNumber = 1;
  /** The first line break that is not counted, or `end`. */
  private nextBreak = 0;

  constructor(
    chunks: Chunks,
    private readonly refillBytes = CHUNK_BYTES,
  ) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  /** The line that `at` is on. */
  get line(): number {
    for (; this.nextBreak < this.at; this.lineNumber++) this.findBreak(this.nextBreak + 1);
    return this.lineNumber;
  }

  /** Drops what is before `at`, and at least doubles the rest, which keeps the time linear in an item's length. */
  async refill(): Promise<void> {
    const { line } = this;
    const parts = [this.bytes.subarray(this.at, this.end)];
    let { length } = parts[0];
    if (length > MAX_ROW_BYTES) {
      const problem = `a row or a statement is longer than ${MAX_ROW_BYTES >> 20} MiB`;
      throw new RowhaulError("LIMIT", problem, "Look for a quote that is never closed, and check --dialect.", {
        place: { line },
      });
    }
    for (
      const wanted = Math.min(length + Math.max(length, this.refillBytes), MAX_ROW_BYTES + 1);
      length < wanted && !this.isLast;
    ) {
      const next = await this.chunks.next();
      this.isLast = next.done === true;
      if (!next.done) length += parts[parts.push(next.value) - 1].length;
    }
    [this.bytes, this.at, this.end] = [Buffer.concat(parts, length + 1), 0, length];
    this.findBreak(0);
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private findBreak(from: number): void {
    const found = this.bytes.indexOf(LF, from);
    this.nextBreak = found < 0 ? this.end : found;
  }
}
