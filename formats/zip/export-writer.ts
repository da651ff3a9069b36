// Chooses the writer of a zip whose entries come as streams, and whose size nobody knows beforehand.
import type { Chunks } from "../../src/base/chunks.js";
import type { PlannedEntry } from "../../src/files/archive.js";
import type { ZipEntry } from "./zip-reader.js";

type Entry = PlannedEntry<ZipEntry>;

/** Up to here, a second thread would have next to nothing to deflate. */
const SMALL_BYTES = 2 << 20;
/** What an entry counts for by itself, since yazl sets up five streams for each. */
const ENTRY_BYTES = 16 << 10;

/** yazl writes what one thread deflates. To tell whether more threads pay, the start of the export is held back. */
export async function* writeExport(entries: AsyncIterable<Entry>, jobs?: number): Chunks {
  const rest = entries[Symbol.asyncIterator]();
  const held: Entry[] = [];
  let content: AsyncIterator<Buffer> | undefined;
  let room = jobs === 1 ? 0 : SMALL_BYTES;
  try {
    while (room > 0) {
      const next = await rest.next();
      if (next.done) break;
      content = next.value.read()[Symbol.asyncIterator]();
      const chunks: Buffer[] = [];
      for (room -= ENTRY_BYTES; room > 0; ) {
        const chunk = await content.next();
        if (chunk.done) break;
        chunks.push(chunk.value);
        room -= chunk.value.length;
      }
      const all = resumed(chunks, content);
      held.push({ ...next.value, read: () => all });
    }
    const all = resumed(held, rest);
    yield* jobs === 1 || room > 0
      ? (await import("./yazl-writer.js")).writeWithYazl(all)
      : (await import("./zip-writer.js")).writeZip(all, undefined, jobs);
  } finally {
    // The output may fail before the writer comes to the entry that is half read.
    content?.return?.().catch(() => {});
  }
}

async function* resumed<T>(taken: T[], rest: AsyncIterator<T>): AsyncIterable<T> {
  yield* taken.splice(0);
  yield* { [Symbol.asyncIterator]: () => rest };
}
