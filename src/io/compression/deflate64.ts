import type { Chunks } from "../../base/chunks.js";
import { LowBits } from "./bits.js";
import { damaged, decoding, type Input } from "./input.js";
import { STEP_BYTES, Window } from "./window.js";

const LONGEST_BLOCK_HEADER = 1024;
const LONGEST_MATCH_CODE = 16;
const END_OF_BLOCK = 256;
const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/** Zip method 9: deflate with a 64 KiB window, two more distance codes and a 16-bit length. */
export function decodeDeflate64(chunks: Chunks): Chunks {
  return decoding(chunks, async function* (input) {
    const bits = new LowBits(input);
    const window = new Window(1 << 16);
    for (let last = false; !last; ) {
      await input.fill(LONGEST_BLOCK_HEADER);
      last = bits.read(1) === 1;
      const type = bits.read(2);
      if (type === 3) throw damaged("a block has an unknown type");
      if (type === 0) {
        bits.align();
        const length = bits.read(16);
        if ((length ^ bits.read(16)) !== 0xffff) throw damaged("a stored block has two lengths");
        yield window.store(await input.take(length));
        continue;
      }
      const codes = type === 1 ? FIXED_CODES : readCodes(bits);
      for (let ended = false; !ended; ) {
        await input.fill(4096);
        window.beginStep();
        ended = inflateStep(input, bits, codes, window);
        yield window.endStep();
      }
    }
    bits.align();
    await input.finish();
  });
}

class PrefixCode {
  private readonly width: number;
  /** For every `width` bits, the symbol they begin with (times 16) plus its length. */
  private readonly table: Uint16Array;

  constructor(lengths: Uint8Array) {
    this.width = Math.max(...lengths);
    this.table = new Uint16Array(1 << this.width);
    for (let length = 1, code = 0; length <= this.width; length++, code *= 2) {
      for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1), code++) {
        if (code >> length) throw damaged("a Huffman table has too many codes");
        let slot = 0;
        for (let bit = 0; bit < length; bit++) slot = (slot << 1) | ((code >> bit) & 1);
        for (; slot < this.table.length; slot += 1 << length) this.table[slot] = (symbol << 4) | length;
      }
    }
  }

  read(bits: LowBits): number {
    const entry = this.table[bits.peek(this.width)];
    if (entry === 0) throw damaged("a Huffman code is unknown");
    bits.skip(entry & 15);
    return entry >> 4;
  }
}

interface Codes {
  readonly literals: PrefixCode;
  readonly distances: PrefixCode;
}

const FIXED_CODES: Codes = {
  literals: new PrefixCode(new Uint8Array(288).fill(8).fill(9, 144, 256).fill(7, 256, 280)),
  distances: new PrefixCode(new Uint8Array(32).fill(5)),
};

function readCodes(bits: LowBits): Codes {
  const literalCount = bits.read(5) + 257;
  const lengths = new Uint8Array(literalCount + bits.read(5) + 1);
  const codeLengths = new Uint8Array(CODE_LENGTH_ORDER.length);
  for (const symbol of CODE_LENGTH_ORDER.slice(0, bits.read(4) + 4)) codeLengths[symbol] = bits.read(3);
  const lengthCode = new PrefixCode(codeLengths);
  for (let at = 0; at < lengths.length; ) {
    const symbol = lengthCode.read(bits);
    if (symbol < 16) {
      lengths[at++] = symbol;
      continue;
    }
    const end = at + (symbol === 16 ? 3 + bits.read(2) : symbol === 17 ? 3 + bits.read(3) : 11 + bits.read(7));
    if (end > lengths.length || (symbol === 16 && at === 0)) throw damaged("a Huffman table is invalid");
    if (symbol === 16) lengths.fill(lengths[at - 1], at, end);
    at = end;
  }
  return {
    literals: new PrefixCode(lengths.subarray(0, literalCount)),
    distances: new PrefixCode(lengths.subarray(literalCount)),
  };
}

/** True at the end of the block; false when the step is full or the input needs filling. */
function inflateStep(input: Input, bits: LowBits, { literals, distances }: Codes, window: Window): boolean {
  const end = window.at + STEP_BYTES;
  while (window.at < end && (input.ended || input.available >= LONGEST_MATCH_CODE)) {
    const symbol = literals.read(bits);
    if (symbol === END_OF_BLOCK) return true;
    if (symbol < END_OF_BLOCK) {
      window.bytes[window.at++] = symbol;
    } else {
      const length = readLength(bits, symbol - 257);
      window.match(readDistance(bits, distances.read(bits)), length);
    }
  }
  return false;
}

function readLength(bits: LowBits, code: number): number {
  if (code < 8) return 3 + code;
  if (code > 28) throw damaged("a match has an invalid length");
  if (code === 28) return 3 + bits.read(16);
  const extra = (code >> 2) - 1;
  return 3 + ((4 | (code & 3)) << extra) + bits.read(extra);
}

function readDistance(bits: LowBits, code: number): number {
  if (code < 4) return 1 + code;
  const extra = (code >> 1) - 1;
  return 1 + ((2 | (code & 1)) << extra) + bits.read(extra);
}
