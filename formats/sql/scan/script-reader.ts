import { located, type Place } from "../../../src/base/error.js";
import { badSql, cutShort } from "../../../src/database/script/errors.js";
import type { ScriptState } from "../script-state.js";
import { isEndOfCopy, scanCopyRow, skipCopyRows } from "./copy-scanner.js";
import { type DataHead, parseCopyHead, parseInsertHead } from "./data-head.js";
import { MORE, type ScriptInput } from "./input.js";
import { type Piece, splitPiece } from "./statement-splitter.js";
import { countValues, type RowTarget, scanTuple } from "./tuple-scanner.js";
import { afterGap, endOfValue } from "./value-bounds.js";

const [OPEN, COMMA, SEMICOLON] = Buffer.from("(,;");
const CONFLICT_CLAUSE = /^\s*(ON\s+CONFLICT|ON\s+DUPLICATE\s+KEY|RETURNING|AS\s+\w+\s+ON\s+DUPLICATE)\b/i;

/** A statement that the session has not taken for itself, or the start of rows, which must be read or skipped next. */
export type Step =
  { readonly kind: "statement" | "command"; readonly sql: string } | { readonly kind: "data"; readonly head: DataHead };

/** Walks through one script. */
export class ScriptReader {
  /** Of the latest step. */
  line = 1;
  /** Dumps repeat one head for many statements. */
  private last: { readonly bytes: Buffer; readonly step: Step & { kind: "data" } } | undefined;
  private format: DataHead["format"] = "values";
  private isAfterRow = false;

  constructor(
    private readonly input: ScriptInput,
    readonly session: ScriptState,
    readonly path: readonly string[],
  ) {}

  get place(): Place {
    return { path: this.path, line: this.line };
  }

  async next(): Promise<Step | undefined> {
    const { input, session } = this;
    try {
      for (;;) {
        while (input.at < input.end && (input.bytes[input.at] <= 0x20 || input.bytes[input.at] === SEMICOLON))
          input.at++;
        this.line = input.line;
        if (session.hasEnded) await this.skipRest();
        if (input.at === input.end && input.isLast) return void session.finish();
        const step = this.repeatedHead() ?? this.stepOf(this.piece() ?? (await this.longPiece()));
        if (step?.kind === "data") [this.format, this.isAfterRow] = [step.head.format, false];
        if (step && !session.isSkipping) return step;
        if (step?.kind === "data") await this.readRows();
      }
    } catch (error) {
      throw located(error, this.place);
    }
  }

  /** The number of values in the first of the rows that come next. */
  async countValues(): Promise<number> {
    const { input, session } = this;
    if (this.format !== "values") return 0;
    for (; ; await input.refill()) {
      const at = afterGap(input, input.at, session.syntax);
      if (at !== MORE) input.at = at;
      const count = at === MORE ? MORE : countValues(input, session.syntax);
      if (count !== MORE || input.isLast) return Math.max(count, 0);
    }
  }

  /** Reads rows until the target is full, or skips them without one. It resolves to whether the statement has ended. */
  async readRows(target?: RowTarget): Promise<boolean> {
    const { input } = this;
    try {
      for (; ; await input.refill()) {
        const result =
          this.format === "copy"
            ? this.copyRows(target)
            : this.format === "values"
              ? this.tuples(target)
              : this.defaults(target);
        if (result === "tail") await this.skipTail();
        if (result !== MORE) return result !== "full";
        if (input.isLast)
          throw cutShort(this.format === "copy" ? "the rows of a COPY do not end" : "a row does not end");
      }
    } catch (error) {
      throw located(error, { path: this.path, line: input.line });
    }
  }

  close(): Promise<void> {
    return this.input.close();
  }

  /** An archive checks an entry only once all of it is read. */
  private async skipRest(): Promise<void> {
    const { input } = this;
    for (input.at = input.end; !input.isLast; input.at = input.end) await input.refill();
  }

  private repeatedHead(): Step | undefined {
    const { input, last } = this;
    const end = input.at + (last?.bytes.length ?? 0);
    if (!last || end > input.end || last.bytes.compare(input.bytes, input.at, end) !== 0) return undefined;
    input.at = end;
    return last.step;
  }

  private piece(): Piece | undefined {
    const { bytes, at, end, isLast } = this.input;
    for (let size = 2048; at < end; size *= 8) {
      const stop = Math.min(end, at + size);
      const piece = splitPiece(bytes.toString("latin1", at, stop), isLast && stop === end, this.session);
      if (piece || stop === end) return piece;
    }
    return undefined;
  }

