import type { Chunks } from "../base/chunks.js";

/** What a reader made of the start of a window. */
export interface Scanned<T> {
  /** The first byte that it has not used. */
  readonly consumed: number;
  /** Undefined if it found nothing whole. */
  readonly found: T | undefined;
}

/** Shows a stream to a reader in windows that do not depend on the stream's chunks. */
export class ChunkWindow {
  private readonly chunks: AsyncIterator<Buffer>;
  private readonly queue: Buffer[] = [];
  private queued = 0;
  private ended = false;

  constructor(
    chunks: Chunks,
    /** The longest item. */
    private readonly limit: number,
    private readonly tooLong: () => Error,
  ) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  /**
   * Resolves to what `read` finds, or to undefined at the end of the stream. `bytes` has one byte to spare after `end`,
   * and belongs to what is found. An item that does not fit gets twice the room, which keeps the time linear.
   */
  async scan<T>(
    size: number,
    read: (bytes: Buffer, end: number, isLast: boolean) => Scanned<T>,
  ): Promise<T | undefined> {
    for (let wanted = size; ; ) {
      await this.receive(wanted + 1);
      if (this.queued === 0) return undefined;
      const length = Math.min(wanted, this.queued);
      const bytes = this.take(length);
      const { consumed, found } = read(bytes, length, this.ended && this.queued === 0);
      const rest = bytes.subarray(consumed, length);
      if (rest.length > 0) this.queue.unshift(found === undefined ? rest : Buffer.from(rest));
      this.queued += rest.length;
      if (found !== undefined) return found;
      if (consumed > 0) continue;
      if (wanted > this.limit) throw this.tooLong();
      wanted = Math.min(wanted * 2, this.limit + 1);
    }
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private async receive(length: number): Promise<void> {
    while (this.queued < length && !this.ended) {
      const next = await this.chunks.next();
      if (next.done) {
        this.ended = true;
      } else {
        this.queue.push(next.value);
        this.queued += next.value.length;
      }
    }
  }

  private take(length: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(length + 1);
    let emptied = 0;
    for (let filled = 0; filled < length; ) {
      const chunk = this.queue[emptied];
      const copied = chunk.copy(bytes, filled, 0, Math.min(chunk.length, length - filled));
      filled += copied;
      if (copied === chunk.length) emptied++;
      else this.queue[emptied] = chunk.subarray(copied);
    }
    this.queue.splice(0, emptied);
    this.queued -= length;
    return bytes;
  }
}
