import { damaged } from "./input.js";
import { STEP_BYTES } from "./window.js";

/** Room on both sides of a block, so that a read of bits that overshoots is harmless until it is noticed. */
const MARGIN = 32;
const LONGEST_HUFFMAN_CODE = 11;

const highestBit = (value: number): number => 31 - Math.clz32(value);

/** One compressed block. Headers are read forwards from `at`, and bit streams backwards from their end. */
export class BlockReader {
  readonly bytes = Buffer.allocUnsafeSlow(STEP_BYTES + 2 * MARGIN);
  readonly view = new DataView(this.bytes.buffer);
  at = 0;
  end = 0;
  private bit = 0;
  private firstBit = 0;

  load(block: Buffer): void {
    this.at = MARGIN;
    this.end = MARGIN + block.copy(this.bytes, MARGIN);
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    if (length < 0 || this.at + length > this.end) throw damaged("a part of a block does not fit in it");
    this.at += length;
    return this.at - length;
  }

  number(length: number): number {
    return this.bytes.readUIntLE(this.skip(length), length);
  }

  /** Takes the next `length` bytes as the bit stream. Its highest set bit marks where it starts. */
  openBits(length: number): void {
    this.firstBit = this.skip(length) * 8;
    const last = this.bytes[this.at - 1];
    if (length === 0 || last === 0) throw damaged("a bit stream has no start");
    this.bit = (this.at - 1) * 8 + highestBit(last);
  }

  /** Negative after reading too far. The caller must look at least every 200 bits. */
  get bitsLeft(): number {
    return this.bit - this.firstBit;
  }

  /** Up to 25 bits. */
  bits(count: number): number {
    this.bit -= count;
    return this.bitsAt(this.bit, count);
  }

  unread(count: number): void {
    this.bit += count;
  }

  bitsAt(bit: number, count: number): number {
    return (this.view.getInt32(bit >> 3, true) >> (bit & 7)) & ((1 << count) - 1);
  }
}

/** A finite state entropy table: each state has a symbol, and a base and a number of bits for the next state. */
export class FseTable {
  readonly symbols: Uint8Array;
  private readonly widths: Uint8Array;
  private readonly bases: Uint16Array;

  /** The counts add up to 2 ** `log`; -1 stands for less than one, and takes one state. */
  constructor(
    readonly log: number,
    counts: readonly number[],
  ) {
    const size = 1 << log;
    this.symbols = new Uint8Array(size);
    this.widths = new Uint8Array(size);
    this.bases = new Uint16Array(size);
    let common = size;
    for (const [symbol, count] of counts.entries()) if (count < 0) this.symbols[--common] = symbol;
    let slot = 0;
    for (const [symbol, count] of counts.entries()) {
      for (let placed = 0; placed < count; placed++) {
        this.symbols[slot] = symbol;
        do slot = (slot + (size >> 1) + (size >> 3) + 3) & (size - 1);
        while (slot >= common);
      }
    }
    const ranks = counts.map(Math.abs);
    for (let state = 0; state < size; state++) {
      const rank = ranks[this.symbols[state]]++;
      this.widths[state] = log - highestBit(rank);
      this.bases[state] = (rank << this.widths[state]) - size;
    }
  }

  next(state: number, reader: BlockReader): number {
    return this.bases[state] + reader.bits(this.widths[state]);
  }
}

export function readFseTable(reader: BlockReader, maxLog: number, maxSymbol: number): FseTable {
  let bit = reader.at * 8;
  const read = (count: number): number => {
    if (bit + count > reader.end * 8) throw damaged("an FSE table does not fit in its block");
    bit += count;
    return reader.bitsAt(bit - count, count);
  };
  const log = read(4) + 5;
  if (log > maxLog) throw damaged("an FSE table is too large");
  const counts: number[] = [];
  for (let left = 1 << log; left > 0; ) {
    // Values go up to left + 1, and the lowest ones save a bit.
    const width = highestBit(left + 1);
    const short = (2 << width) - 2 - left;
    let value = read(width);
    if (value >= short && read(1) === 1) value += (1 << width) - short;
    counts.push(value - 1);
    left -= Math.abs(value - 1);
    for (let zeros = 3; value === 1 && zeros === 3 && counts.length <= maxSymbol; ) {
      zeros = read(2);
      for (let count = 0; count < zeros; count++) counts.push(0);
    }
    if (counts.length > maxSymbol + 1) throw damaged("an FSE table has too many symbols");
  }
  reader.at = (bit + 7) >> 3;
  return new FseTable(log, counts);
}

export class HuffmanTable {
  private readonly width: number;
  /** For every `width` bits, the symbol they begin with (times 16) plus the bits that it leaves over. */
  private readonly table: Uint16Array;

  constructor(reader: BlockReader) {
    const weights = readWeights(reader);
    const total = weights.reduce((sum, weight) => sum + ((1 << weight) >> 1), 0);
    this.width = highestBit(total) + 1;
    // The last weight is implied: it fills the table.
    const rest = (1 << this.width) - total;
    if (total === 0 || this.width > LONGEST_HUFFMAN_CODE || rest & (rest - 1)) throw invalidHuffmanTable();
    weights.push(highestBit(rest) + 1);
    this.table = new Uint16Array(1 << this.width);
    for (let weight = 1, slot = 0; weight <= this.width; weight++) {
      for (let symbol = weights.indexOf(weight); symbol >= 0; symbol = weights.indexOf(weight, symbol + 1)) {
        this.table.fill((symbol << 4) | (weight - 1), slot, slot + (1 << (weight - 1)));
        slot += 1 << (weight - 1);
      }
    }
  }

  /** Decodes a stream of `size` bytes, which has to fill `output` exactly. */
  decode(reader: BlockReader, size: number, output: Uint8Array): void {
    const { table, width } = this;
    reader.openBits(size);
    let at = 0;
    while (at < output.length && reader.bitsLeft > 0) {
      const entry = table[reader.bits(width)];
      reader.unread(entry & 15);
      output[at++] = entry >> 4;
    }
    if (at < output.length || reader.bitsLeft !== 0) throw damaged("the literals of a block have the wrong length");
  }
}

function readWeights(reader: BlockReader): number[] {
  const header = reader.number(1);
  if (header >= 128) {
    const count = header - 127;
    const start = reader.skip((count + 1) >> 1);
    return Array.from({ length: count }, (_, index) => reader.bitsAt(start * 8 + (index ^ 1) * 4, 4));
  }
  const end = reader.at + header;
  const table = readFseTable(reader, 6, LONGEST_HUFFMAN_CODE);
  reader.openBits(end - reader.at);
  // Two states take turns until one reads past the stream; the other then has the last weight.
  const states = [reader.bits(table.log), reader.bits(table.log)];
  if (reader.bitsLeft < 0) throw invalidHuffmanTable();
  const weights: number[] = [];
  for (let turn = 0; weights.length < 255; turn ^= 1) {
    weights.push(table.symbols[states[turn]]);
    if (reader.bitsLeft < 0) return weights;
    states[turn] = table.next(states[turn], reader);
  }
  throw invalidHuffmanTable();
}

function invalidHuffmanTable(): Error {
  return damaged("a Huffman table is invalid");
}
