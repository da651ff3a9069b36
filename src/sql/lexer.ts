import { isUtf8 } from "node:buffer";
import { misfit } from "../base/error.js";

/** Where an engine's strings, quoted names and comments begin and end, beyond the standard's `'`, `"`, `--` and slash-star. */
export interface SqlSyntax {
  /** A backslash escapes the next character in any string. */
  readonly backslashEscapes?: boolean;
  /** `E'…'`, `$tag$…$tag$`, and comments that nest. */
  readonly postgresQuoting?: boolean;
  /** `#` starts a comment, and `--` does only before a space. */
  readonly hashComments?: boolean;
  readonly backtickNames?: boolean;
  readonly bracketNames?: boolean;
  /** `q'[…]'`. */
  readonly oracleQuoting?: boolean;
  /** A backslash before a line break in a string drops both. Comments nest, and `]]` in a name is a bracket. */
  readonly continuesLines?: boolean;
  /** `0x00ff` is bytes rather than a number. */
  readonly hasHexBytes?: boolean;
}

export interface Lexeme {
  /** A `name` is a quoted one. `space` includes comments. A `parameter` is a `?` with any word that follows it, or `??`. */
  readonly kind: "word" | "name" | "string" | "number" | "symbol" | "space" | "parameter";
  readonly text: string;
}

const WORD = /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y;
const SIMPLE: readonly (readonly [Lexeme["kind"], RegExp])[] = [
  ["space", /[ \t\n\r\f\v]+/y],
  ["word", WORD],
  ["number", /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/iy],
  ["parameter", /\?(?:\?|\w*)/y],
  ["symbol", /::|<=|>=|<>|!=|\|\||./sy],
];
const CLOSERS: Record<string, string | undefined> = { "[": "]", "(": ")", "{": "}", "<": ">" };
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;

/** Splits SQL into pieces that join up to it again. A quote that never closes runs to the end. */
export function lex(sql: string, syntax: SqlSyntax): Lexeme[] {
  const lexemes: Lexeme[] = [];
  for (let at = 0; at < sql.length; ) {
    const [kind, end] = lexemeAt(sql, at, syntax);
    lexemes.push({ kind, text: sql.slice(at, end) });
    at = end;
  }
  return lexemes;
}

type Found = readonly [kind: Lexeme["kind"], end: number];

export function lexemeAt(sql: string, at: number, syntax: SqlSyntax): Found {
  return delimited(sql, at, syntax) ?? simple(sql, at);
}

function matchAt(pattern: RegExp, sql: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(sql)?.[0];
}

function simple(sql: string, at: number): Found {
  for (const [kind, pattern] of SIMPLE) {
    const text = matchAt(pattern, sql, at);
    if (text) return [kind, at + text.length];
  }
  return ["symbol", at + 1];
}

function delimited(sql: string, at: number, syntax: SqlSyntax): Found | undefined {
  const { backslashEscapes = false, postgresQuoting, hashComments } = syntax;
  const first = sql[at];
  const second = sql[at + 1] ?? " ";
  if (first === "'") return ["string", endOfQuoted(sql, at, backslashEscapes)];
  if (first === '"') return ["name", endOfQuoted(sql, at, backslashEscapes && !postgresQuoting)];
  if (first === "`" && syntax.backtickNames) return ["name", endOfQuoted(sql, at, false)];
  if (first === "[" && syntax.bracketNames)
    return ["name", syntax.continuesLines ? endOfQuoted(sql, at, false, "]") : after(sql, "]", at)];
  if (syntax.oracleQuoting && (first === "q" || first === "Q") && second === "'")
    return ["string", after(sql, `${CLOSERS[sql[at + 2]] ?? sql[at + 2]}'`, at + 3)];
  if (first === "/" && second === "*")
    return ["space", postgresQuoting || syntax.continuesLines ? endOfNestedComment(sql, at) : after(sql, "*/", at + 2)];
  if (
    (first === "#" && hashComments) ||
    (first === "-" && second === "-" && (!hashComments || (sql[at + 2] ?? " ") <= " "))
  ) {
    return ["space", at + (matchAt(postgresQuoting ? /[^\n\r]*/y : /[^\n]*/y, sql, at)?.length ?? 1)];
  }
  if (!postgresQuoting) return undefined;
  if ((first === "E" || first === "e") && second === "'") return ["string", endOfQuoted(sql, at + 1, true)];
  const tag = first === "$" ? matchAt(DOLLAR_TAG, sql, at) : undefined;
  return tag === undefined ? undefined : ["string", after(sql, tag, at + tag.length)];
}

function after(sql: string, closer: string, from: number): number {
  const at = sql.indexOf(closer, from);
  return at < 0 ? sql.length : at + closer.length;
}

function endOfQuoted(sql: string, start: number, backslashEscapes: boolean, quote = sql[start]): number {
  for (let at = start + 1; at < sql.length; at++) {
    if (sql[at] === "\\" && backslashEscapes) at++;
    else if (sql[at] === quote && sql[++at] !== quote) return at;
  }
  return sql.length;
}

function endOfNestedComment(sql: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark = marks.exec(sql); mark; mark = marks.exec(sql)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return sql.length;
}

/** The name that a word or a quoted name spells. */
export function nameOf({ kind, text }: Pick<Lexeme, "kind" | "text">): string {
  if (kind === "word") return text;
  return text[0] === "["
    ? text.slice(1, -1).replaceAll("]]", "]")
    : text.slice(1, -1).replaceAll(text[0].repeat(2), text[0]);
}

const ESCAPES: Record<string, string | undefined> = {
  "0": "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  "%": "\\%",
  _: "\\_",
};

/** The text that a string lexeme stands for. */
export function stringOf(text: string, { backslashEscapes, postgresQuoting, continuesLines }: SqlSyntax): string {
  const [quote] = text;
  if (quote === "$") return text.slice(text.indexOf("$", 1) + 1, -text.indexOf("$", 1) - 1);
  if (quote === "q" || quote === "Q") return text.slice(3, -2);
  if (quote === "e" || quote === "E") return postgresUnescaped(text.slice(2, -1));
  const inner = text.slice(1, -1);
  if (backslashEscapes && postgresQuoting) return postgresUnescaped(inner);
  if (!backslashEscapes)
    return (continuesLines ? inner.replace(/\\\r?\n/g, "") : inner).replaceAll(quote + quote, quote);
  return inner.replace(/''|""|\\(.)/gs, (pair, letter: string | undefined) =>
    letter === undefined ? pair.replace(quote, "") : (ESCAPES[letter] ?? letter),
  );
}

const POSTGRES_ESCAPES: Record<string, string | undefined> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

function postgresUnescaped(inner: string): string {
  const pattern =
    /''|((?:\\(?:[0-7]{1,3}|x[\da-fA-F]{1,2}))+)|\\(u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|\\(.)/gs;
  return inner.replace(pattern, (_, codes?: string, point?: string, letter = "'") => {
    if (point) return String.fromCodePoint(Number.parseInt(point.slice(1), 16));
    if (!codes) return POSTGRES_ESCAPES[letter] ?? letter;
    const bytes = Buffer.from(
      codes
        .split("\\")
        .slice(1)
        .map((code) => Number(code[0] === "x" ? `0${code}` : `0o${code}`)),
    );
    if (isUtf8(bytes)) return String(bytes);
    throw misfit(codes, "is not text in UTF-8");
  });
}
