import type { IHasher } from "hash-wasm";
import type { Chunks } from "../../base/chunks.js";
import { CHUNK_BYTES } from "../bytes.js";
import { blocksOf, damaged, decoding, type Input } from "./input.js";
import { allowedWindow, STEP_BYTES, Window } from "./window.js";
import { BlockDecoder } from "./zstd-block.js";

const MAGIC = 0xfd2fb528;
/** Without its last four bits, which are free. */
const SKIPPABLE_MAGIC = 0x184d2a5;
const SINGLE_SEGMENT = 0x20;
const RESERVED = 0x08;
const HAS_CHECKSUM = 0x04;
const STORED_BLOCK = 0;
const RUN_BLOCK = 1;
const COMPRESSED_BLOCK = 2;

const LEVEL = 3;
const FRAME_BYTES = 4 << 20;

/** Reads every frame, and verifies the length and checksum of those that have them. */
export function decodeZstd(chunks: Chunks, maxWindowBytes: number): Chunks {
  return decoding(chunks, async function* (input) {
    const hash = await newHash();
    do {
      const magic = (await input.take(4)).readUInt32LE();
      if (magic === MAGIC) yield* decodeFrame(input, hash, maxWindowBytes);
      else if (magic >>> 4 === SKIPPABLE_MAGIC) await input.skip((await input.take(4)).readUInt32LE());
      else throw damaged("a zstd frame header is invalid");
    } while (!(await input.finished()));
  });
}

/** Writes independent frames, each with a checksum. */
export async function* encodeZstd(chunks: Chunks): Chunks {
  for await (const block of blocksOf(chunks, FRAME_BYTES)) {
    const [{ compress }, hash] = await Promise.all([loadEncoder(), newHash()]);
    // The library has no option for a checksum, but that is only a flag and four more bytes.
    const frame = Buffer.concat([compress(block, LEVEL), checksumOf(hash.update(block))]);
    frame[4] |= HAS_CHECKSUM;
    for (let at = 0; at < frame.length; at += CHUNK_BYTES) yield frame.subarray(at, at + CHUNK_BYTES);
  }
}

let encoder: Promise<typeof import("@bokuweb/zstd-wasm")> | undefined;

/** The library has one instance, which a second `init` would replace. */
function loadEncoder(): NonNullable<typeof encoder> {
  encoder ??= import("@bokuweb/zstd-wasm").then(async (library) => {
    await library.init();
    return library;
  });
  return encoder;
}

async function newHash(): Promise<IHasher> {
  return (await import("hash-wasm")).createXXHash64();
}

/** The low half of the XXH64, lowest byte first. */
function checksumOf(hash: IHasher): Buffer {
  return Buffer.from(hash.digest("binary").subarray(4)).reverse();
}

async function* decodeFrame(input: Input, hash: IHasher, maxWindowBytes: number): Chunks {
  const { windowSize, statedLength, hasChecksum } = await readFrameHeader(input);
  const limit = statedLength ?? Number.POSITIVE_INFINITY;
  const window = new Window(allowedWindow(Math.min(windowSize, limit), maxWindowBytes));
  const decoder = new BlockDecoder(window);
  hash.init();
  let length = 0;
  for (let last = false; !last; ) {
    const header = (await input.take(3)).readUIntLE(0, 3);
    last = (header & 1) === 1;
    const output = await readBlock(input, header, window, decoder);
    length += output.length;
    if (length > limit || output.length > windowSize) throw damaged("it is longer than stated");
    if (hasChecksum) hash.update(output);
    yield output;
  }
  if (length !== (statedLength ?? length)) throw damaged("it is shorter than stated");
  if (hasChecksum && !checksumOf(hash).equals(await input.take(4))) throw damaged("its checksum does not match");
}

async function readBlock(input: Input, header: number, window: Window, decoder: BlockDecoder): Promise<Buffer> {
  const type = (header >> 1) & 3;
  const size = header >> 3;
  if (size > STEP_BYTES) throw damaged("a block is too long");
  if (type === STORED_BLOCK) return window.store(await input.take(size));
  if (type === RUN_BLOCK) return window.store(Buffer.alloc(size, await input.byte()));
  if (type === COMPRESSED_BLOCK) return decoder.decode(await input.take(size));
  throw damaged("a block has an unknown type");
}

interface FrameHeader {
  readonly windowSize: number;
  readonly statedLength: number | undefined;
  readonly hasChecksum: boolean;
}

async function readFrameHeader(input: Input): Promise<FrameHeader> {
  const flags = await input.byte();
  if (flags & RESERVED) throw damaged("a zstd frame header is invalid");
  const single = (flags & SINGLE_SEGMENT) !== 0;
  const windowCode = single ? 0 : await input.byte();
  const dictionaryId = await input.take([0, 1, 2, 4][flags & 3]);
  if (dictionaryId.some(Boolean)) throw damaged("or it was made with a zstd dictionary, which is not supported");
  const field = await input.take([single ? 1 : 0, 2, 4, 8][flags >> 6]);
  const length = field.reduceRight((sum, byte) => sum * 256 + byte, 0) + (field.length === 2 ? 256 : 0);
  return {
    windowSize: single ? length : (8 + (windowCode & 7)) * 2 ** (7 + (windowCode >> 3)),
    statedLength: field.length > 0 ? length : undefined,
    hasChecksum: (flags & HAS_CHECKSUM) !== 0,
  };
}
