import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import type { Chunks } from "../../base/chunks.js";
import { RowhaulError } from "../../base/error.js";
import { damaged, decoding, type Input } from "./input.js";
import { decodeLzma2 } from "./lzma2.js";
import { allowedWindow, Window } from "./window.js";
import { type Check, crc32Check, xzCheck } from "./xz-check.js";

const MAGIC = Buffer.from("fd377a585a00", "hex");
const LZMA2_FILTER = 0x21;
const INDEX_INDICATOR = 0;
const LONGEST_NUMBER = 9;

/** Reads every stream and verifies its checks, index and footer. LZMA2 is the only filter. */
export function decodeXz(chunks: Chunks, maxWindowBytes: number): Chunks {
  return decoding(chunks, async function* (input) {
    do {
      yield* decodeStream(input, maxWindowBytes);
      const padding = await input.skipZeros();
      if (input.available > 0 && padding % 4 !== 0) throw damaged("the padding between xz streams is invalid");
    } while (input.available > 0);
  });
}

/** The sizes of a stream's blocks, kept as a hash because there can be any number of them. */
class BlockList {
  count = 0;
  private readonly hash = createHash("sha256");

  add(unpaddedSize: number, length: number): void {
    this.count++;
    this.hash.update(`${unpaddedSize},${length};`);
  }

  equals(other: BlockList): boolean {
    return this.hash.digest().equals(other.hash.digest());
  }
}

async function* decodeStream(input: Input, maxWindowBytes: number): Chunks {
  const header = await input.take(12);
  const flags = header.subarray(6, 8);
  if (!header.subarray(0, 6).equals(MAGIC) || crc32(flags) !== header.readUInt32LE(8)) {
    throw damaged("an xz stream header is invalid");
  }
  const check = await xzCheck(flags.readUInt16BE());
  if (!check) throw unsupported("an unknown kind of checksum");
  const blocks = new BlockList();
  while ((await input.fill(1)) && input.bytes[input.at] !== INDEX_INDICATOR) {
    yield* decodeBlock(input, check, blocks, maxWindowBytes);
  }
  const indexSize = await verifyIndex(input, blocks);
  const footer = await input.take(12);
  const valid =
    footer.readUInt32LE(0) === crc32(footer.subarray(4, 10)) &&
    (footer.readUInt32LE(4) + 1) * 4 === indexSize &&
    footer.subarray(8, 10).equals(flags) &&
    footer.toString("latin1", 10) === "YZ";
  if (!valid) throw damaged("an xz stream footer is invalid");
}

async function* decodeBlock(input: Input, check: Check, blocks: BlockList, maxWindowBytes: number): Chunks {
  const headerSize = (input.bytes[input.at] + 1) * 4;
  const stated = parseBlockHeader(await input.take(headerSize));
  const limit = stated.length ?? Number.POSITIVE_INFINITY;
  const content = decodeLzma2(input, new Window(allowedWindow(Math.min(stated.dictionary, limit), maxWindowBytes)));
  let length = 0;
  let next = await content.next();
  for (; !next.done; next = await content.next()) {
    length += next.value.length;
    if (length > limit) throw damaged("an xz block is longer than stated");
    check.update(next.value);
    yield next.value;
  }
  const size = next.value;
  if ((stated.size ?? size) !== size || (stated.length ?? length) !== length) {
    throw damaged("an xz block does not have its stated size");
  }
  if ((await input.take(-size & 3)).some(Boolean)) throw damaged("the padding of an xz block is invalid");
  const digest = check.digest();
  if (!digest.equals(await input.take(digest.length))) throw damaged("its checksum does not match");
  blocks.add(headerSize + size + digest.length, length);
}

function parseBlockHeader(header: Buffer): { size?: number; length?: number; dictionary: number } {
  const bytes = header.subarray(0, -4);
  if (crc32(bytes) !== header.readUInt32LE(bytes.length)) throw damaged("an xz block header is invalid");
  const flags = bytes[1];
  const cursor = { bytes, at: 2 };
  const size = flags & 0x40 ? readNumber(cursor) : undefined;
  const length = flags & 0x80 ? readNumber(cursor) : undefined;
  if (flags & 0x3f || readNumber(cursor) !== LZMA2_FILTER) throw unsupported("a filter other than LZMA2");
  const propertiesSize = readNumber(cursor);
  const code = readNumber(cursor);
  if (propertiesSize !== 1 || code > 40 || bytes.subarray(cursor.at).some(Boolean)) {
    throw damaged("an xz block header is invalid");
  }
  return { size, length, dictionary: (2 + (code & 1)) * 2 ** ((code >> 1) + 11) };
}

/** Returns the size of the index. */
async function verifyIndex(input: Input, blocks: BlockList): Promise<number> {
  const check = crc32Check();
  check.update(await input.take(1));
  let size = 1;
  const nextNumber = async (): Promise<number> => {
    await input.fill(LONGEST_NUMBER);
    const start = input.at;
    const value = readNumber(input);
    check.update(input.bytes.subarray(start, input.at));
    size += input.at - start;
    return value;
  };
  if ((await nextNumber()) !== blocks.count) throw damaged("the xz index does not match the blocks");
  const listed = new BlockList();
  while (listed.count < blocks.count) listed.add(await nextNumber(), await nextNumber());
  const padding = await input.take(-size & 3);
  check.update(padding);
  if (padding.some(Boolean) || !check.digest().equals(await input.take(4)) || !listed.equals(blocks)) {
    throw damaged("the xz index does not match the blocks");
  }
  return size + padding.length + 4;
}

function readNumber(cursor: { readonly bytes: Buffer; at: number }): number {
  for (let index = 0, value = 0; index < LONGEST_NUMBER && cursor.at < cursor.bytes.length; index++) {
    const byte = cursor.bytes[cursor.at++];
    if (byte === 0 && index > 0) break;
    value += (byte & 0x7f) * 2 ** (7 * index);
    if (byte < 0x80) return value;
  }
  throw damaged("a size is invalid or cut short");
}

function unsupported(feature: string): RowhaulError {
  return new RowhaulError("UNSUPPORTED", `the xz data uses ${feature}`, "Unpack it with xz first.");
}
