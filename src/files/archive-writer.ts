import { PassThrough } from "node:stream";
import { type Chunks, handled, type OutputFile } from "../base/chunks.js";
import { newEntry, type OpenArchive, type PlannedEntry } from "./archive.js";
import { now, type TreeWriter } from "./tree.js";

/** Streams a new archive to its output, each entry as it is put. */
export function createArchiveWriter(
  write: NonNullable<OpenArchive<never>["write"]>,
  output: OutputFile,
  jobs?: number,
): TreeWriter {
  const entries = new PassThrough({ objectMode: true }).on("error", () => {});
  const written = handled(output.write(write(entries, jobs)));
  // Every format holds whole seconds without an extension.
  const mtime = (now() / 1_000_000n) * 1_000_000n;
  return {
    async putStream(name, chunks) {
      let taken = (): void => {};
      async function* read(): Chunks {
        yield* chunks;
        taken();
      }
      entries.write({ ...newEntry(name, "file", mtime), size: undefined, read } satisfies PlannedEntry);
      await Promise.race([new Promise<void>((done) => (taken = done)), written]);
    },
    async commit() {
      entries.end();
      await written;
      await output.commit();
    },
    async close() {
      entries.destroy();
      await output.close();
    },
  };
}
