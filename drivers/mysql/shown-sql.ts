import { isUtf8 } from "node:buffer";
import { type Lexeme, lex, nameOf, stringOf } from "../../src/sql/lexer.js";
import { grammar } from "./grammar.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";

/** The row of SHOW CREATE, with the very bytes of its texts. The statement is at `position`. */
export async function showCreate(
  session: MysqlSession,
  kind: string,
  name: string,
  position: number,
): Promise<string[]> {
  const sql = `SHOW CREATE ${kind.toUpperCase()} ${quoteName(name)}`;
  const row = (await session.rows<unknown[]>(sql))[0].map((value) => String(value ?? ""));
  // Code is stored in the character set of the client that made it.
  const isInUtf8 = kind === "table" || row.slice(position + 1).some((value) => /^utf8(mb[34])?$/.test(value));
  if (!isInUtf8 || !/[?\ufffd]/.test(row[position])) return row;
  await session.run("SET character_set_results = binary");
  const [raw] = await session
    .rows<Buffer[]>(sql, { typeCast: (field) => field.buffer() })
    .finally(() => session.run("SET character_set_results = utf8mb4"));
  return row.with(position, withHexStrings(raw[position]));
}

/** The server takes a definition for utf8mb3, and on the way out replaces the emoji and the bytes of its expressions. */
function withHexStrings(bytes: Buffer): string {
  const pieces = lex(bytes.toString("latin1"), grammar.syntax).map(({ kind, text }) => {
    const piece = Buffer.from(text, "latin1");
    if (kind !== "string" || isUtf8(piece)) return String(piece);
    return ` X'${Buffer.from(stringOf(text, grammar.syntax), "latin1").toString("hex")}'`;
  });
  return pieces.join("");
}

/** Drops the name of the database, which the target does not share. A table may have the same name. */
export function withoutDatabase(sql: string, database: string): string {
  if (!sql.includes(database.replaceAll("`", "``"))) return sql;
  const lexemes = lex(sql, grammar.syntax);
  const isOwn = (lexeme: Lexeme): boolean => /name|word/.test(lexeme.kind) && nameOf(lexeme) === database;
  const isDot = (at: number): boolean => lexemes[at]?.text === ".";
  const isAlsoTable = lexemes.some((lexeme, at) => isOwn(lexeme) && !isDot(at + 1));
  const isPrefix = (at: number): boolean => {
    if (at < 0 || !isOwn(lexemes[at]) || !isDot(at + 1) || isDot(at - 1)) return false;
    const before = lexemes.slice(Math.max(0, at - 6), at).findLast(({ text }) => !/^[\s(]/.test(text))?.text ?? "";
    const isTableDue = /^(TRIGGER|EXISTS|FROM|JOIN|STRAIGHT_JOIN|INTO|REFERENCES|(NEXT|LAST|SET)VAL|ROW)$/i.test(
      before,
    );
    const isTriggersTable = /^ON$/i.test(before) && /^FOR$/i.test(lexemes[at + 4]?.text ?? "");
    return isDot(at + 3) || isTableDue || isTriggersTable || !isAlsoTable;
  };
  return lexemes.map(({ text }, at) => (isPrefix(at) || isPrefix(at - 1) ? "" : text)).join("");
}

/** Opens the comments that the server runs. */
export function withoutVersionComments(sql: string): string {
  return lex(sql, grammar.syntax)
    .map(({ kind, text }) => (kind === "space" ? text.replace(/^\/\*M?!\d*(.*)\*\/$/s, "$1") : text))
    .join("");
}
