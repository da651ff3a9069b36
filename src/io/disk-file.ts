import { constants, type FileHandle, open, stat } from "node:fs/promises";
import type { Chunks } from "../base/chunks.js";
import { type ByteSource, EMPTY, streamRange } from "./bytes.js";
import type { Device, OpenMode } from "./device.js";
import { explained, fileError } from "./io-error.js";

/** Opens a regular file. Its length is fixed at this moment. */
export async function openDiskSource(path: string | Buffer, name = String(path)): Promise<ByteSource> {
  const handle = await explained(name, open(path, "r"));
  const { size } = await explained(name, handle.stat());
  return {
    name,
    knownLength: size,
    read: (position, maxLength) => explained(name, readAt(handle, position, Math.min(maxLength, size - position))),
    length: async () => size,
    close: () => handle.close(),
  };
}

export async function* readDiskFile(path: string | Buffer): Chunks {
  const source = await openDiskSource(path);
  try {
    yield* streamRange(source);
  } finally {
    await source.close();
  }
}

export async function openDiskDevice(name: string, mode: OpenMode, followLink = true): Promise<Device> {
  const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_APPEND, O_NOFOLLOW } = constants;
  const access = mode.writes ? (mode.reads ? O_RDWR : O_WRONLY) : O_RDONLY;
  const flags =
    access |
    (mode.creates ? O_CREAT : 0) |
    (mode.truncates ? O_TRUNC : 0) |
    (mode.appends ? O_APPEND : 0) |
    (followLink ? 0 : O_NOFOLLOW);
  const handle = await explained(name, open(name, flags));
  const found = await handle.stat();
  if (found.isDirectory()) await handle.close().then(() => Promise.reject(fileError("EISDIR", [name])));
  const seekable = found.isFile();
  return {
    name,
    seekable,
    read: (position, maxLength) => explained(name, readAt(handle, seekable ? position : null, maxLength)),
    write: (position, bytes) => explained(name, writeAll(handle, bytes, seekable && !mode.appends ? position : null)),
    length: async () => (await handle.stat()).size,
    truncate: (length) => explained(name, handle.truncate(length)),
    close: () => explained(name, handle.close()),
  };
}

export async function readAt(handle: FileHandle, position: number | null, maxLength: number): Promise<Buffer> {
  if (maxLength <= 0) return EMPTY;
  const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(maxLength), 0, maxLength, position);
  return buffer.subarray(0, bytesRead);
}

/** Writes a chunk whole: one `write` may take only a part. */
export async function writeAll(handle: FileHandle, chunk: Buffer, position: number | null = null): Promise<void> {
  for (let done = 0; done < chunk.length; ) {
    done += (await handle.write(chunk, done, chunk.length - done, position === null ? null : position + done))
      .bytesWritten;
  }
}

export async function isSameFile(first: string | undefined, second: string | undefined): Promise<boolean> {
  const [a, b] = await Promise.all([first, second].map((path) => stat(path ?? "").catch(() => undefined)));
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
}
