import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { type Chunks, coalesced, observed } from "../../base/chunks.js";
import { messageOf, RowhaulError } from "../../base/error.js";
import { EMPTY } from "../bytes.js";
import { isCompression, SIGNATURE_BYTES, type Signature, signatureOf } from "../signatures.js";
import { digestOf, extentOf, validatorOf, versionOf } from "./claims.js";
import { type Answer, isFramed } from "./request.js";

/** For one download, however far it gets between them. */
const MOST_BREAKS = 5;
/** As long as the checksum and the size with which a gzip member ends. */
const LAST_BYTES = 8;
const ONLY_A_PART = "the server sent only a part";

/** A failure that another try may not meet. */
export class TransientFailure extends RowhaulError {}

export function brokenDownload(name: string, cause: unknown): RowhaulError {
  const remedy = "Check the address and the network, and run again.";
  return new TransientFailure("IO", `the download failed (${messageOf(cause)})`, remedy, { place: { path: [name] } });
}

export interface DownloadOptions {
  readonly name: string;
  /** Encoded bytes may differ from one answer to the next. */
  readonly isEncoded: boolean;
  readonly signal: AbortSignal;
  request(headers: Record<string, string>): Promise<Answer>;
  warn?(message: string): void;
}

/** All bytes of a file, from as many answers as that takes. */
export class Download {
  /** Undefined until an answer states it. */
  length: number | undefined;
  private readonly version: string | undefined;
  private received = 0;
  private checksum = 0;
  private hasStatedEnd = false;
  private signature: Signature | undefined;
  private last: Buffer = EMPTY;

  constructor(
    private readonly first: Answer,
    private readonly options: DownloadOptions,
  ) {
    this.length = extentOf(first).length;
    this.version = options.isEncoded ? undefined : versionOf(first);
  }

  async *chunks(): Chunks {
    const digest = digestOf(this.first);
    const hash = digest && createHash(digest.algorithm);
    yield* observed(this.fromAnswers(), (chunk) => hash?.update(chunk));
    if (hash && !hash.digest().equals(digest.value))
      throw brokenDownload(this.options.name, "it does not have the checksum that the server states");
    this.hasStatedEnd ||= hash !== undefined;
  }

  private async *fromAnswers(): Chunks {
    const { name, signal } = this.options;
    let answer = this.first;
    for (let breaks = 0; ; breaks++) {
      try {
        yield* this.take(answer);
        const isWhole = this.length === undefined ? answer.status !== 206 : this.received === this.length;
        if (!isWhole) throw new Error(ONLY_A_PART);
        // Careless scripts send blanks or their page behind a whole file.
        if (!this.signature && !/^[\s\0]*(<|$)/.test(answer.surplus()?.toString("latin1") ?? ""))
          throw brokenDownload(name, "the server sent more than the length that it states");
        this.hasStatedEnd = this.length !== undefined || isFramed(answer.headers);
        return;
      } catch (error) {
        if (error instanceof RowhaulError) throw error;
        const canGoOn = this.version !== undefined || (this.received === 0 && !this.options.isEncoded);
        if (!canGoOn || breaks >= MOST_BREAKS || signal.aborted) throw brokenDownload(name, error);
        answer = await this.requestRest();
      }
    }
  }

