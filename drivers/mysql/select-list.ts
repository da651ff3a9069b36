import { type Lexeme, lex, nameOf, stringOf } from "../../src/sql/lexer.js";
import type { Field } from "./fields.js";
import { grammar } from "./grammar.js";
import { quoteName } from "./types.js";

const MODIFIER = /^(ALL|DISTINCT|DISTINCTROW|HIGH_PRIORITY|STRAIGHT_JOIN|SQL_\w+_(RESULT|ROWS)|SQL_(NO_)?CACHE)$/;
const AFTER_LIST = /^(FROM|WHERE|GROUP|HAVING|WINDOW|ORDER|LIMIT|FOR|LOCK|INTO)$/;
/** With these, the list alone does not decide what a column holds. */
const NOT_PLAIN = /^(UNION|INTERSECT|EXCEPT|ROLLUP)$/;

/** A lexeme outside all brackets, with its place in the query. */
interface Token extends Lexeme {
  readonly start: number;
  readonly end: number;
  /** In upper case, if it may be a keyword. */
  readonly word: string;
}

/** A query without the semicolon and the comments at its end. */
export function withoutEnd(sql: string): string {
  return sql.slice(0, outerTokens(sql).findLast(({ text }) => text !== ";")?.end);
}

/** A plain SELECT with `change` applied to the expressions of some columns. Undefined for any other query. */
export function changeColumns(
  sql: string,
  fields: readonly Field[],
  change: (expression: string, field: Field) => string | undefined,
): string | undefined {
  const items = listOf(outerTokens(sql));
  if (!items) return undefined;
  const textOf = (tokens: readonly Token[]): string => sql.slice(tokens[0].start, tokens.at(-1)?.end);
  const isStar = (item: readonly Token[]): boolean => item.at(-1)?.text === "*";
  const stars = items.filter(isStar).length;
  const [first, last] = [items.findIndex(isStar), items.findLastIndex(isStar)];
  if (stars === 0 ? items.length !== fields.length : last - first >= stars) return undefined;
  const expanded: (Token[] | undefined)[] = [...items];
  if (stars > 0) expanded.splice(first, stars, ...Array(Math.max(fields.length - items.length + stars, 0)));

  const list = fields.map((field, index) => {
    const item = expanded[index];
    const name = quoteName(field.name);
    const whole = item ? textOf(item) : `${quoteName(field.table)}.${name}`;
    const isNamed = !item || spelling(item[item.length - 1]) === field.name;
    const hasAlias = item && isNamed && item.length > 1 && item.at(-2)?.text !== ".";
    const changed = change(hasAlias ? textOf(item.slice(0, item.at(-2)?.word === "AS" ? -2 : -1)) : whole, field);
    return changed === undefined ? whole : isNamed ? `${changed} AS ${name}` : changed;
  });
  return `${sql.slice(0, items[0][0].start)} ${list.join(", ")} ${sql.slice(items.at(-1)?.at(-1)?.end)}`;
}

function spelling(token: Token): string {
  if (token.kind === "string") return stringOf(token.text, grammar.syntax);
  return token.kind === "word" || token.kind === "name" ? nameOf(token) : "";
}

function listOf(tokens: readonly Token[]): Token[][] | undefined {
  let at = tokens.findIndex(({ word }) => word === "SELECT") + 1;
  if (at === 0 || tokens.some(({ word }) => NOT_PLAIN.test(word))) return undefined;
  while (MODIFIER.test(tokens[at]?.word ?? "")) at++;
  const items: Token[][] = [[]];
  for (; at < tokens.length && !AFTER_LIST.test(tokens[at].word); at++) {
    if (tokens[at].text === ",") items.push([]);
    else items[items.length - 1].push(tokens[at]);
  }
  return items.every((item) => item.length > 0) ? items : undefined;
}

function outerTokens(sql: string): Token[] {
  const tokens: Token[] = [];
  let [end, depth] = [0, 0];
  for (const { kind, text } of lex(sql, grammar.syntax)) {
    end += text.length;
    if (text === ")") depth--;
    const word = kind === "word" && tokens.at(-1)?.text !== "." ? text.toUpperCase() : "";
    // The server runs what is in a comment that starts with `!`.
    if (depth === 0 && (kind !== "space" || /^\/\*M?!/.test(text)))
      tokens.push({ kind, text, word, start: end - text.length, end });
    if (text === "(") depth++;
  }
  return tokens;
}
