// SQLite takes "a" for a string where no column has that name. Many databases rely on it, but our build allows it only
// in a schema that is already there.
import { lowerAscii, singleQuoted } from "../../src/database/dialect.js";
import { lex, nameOf } from "../../src/sql/lexer.js";
import type { Table } from "../../src/table/catalog.js";
import { grammar } from "./grammar.js";

export const ROWID_NAMES = ["_rowid_", "rowid", "oid"];

/** An expression over a table, or what follows an index's table, with each such string in single quotes. */
export function plainStrings(sql: string, { columns, native }: Table, isIndex = false): string {
  if (!sql.includes('"')) return sql;
  const names = columns.map(({ name, sourceName = name }) => lowerAscii(sourceName));
  if (!/WITHOUT/i.test(native?.options ?? "")) names.push(...ROWID_NAMES);
  const all = lex(sql, grammar.syntax);
  const solid = all.filter(({ kind }) => kind !== "space");
  const strings = new Set(
    solid.filter(
      (lexeme, at) =>
        lexeme.text.startsWith('"') &&
        !names.includes(lowerAscii(nameOf(lexeme))) &&
        !/^(\.|COLLATE|AS)$/i.test(solid[at - 1]?.text ?? "") &&
        !/^[.(]$/.test(solid[at + 1]?.text ?? ""),
    ),
  );
  // A term of an index that is only a string would be taken for a name.
  let [depth, startsTerm] = [0, isIndex];
  return all
    .map((lexeme) => {
      const { kind, text } = lexeme;
      const plain = strings.has(lexeme) ? (startsTerm ? "+" : "") + singleQuoted(nameOf(lexeme)) : text;
      depth += Number(text === "(") - Number(text === ")");
      if (kind !== "space" && text !== "(") startsTerm = isIndex && text === "," && depth === 1;
      return plain;
    })
    .join("");
}

export function withPlainStrings(table: Table): Table {
  const plain = (sql: string): string => plainStrings(sql, table);
  return {
    ...table,
    columns: table.columns.map((column) => ({
      ...column,
      // A default cannot name a column.
      ...(column.default?.startsWith('"') && { default: plainStrings(column.default, { ...table, columns: [] }) }),
      ...(column.generated && { generated: { ...column.generated, sql: plain(column.generated.sql) } }),
    })),
    checks: table.checks?.map((check) => ({ ...check, sql: plain(check.sql) })),
    indexes: table.indexes?.map((index) => ({
      ...index,
      parts: index.parts.map((part) => (part.sql ? { ...part, sql: plain(part.sql) } : part)),
      where: index.where && plain(index.where),
      definition: index.definition && plainStrings(index.definition, table, true),
    })),
  };
}
