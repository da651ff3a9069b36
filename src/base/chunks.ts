import { pipeline, Readable, type Transform } from "node:stream";
import { located, type Place } from "./error.js";

/** A stream of bytes. A chunk is never changed after it is yielded. */
export type Chunks = AsyncIterable<Buffer>;

/** A file that is being made. It has its name only after `commit`. */
export interface OutputFile {
  /** Writes the whole content. Called once. */
  write(chunks: Chunks): Promise<void>;
  commit(): Promise<void>;
  /** Removes what is not committed. It is always called, and never throws. */
  close(): Promise<void>;
}

/** The first `length` bytes or more (fewer only at the end), and the stream from its beginning. */
export async function peek(chunks: Chunks, length: number): Promise<{ head: Buffer; all: Chunks }> {
  const iterator = chunks[Symbol.asyncIterator]();
  const parts: Buffer[] = [];
  for (let size = 0; size < length; ) {
    const next = await iterator.next();
    if (next.done) break;
    parts.push(next.value);
    size += next.value.length;
  }
  const head = parts.length === 1 ? parts[0] : Buffer.concat(parts);
  return { head, all: prepend(head, iterator) };
}

/** Takes up to `count` items now. `isWhole` says that the stream has ended, so that nothing can go wrong with it later. */
export async function lookAhead<T>(
  items: AsyncIterable<T>,
  count: number,
): Promise<{ all: AsyncIterable<T>; isWhole: boolean }> {
  const iterator = items[Symbol.asyncIterator]();
  const taken: T[] = [];
  while (taken.length < count) {
    const next = await iterator.next();
    if (next.done) break;
    taken.push(next.value);
  }
  const all = taken.reduceRight((rest, item) => prepend(item, rest), iterator);
  return { all: { [Symbol.asyncIterator]: () => all }, isWhole: taken.length < count };
}

/** Puts an item that was taken off an iterator back in front of it. */
export async function* prepend<T>(first: T, rest: AsyncIterator<T>): AsyncGenerator<T> {
  try {
    yield first;
    for (let next = await rest.next(); !next.done; next = await rest.next()) yield next.value;
  } finally {
    await rest.return?.();
  }
}

/** Passes a stream on, showing each item to `observe` first. */
export async function* observed<T>(items: AsyncIterable<T>, observe: (item: T) => void): AsyncGenerator<T> {
  for await (const item of items) {
    observe(item);
    yield item;
  }
}

export async function* chunksOf(...parts: Buffer[]): Chunks {
  yield* parts;
}

export async function drain(items: AsyncIterable<unknown>): Promise<void> {
  for await (const _ of items);
}

/** Runs a stream through a transform. An error on either side ends both and reaches the consumer. */
export async function* transformed(chunks: Chunks, transform: Transform): Chunks {
  pipeline(Readable.from(chunks, { highWaterMark: 1 }), transform, () => {});
  yield* transform;
}

export async function collected(chunks: Chunks): Promise<Buffer> {
  const parts: Buffer[] = [];
  for await (const chunk of chunks) parts.push(chunk);
  return Buffer.concat(parts);
}

/** Joins small chunks, so that all but the last have at least `length` bytes. */
export async function* coalesced(chunks: Chunks, length: number): Chunks {
  let parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    size += chunk.length;
    if (size < length) continue;
    yield parts.length === 1 ? chunk : Buffer.concat(parts);
    [parts, size] = [[], 0];
  }
  if (size > 0) yield Buffer.concat(parts);
}

export async function* locatedChunks(chunks: Chunks, place: Place): Chunks {
  try {
    yield* chunks;
  } catch (error) {
    throw located(error, place);
  }
}

/** Ends at once when the signal fires, also while the stream waits for a peer. */
export async function* abortable(chunks: Chunks, signal: AbortSignal | undefined): Chunks {
  const iterator = chunks[Symbol.asyncIterator]();
  let abort = (): void => {};
  const listener = (): void => abort();
  signal?.addEventListener("abort", listener);
  try {
    for (;;) {
      signal?.throwIfAborted();
      const next = await new Promise<IteratorResult<Buffer>>((resolve, reject) => {
        abort = () => reject(signal?.reason);
        iterator.next().then(resolve, reject);
      });
      if (next.done) return;
      yield next.value;
    }
  } finally {
    signal?.removeEventListener("abort", listener);
  }
}

export async function* withoutFirst(count: number, chunks: Chunks): Chunks {
  let skip = count;
  for await (const chunk of chunks) {
    if (skip < chunk.length) yield chunk.subarray(skip);
    skip = Math.max(0, skip - chunk.length);
  }
}

/** For a promise that is awaited later or not at all: its rejection must not end the process meanwhile. */
export function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}
