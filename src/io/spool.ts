import { randomUUID } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, RowhaulError } from "../base/error.js";
import { type ByteSource, EMPTY } from "./bytes.js";
import { readAt, writeAll } from "./disk-file.js";
import { ioError } from "./io-error.js";

const MEMORY_BYTES = 4 << 20;

/** Bytes kept for later: the first few megabytes in memory, the rest in a file that has no name, so none is left. */
export class Spool implements ByteSource {
  readonly name = "a temporary file";
  knownLength = 0;
  private memory: Buffer = EMPTY;
  private handle: Promise<FileHandle> | undefined;

  constructor(private readonly memoryBytes = MEMORY_BYTES) {}

  /** Resolves to the position of the bytes. Calls may overlap. */
  async append(bytes: Buffer): Promise<number> {
    const position = this.knownLength;
    await this.write(position, bytes);
    return position;
  }

  async write(position: number, bytes: Buffer): Promise<void> {
    this.grow(position + bytes.length);
    const copied = position < this.memory.length ? bytes.copy(this.memory, position) : 0;
    if (copied < bytes.length)
      await this.onDisk((handle) => writeAll(handle, bytes.subarray(copied), position + copied - this.memoryBytes));
  }

  async truncate(length: number): Promise<void> {
    this.grow(length);
    this.memory.fill(0, Math.min(length, this.memory.length));
    this.knownLength = length;
    if (this.handle || length > this.memoryBytes)
      await this.onDisk((handle) => handle.truncate(Math.max(0, length - this.memoryBytes)));
  }

  async read(position: number, maxLength: number): Promise<Buffer> {
    const end = Math.min(position + maxLength, this.knownLength);
    if (position >= end) return EMPTY;
    if (position < this.memoryBytes) return Buffer.from(this.memory.subarray(position, end));
    return this.onDisk((handle) => readAt(handle, position - this.memoryBytes, end - position));
  }

  async length(): Promise<number> {
    return this.knownLength;
  }

  async close(): Promise<void> {
    this.memory = EMPTY;
    await this.handle?.then((handle) => handle.close()).catch(() => {});
  }

  private grow(length: number): void {
    this.knownLength = Math.max(this.knownLength, length);
    if (this.memory.length >= Math.min(length, this.memoryBytes)) return;
    const larger = Buffer.alloc(Math.min(Math.max(length, this.memory.length * 2), this.memoryBytes));
    this.memory.copy(larger);
    this.memory = larger;
  }

  private async onDisk<T>(work: (handle: FileHandle) => Promise<T>): Promise<T> {
    try {
      this.handle ??= openUnnamedFile();
      return await work(await this.handle);
    } catch (cause) {
      const known = ioError(cause, tmpdir());
      const problem = known instanceof RowhaulError ? known.problem : messageOf(cause);
      const remedy = "Set TMPDIR to a folder with enough free space.";
      throw new RowhaulError("IO", `cannot use a temporary file (${problem})`, remedy, {
        place: { path: [tmpdir()] },
        cause,
      });
    }
  }
}

async function openUnnamedFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `rowhaul-${randomUUID()}`);
  const handle = await open(path, "wx+", 0o600);
  await unlink(path);
  return handle;
}
