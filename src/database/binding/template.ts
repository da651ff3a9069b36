import { quoted, RowhaulError } from "../../base/error.js";
import { type Lexeme, lex } from "../../sql/lexer.js";
import type { Dialect } from "../dialect.js";
import { LETTERS } from "./tokens.js";

/** A place for an argument. */
export interface Slot extends Lexeme {
  readonly kind: "parameter";
  /** Empty for a plain `?`. */
  readonly letter: string;
  /** Set for a `?e` inside a string. */
  readonly inString?: { readonly backslashEscapes: boolean };
}

/** SQL with its tokens found. */
export interface Template {
  readonly lexemes: readonly (Lexeme | Slot)[];
  readonly slots: readonly Slot[];
}

export function isSlot(lexeme: Lexeme): lexeme is Slot {
  return lexeme.kind === "parameter";
}

export function parseTemplate(sql: string, dialect: Dialect, side: "server" | "client"): Template {
  if (typeof sql !== "string" || sql.includes("\0") || !sql.isWellFormed()) {
    throw new RowhaulError(
      "USAGE",
      "the SQL is not plain text",
      "Give a string, and pass odd characters as arguments.",
    );
  }
  const lexemes = lex(sql, dialect.grammar.syntax).flatMap((lexeme): Lexeme | Lexeme[] => {
    if (lexeme.kind === "string" && side === "client") return splitString(lexeme.text, dialect);
    if (lexeme.kind !== "parameter") return lexeme;
    return lexeme.text === "??" ? { kind: "symbol", text: "?" } : toSlot(lexeme.text, side);
  });
  const slots = lexemes.filter(isSlot);
  if (side === "server" && slots.length > dialect.maxParameters) {
    const problem = `the statement has ${slots.length} parameters, and ${dialect.engine} takes at most ${dialect.maxParameters}`;
    throw new RowhaulError("LIMIT", problem, "Split it into several statements.");
  }
  return { lexemes, slots };
}

function toSlot(text: string, side: "server" | "client"): Slot {
  const letter = text.slice(1);
  if (letter === "" || LETTERS.includes(letter) || (letter === "i" && side === "client"))
    return { kind: "parameter", text, letter };
  if (letter === "i")
    throw new RowhaulError(
      "USAGE",
      "a server cannot take a name as a parameter",
      "Use ?i with prepareClient or format.",
    );
  throw unknownToken(text);
}

export function unknownToken(text: string): RowhaulError {
  return new RowhaulError("USAGE", `${quoted(text)} is not a token`, `Use ?, or ? and one of ${LETTERS.join(" ")}.`);
}

function splitString(text: string, dialect: Dialect): Lexeme[] {
  if (text.startsWith("$")) return [{ kind: "string", text }];
  const backslashEscapes = Boolean(dialect.grammar.syntax.backslashEscapes) || !text.startsWith("'");
  const pieces = text.split(backslashEscapes ? /(\\.|\?\??e(?![\p{L}\d]))/su : /(\?\??e(?![\p{L}\d]))/u);
  return pieces.map((piece): Lexeme | Slot => {
    if (piece === "?e") return { kind: "parameter", text: piece, letter: "e", inString: { backslashEscapes } };
    return { kind: "string", text: piece === "??e" ? "?e" : piece };
  });
}

export function checkArgumentCount({ slots }: Template, given: number): void {
  if (given === slots.length) return;
  throw new RowhaulError(
    "USAGE",
    `the statement takes ${slots.length} arguments and got ${given}`,
    "Give one for each token.",
  );
}

/** The SQL with the engine's own placeholders. */
export function nativeSql({ lexemes }: Template, dialect: Dialect): string {
  let count = 0;
  return joinPieces(lexemes, () => dialect.placeholder(count++));
}

/** Keeps what stands for a token from running into its neighbours: `x` and `'00'` would be a blob. */
export function joinPieces(lexemes: readonly Lexeme[], fill: (slot: Slot) => string): string {
  const touches = (lexeme: Lexeme | undefined): boolean =>
    lexeme !== undefined && lexeme.kind !== "space" && !/^[(),.;=]$/.test(lexeme.text);
  return lexemes
    .map((lexeme, index) => {
      if (!isSlot(lexeme)) return lexeme.text;
      if (lexeme.inString) return fill(lexeme);
      return `${touches(lexemes[index - 1]) ? " " : ""}${fill(lexeme)}${touches(lexemes[index + 1]) ? " " : ""}`;
    })
    .join("");
}
