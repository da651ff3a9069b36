import { damaged } from "./input.js";
import { STEP_BYTES, type Window } from "./window.js";
import { BlockReader, FseTable, HuffmanTable, readFseTable } from "./zstd-entropy.js";

/** One of the three numbers of a sequence, with the limits and the predefined table of RFC 8878. */
interface Field {
  readonly maxLog: number;
  readonly maxSymbol: number;
  readonly predefined: FseTable;
}

const times = (count: number, value: number): number[] => new Array<number>(count).fill(value);

const LITERAL_LENGTH: Field = {
  maxLog: 9,
  maxSymbol: 35,
  predefined: new FseTable(6, [4, 3, ...times(11, 2), 1, 1, 1, ...times(9, 2), 3, 2, ...times(5, 1), ...times(4, -1)]),
};
const OFFSET: Field = {
  maxLog: 8,
  maxSymbol: 31,
  predefined: new FseTable(5, [...times(6, 1), 2, 2, 2, ...times(15, 1), ...times(5, -1)]),
};
const MATCH_LENGTH: Field = {
  maxLog: 9,
  maxSymbol: 52,
  predefined: new FseTable(6, [1, 4, 3, ...times(6, 2), ...times(37, 1), ...times(7, -1)]),
};

const LITERAL_BITS = Uint8Array.of(...times(16, 0), 1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16);
const MATCH_BITS = Uint8Array.of(...times(32, 0), 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16);
const LITERAL_BASES = basesOf(LITERAL_BITS, 0);
const MATCH_BASES = basesOf(MATCH_BITS, 3);

/** Each code starts where the extra bits of the one before it end. */
function basesOf(widths: Uint8Array, first: number): Int32Array {
  const bases = new Int32Array(widths.length).fill(first);
  for (let code = 1; code < bases.length; code++) bases[code] = bases[code - 1] + (1 << widths[code - 1]);
  return bases;
}

/** Decodes the compressed blocks of one frame, which inherit tables and offsets from each other. */
export class BlockDecoder {
  private readonly reader = new BlockReader();
  private readonly literals = Buffer.allocUnsafe(STEP_BYTES);
  private readonly tables = new Map<Field, FseTable>();
  private readonly recent = [1, 4, 8];
  private huffman: HuffmanTable | undefined;

  constructor(private readonly window: Window) {}

  decode(block: Buffer): Buffer {
    const { reader, window } = this;
    reader.load(block);
    const literals = this.readLiterals();
    const count = this.readSequenceCount();
    if (count === 0 && reader.at !== reader.end) throw damaged("a block has bytes left over");
    window.beginStep();
    const used = count === 0 ? 0 : this.runSequences(count, literals);
    window.at += literals.copy(window.bytes, window.at, used);
    return window.endStep();
  }

  private readLiterals(): Buffer {
    const { reader } = this;
    const type = reader.bytes[reader.at] & 3;
    const format = (reader.bytes[reader.at] >> 2) & 3;
    if (type < 2) {
      const output = this.roomFor(format & 1 ? reader.number(format === 1 ? 2 : 3) >> 4 : reader.number(1) >> 3);
      if (type === 1) return output.fill(reader.number(1));
      return reader.bytes.subarray(reader.skip(output.length), reader.at);
    }
    const headerSize = Math.max(3, format + 2);
    const sizes = Math.floor(reader.number(headerSize) / 16);
    const range = 1 << (headerSize * 4 - 2);
    const output = this.roomFor(sizes % range);
    const end = reader.at + Math.floor(sizes / range);
    if (type === 2) this.huffman = new HuffmanTable(reader);
    if (!this.huffman) throw damaged("a block reuses a table that is missing");
    const streams = format === 0 ? [] : [reader.number(2), reader.number(2), reader.number(2)];
    const share = (output.length + 3) >> 2;
    if (streams.length * share > output.length) throw damaged("a block has too few literals");
    for (const [index, size] of streams.entries()) {
      this.huffman.decode(reader, size, output.subarray(index * share, (index + 1) * share));
    }
    this.huffman.decode(reader, end - reader.at, output.subarray(streams.length * share));
    return output;
  }

