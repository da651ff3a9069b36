import { located } from "../../base/error.js";
import { type Lexeme, lex, nameOf } from "../../sql/lexer.js";
import { DatabaseError } from "../database-error.js";
import type { Dialect } from "../dialect.js";
import type { Parameter } from "../driver.js";
import type { OdbcResult } from "./client.js";

/** One statement, split at its placeholders, and without the comments that ODBC drivers misread. */
export class SqlText {
  /** The words outside quotes, in upper case. */
  readonly words: readonly string[];
  /** Text, and the positions of parameters. */
  private readonly pieces: (string | number)[] = [""];

  constructor(
    sql: string,
    private readonly dialect: Dialect,
  ) {
    const lexemes = lex(sql, dialect.grammar.syntax);
    while (lexemes.at(-1)?.kind === "space" || lexemes.at(-1)?.text === ";") lexemes.pop();
    this.words = lexemes.flatMap(({ kind, text }) => (kind === "word" ? text.toUpperCase() : []));
    if (lexemes.some(({ text }) => text === ";") && !this.hasBody)
      throw new DatabaseError("syntax", undefined, "the SQL has more than one statement");
    const isNumbered = dialect.placeholder(0) === "$1";
    for (let at = 0, count = 0; at < lexemes.length; at++) {
      const { kind, text } = lexemes[at];
      if (isNumbered && !this.hasBody && text === "$" && lexemes[at + 1]?.kind === "number")
        this.pieces.push(Number(lexemes[++at].text) - 1, "");
      else if (!isNumbered && kind === "parameter") this.pieces.push(count++, "");
      else this.pieces[this.pieces.length - 1] += this.plain(lexemes[at]);
    }
  }

  get isQuery(): boolean {
    const changes = this.words[0] === "WITH" && this.words.some((word, at) => this.changesAt(word, at));
    return /^(SELECT|VALUES|TABLE|WITH)$/.test(this.words[0]) && !changes;
  }

  get changesRows(): boolean {
    return !this.isQuery && /^(INSERT|UPDATE|DELETE|REPLACE|MERGE|WITH)$/.test(this.words[0]);
  }

  /** Drivers also give a count for queries and DDL. */
  rowsChanged({ count }: OdbcResult): number {
    return this.changesRows ? Math.max(count, 0) : 0;
  }

  /** A parameter that is not given is NULL. */
  fill(values: readonly Parameter[] = [], literal = this.dialect.literal): string {
    const sqlOf = (value: Parameter | undefined): string => {
      try {
        return value ? literal(value) : "NULL";
      } catch (error) {
        throw located(error, { column: value?.column?.name });
      }
    };
    return this.pieces.map((piece) => (typeof piece === "string" ? piece : sqlOf(values[piece]))).join("");
  }

  private get hasBody(): boolean {
    return /^(CREATE|ALTER|RECREATE) (\w+ ){0,2}(TRIGGER|FUNCTION|PROCEDURE|RULE)\b/.test(
      this.words.slice(0, 4).join(" "),
    );
  }

  private changesAt(word: string, at: number): boolean {
    if (word === "UPDATE") return this.words[at - 1] !== "FOR" && this.words[at - 1] !== "KEY";
    return /^(INSERT|DELETE)$/.test(word) || (/^(REPLACE|MERGE)$/.test(word) && this.words[at + 1] === "INTO");
  }

  private plain(lexeme: Lexeme): string {
    const { kind, text } = lexeme;
    if (kind === "space") return text.trim() === "" ? text : " ";
    return kind === "name" && !text.startsWith('"') ? this.dialect.quoteName(nameOf(lexeme)) : text;
  }
}
