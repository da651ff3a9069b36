import { isUtf8 } from "node:buffer";
import { misfit } from "../../../src/base/error.js";
import { cannotApply } from "../../../src/database/script/errors.js";
import type { Literal } from "../../../src/database/script/literals.js";
import type { ScriptDialect } from "../../../src/database/script/script-dialect.js";
import type { RowSettings } from "../../../src/database/script/script-session.js";
import { type Batch, cellText, setCellBytes, setCellText } from "../../../src/table/batch.js";
import { canonicalIn } from "../../../src/table/canonical.js";
import type { Column, Identity } from "../../../src/table/catalog.js";
import { isNumeric } from "../../../src/table/column-type.js";
import { conformUsual } from "../../../src/table/conform.js";
import type { Misfits } from "../../../src/table/misfits.js";
import { digitsValue, equalsAscii } from "../../../src/values/ascii.js";
import { decodeText } from "../charsets.js";
import { FORMS } from "../scan/raw-rows.js";
import type { EarlierDefault } from "../schema/draft.js";
import type { Counter } from "./counter.js";
import { type EvaluationContext, evaluate } from "./evaluator.js";

const [TRUE, FALSE] = [Buffer.from("true"), Buffer.from("false")];
const ZERO = 0x30;
const NAMES = ["", "", "string", "number", "", "boolean", "string", "now"] as const;

/** The cells of a batch as literals. */
export interface Cells {
  readonly batch: Batch;
  readonly forms: Uint8Array;
  readonly settings: RowSettings;
  /** Where in the script they stand, counted in statements with rows. */
  readonly position: number;
}

/** What a script does to a column besides defining it. */
export interface ColumnHistory {
  readonly counter?: Counter;
  readonly earlierDefaults?: readonly EarlierDefault[];
}

export interface ConverterContext extends Omit<EvaluationContext, "settings" | "nextValue"> {
  /** The next number of a sequence that a column's default uses. */
  drawFor(column: string, sequence: string, position: number): string | undefined;
}

/** Gives the cells of one column the values that the script's own engine would have stored. */
export class ColumnConverter {
  readonly counter: Counter | undefined;
  /** The largest number so far. */
  private largest = Number.NEGATIVE_INFINITY;
  private largestExact: bigint | undefined;
  private constant: { readonly sql: string; readonly value: Literal | null } | undefined;
  private readonly countsOnNull: boolean;
  private readonly takesBytes: boolean;

  constructor(
    private readonly index: number,
    readonly column: Column,
    private readonly history: ColumnHistory,
    private readonly context: ConverterContext,
  ) {
    const { dialect } = context;
    this.counter = history.counter;
    // A sequence is only a default, so NULL and 0 stay what they are.
    this.countsOnNull = this.counter !== undefined && dialect.countsOnNull === true && column.default === undefined;
    this.takesBytes =
      dialect.hasRawStrings === true && (column.type.kind === "binary" || dialect.takesBytes?.(column) === true);
  }

  /** Of a counted column that has had a value. */
  get pastLargest(): bigint | undefined {
    const largest = this.largestExact ?? (Number.isFinite(this.largest) ? BigInt(this.largest) : undefined);
    return largest === undefined ? undefined : largest + 1n;
  }

  /** Where a counter must stand after the rows so far. */
  nextAfter({ next, increment = "1" }: Identity): string {
    const direction = BigInt(increment) < 0n ? -1n : 1n;
    const found = [this.counter?.afterRows, direction > 0n ? this.pastLargest : undefined];
    return String(
      found.reduce<bigint>((far, own) => (own !== undefined && (own - far) * direction > 0n ? own : far), BigInt(next)),
    );
  }

  /** `keepsMisfits` leaves a value that does not fit as it is written, for a column that is cast to text. */
  convert(cells: Cells, misfits: Misfits, keepsMisfits = false): void {
    const { batch, forms, settings } = cells;
    const { column, context } = this;
    const { type, identity } = column;
    const { starts, ends, nulls, columnCount } = batch;
    const isPlain =
      !context.dialect.needsCare?.(column) && type.kind !== "binary" && settings.encoding === "utf-8" && isValid(batch);
    const usualForm = isNumeric(type) || type.kind === "boolean" ? FORMS.number : FORMS.string;
    // Only a column's affinity, or a string that may be bytes, tells '1' from 1.
    const otherForm =
      context.dialect.survey || this.takesBytes || this.mayHaveBits(settings) ? usualForm : FORMS.string;
    const [isBoolean, isCounted, emptyIsNull] = [
      type.kind === "boolean",
      identity !== undefined,
      context.dialect.emptyIsNull === true,
    ];
    // The cells that need a closer look count as NULL until they have had it.
    const odd: number[] = [];
    for (let cell = this.index; cell < forms.length; cell += columnCount) {
      const form = forms[cell];
      const isUsual =
        isPlain && (form === usualForm || form === otherForm) && !(emptyIsNull && starts[cell] === ends[cell]);
      if (isUsual && !isBoolean && !(isCounted && batch.bytes[starts[cell]] <= ZERO)) continue;
      if (isUsual && isBoolean && rewriteBoolean(batch, cell)) continue;
      nulls[cell] = 1;
      if (form !== FORMS.null || isCounted) odd.push(cell);
    }
    for (let cell = this.index; !isBoolean && cell < forms.length; cell += columnCount) {
      cell = conformUsual(batch, cell, type);
      if (cell >= forms.length) break;
      nulls[cell] = 1;
      odd.push(cell);
    }
    const convertOdd = (cell: number): void => {
      try {
        if (misfits.wants(cell)) this.convertCell(cells, cell, keepsMisfits);
      } catch (error) {
        misfits.add(cell, column.name, error);
      }
    };
    // What a counter gives depends on the rows before.
    for (let cell = this.index; isCounted && cell < forms.length; cell += columnCount) {
      if (nulls[cell] === 1) convertOdd(cell);
      else this.noteNumber(batch, cell);
    }
    if (!isCounted) for (const cell of odd) convertOdd(cell);
  }

