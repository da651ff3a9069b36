import { type Chunks, handled } from "../base/chunks.js";

/** Bytes that can be read at any position, any number of times. */
export interface ByteSource {
  /** The name that messages show. */
  readonly name: string;
  /** Undefined for a stream that has not ended. */
  readonly knownLength: number | undefined;
  /** For a file in pieces, the one that would follow the last. */
  readonly nextPiece?: string;
  /** Up to `maxLength` bytes, and none only at the end. The caller must not change them. */
  read(position: number, maxLength: number): Promise<Buffer>;
  /** May have to read a stream to its end. */
  length(): Promise<number>;
  close(): Promise<void>;
}

export const CHUNK_BYTES = 1 << 20;
export const EMPTY = Buffer.alloc(0);

/** Streams a range, reading one chunk ahead of the consumer. */
export async function* streamRange(
  source: Pick<ByteSource, "read">,
  start = 0,
  end = Number.POSITIVE_INFINITY,
): Chunks {
  const readFrom = (position: number): Promise<Buffer> =>
    position < end ? handled(source.read(position, Math.min(CHUNK_BYTES, end - position))) : Promise.resolve(EMPTY);
  let position = start;
  let chunk = await readFrom(position);
  while (chunk.length > 0) {
    position += chunk.length;
    const next = readFrom(position);
    yield chunk;
    chunk = await next;
  }
}

/** `length` bytes from `position`, or fewer at the end. */
export async function readRange(source: Pick<ByteSource, "read">, position: number, length: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  for await (const chunk of streamRange(source, position, position + length)) parts.push(chunk);
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

export function asBuffer(data: Uint8Array | string): Buffer {
  return typeof data === "string" ? Buffer.from(data) : Buffer.from(data.buffer, data.byteOffset, data.length);
}

export function bufferSource(name: string, bytes: Buffer): ByteSource {
  return {
    name,
    knownLength: bytes.length,
    read: async (position, maxLength) => bytes.subarray(position, position + maxLength),
    length: async () => bytes.length,
    close: async () => {},
  };
}

const WINDOW_BYTES = 64 << 10;

/** Serves small reads that lie near each other, such as headers, from one larger read. */
export function windowed(source: Pick<ByteSource, "read">): Pick<ByteSource, "read"> {
  let window = { start: 0, bytes: EMPTY as Buffer };
  return {
    async read(position, maxLength) {
      let { start, bytes } = window;
      if (position < start || position >= start + bytes.length) {
        if (maxLength >= WINDOW_BYTES) return source.read(position, maxLength);
        [start, bytes] = [position, await source.read(position, WINDOW_BYTES)];
        window = { start, bytes };
      }
      return bytes.subarray(position - start, position - start + maxLength);
    },
  };
}
