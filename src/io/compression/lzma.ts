import type { Chunks } from "../../base/chunks.js";
import { damaged, decoding, type Input } from "./input.js";
import { LONGEST_SYMBOL, LzmaDecoder, lzmaProperties } from "./lzma-decoder.js";
import { allowedWindow, STEP_BYTES, Window } from "./window.js";

const SMALLEST_DICTIONARY = 4096;
const UNKNOWN_LENGTH = Number.POSITIVE_INFINITY;

/** Zip method 14, with or without an end marker. `length` is the stated uncompressed size. */
export function decodeZipLzma(chunks: Chunks, length: number, maxWindowBytes: number): Chunks {
  return decoding(chunks, async function* (input) {
    const header = await input.take(9);
    if (header.readUInt16LE(2) !== 5) throw damaged("its LZMA header is invalid");
    yield* decodeStream(input, header.subarray(4), length, maxWindowBytes);
  });
}

/** A .lzma file. The format has no checksum, so not all damage can be noticed. */
export function decodeLzmaAlone(chunks: Chunks, maxWindowBytes: number): Chunks {
  return decoding(chunks, async function* (input) {
    const header = await input.take(13);
    const length = header.readBigInt64LE(5) === -1n ? UNKNOWN_LENGTH : Number(header.readBigUInt64LE(5));
    yield* decodeStream(input, header, length, maxWindowBytes);
  });
}

async function* decodeStream(input: Input, properties: Buffer, length: number, maxWindowBytes: number): Chunks {
  const decoder = new LzmaDecoder(lzmaProperties(properties[0]));
  const dictionary = Math.max(SMALLEST_DICTIONARY, properties.readUInt32LE(1));
  const window = new Window(allowedWindow(Math.min(dictionary, length), maxWindowBytes));
  decoder.start(await input.take(5));
  let position = 0;
  while (!decoder.sawEndMarker && !(position === length && decoder.settled)) {
    await input.fill(4096);
    decoder.bytes = input.bytes;
    decoder.at = input.at;
    // At the stated length, one more symbol is read: it has to be the end marker.
    const wanted = Math.min(STEP_BYTES, length - position) || 1;
    window.beginStep();
    decoder.decode(window, position, wanted, input.bytes.length - (input.ended ? 0 : LONGEST_SYMBOL));
    input.at = decoder.at;
    const output = window.endStep();
    position += output.length;
    if (position > length) throw damaged("it is longer than stated");
    yield output;
  }
  if (length !== UNKNOWN_LENGTH && position < length) throw damaged("it is shorter than stated");
  if (!decoder.settled) throw damaged("its LZMA data ends wrongly");
  await input.finish();
}
