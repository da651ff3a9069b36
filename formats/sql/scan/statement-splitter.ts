import { cutShort } from "../../../src/database/script/errors.js";
import type { ScriptDialect, StatementSoFar } from "../../../src/database/script/script-dialect.js";
import { lexemeAt, type SqlSyntax } from "../../../src/sql/lexer.js";

/** The start of some text, in which each character stands for a byte. */
export interface Piece {
  /** A `head` is an INSERT up to its VALUES. A `gap` is spaces, a comment or a separator. */
  readonly kind: "gap" | "command" | "statement" | "head";
  readonly text: string;
  readonly length: number;
}

export interface SplitRules {
  readonly dialect: ScriptDialect;
  readonly syntax: SqlSyntax;
  readonly terminator: string;
}

const BLOCK_START = /^(BEGIN (ATOMIC|DECLARE)|EXECUTE BLOCK) /;
const ROUTINE =
  /^(CREATE|ALTER|RECREATE) (?:(?!TABLE|VIEW|INDEX)\S+ ){0,9}?(TRIGGER|PROC|PROCEDURE|FUNCTION|PACKAGE|EVENT|TYPE BODY) /;
/** The first words decide what a statement is. */
const LEADING_WORDS = 14;

function matchAt(pattern: RegExp | undefined, text: string, at: number): string | undefined {
  if (pattern) pattern.lastIndex = at;
  return pattern?.exec(text)?.[0];
}

/** Undefined if the piece may go on after the text. */
export function splitPiece(text: string, isWhole: boolean, rules: SplitRules): Piece | undefined {
  const { dialect, syntax, terminator } = rules;
  const lineEnd = text.indexOf("\n");
  if (matchAt(dialect.separator, text, 0) || dialect.clientCommand.test(text.slice(0, 40))) {
    if (lineEnd < 0 && !isWhole) return undefined;
    const length = lineEnd < 0 ? text.length : lineEnd;
    return { kind: "command", text: text.slice(0, length).trim(), length };
  }
  if (text.startsWith(terminator)) return { kind: "gap", text: "", length: terminator.length };
  const [kind, end] = lexemeAt(text, 0, syntax);
  if (kind !== "space" || matchAt(dialect.runComment, text, 0)) return splitStatement(text, isWhole, rules);
  if (end === text.length && !isWhole) return undefined;
  if (text.startsWith("/*") && (end < 4 || !text.startsWith("*/", end - 2)))
    throw cutShort("a comment is never closed");
  return { kind: "gap", text: text.slice(0, end), length: end };
}

function splitStatement(
  text: string,
  isWhole: boolean,
  { dialect, syntax, terminator }: SplitRules,
): Piece | undefined {
  const { separator, runComment } = dialect;
  const nesting = new Nesting(dialect, terminator);
  let [sql, isInRunComment, startsLine] = ["", false, false];
  for (let at = 0; at < text.length; ) {
    const mark = isInRunComment ? text.startsWith("*/", at) && "*/" : matchAt(runComment, text, at);
    if (mark) {
      [sql, at, isInRunComment] = [`${sql} `, at + mark.length, !isInRunComment];
      continue;
    }
    let [kind, end] = lexemeAt(text, at, syntax);
    // A few more characters may change what this is.
    if (end + terminator.length + 1 >= text.length && !isWhole) return undefined;
    if (text.startsWith(terminator, at) && nesting.mayEnd())
      return { kind: "statement", text: sql, length: at + terminator.length };
    if (startsLine && matchAt(separator, text, at))
      return isWhole || text.includes("\n", at) ? { kind: "statement", text: sql, length: at } : undefined;
    // `END$$` is a word and a terminator.
    if (kind === "word" && text.slice(at + 1, end).includes(terminator)) end = text.indexOf(terminator, at + 1);
    const lexeme = text.slice(at, end);
    if (
      end === text.length &&
      (kind === "string" || kind === "name") &&
      lexemeAt(`${lexeme} `, 0, syntax)[1] > lexeme.length
    )
      throw cutShort("a quote is never closed");
    if (kind !== "space") {
      const word = kind === "word" ? lexeme.toUpperCase() : kind === "symbol" ? lexeme : "?";
      if (nesting.startsNext(word, startsLine)) return { kind: "statement", text: sql, length: at };
      if (nesting.startsRows(word)) return { kind: "head", text: sql, length: end };
      nesting.add(word);
    }
    startsLine = kind === "space" && (startsLine || lexeme.includes("\n"));
    [sql, at] = [sql + lexeme, end];
  }
  if (!isWhole) return undefined;
  if (nesting.isOpen || isInRunComment) throw cutShort("its last statement does not end");
  return { kind: "statement", text: sql, length: text.length };
}

/** Follows the brackets and blocks of one statement, inside which a semicolon ends nothing. */
class Nesting implements StatementSoFar {
  leading = "";
  private count = 0;
  last = "";
  private brackets = 0;
  blocks = 0;
  private isRoutine = false;

  constructor(
    private readonly dialect: ScriptDialect,
    private readonly terminator: string,
  ) {}

  get isOpen(): boolean {
    return this.brackets > 0;
  }

  add(word: string): void {
    if (this.count++ < LEADING_WORDS && !this.isRoutine) {
      this.leading += `${word} `;
      this.isRoutine = (this.dialect.blockStart ?? BLOCK_START).test(this.leading) || ROUTINE.test(this.leading);
    }
    this.brackets += word === "(" ? 1 : word === ")" ? -1 : 0;
    // Each of these after END closes what was never counted.
    if (
      this.last === "END"
        ? /^(IF|LOOP|WHILE|REPEAT|FOR)$/.test(word)
        : this.last !== "." && (word === "BEGIN" || word === "CASE")
    )
      this.blocks++;
    if (word === "END" && this.last !== ".") this.blocks--;
    this.last = word;
  }

  mayEnd(): boolean {
    if (this.terminator !== ";") return true;
    if (this.isRoutine) return this.dialect.separator === undefined && this.blocks <= 0;
    return this.brackets <= 0 || !/^CREATE (OR REPLACE )?RULE /.test(this.leading);
  }

  startsRows(word: string): boolean {
    return (
      (word === "VALUES" || word === "VALUE") &&
      this.brackets === 0 &&
      /^(INSERT|REPLACE) (?!.*(SELECT|SET) )/.test(this.leading) &&
      !/^(DEFAULT|SYSTEM|USER|INTO|\.)$/.test(this.last)
    );
  }

  startsNext(word: string, startsLine: boolean): boolean {
    if (this.isRoutine || this.count === 0 || this.brackets > 0) return false;
    return this.dialect.startsStatement?.(word, startsLine, this) === true;
  }
}