  private async longPiece(): Promise<Piece> {
    await this.input.refill();
    return this.piece() ?? (this.input.isLast ? { kind: "gap", text: "", length: 0 } : this.longPiece());
  }

  private stepOf({ kind, text, length }: Piece): Step | undefined {
    const { input, session } = this;
    const { vocabulary } = session.dialect;
    const start = input.at;
    input.at += length;
    if (kind === "gap") return void session.noteComment(text);
    this.last = undefined;
    const sql = session.decode(Buffer.from(text, "latin1")).trim();
    if (kind === "command") return session.takeCommand(sql) ? undefined : { kind, sql };
    if (session.isSkipping && kind === "statement" && !/^COPY\s.*\sFROM\s+STDIN/is.test(sql)) return undefined;
    if (/^(INSERT|REPLACE)\b/i.test(sql) && !vocabulary.ruleFor("counters", sql)) {
      session.beforeInsert();
      const step = {
        kind: "data",
        head: parseInsertHead(session.readerFor(sql), kind === "head", vocabulary),
      } as const;
      if (kind === "head") this.last = { bytes: Buffer.from(input.bytes.subarray(start, input.at)), step };
      return step;
    }
    const head = /^COPY\s/i.test(sql) ? parseCopyHead(session.readerFor(sql)) : undefined;
    if (head) return { kind: "data", head };
    return session.takeStatement(sql) ? undefined : { kind: "statement", sql };
  }

  private tuples(target: RowTarget | undefined): typeof MORE | "full" | "done" | "tail" {
    const { input } = this;
    const { syntax } = this.session;
    for (;;) {
      const at = this.isAfterRow && input.bytes[input.at] === COMMA ? input.at : afterGap(input, input.at, syntax);
      if (at === MORE) return MORE;
      if (this.isAfterRow && input.bytes[at] !== COMMA) return input.bytes[at] === SEMICOLON ? "done" : "tail";
      input.at = at;
      if (this.isAfterRow) {
        input.at++;
      } else {
        if (target?.rows.isFull) return "full";
        if (at === input.end) return MORE;
        if (input.bytes[at] !== OPEN) throw badSql("a row does not start with a bracket");
        const end = target ? scanTuple(input, syntax, target) : endOfValue(input, at + 1, syntax, true);
        if (end === MORE) return MORE;
        input.at = target ? end : end + 1;
      }
      this.isAfterRow = !this.isAfterRow;
    }
  }

  /** What follows the last row, if that is not a semicolon. */
  private async skipTail(): Promise<void> {
    const { input, session } = this;
    const { startsStatement, separator } = session.dialect;
    if (startsStatement) return;
    if (input.end - input.at < 256 && !input.isLast) await input.refill();
    const at = Math.max(input.at, afterGap(input, input.at, session.syntax));
    const next = input.bytes.toString("latin1", at, Math.min(input.end, at + 64));
    if (next === "") return session.noteOpenEnd();
    if (next.startsWith(session.terminator) || (separator && next.search(separator) === 0)) return;
    if (!CONFLICT_CLAUSE.test(next))
      throw badSql("something other than a comma or the end of the statement follows a row");
    input.at = at;
    const { length } = this.piece() ?? (await this.longPiece());
    input.at += length;
  }

  private copyRows(target: RowTarget | undefined): typeof MORE | "full" | "done" {
    const { input } = this;
    // The rows start on the line after the statement.
    if (!this.isAfterRow) {
      const lineEnd = input.bytes.indexOf(0x0a, input.at);
      if (lineEnd < 0) return MORE;
      [input.at, this.isAfterRow] = [lineEnd + 1, true];
    }
    if (!target) skipCopyRows(input);
    for (;;) {
      if (input.at + 3 > input.end && !input.isLast) return MORE;
      if (isEndOfCopy(input, input.at)) break;
      if (target?.rows.isFull) return "full";
      const end = target ? scanCopyRow(input, target) : MORE;
      if (end === MORE) return MORE;
      input.at = end;
    }
    input.at += 2;
    return "done";
  }

  private defaults(target: RowTarget | undefined): "done" {
    target?.rows.startRow(0);
    target?.rows.endRow(this.line, Buffer.from("DEFAULT VALUES"), 0, 14);
    return "done";
  }
}
