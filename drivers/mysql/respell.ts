import { NotPortable } from "../../src/sql/expression-parser.js";
import { type Lexeme, lex, nameOf } from "../../src/sql/lexer.js";
import { substituteFor } from "./collations.js";
import { grammar } from "./grammar.js";
import type { Server } from "./server.js";

/** Other words for functions that a server lacks. Undefined for arguments that have none. */
const EQUIVALENTS: Record<string, ((operands: readonly string[]) => string | undefined) | undefined> = {
  regexp_like: ([text, pattern, options]) => (options ? undefined : `((${text}) regexp (${pattern}))`),
  uuid_to_bin: ([uuid, swaps = "0"]) => (/^(0|false)$/i.test(swaps) ? `unhex(replace(${uuid},'-',''))` : undefined),
  nvl: (operands) => `ifnull(${operands})`,
};

/** SQL from any server of the family, in the words of this one. Throws NotPortable for what it has no words for. */
export function respell(sql: string, server: Server): string {
  const phrase = server.lackedPhrase(sql);
  if (phrase !== undefined) throw new NotPortable(`${server.name} has nothing like "${phrase}"`);
  const lexemes = lex(sql, grammar.syntax);
  let at = 0;
  const following = (): Lexeme | undefined => lexemes[at + Number(lexemes[at]?.kind === "space")];

  /** The items up to the parenthesis that closes them, or to the end. */
  const items = (): string[] => {
    const all = [""];
    for (let previous = ""; at < lexemes.length; ) {
      const lexeme = lexemes[at++];
      if (lexeme.text === ")") break;
      if (lexeme.text === ",") all.push("");
      else all[all.length - 1] += lexeme.text === "(" ? `(${items().join(",")})` : spelt(lexeme, previous);
      if (lexeme.kind !== "space" && lexeme.text !== "=") previous = lexeme.text.toUpperCase();
    }
    return all;
  };

  const spelt = (lexeme: Lexeme, previous: string): string => {
    const { kind, text } = lexeme;
    if (kind === "space" || kind === "symbol") return text;
    if (previous === "COLLATE")
      return server.hasCollation(nameOf(lexeme)) ? text : substituteFor(nameOf(lexeme), server).name;
    if (kind !== "word") return text;
    // MariaDB stores a text that has its character set before it without escaping its quotes.
    if (server.flavour === "MariaDB" && isNeedlessIntroducer(text, following())) return "";
    const name = text.toLowerCase();
    const isCall = lexemes[at]?.text === "(" && !/^(\.|FUNCTION|PROCEDURE|CALL|INTO)$/.test(previous);
    if (!isCall || !server.lacksFunction(name)) return text;
    at++;
    const equivalent = EQUIVALENTS[name]?.(items().map((item) => item.trim()));
    if (equivalent === undefined) throw new NotPortable(`${server.name} has no function like ${name}`);
    return equivalent;
  };

  const parts: string[] = [];
  while (at < lexemes.length) parts.push(items().join(","));
  return parts.join(")");
}

function isNeedlessIntroducer(word: string, next: Lexeme | undefined): boolean {
  if (next?.kind !== "string") return false;
  return /^_utf8(mb[34])?$/i.test(word) || (/^_(latin1|ascii)$/i.test(word) && /^[ -~]*$/.test(next.text));
}
