import { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import { ZipFile } from "yazl";
import { type Chunks, coalesced } from "../../src/base/chunks.js";
import type { PlannedEntry } from "../../src/files/archive.js";
import { CHUNK_BYTES } from "../../src/io/bytes.js";
import { DEFLATE_LEVEL } from "../../src/io/compression/deflate.js";

const REGULAR_FILE = 0o100000;

/** A zip of files, deflated one after the other. It has no owners, and its times are whole seconds. */
export async function* writeWithYazl(files: AsyncIterable<PlannedEntry>): Chunks {
  const zip = new ZipFile();
  const output = zip.outputStream as Readable;
  const fail = (error: Error): void => void output.destroy(error);
  let input: Readable | undefined;
  const addAll = async (): Promise<void> => {
    for await (const { path, mode, mtime, read } of files) {
      if (output.destroyed) return;
      input = Readable.from(read(), { highWaterMark: 1 });
      zip.addReadStream(input, path, {
        mode: REGULAR_FILE | mode,
        mtime: readAsUtc(new Date(Number(mtime / 1000n))),
        compressionLevel: DEFLATE_LEVEL,
      });
      // yazl does not listen for the errors of its input, and would wait for ever.
      await finished(input);
    }
    zip.end();
  };
  zip.on("error", fail);
  addAll().catch(fail);
  try {
    yield* coalesced(output, CHUNK_BYTES / 4);
  } finally {
    input?.destroy();
  }
}

/** yazl takes the DOS form of a time from the local clock, and we read that form as UTC. */
function readAsUtc(time: Date): Date {
  const { getUTCFullYear, getUTCMonth, getUTCDate, getUTCHours, getUTCMinutes } = time;
  return Object.assign(time, {
    getFullYear: getUTCFullYear,
    getMonth: getUTCMonth,
    getDate: getUTCDate,
    getHours: getUTCHours,
    getMinutes: getUTCMinutes,
  });
}
