import type { Chunks } from "../../base/chunks.js";
import { CHUNK_BYTES } from "../bytes.js";
import { HighBits } from "./bits.js";
import { readBlock } from "./bzip2-block.js";
import { damaged, decoding } from "./input.js";

const BLOCK_MAGIC = 0x314159265359;
const END_MAGIC = 0x177245385090;
const BLOCK_BYTES_PER_LEVEL = 100_000;
/** Selectors and Huffman tables, with room to spare. After them, no byte of a block takes more than 20 bits. */
const LONGEST_TABLES = 1 << 16;
const LONGEST_RUN = 255;

/** bzip2 shifts its CRC-32 to the left, so the one in zlib does not fit. */
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

/** Reads every stream and checks the CRC of each block and stream. */
export function decodeBzip2(chunks: Chunks): Chunks {
  return decoding(chunks, async function* (input) {
    const bits = new HighBits(input);
    let work = new Int32Array(0);
    do {
      const header = (await input.take(4)).toString("latin1");
      if (!/^BZh[1-9]$/.test(header)) throw damaged("a bzip2 stream header is invalid");
      const blockBytes = Number(header[3]) * BLOCK_BYTES_PER_LEVEL;
      if (work.length !== blockBytes) work = new Int32Array(blockBytes);
      const longestBlock = LONGEST_TABLES + blockBytes * 2.5;
      for (let streamCrc = 0; ; ) {
        // Filling copies what is unread, so it must not happen for every small block.
        if (input.available < longestBlock) await input.fill(2 * longestBlock);
        const magic = bits.read(24) * 2 ** 24 + bits.read(24);
        const crc = (bits.read(16) << 16) | bits.read(16);
        if (magic === END_MAGIC && crc === streamCrc) break;
        if (magic === END_MAGIC) throw damaged("its CRC-32 does not match");
        if (magic !== BLOCK_MAGIC) throw damaged("a block header is invalid");
        yield* expandRuns(readBlock(bits, work), crc);
        streamCrc = ((streamCrc << 1) | (streamCrc >>> 31)) ^ crc;
      }
      bits.align();
    } while (!(await input.finished()));
  });
}

/** After four equal bytes comes the count of further ones, so one block can grow to 46 MB. */
function* expandRuns(block: Uint8Array, statedCrc: number): Iterable<Buffer> {
  const run = { at: 0, byte: -1, count: 0 };
  for (let crc = -1; run.at < block.length; ) {
    const output = expandSome(block, run);
    crc = updateCrc(crc, output);
    if (run.at === block.length && ~crc !== statedCrc) throw damaged("its CRC-32 does not match");
    yield output;
  }
}

function expandSome(block: Uint8Array, run: { at: number; byte: number; count: number }): Buffer {
  const output = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, 2 * block.length + 4096));
  let { at, byte, count } = run;
  let length = 0;
  while (at < block.length && length + LONGEST_RUN <= output.length) {
    const next = block[at++];
    if (count === 4) {
      for (const end = length + next; length < end; ) output[length++] = byte;
      count = 0;
    } else {
      count = next === byte ? count + 1 : 1;
      byte = next;
      output[length++] = next;
    }
  }
  Object.assign(run, { at, byte, count });
  return output.subarray(0, length);
}

function updateCrc(start: number, bytes: Buffer): number {
  let crc = start;
  for (let at = 0; at < bytes.length; at++) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ bytes[at]];
  return crc;
}
