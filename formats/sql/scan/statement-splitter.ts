import { cutShort } from "../../../src/database/script/errors.js";
import type { ScriptDialect } from "../../../src/database/script/script-dialect.js";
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

/** MySQL runs what is in such a comment. Version 999999 marks what only the client is to see. */
const RUN_COMMENT = /\/\*M?!(?!999999)\d*/y;
const SEPARATORS = { GO: /GO(?:[ \t]+\d+)?[ \t]*;?[ \t]*(?:--.*)?(?=\r?\n|$)/iy, "/": /\/[ \t]*(?=\r?\n|$)/y };
const ROUTINE =
  /^(CREATE|ALTER|RECREATE) (?:(?!TABLE|VIEW|INDEX)\S+ ){0,9}?(TRIGGER|PROC|PROCEDURE|FUNCTION|PACKAGE|EVENT|TYPE BODY) /;
const NEXT_STATEMENT =
  /^(INSERT|CREATE|ALTER|SET|USE|EXEC|EXECUTE|PRINT|IF|ELSE|WHILE|BEGIN|END|DROP|DELETE|UPDATE|MERGE|GRANT|DENY|DECLARE|COMMIT|ROLLBACK|TRUNCATE|DBCC|BULK|RETURN|GOTO|DISABLE|ENABLE)$/;
/** The first words decide what a statement is. */
const LEADING_WORDS = 14;

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

/** Undefined if the piece may go on after the text. */
export function splitPiece(text: string, isWhole: boolean, rules: SplitRules): Piece | undefined {
  const { dialect, syntax, terminator } = rules;
  const lineEnd = text.indexOf("\n");
  const separator = dialect.separator && matchAt(SEPARATORS[dialect.separator], text, 0);
  if (separator || dialect.clientCommand.test(text.slice(0, 40))) {
    if (lineEnd < 0 && !isWhole) return undefined;
    const length = lineEnd < 0 ? text.length : lineEnd;
    return { kind: "command", text: text.slice(0, length).trim(), length };
  }
  if (text.startsWith(terminator)) return { kind: "gap", text: "", length: terminator.length };
  const [kind, end] = lexemeAt(text, 0, syntax);
  if (kind !== "space" || (syntax.hashComments && matchAt(RUN_COMMENT, text, 0)))
    return splitStatement(text, isWhole, rules);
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
  const { separator } = dialect;
  const nesting = new Nesting(separator, terminator);
  let [sql, isInRunComment, startsLine] = ["", false, false];
  for (let at = 0; at < text.length; ) {
    const mark =
      syntax.hashComments && (isInRunComment ? text.startsWith("*/", at) && "*/" : matchAt(RUN_COMMENT, text, at));
    if (mark) {
      [sql, at, isInRunComment] = [`${sql} `, at + mark.length, !isInRunComment];
      continue;
    }
    let [kind, end] = lexemeAt(text, at, syntax);
    // A few more characters may change what this is.
    if (end + terminator.length + 1 >= text.length && !isWhole) return undefined;
    if (text.startsWith(terminator, at) && nesting.mayEnd())
      return { kind: "statement", text: sql, length: at + terminator.length };
    if (startsLine && separator && matchAt(SEPARATORS[separator], text, at))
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
class Nesting {
  private leading = "";
  private count = 0;
  private last = "";
  private brackets = 0;
  private blocks = 0;
  private isRoutine = false;

  constructor(
    private readonly separator: ScriptDialect["separator"],
    private readonly terminator: string,
  ) {}

  get isOpen(): boolean {
    return this.brackets > 0;
  }

  add(word: string): void {
    if (this.count++ < LEADING_WORDS && !this.isRoutine) {
      this.leading += `${word} `;
      const isBlock =
        this.separator === "/"
          ? /^(BEGIN|DECLARE) /.test(this.leading)
          : /^(BEGIN (ATOMIC|DECLARE)|EXECUTE BLOCK) /.test(this.leading);
      this.isRoutine =
        isBlock ||
        ROUTINE.test(this.leading) ||
        (this.separator === "GO" && /^(CREATE|ALTER) (OR ALTER )?VIEW /.test(this.leading));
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
    if (this.isRoutine) return this.separator === undefined && this.blocks <= 0;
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

  /** Transact-SQL needs nothing between statements. */
  startsNext(word: string, startsLine: boolean): boolean {
    const { leading, last } = this;
    if (
      this.separator !== "GO" ||
      this.isRoutine ||
      this.count === 0 ||
      this.brackets > 0 ||
      !NEXT_STATEMENT.test(word)
    )
      return false;
    if (/^(IF|ELSE|WHILE|BEGIN|END|SET|PRINT|USE) /.test(leading))
      return word !== "END" || this.blocks === 0 || !leading.includes("CASE ");
    if (!startsLine || /^(ON|GRANT|DENY|DELETE|UPDATE|,)$/.test(last) || (word === "END" && this.blocks > 0))
      return false;
    if (/^(UPDATE|MERGE) /.test(leading)) return false;
    // An ALTER TABLE that has had only its name so far.
    return !(/^ALTER (TABLE|DATABASE) \S+ (\. \S+ )*$/.test(leading) && /^(ALTER|DROP|SET|DISABLE|ENABLE)$/.test(word));
  }
}
