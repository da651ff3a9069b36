import type { Chunks } from "../../base/chunks.js";
import { damaged, type Input } from "./input.js";
import { LzmaDecoder, type LzmaProperties, lzmaProperties } from "./lzma-decoder.js";
import { STEP_BYTES, type Window } from "./window.js";

// The control byte of a chunk. From LZMA on, each kind also does what the ones before it do.
const END = 0;
const STORED_NEW_WINDOW = 1;
const STORED = 2;
const LZMA = 0x80;
const NEW_STATE = 0xa0;
const NEW_PROPERTIES = 0xc0;
const NEW_WINDOW = 0xe0;

/** The content of one xz block. Returns the number of compressed bytes. */
export async function* decodeLzma2(input: Input, window: Window): AsyncGenerator<Buffer, number> {
  let properties: LzmaProperties | undefined;
  let decoder: LzmaDecoder | undefined;
  let position = 0;
  let consumed = 1;
  for (let control = await input.byte(); control !== END; control = await input.byte()) {
    if (control === STORED_NEW_WINDOW || control >= NEW_WINDOW) {
      window.forget();
      position = 0;
      properties = undefined;
      decoder = undefined;
    } else if (position === 0 || (control > STORED && control < LZMA)) {
      throw damaged("an LZMA2 chunk is invalid");
    }
    let length = (await input.take(2)).readUInt16BE() + 1;
    if (control < LZMA) {
      yield window.store(await input.take(length));
      consumed += 3 + length;
    } else {
      length += (control & 0x1f) << 16;
      const size = (await input.take(2)).readUInt16BE() + 1;
      if (control >= NEW_PROPERTIES) properties = lzma2Properties(await input.byte());
      if (control >= NEW_STATE && properties) decoder = new LzmaDecoder(properties);
      if (!decoder) throw damaged("an LZMA2 chunk has no properties");
      decoder.start(await input.take(size));
      yield* decodeChunk(decoder, window, position, position + length);
      consumed += (control >= NEW_PROPERTIES ? 6 : 5) + size;
    }
    position += length;
  }
  return consumed;
}

function lzma2Properties(byte: number): LzmaProperties {
  const properties = lzmaProperties(byte);
  if (properties.contextBits + properties.literalPositionBits > 4) throw damaged("its LZMA2 properties are invalid");
  return properties;
}

async function* decodeChunk(decoder: LzmaDecoder, window: Window, start: number, end: number): Chunks {
  const size = decoder.bytes.length;
  for (let position = start; position < end; ) {
    window.beginStep();
    decoder.decode(window, position, Math.min(STEP_BYTES, end - position), size);
    const output = window.endStep();
    position += output.length;
    if (position > end || decoder.sawEndMarker) throw damaged("an LZMA2 chunk has the wrong length");
    yield output;
  }
  if (decoder.at !== size || !decoder.settled) throw damaged("an LZMA2 chunk ends wrongly");
}
