import { crc32 } from "node:zlib";
import type { Chunks } from "../../base/chunks.js";
import { coalesced } from "../../base/chunks.js";
import { messageOf, RowhaulError } from "../../base/error.js";
import { EMPTY } from "../bytes.js";
import { SIGNATURE_BYTES, signatureOf } from "../signatures.js";
import { type Answer, isFramed } from "./request.js";

/** For one download, however far it gets between them. */
const MOST_BREAKS = 5;
const ONLY_A_PART = "the server sent only a part";

/** A failure that another try may not meet. */
export class TransientFailure extends RowhaulError {}

export function brokenDownload(name: string, cause: unknown): RowhaulError {
  const remedy = "Check the address and the network, and run again.";
  return new TransientFailure("IO", `the download failed (${messageOf(cause)})`, remedy, { place: { path: [name] } });
}

export interface DownloadOptions {
  readonly name: string;
  /** Encoded bytes may differ from one answer to the next, and show by themselves where they end. */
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
  private showsItsEnd: boolean;
  private last: Buffer = EMPTY;

  constructor(
    private readonly first: Answer,
    private readonly options: DownloadOptions,
  ) {
    this.length = extentOf(first).length;
    this.showsItsEnd = options.isEncoded;
    this.version = options.isEncoded ? undefined : versionOf(first);
  }

  async *chunks(): Chunks {
    const { name, signal } = this.options;
    let answer = this.first;
    for (let breaks = 0; ; breaks++) {
      try {
        yield* this.take(answer);
        const isWhole = this.length === undefined ? answer.status !== 206 : this.received === this.length;
        if (!isWhole) throw new Error(ONLY_A_PART);
        this.showsItsEnd ||= this.length !== undefined || isFramed(answer.headers);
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
      this.showsItsEnd ||= this.received === 0 && signatureOf(fresh) !== undefined;
      [this.received, this.checksum] = [position, crc32(fresh, this.checksum)];
      this.last = Buffer.concat([this.last, fresh.subarray(-2)]).subarray(-2);
      yield fresh;
    }
    if (position < this.received) throw new Error(ONLY_A_PART);
  }

  private requestRest(): Promise<Answer> {
    const { version, received } = this;
    return this.options.request(version ? { range: `bytes=${received}-`, "if-range": version } : {});
  }

  /**
   * A body that ends with its connection looks the same whether it is whole or cut, so the server is asked once more.
   * What it has beyond that end shows a cut. Where it states no length at all, only the last line can tell.
   */
  async confirmEnd(): Promise<void> {
    if (this.showsItsEnd) return;
    const { name, request, warn, signal } = this.options;
    const cut = (why: string): RowhaulError =>
      new RowhaulError(
        "IO",
        `the download ended with its connection, and ${why}`,
        "Run again. If it is whole, save it and import the file.",
        { place: { path: [name] } },
      );
    const again = await request({ range: `bytes=${Math.max(0, this.received - 1)}-` }).catch(() => undefined);
    const length = again && (await this.lengthIn(again).finally(again.cancel));
    signal.throwIfAborted();
    if (length === this.received) return;
    if (length !== undefined) throw cut("a second request shows that the file has another length");
    if (!this.last.includes("\n") && !this.last.includes("\r")) throw cut("in the middle of a line");
    warn?.(`${name}: the server states no length, so a download that was cut at the end of a line may not show`);
  }

  /** The length that an answer states, or a greater one than ours if it repeats our bytes and goes on. */
  private async lengthIn(again: Answer): Promise<number | undefined> {
    if (again.headers["content-type"] !== this.first.headers["content-type"]) return undefined;
    const { length } = extentOf(again);
    if (length !== undefined || again.status === 206) return length;
    let [position, repeated] = [0, 0];
    try {
      for await (const chunk of again.body()) {
        repeated = crc32(chunk.subarray(0, this.received - position), repeated);
        position += chunk.length;
        if (position > this.received) return repeated === this.checksum ? position : undefined;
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

function versionOf({ headers }: Answer): string | undefined {
  return headers.etag?.startsWith('"') ? headers.etag : headers["last-modified"];
}

/** Where in the file an answer starts, and the length of the whole file. */
function extentOf({ status, headers }: Answer): { start: number; length: number | undefined } {
  const range = headers["content-range"];
  const [, start, length] =
    status === 206 || /^bytes \d/i.test(range ?? "")
      ? (/^bytes[ =](\d+)-\d+\/(\d+)?/i.exec(range ?? "") ?? [])
      : [undefined, "0", headers["content-length"]];
  return { start: Number(start), length: length === undefined ? undefined : Number(length) };
}
