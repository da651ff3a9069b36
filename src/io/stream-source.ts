import type { Chunks } from "../base/chunks.js";
import { type ByteSource, CHUNK_BYTES, EMPTY } from "./bytes.js";
import { Queue } from "./queue.js";
import { Spool } from "./spool.js";

/** How much stays readable without the spool: enough to recognise the content and then start again. */
const RECENT_BYTES = 4 * CHUNK_BYTES;
/** After this many new starts, a stream that can be opened again is kept instead. */
const MOST_RESTARTS = 2;

/**
 * Makes a stream readable at any position. One that can be read only once is kept in a spool as it arrives; a spool
 * that runs out of room is an error only for a reader that comes back for what is missing.
 */
export class StreamSource implements ByteSource {
  private readonly queue = new Queue();
  private chunks: AsyncIterator<Buffer> | undefined;
  private spool: Spool | undefined;
  private spooled = 0;
  private spoolError: unknown;
  private failure: unknown;
  private recent: Buffer[] = [];
  private recentStart = 0;
  private received = 0;
  private hasEnded = false;
  private restarts = 0;

  constructor(
    readonly name: string,
    private readonly stream: Chunks | (() => Chunks),
    public knownLength: number | undefined = undefined,
  ) {
    if (typeof stream !== "function") this.spool = new Spool();
  }

  read(position: number, maxLength: number): Promise<Buffer> {
    return this.queue.add(async () => {
      if (position < this.recentStart && !this.spool) await this.restart();
      await this.receiveBeyond(position);
      if (position < this.recentStart) {
        if (!this.spool || position >= this.spooled) throw this.spoolError;
        return this.spool.read(position, Math.min(maxLength, this.spooled - position));
      }
      let offset = position - this.recentStart;
      for (const chunk of this.recent) {
        if (offset < chunk.length) return chunk.subarray(offset, offset + maxLength);
        offset -= chunk.length;
      }
      return EMPTY;
    });
  }

  async length(): Promise<number> {
    return (
      this.knownLength ?? this.queue.add(() => this.receiveBeyond(Number.POSITIVE_INFINITY).then(() => this.received))
    );
  }

  /** Does not wait for a read that is under way, which may wait for a peer. */
  async close(): Promise<void> {
    this.failure ??= new Error("closed");
    this.chunks?.return?.().catch(() => {});
    await this.spool?.close();
  }

  private async restart(): Promise<void> {
    await this.chunks?.return?.();
    [this.chunks, this.recent, this.recentStart, this.received, this.hasEnded] = [undefined, [], 0, 0, false];
    if (++this.restarts === MOST_RESTARTS) this.spool = new Spool();
  }

  private async receiveBeyond(position: number): Promise<void> {
    while (position >= this.received && !this.hasEnded) {
      // A failure stays, so that no later reader takes it for the end of the stream.
      if (this.failure) throw this.failure;
      await this.pull().catch((error: unknown) => (this.failure = error));
    }
  }

  private async pull(): Promise<void> {
    this.chunks ??= (typeof this.stream === "function" ? this.stream() : this.stream)[Symbol.asyncIterator]();
    const next = await this.chunks.next();
    if (next.done) {
      this.hasEnded = true;
      this.knownLength = this.received;
      return;
    }
    if (this.spool && !this.spoolError && !this.failure) {
      await this.spool.append(next.value).then(
        () => (this.spooled += next.value.length),
        (error: unknown) => (this.spoolError = error),
      );
    }
    while (this.received - this.recentStart - (this.recent[0]?.length ?? 0) > RECENT_BYTES)
      this.recentStart += this.recent.shift()?.length ?? 0;
    this.recent.push(next.value);
    this.received += next.value.length;
  }
}
