import type { Chunks } from "../base/chunks.js";

/** What a File reads and writes. One that cannot seek ignores positions. It lacks the methods that its mode forbids. */
export interface Device {
  readonly name: string;
  readonly seekable: boolean;
  /** Up to `maxLength` bytes, and none only at the end. The caller must not change them. */
  read?(position: number, maxLength: number): Promise<Buffer>;
  write?(position: number, bytes: Buffer): Promise<void>;
  length?(): Promise<number>;
  truncate?(length: number): Promise<void>;
  flush?(): Promise<void>;
  /** Whether `read` would return without waiting for a peer. */
  isReady?(): boolean;
  /** Breaks off so that a peer can tell. */
  abort?(): void;
  close(): Promise<void>;
}

export interface OpenMode {
  readonly reads: boolean;
  readonly writes: boolean;
  readonly truncates: boolean;
  readonly appends: boolean;
  readonly creates: boolean;
  readonly isText: boolean;
}

/** What may be written to a file. */
export type Content = Uint8Array | string | AsyncIterable<Uint8Array | string>;

export async function* chunksOfContent(content: Content): Chunks {
  // Copies, because the caller may use a buffer again.
  for await (const part of typeof content === "string" || content instanceof Uint8Array ? [content] : content)
    yield Buffer.from(part);
}
