import type { HighBits } from "./bits.js";
import { damaged } from "./input.js";

const LONGEST_CODE = 20;
const QUICK_BITS = 10;
const GROUP_SYMBOLS = 50;
const RUN_B = 1;

class HuffmanCode {
  /** For short codes, by their first bits: the symbol (times 32) plus its length. */
  private readonly quick = new Uint16Array(1 << QUICK_BITS);
  private readonly symbols: number[] = [];
  /** By length: the first code that is too high, and what turns a code into an index of `symbols`. */
  private readonly limits = new Int32Array(LONGEST_CODE + 1);
  private readonly offsets = new Int32Array(LONGEST_CODE + 1);

  constructor(lengths: Uint8Array) {
    for (let length = 1, code = 0; length <= LONGEST_CODE; length++, code *= 2) {
      this.offsets[length] = this.symbols.length - code;
      const spare = QUICK_BITS - length;
      for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1), code++) {
        this.symbols.push(symbol);
        if (spare >= 0) this.quick.fill((symbol << 5) | length, code << spare, (code + 1) << spare);
      }
      this.limits[length] = code;
    }
  }

  read(bits: HighBits): number {
    const ahead = bits.peek(LONGEST_CODE);
    const entry = this.quick[ahead >> (LONGEST_CODE - QUICK_BITS)];
    if (entry !== 0) {
      bits.skip(entry & 31);
      return entry >> 5;
    }
    for (let length = QUICK_BITS + 1; length <= LONGEST_CODE; length++) {
      const code = ahead >> (LONGEST_CODE - length);
      if (code >= this.limits[length]) continue;
      bits.skip(length);
      return this.symbols[code + this.offsets[length]];
    }
    throw damaged("a Huffman code is unknown");
  }
}

/** Reads a block from after its CRC. The result still has its runs encoded. `work` has the size of a full block. */
export function readBlock(bits: HighBits, work: Int32Array): Uint8Array {
  if (bits.read(1) === 1) throw damaged("a block is marked as randomised, which bzip2 gave up in version 0.9.5");
  const origin = bits.read(24);
  const alphabet = readAlphabet(bits);
  const length = readSymbols(bits, alphabet, readGroups(bits, alphabet.length + 2), work);
  if (origin >= length) throw damaged("a block starts outside itself");
  return unsort(work, length, origin);
}

function readAlphabet(bits: HighBits): Uint8Array {
  const bytes: number[] = [];
  const rows = bits.read(16);
  for (let byte = 0; byte < 256; byte++) if (rows & (0x8000 >> (byte >> 4)) && bits.read(1)) bytes.push(byte);
  if (bytes.length === 0) throw damaged("a block uses no bytes");
  return Uint8Array.from(bytes);
}

/** The code for each group of symbols. */
function readGroups(bits: HighBits, symbolCount: number): HuffmanCode[] {
  const codeCount = bits.read(3);
  if (codeCount < 2 || codeCount > 6) throw damaged("a block has a wrong number of Huffman tables");
  const order = Uint8Array.of(0, 1, 2, 3, 4, 5);
  const selectors = Array.from({ length: bits.read(15) }, () => {
    let rank = 0;
    while (bits.read(1)) if (++rank === codeCount) throw damaged("a block selects a missing Huffman table");
    return moveToFront(order, rank);
  });
  const codes = Array.from({ length: codeCount }, () => readCode(bits, symbolCount));
  return selectors.map((selector) => codes[selector]);
}

function readCode(bits: HighBits, symbolCount: number): HuffmanCode {
  const lengths = new Uint8Array(symbolCount);
  for (let symbol = 0, length = bits.read(5); symbol < symbolCount; ) {
    if (length < 1 || length > LONGEST_CODE) throw damaged("a Huffman table is invalid");
    if (bits.read(1)) length += bits.read(1) ? -1 : 1;
    else lengths[symbol++] = length;
  }
  return new HuffmanCode(lengths);
}

function moveToFront(order: Uint8Array, rank: number): number {
  const value = order[rank];
  if (rank > 32) order.copyWithin(1, 0, rank);
  else for (let index = rank; index > 0; index--) order[index] = order[index - 1];
  order[0] = value;
  return value;
}

/** Puts the last column of the sorted rotations into `work` and returns its length. */
function readSymbols(bits: HighBits, order: Uint8Array, groups: HuffmanCode[], work: Int32Array): number {
  let length = 0;
  let runWeight = 1;
  for (const code of groups) {
    for (let count = 0; count < GROUP_SYMBOLS; count++) {
      const symbol = code.read(bits);
      if (symbol > order.length) return length;
      const end = length + (symbol > RUN_B ? 1 : runWeight << symbol);
      if (end > work.length) throw damaged("a block is too long");
      const byte = symbol > RUN_B ? moveToFront(order, symbol - 1) : order[0];
      runWeight = symbol > RUN_B ? 1 : runWeight * 2;
      while (length < end) work[length++] = byte;
    }
  }
  throw damaged("a block has no end");
}

/** Inverts the Burrows-Wheeler transform. Each entry gets the index of its successor above its byte. */
function unsort(work: Int32Array, length: number, origin: number): Uint8Array {
  const starts = new Int32Array(257);
  for (let index = 0; index < length; index++) starts[work[index] + 1]++;
  for (let byte = 1; byte < 256; byte++) starts[byte] += starts[byte - 1];
  for (let index = 0; index < length; index++) work[starts[work[index] & 0xff]++] |= index << 8;
  const bytes = new Uint8Array(length);
  for (let index = 0, entry = work[origin]; index < length; index++) {
    entry = work[entry >> 8];
    bytes[index] = entry;
  }
  return bytes;
}