  /** The value of a cell, after defaults and counting. */
  literalAt(cells: Cells, cell: number): Literal | null {
    const { batch, forms, settings } = cells;
    const { dialect } = this.context;
    const form = forms[cell];
    const bytes = batch.bytes.subarray(batch.starts[cell], batch.ends[cell]);
    const isZero = settings.countsOnZero && form !== FORMS.bytes && bytes.length === 1 && bytes[0] === 0x30;
    if (this.countsOnNull && (form === FORMS.null || isZero)) return this.count(cells);
    if (form === FORMS.default) return this.defaultValue(cells);
    if (form === FORMS.null || (bytes.length === 0 && form !== FORMS.bytes && dialect.emptyIsNull)) return null;
    if (form === FORMS.bytes || (form === FORMS.string && this.takesBytes)) return { form: "bytes", bytes };
    if (form === FORMS.string && this.mayHaveBits(settings))
      throw misfit(String(bytes), "may be text or the bytes of a BIT", "Import the schema in the same run.");
    return {
      form: NAMES[form] || "string",
      text: form === FORMS.string ? decodeText(bytes, settings.encoding) : String(bytes),
    };
  }

  noteLiteral(literal: Literal | null): void {
    if (!this.column.identity || !literal || literal.form === "bytes" || !/^-?\d+$/.test(literal.text)) return;
    if (literal.text.length < 16) this.largest = Math.max(this.largest, Number(literal.text));
    else if (BigInt(literal.text) >= (this.pastLargest ?? 0n)) this.largestExact = BigInt(literal.text);
  }

  /** Whether this is a target's column of integers, of which the source's may have been a BIT. */
  private mayHaveBits({ quotesNoNumbers }: RowSettings): boolean {
    return quotesNoNumbers === true && this.column.type.kind === "integer" && !this.column.declared;
  }

  private convertCell(cells: Cells, cell: number, keepsMisfits: boolean): void {
    const literal = this.literalAt(cells, cell);
    let text: string | null;
    try {
      text = literal && valueIn(literal, this.column, this.context.dialect, cells.settings);
    } catch (error) {
      if (!keepsMisfits || !literal || literal.form === "bytes") throw error;
      ({ text } = literal);
    }
    cells.batch.nulls[cell] = text === null ? 1 : 0;
    if (text === null) return;
    setCellText(cells.batch, cell, text);
    this.noteLiteral({ form: "number", text });
  }

  private noteNumber(batch: Batch, cell: number): void {
    const [start, end] = [batch.starts[cell], batch.ends[cell]];
    if (end - start < 16 && this.column.type.kind === "integer")
      this.largest = Math.max(this.largest, digitsValue(batch.bytes, start, end));
    else this.noteLiteral({ form: "number", text: cellText(batch, cell) });
  }

  private count({ settings, position }: Cells): Literal {
    if (settings.countsBy) throw cannotApply(`numbering a row after SET ${settings.countsBy}`);
    const text = this.counter?.draw(position, this.countsOnNull ? this.pastLargest : undefined);
    return { form: "number", text: text ?? "" };
  }

  /** By the column's definition as it was when the row was written. */
  private defaultValue(cells: Cells): Literal | null {
    const { settings, position } = cells;
    const { notNull, generated, name } = this.column;
    const earlier = this.history.earlierDefaults?.find(({ from, until }) => from <= position && position < until);
    if (this.counter && (earlier?.isCounted ?? true)) return this.count(cells);
    const sql = earlier ? earlier.sql : this.column.default;
    if (sql === undefined && notNull && !generated)
      throw misfit("DEFAULT", "is not possible: the column has none, and cannot be NULL", "Give the row a value.");
    if (sql === undefined) return null;
    if (this.constant?.sql === sql) return this.constant.value;
    const nextValue = (sequence: string): string | undefined => this.context.drawFor(name, sequence, position);
    const value = evaluate(sql, { ...this.context, settings, nextValue }) ?? null;
    if (!/next/i.test(sql)) this.constant = { sql, value };
    return value;
  }
}

/** Takes what dumps write: 0, 1, f, t and the words. */
function rewriteBoolean(batch: Batch, cell: number): boolean {
  const sign = batch.ends[cell] - batch.starts[cell] === 1 ? batch.bytes[batch.starts[cell]] : 0;
  const word = sign === ZERO || sign === FALSE[0] ? FALSE : sign === ZERO + 1 || sign === TRUE[0] ? TRUE : undefined;
  if (word) setCellBytes(batch, cell, word, word.length);
  return (
    word !== undefined ||
    ["true", "false"].some((text) => equalsAscii(batch.bytes, batch.starts[cell], batch.ends[cell], text))
  );
}

export function valueIn(
  literal: Literal,
  column: Column,
  dialect: ScriptDialect,
  settings: RowSettings,
): string | null {
  const text = dialect.textOf(literal, column, settings);
  return text === null ? null : canonicalIn(text, column);
}

const validities = new WeakMap<Batch, boolean>();

/** Asked before any cell is rewritten. */
function isValid(batch: Batch): boolean {
  if (!validities.has(batch)) validities.set(batch, isUtf8(batch.bytes.subarray(0, batch.used)));
  return validities.get(batch) === true;
}
