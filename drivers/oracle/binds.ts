import type { BindParameter, DbType } from "oracledb";
import { located, RowhaulError } from "../../src/base/error.js";
import type { Parameter } from "../../src/database/driver.js";
import { lex } from "../../src/sql/lexer.js";
import { grammar } from "./grammar.js";
import type { StorableCharacters } from "./storable-characters.js";
import { type BindForm, type BindType, type BoundParameter, binderOf, TEXT_FORM } from "./values.js";
import type { OracleClient } from "./wire.js";

/** SQL in pieces: text, and for each placeholder the position of its parameter. */
export type SqlPieces = readonly (string | number)[];

export function piecesOf(sql: string): SqlPieces {
  const lexemes = lex(sql, grammar.syntax);
  const significant = lexemes.filter(({ kind }) => kind !== "space");
  const head = significant
    .slice(0, 2)
    .map(({ text }) => text)
    .join(" ");
  // Only PL/SQL may end in a semicolon.
  const isPlain = /^(SELECT|INSERT|UPDATE|DELETE|MERGE|WITH(?! (FUNCTION|PROCEDURE)$)) /i.test(head);
  const end = isPlain && significant.at(-1)?.text === ";" ? significant.at(-1) : undefined;
  const isMark = (index: number): boolean =>
    lexemes[index]?.text === ":" && /^[1-9]\d*$/.test(lexemes[index + 1]?.text ?? "");
  return lexemes.flatMap((lexeme, index): SqlPieces => {
    if (lexeme === end || isMark(index)) return [];
    return [isMark(index - 1) ? Number(lexeme.text) - 1 : lexeme.text];
  });
}

/** Puts each parameter's form in its place, with the binds numbered in the order of the text. */
export function sqlWith(pieces: SqlPieces, forms: readonly BindForm[]): string {
  let count = 0;
  const fill = (position: number): string => {
    if (position >= forms.length)
      throw new RowhaulError("USAGE", `the placeholder :${position + 1} has no value`, "Write parameters as ?.");
    return forms[position].sql.replaceAll("?", () => `:${++count}`);
  };
  return pieces.map((piece) => (typeof piece === "string" ? piece : fill(piece))).join("");
}

export async function bindParameter(parameter: Parameter, characters: StorableCharacters): Promise<BoundParameter> {
  if (parameter === null) return { form: TEXT_FORM, values: [null] };
  const { kind, text, column } = parameter;
  try {
    const bound = binderOf(kind, column, characters)(text);
    await refuseReplaced(bound, characters);
    return bound;
  } catch (error) {
    throw located(error, { column: column?.name });
  }
}

/** National text does not pass through the database's character set. */
export async function refuseReplaced({ form, values }: BoundParameter, characters: StorableCharacters): Promise<void> {
  for (const [index, value] of values.entries())
    if (typeof value === "string" && !form.types[index].startsWith("N")) await characters.refuseReplaced(value);
}

export function clientType(client: OracleClient, type: BindType): DbType {
  return client[`DB_TYPE_${type}`];
}

export function clientBinds(
  client: OracleClient,
  pieces: SqlPieces,
  bounds: readonly BoundParameter[],
): BindParameter[] {
  return pieces
    .flatMap((piece) => (typeof piece === "string" ? [] : bounds[piece]))
    .flatMap(({ form, values }) => values.map((val, index) => ({ type: clientType(client, form.types[index]), val })));
}
