// The server keeps a module's text as it was typed. Renaming or moving the module, or a trigger's table, leaves it so.
import { quoteTable } from "../../src/database/dialect.js";
import { lex, nameOf } from "../../src/sql/lexer.js";
import type { TableName } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { grammar } from "./grammar.js";

/** The text with the present names of the module and of a trigger's `table`. Those without a schema are in `home`. */
export function withPresentNames(definition: string, home: string, module: TableName, table?: TableName): string {
  const lexemes = lex(definition, grammar.syntax);
  const texts = lexemes.map(({ text }) => text);
  let at = 0;
  const skipSpace = (): void => {
    while (lexemes[at]?.kind === "space") at++;
  };
  const readPart = (): string => {
    skipSpace();
    if (lexemes[at]?.kind === "name") return nameOf(lexemes[at++]);
    const start = at;
    // A name may have characters that end the lexer's words.
    while (/^(word|number)$/.test(lexemes[at]?.kind) || /^[#@$]$/.test(texts[at])) at++;
    return texts.slice(start, at).join("");
  };
  const correctAfter = (keyword: RegExp, { schema = home, name }: TableName, present: string): void => {
    at = 1 + lexemes.findIndex(({ kind, text }, index) => index >= at && kind === "word" && keyword.test(text));
    if (at === 0) return;
    skipSpace();
    const start = at;
    const parts = [readPart()];
    let end = at;
    for (skipSpace(); texts[at] === "."; skipSpace()) {
      at++;
      parts.unshift(readPart());
      end = at;
    }
    const [typedName, typedSchema = home] = parts;
    if (typedName !== name || typedSchema !== schema) texts.fill("", start, end)[start] = present;
  };
  correctAfter(/^(VIEW|PROC|PROCEDURE|FUNCTION|TRIGGER)$/i, module, quoteTable(dialect, module));
  if (table) correctAfter(/^ON$/i, table, quoteTable(dialect, table));
  return texts.join("");
}
