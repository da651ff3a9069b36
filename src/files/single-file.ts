import type { Chunks } from "../base/chunks.js";
import type { ArchiveReader } from "./archive.js";
import type { ByteProgress } from "./tree.js";

/** Bytes that come out of a file, through any compression. */
export interface Unwrapped {
  /** Starts from the beginning each time. */
  stream(): Chunks;
  progress(): ByteProgress;
  close(): Promise<void>;
}

/** One file as an archive of one entry. Its size costs a pass over it, so it is 0 unless `measure` is set. */
export function singleFileReader(
  path: string,
  { stream, progress, close }: Unwrapped,
  measure: boolean,
): ArchiveReader {
  return {
    sequential: true,
    progress,
    close,
    async *entries() {
      let size = 0;
      if (measure) for await (const chunk of stream()) size += chunk.length;
      yield { path, type: "file", size, mode: 0o644, mtime: 0n, owner: "", group: "", read: stream, reread: stream };
    },
  };
}