  private roomFor(literalCount: number): Buffer {
    if (literalCount > STEP_BYTES) throw damaged("a block is too long");
    return this.literals.subarray(0, literalCount);
  }

  private readSequenceCount(): number {
    const first = this.reader.number(1);
    if (first < 128) return first;
    return first < 255 ? ((first - 128) << 8) + this.reader.number(1) : this.reader.number(2) + 0x7f00;
  }

  private readTable(field: Field, mode: number): FseTable {
    let table = this.tables.get(field);
    if (mode === 0) table = field.predefined;
    if (mode === 1) {
      const symbol = this.reader.number(1);
      if (symbol > field.maxSymbol) throw damaged("a block has an unknown code");
      table = new FseTable(0, [...times(symbol, 0), 1]);
    }
    if (mode === 2) table = readFseTable(this.reader, field.maxLog, field.maxSymbol);
    if (!table) throw damaged("a block reuses a table that is missing");
    this.tables.set(field, table);
    return table;
  }

  /** Returns how many literals the sequences used. */
  private runSequences(count: number, literals: Buffer): number {
    const { reader, window } = this;
    const modes = reader.number(1);
    if (modes & 3) throw damaged("a block sets reserved bits");
    const literalTable = this.readTable(LITERAL_LENGTH, modes >> 6);
    const offsetTable = this.readTable(OFFSET, (modes >> 4) & 3);
    const matchTable = this.readTable(MATCH_LENGTH, (modes >> 2) & 3);
    reader.openBits(reader.end - reader.at);
    let literalState = reader.bits(literalTable.log);
    let offsetState = reader.bits(offsetTable.log);
    let matchState = reader.bits(matchTable.log);
    const output = window.bytes;
    let matchRoom = STEP_BYTES - literals.length;
    let used = 0;
    for (let left = count; left > 0; left--) {
      const offsetValue = this.readOffsetValue(offsetTable.symbols[offsetState]);
      const matchCode = matchTable.symbols[matchState];
      const matchLength = MATCH_BASES[matchCode] + reader.bits(MATCH_BITS[matchCode]);
      const literalCode = literalTable.symbols[literalState];
      const literalLength = LITERAL_BASES[literalCode] + reader.bits(LITERAL_BITS[literalCode]);
      const end = used + literalLength;
      matchRoom -= matchLength;
      if (reader.bitsLeft < 0 || end > literals.length || matchRoom < 0) throw damaged("a sequence is invalid");
      if (literalLength > 64) literals.copy(output, window.at, used, end);
      else for (let at = window.at, from = used; from < end; ) output[at++] = literals[from++];
      used = end;
      window.at += literalLength;
      window.match(this.resolveOffset(offsetValue, literalLength), matchLength);
      if (left === 1) break;
      literalState = literalTable.next(literalState, reader);
      matchState = matchTable.next(matchState, reader);
      offsetState = offsetTable.next(offsetState, reader);
    }
    if (reader.bitsLeft !== 0) throw damaged("a block has bits left over");
    return used;
  }

  private readOffsetValue(width: number): number {
    const { reader } = this;
    if (width <= 24) return (1 << width) + reader.bits(width);
    return 2 ** width + reader.bits(width - 16) * 0x10000 + reader.bits(16);
  }

  /** The values 1 to 3 name recent offsets, and are shifted by one after no literals. */
  private resolveOffset(value: number, literalLength: number): number {
    const { recent } = this;
    const rank = literalLength === 0 ? value : value - 1;
    const offset = value > 3 ? value - 3 : rank === 3 ? recent[0] - 1 : recent[rank];
    if (rank > 1) recent[2] = recent[1];
    if (rank > 0) recent[1] = recent[0];
    recent[0] = offset;
    return offset;
  }
}
