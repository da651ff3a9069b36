import { isAscii } from "node:buffer";
import { located } from "../../src/base/error.js";
import { type Batch, cellText, rowOfCell } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { isTemporal } from "../../src/table/column-type.js";
import { respellColumn } from "../../src/table/conform.js";
import { DOUBLE_DIGITS, shortNumberValue } from "../../src/values/decimal-text.js";
import { isCanonicalSpelling } from "../../src/values/time-spelling.js";
import type { RawText } from "./raw-text.js";
import type { Affinity } from "./types.js";
import { affinityOfColumn, type Stored, spellingOf, toStored } from "./values.js";

// How a column's cells become values. All but GENERAL are short cuts to what `toStored` gives.
const GENERAL = 0;
export const ASCII = 1;
export const TEXT = 2;
export const NUMBER = 3;
export const BOOLEAN = 4;

const NINE = 0x39;
const LOWER_T = 0x74;

/** Rewrites a batch's times as their columns spell them. */
export function respellTimes(batch: Batch, columns: readonly Column[]): void {
  for (const [index, column] of columns.entries()) {
    const { type } = column;
    const spelling = spellingOf(type.kind, column);
    if (isTemporal(type) && type.kind !== "date" && !isCanonicalSpelling(spelling))
      respellColumn(batch, index, type, spelling);
  }
}

/** Turns the cells of batches into the values that better-sqlite3 binds. */
export class BatchBinder {
  private readonly ways: Uint8Array;
  private readonly affinities: readonly Affinity[];
  private batch!: Batch;
  /** Slicing one string is several times faster than decoding each cell. */
  private latin1 = "";
  private allAscii = false;

  constructor(private readonly columns: readonly Column[]) {
    this.affinities = columns.map(affinityOfColumn);
    this.ways = Uint8Array.from(columns, (column, index) => wayOf(column, this.affinities[index]));
  }

  /** Times must be in their spelling. */
  open(batch: Batch): void {
    this.batch = batch;
    this.latin1 = batch.bytes.toString("latin1", 0, batch.used);
    this.allAscii = isAscii(batch.bytes.subarray(0, batch.used));
  }

  /** Each row starts `width` values after the one before. */
  fill(values: (Stored | RawText)[], firstRow: number, rows: number, width = this.columns.length): void {
    const { ways, latin1, allAscii } = this;
    const { bytes, starts, ends, nulls, columnCount } = this.batch;
    for (let row = 0, cell = firstRow * columnCount; row < rows; row++) {
      for (let column = 0, at = row * width; column < columnCount; column++, at++, cell++) {
        const start = starts[cell];
        const end = ends[cell];
        const way = ways[column];
        if (nulls[cell] === 1) values[at] = null;
        else if (way === ASCII || (way === TEXT && (allAscii || isAsciiRange(bytes, start, end))))
          values[at] = latin1.slice(start, end);
        else if (way === TEXT) values[at] = bytes.toString("utf8", start, end);
        else if (way === NUMBER && end - start <= DOUBLE_DIGITS && bytes[end - 1] <= NINE)
          values[at] = shortNumberValue(bytes, start, end);
        else if (way === BOOLEAN) values[at] = bytes[start] === LOWER_T ? 1 : 0;
        else values[at] = this.general(cell, column);
      }
    }
  }

  private general(cell: number, index: number): Stored | RawText {
    const column = this.columns[index];
    try {
      return toStored({ kind: column.type.kind, text: cellText(this.batch, cell) }, column, this.affinities[index]);
    } catch (error) {
      throw located(error, { row: rowOfCell(this.batch, cell), column: column.name });
    }
  }
}

/** A double is bound as REAL, which numeric affinity turns back into an integer where it is one. */
export function wayOf({ type }: Column, affinity: Affinity): number {
  if (isTemporal(type) || type.kind === "uuid" || type.kind === "duration") return ASCII;
  if (type.kind === "boolean") return affinity === "numeric" ? BOOLEAN : GENERAL;
  if (type.kind === "integer" || type.kind === "decimal") {
    return affinity === "text" ? ASCII : affinity === "none" ? GENERAL : NUMBER;
  }
  return (type.kind === "text" || type.kind === "json") && (affinity === "text" || affinity === "none")
    ? TEXT
    : GENERAL;
}

function isAsciiRange(bytes: Buffer, start: number, end: number): boolean {
  let bits = 0;
  for (let at = start; at < end; at++) bits |= bytes[at];
  return bits < 0x80;
}
