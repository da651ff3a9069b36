import { lex } from "../../src/sql/lexer.js";
import { grammar } from "./grammar.js";

/** SQL of the same length, with `~` for all that is in quotes or parentheses, so that a pattern finds only its own words. */
export function masked(sql: string): string {
  let depth = 0;
  const pieces = lex(sql, grammar.syntax).map(({ kind, text }) => {
    if (text === ")") depth--;
    const isQuoted = kind === "string" || kind === "name";
    const piece = depth > 0 ? "~".repeat(text.length) : isQuoted ? text[0].padEnd(text.length, "~") : text;
    if (text === "(") depth++;
    return piece;
  });
  return pieces.join("");
}

/** Takes out of SQL what a global pattern finds in its masked form. */
export function cut(sql: string, pattern: RegExp): { rest: string; found: string[] } {
  const found: string[] = [];
  let [rest, from] = ["", 0];
  for (const { 0: match, index } of masked(sql).matchAll(pattern)) {
    found.push(sql.slice(index, index + match.length).trim());
    rest += sql.slice(from, index);
    from = index + match.length;
  }
  return { rest: (rest + sql.slice(from)).trim(), found };
}
