import { located, misfit } from "../../base/error.js";
import { type Lexeme, lex } from "../../sql/lexer.js";
import type { Dialect } from "../dialect.js";
import type { Cell, Parameter } from "../driver.js";
import { toCell, wrongArgument } from "./arguments.js";
import { checkArgumentCount, isSlot, joinPieces, type Slot, type Template } from "./template.js";
import { RawSql } from "./tokens.js";

/** A client-side statement with its names and raw SQL in place, and the values of the slots that are left. */
export interface Draft extends Template {
  readonly cells: readonly Cell[];
}

export function draft(template: Template, values: readonly unknown[], dialect: Dialect): Draft {
  checkArgumentCount(template, values.length);
  const cells: Cell[] = [];
  let position = -1;
  const lexemes = template.lexemes.flatMap((lexeme, index): Lexeme | Lexeme[] => {
    if (!isSlot(lexeme)) return lexeme;
    const value = values[++position];
    if (lexeme.letter === "i") return spaced(identifier(value, position, dialect), template.lexemes, index);
    if (lexeme.letter === "s" && value instanceof RawSql) return rawLexemes(String(value), dialect);
    if (lexeme.inString && typeof value !== "string")
      throw wrongArgument(value, position, "a string for a ?e inside quotes");
    cells.push(toCell(value, lexeme.letter, position));
    return lexeme;
  });
  return { lexemes, slots: lexemes.filter(isSlot), cells };
}

function identifier(value: unknown, position: number, dialect: Dialect): Lexeme[] {
  const parts: unknown[] = [value].flat();
  const { maxBytes = Number.POSITIVE_INFINITY } = dialect.columnNames;
  const isName = (part: unknown): part is string =>
    typeof part === "string" && part !== "" && !part.includes("\0") && part.isWellFormed();
  if (parts.length === 0 || !parts.every(isName))
    throw wrongArgument(value, position, "?i a name, or a schema and a name in an array");
  return parts.flatMap((part, index): Lexeme[] => {
    if (Buffer.byteLength(part) > maxBytes)
      throw misfit(part, `is longer than the ${maxBytes} bytes of a name`, "Shorten it.");
    const name: Lexeme = { kind: "name", text: dialect.quoteName(part) };
    return index === 0 ? [name] : [{ kind: "symbol", text: "." }, name];
  });
}

/** Two quoted names that touch would be one. */
function spaced(names: Lexeme[], all: readonly Lexeme[], index: number): Lexeme[] {
  const gap = (neighbour?: Lexeme): Lexeme[] =>
    neighbour?.kind === "name" || neighbour?.kind === "parameter" || neighbour?.text === "&"
      ? [{ kind: "space", text: " " }]
      : [];
  return [...gap(all[index - 1]), ...names, ...gap(all[index + 1])];
}

/** Raw SQL must close what it opens, or the values after it would land inside a string or a comment. */
function rawLexemes(sql: string, dialect: Dialect): Lexeme[] {
  const lexemes = lex(`${sql} ;`, dialect.grammar.syntax);
  if (lexemes.at(-1)?.text !== ";")
    throw misfit(sql, "ends inside a quote or a comment", "Close it in the same piece of raw SQL.");
  return lexemes
    .slice(0, -2)
    .map((lexeme): Lexeme => (isSlot(lexeme) ? { kind: "symbol", text: lexeme.text } : lexeme))
    .concat(lexemes.at(-2)?.text === " " ? [] : [{ kind: "space", text: " " }]);
}

export function render({ lexemes }: Draft, parameters: readonly Parameter[], dialect: Dialect): string {
  let position = 0;
  return joinPieces(lexemes, (slot) => {
    const parameter = parameters[position++];
    if (parameter === null) return "NULL";
    try {
      return slot.inString ? escapeInString(parameter.text, slot.inString) : dialect.literal(parameter);
    } catch (error) {
      throw located(error, { column: parameter.column?.name });
    }
  });
}

function escapeInString(text: string, { backslashEscapes }: NonNullable<Slot["inString"]>): string {
  if (text.includes("\0")) throw misfit(text, "has a NUL character, which cannot stand inside quotes", "Use ?v.");
  return (backslashEscapes ? text.replaceAll("\\", "\\\\") : text).replaceAll("'", "''");
}
