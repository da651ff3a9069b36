import type { Chunks } from "../../base/chunks.js";
import type { RowhaulError } from "../../base/error.js";
import { EMPTY } from "../bytes.js";
import { corruptArchive } from "../io-error.js";

export function cutShort(): RowhaulError {
  return corruptArchive("the compressed data is cut short");
}

export function damaged(detail: string): RowhaulError {
  return corruptArchive(`the compressed data is damaged (${detail})`);
}

/** Compressed bytes with look-ahead, so that a decoder awaits once and then works through many of them. */
export class Input {
  bytes: Buffer = EMPTY;
  /** The next unread byte. A decoder advances it; `fill` may move it together with `bytes`. */
  at = 0;
  ended = false;

  constructor(private readonly iterator: AsyncIterator<Buffer>) {}

  get available(): number {
    return this.bytes.length - this.at;
  }

  /** Makes `length` bytes available. False if the stream ends before. */
  async fill(length: number): Promise<boolean> {
    let size = this.available;
    if (size >= length || this.ended) return size >= length;
    const parts = size > 0 ? [this.bytes.subarray(this.at)] : [];
    while (size < length) {
      const next = await this.iterator.next();
      if (next.done) {
        this.ended = true;
        break;
      }
      parts.push(next.value);
      size += next.value.length;
    }
    this.bytes = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    this.at = 0;
    return size >= length;
  }

  async take(length: number): Promise<Buffer> {
    if (this.available < length && !(await this.fill(length))) throw cutShort();
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  async byte(): Promise<number> {
    return (await this.take(1))[0];
  }

  async skip(length: number): Promise<void> {
    for (let left = length; left > 0; ) left -= (await this.take(Math.min(left, this.available || 1))).length;
  }

  /** Returns how many there were. Afterwards nothing is available only at the end of the stream. */
  async skipZeros(): Promise<number> {
    let count = 0;
    while (this.available === 0 ? await this.fill(1) : this.bytes[this.at] === 0) {
      for (; this.at < this.bytes.length && this.bytes[this.at] === 0; this.at++) count++;
    }
    return count;
  }

  /** Passes over zeros, such as a tape's padding, and says whether nothing follows them. */
  async finished(): Promise<boolean> {
    await this.skipZeros();
    return this.available === 0;
  }

  async finish(): Promise<void> {
    if (!(await this.finished())) throw strayBytes();
  }
}

function strayBytes(): RowhaulError {
  return damaged("other bytes follow its end");
}

/** Runs a decoder, drops its empty chunks and closes the input however the decoder ends. */
export async function* decoding(chunks: Chunks, decode: (input: Input) => Chunks): Chunks {
  const iterator = chunks[Symbol.asyncIterator]();
  try {
    for await (const chunk of decode(new Input(iterator))) if (chunk.length > 0) yield chunk;
  } finally {
    await iterator.return?.();
  }
}

/** Cuts a stream into blocks of `size` bytes and a rest. An empty stream is one empty block. */
export async function* blocksOf(chunks: Chunks, size: number): Chunks {
  let empty = true;
  for await (const block of decoding(chunks, (input) => cut(input, size))) {
    empty = false;
    yield block;
  }
  if (empty) yield EMPTY;
}

async function* cut(input: Input, size: number): Chunks {
  while (await input.fill(size)) yield await input.take(size);
  yield await input.take(input.available);
}
