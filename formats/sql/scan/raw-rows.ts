import type { Literal } from "../../../src/database/script/literals.js";
import { BATCH_BYTES, withRoom } from "../../../src/table/batch.js";
import type { TextRows } from "../../../src/table/row-log.js";

/** How a cell was written. A `string` is in the script's character set, and `text` in UTF-8. */
export const FORMS = { default: 0, null: 1, string: 2, number: 3, bytes: 4, boolean: 5, text: 6, now: 7 } as const;

const BATCH_CELLS = 1 << 17;

/** Rows whose cells are literals without their quotes and escapes. */
export interface RawBatch extends TextRows {
  readonly forms: Uint8Array;
}

/** Collects the rows of one table. A scanner writes to its arrays, and leaves a zero byte after each cell. */
export class RawRows {
  bytes: Buffer = Buffer.alloc(0);
  used = 0;
  starts = new Int32Array(0);
  ends = new Int32Array(0);
  forms = new Uint8Array(0);
  /** The first cell of the row that is being written. */
  first = 0;
  private lines: number[] = [];
  private originals: Buffer[] = [];

  constructor(
    readonly width: number,
    private readonly keepsOriginal: boolean,
  ) {}

  get isEmpty(): boolean {
    return this.lines.length === 0;
  }

  get isFull(): boolean {
    return this.used >= BATCH_BYTES || this.first >= BATCH_CELLS;
  }

  /** Makes room for a row that is written in at most `length` bytes. */
  startRow(length: number): void {
    // Pages that stay untouched cost nothing, and a long script fills a whole batch.
    if (this.used + length + this.width > this.bytes.length)
      this.bytes = withRoom(this.bytes, this.used, length + this.width + (length > 1 << 16 ? 1.5 * BATCH_BYTES : 0));
    if (this.first + this.width <= this.forms.length) return;
    const cells = 2 * (this.first + this.width);
    const [starts, ends, forms] = [new Int32Array(cells), new Int32Array(cells), new Uint8Array(cells)];
    starts.set(this.starts);
    ends.set(this.ends);
    forms.set(this.forms);
    [this.starts, this.ends, this.forms] = [starts, ends, forms];
  }

  /** Sets a cell to a computed value, and keeps `spare` bytes free after it. */
  set(cell: number, literal: Literal | null | undefined, spare: number): void {
    const content = !literal ? Buffer.alloc(0) : literal.form === "bytes" ? literal.bytes : Buffer.from(literal.text);
    this.bytes = withRoom(this.bytes, this.used, content.length + 1 + spare + this.width);
    this.forms[cell] = literal
      ? FORMS[literal.form === "string" ? "text" : literal.form]
      : literal === null
        ? FORMS.null
        : FORMS.default;
    this.starts[cell] = this.used;
    this.used += content.copy(this.bytes, this.used);
    this.ends[cell] = this.used;
    this.bytes[this.used++] = 0;
  }

  endRow(line: number, source: Buffer, start: number, end: number): void {
    this.first += this.width;
    this.lines.push(line);
    if (this.keepsOriginal) this.originals.push(Buffer.from(source.subarray(start, end)));
  }

  take(): RawBatch {
    const { bytes, used, first, lines, originals } = this;
    const [starts, ends, forms] = [this.starts.slice(0, first), this.ends.slice(0, first), this.forms.slice(0, first)];
    const batch = {
      bytes,
      used,
      rowsBefore: 0,
      rowCount: lines.length,
      columnCount: this.width,
      starts,
      ends,
      nulls: new Uint8Array(first),
    };
    const spans = new Int32Array(2 * originals.length);
    originals.reduce((at, { length }, row) => spans.fill(at + length, 2 * row + 1, 2 * row + 3)[2 * row + 1], 0);
    // A cell that no statement names must own no bytes, or its default would be written over a neighbour.
    for (const cells of [this.starts, this.ends]) cells.fill(0);
    this.forms.fill(FORMS.default);
    [this.bytes, this.used, this.first, this.lines, this.originals] = [Buffer.alloc(0), 0, 0, [], []];
    const original = this.keepsOriginal ? { bytes: Buffer.concat(originals), spans } : undefined;
    return { batch, forms, lines: Float64Array.from(lines), original, faults: [] };
  }
}
