import { promisify } from "node:util";
import {
  constants,
  crc32,
  createGunzip,
  createInflateRaw,
  deflateRaw,
  deflateRawSync,
  type ZlibOptions,
} from "node:zlib";
import { type Chunks, coalesced, handled, observed, transformed } from "../../base/chunks.js";
import { codeOf, messageOf } from "../../base/error.js";
import { CHUNK_BYTES } from "../bytes.js";
import { corruptArchive } from "../io-error.js";
import { Input } from "./input.js";

/** On tables, level 1 takes less than half the time of the usual level 6, for a file that is up to a fifth larger. */
export const DEFLATE_LEVEL = 1;
/** Node has four threads for zlib and for files. */
const MOST_BLOCKS_AT_ONCE = 3;
/** Such a block is done sooner than a thread wakes. */
const SMALL_BYTES = 16 << 10;
const deflateAside = promisify(deflateRaw);
const LAST_BLOCK = Buffer.from([0x03, 0x00]);
const GZIP_HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3]);

/** Large chunks and a queue of two let zlib work on its own thread while this one is busy. */
function streaming(chunkSize: number): ZlibOptions & { highWaterMark: number } {
  return { chunkSize, highWaterMark: 2 * chunkSize };
}

/** Reads every member, also after padding, and checks each one's CRC-32 and length. */
export async function* gunzip(chunks: Chunks): Chunks {
  const iterator = chunks[Symbol.asyncIterator]();
  const input = new Input(iterator);
  try {
    do yield* explained(membersUpToPadding(input));
    while (!(await input.finished()));
  } finally {
    // A read may be under way, and wait for a peer.
    iterator.return?.().catch(() => {});
  }
}

/** zlib stops without a word at a zero after a member. It gets one chunk at a time, so that the rest can be handed back. */
async function* membersUpToPadding(input: Input): Chunks {
  const inflater = createGunzip(streaming(CHUNK_BYTES));
  let fed = 0;
  const feed = async (): Promise<void> => {
    while (inflater.bytesWritten === fed && !inflater.destroyed) {
      if (!(await input.fill(1))) return void inflater.end();
      const bytes = await input.take(input.available);
      fed += bytes.length;
      await new Promise((done) => inflater.write(bytes, done));
    }
  };
  feed().catch((error) => inflater.destroy(error));
  yield* inflater;
  input.at -= fed - inflater.bytesWritten;
}

export function inflateRaw(chunks: Chunks, expectedLength: number): Chunks {
  return explained(transformed(chunks, createInflateRaw(streaming(Math.min(CHUNK_BYTES, expectedLength + 1024)))));
}

/** Compresses blocks that do not refer to each other, up to `jobs` at once on zlib's threads. */
export async function* deflate(chunks: Chunks, jobs = MOST_BLOCKS_AT_ONCE): Chunks {
  const running: Promise<Buffer>[] = [];
  for await (const block of coalesced(chunks, CHUNK_BYTES / 2)) {
    const options = {
      level: DEFLATE_LEVEL,
      finishFlush: constants.Z_SYNC_FLUSH,
      chunkSize: Math.min(CHUNK_BYTES, block.length + 1024),
    };
    running.push(
      block.length < SMALL_BYTES
        ? Promise.resolve(deflateRawSync(block, options))
        : handled(deflateAside(block, options)),
    );
    if (running.length >= Math.min(jobs, MOST_BLOCKS_AT_ONCE)) yield* running.splice(0, 1);
  }
  yield* running;
  yield LAST_BLOCK;
}

export async function* gzip(chunks: Chunks, jobs?: number): Chunks {
  let [crc, length] = [0, 0];
  yield GZIP_HEADER;
  yield* deflate(
    observed(chunks, (chunk) => ([crc, length] = [crc32(chunk, crc), length + chunk.length])),
    jobs,
  );
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(length % 2 ** 32, trailer.writeUInt32LE(crc));
  yield trailer;
}

async function* explained(inflated: Chunks): Chunks {
  try {
    yield* inflated;
  } catch (error) {
    const code = codeOf(error);
    if (!code?.startsWith("Z_")) throw error;
    if (code === "Z_BUF_ERROR") throw corruptArchive("the compressed data is cut short", error);
    const detail = messageOf(error)
      .replace("incorrect data check", "its CRC-32 does not match")
      .replace("incorrect header check", "other bytes follow its end");
    throw corruptArchive(`the compressed data is damaged (${detail})`, error);
  }
}
