import { crc32 } from "node:zlib";
import type { Entry } from "yauzl";
import { checkExpansion, type Limits } from "../../src/base/archive-limits.js";
import type { Chunks } from "../../src/base/chunks.js";
import { RowhaulError } from "../../src/base/error.js";
import { decompress } from "../../src/io/compression/codecs.js";
import { inflateRaw } from "../../src/io/compression/deflate.js";
import { corruptArchive } from "../../src/io/io-error.js";
import { ZIP64 } from "./extra-fields.js";
import { WRAP } from "./positions.js";

const MOST_DEFLATE_RATIO = 1032;
export const STORE = 0;
export const DEFLATE = 8;
/** The data is the SHA-1 of another entry's content. */
export const REFERENCE = 92;

type Decode = (stored: Chunks, length: number, limits: Limits) => Chunks | Promise<Chunks>;

const zstd: Decode = (stored, _, limits) => decompress("zstd", stored, limits);
const DECODERS: Record<number, Decode | undefined> = {
  [STORE]: (stored) => stored,
  1: async (stored, length) => (await import("../../src/io/compression/shrink.js")).decodeShrink(stored, length),
  [DEFLATE]: inflateRaw,
  9: async (stored) => (await import("../../src/io/compression/deflate64.js")).decodeDeflate64(stored),
  12: (stored, _, limits) => decompress("bzip2", stored, limits),
  14: async (stored, length, { maxWindow }) =>
    (await import("../../src/io/compression/lzma.js")).decodeZipLzma(stored, length, maxWindow),
  20: zstd,
  93: zstd,
  95: (stored, _, limits) => decompress("xz", stored, limits),
};
const OTHER_METHODS: Record<number, string | undefined> = {
  2: "reduce",
  3: "reduce",
  4: "reduce",
  5: "reduce",
  6: "implode",
  94: "MP3",
  96: "JPEG",
  97: "WavPack",
  98: "PPMd",
};
const REMEDY = "Unpack the archive with another tool, such as 7-Zip.";

export async function* decodeEntry(record: Entry, stored: Chunks, limits: Limits): Chunks {
  const method = record.compressionMethod;
  const decode = DECODERS[method];
  if (record.isEncrypted()) throw new RowhaulError("UNSUPPORTED", "the entry is encrypted", REMEDY);
  if (!decode)
    throw new RowhaulError(
      "UNSUPPORTED",
      `the entry is compressed with ${OTHER_METHODS[method] ?? "an unknown method"} (method ${method})`,
      REMEDY,
    );
  yield* record.compressedSize === 0 ? [] : await decode(stored, record.uncompressedSize, limits);
}

/** Holds the last chunk back until size and CRC are right, so that a reader who stops at the stated size still learns of damage. */
export async function* verified(record: Entry, content: Chunks, limits: Limits): Chunks {
  const { compressedSize, uncompressedSize, extraFields } = record;
  // Without zip64, a size is only right up to a multiple of 4 GiB.
  const most = extraFields.some(({ id }) => id === ZIP64) ? 0 : compressedSize * MOST_DEFLATE_RATIO;
  let [length, crc, size] = [0, 0, uncompressedSize];
  let last: Buffer | undefined;
  for await (const chunk of content) {
    length += chunk.length;
    if (length > size) {
      if (size + WRAP > most) break;
      size += WRAP;
      checkExpansion(limits, size, compressedSize);
      if (last) yield last;
      last = undefined;
    }
    crc = crc32(chunk, crc);
    if (length < size) yield chunk;
    else last ??= chunk;
  }
  if (length !== size) throw corruptArchive("the entry is damaged: it is not of its stated size");
  if (crc !== record.crc32) throw corruptArchive("the entry is damaged: its CRC-32 does not match");
  if (last) yield last;
}