  /** Yields what is new in an answer, once it is sure that this continues the same file. */
  private async *take(answer: Answer): Chunks {
    const { start, length = this.length } = extentOf(answer);
    if (!(start <= this.received)) throw brokenDownload(this.options.name, ONLY_A_PART);
    const isAlike = answer.headers["content-encoding"] === this.first.headers["content-encoding"];
    if (versionOf(answer) !== versionOf(this.first) || !isAlike || (this.length ?? length) !== length)
      throw this.changed();
    if (start > 0 && !validatorOf(this.first)) throw brokenDownload(this.options.name, ONLY_A_PART);
    this.length = length;
    let [position, repeated] = [start, 0];
    for await (const chunk of coalesced(answer.body(), SIGNATURE_BYTES)) {
      const known = chunk.subarray(0, this.received - position);
      const fresh = chunk.subarray(known.length);
      position += chunk.length;
      if (known.length > 0) repeated = crc32(known, repeated);
      if (start === 0 && known.length > 0 && position >= this.received && repeated !== this.checksum)
        throw this.changed();
      if (fresh.length === 0) continue;
      if (this.received === 0) this.signature = signatureOf(fresh);
      [this.received, this.checksum] = [position, crc32(fresh, this.checksum)];
      this.last = lastBytes(this.last, fresh, LAST_BYTES);
      yield fresh;
    }
    if (position < this.received) throw new Error(ONLY_A_PART);
  }

  /** Without a validator it asks for all again, and `take` compares what is repeated. */
  private requestRest(): Promise<Answer> {
    const validator = this.version && validatorOf(this.first);
    return this.options.request(validator ? { range: `bytes=${this.received}-`, "if-range": validator } : {});
  }

  /**
   * A body that ends with its connection looks the same whether it is whole or cut, so the server is asked once more.
   * What it has beyond that end shows a cut. Where it states no length at all, only the last line can tell.
   */
  async confirmEnd(): Promise<void> {
    const { name, request, warn, signal, isEncoded } = this.options;
    // A compression shows a cut, but not one between two of its members. A tar in it shows that too.
    const isPacked = isCompression(this.signature) && !/\.(tar\.\w+|t[gx]z|tbz2?|tzst)$/i.test(name);
    if (this.hasStatedEnd || (!isPacked && (isEncoded || this.signature))) return;
    const cut = (why: string): RowhaulError =>
      new RowhaulError(
        "IO",
        `the download ended with its connection, and ${why}`,
        "Run again. If it is whole, save it and import the file.",
        { place: { path: [name] } },
      );
    const again = await request({ range: `bytes=${Math.max(0, this.received - 1)}-` }).catch(() => undefined);
    const length = again && (await this.lengthIn(again, isPacked).finally(again.cancel));
    signal.throwIfAborted();
    if (length === this.received) return;
    if (length !== undefined) throw cut("a second request shows that the file has another length");
    if (isPacked && again) return;
    if (!isPacked && !/[\r\n].?$/s.test(this.last.toString("latin1"))) throw cut("in the middle of a line");
    const unit = isPacked ? "compressed member" : "line";
    warn?.(`${name}: the server states no length, so a download that was cut at the end of a ${unit} may not show`);
  }

  /** The length that an answer states, or a greater one than ours if it repeats our bytes and goes on. */
  private async lengthIn(again: Answer, isPacked: boolean): Promise<number | undefined> {
    const differs = (header: string): boolean => again.headers[header] !== this.first.headers[header];
    if (differs("content-type") || differs("content-encoding")) return undefined;
    const { length } = extentOf(again);
    if (length !== undefined || again.status === 206) return length;
    let [position, repeated, last] = [0, 0, EMPTY as Buffer];
    try {
      for await (const chunk of again.body()) {
        const known = chunk.subarray(0, this.received - position);
        [repeated, last] = [crc32(known, repeated), lastBytes(last, known, LAST_BYTES)];
        position += chunk.length;
        if (position <= this.received) continue;
        // The start of a member may hold the time at which it was packed.
        return (isPacked ? last.equals(this.last) : repeated === this.checksum) ? position : undefined;
      }
    } catch {}
    return undefined;
  }

  private changed(): RowhaulError {
    return new RowhaulError("IO", "the file changed during the download", "Run again.", {
      place: { path: [this.options.name] },
    });
  }
}

/** The end of a stream, after one more chunk. */
export function lastBytes(before: Buffer, chunk: Buffer, length: number): Buffer {
  return Buffer.concat([before, chunk.subarray(-length)]).subarray(-length);
}
