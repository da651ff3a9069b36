import type { Index, Table, TableName } from "../table/catalog.js";
import { readerFor } from "./expression-parser.js";
import type { Grammar } from "./grammar.js";
import { readIndexOptions, readIndexParts, readTableName } from "./key-parser.js";
import { TableBuilder } from "./table-builder.js";

/** A CREATE TABLE as it is written. Every column has the type TEXT, and its own under `declared`. */
export interface ParsedTable {
  readonly table: Table;
  /** What follows the columns. */
  readonly options: string;
  /** The clauses that were passed over, each after the name of its column. */
  readonly skipped: readonly string[];
}

export function parseCreateTable(sql: string, grammar: Grammar, engine: string): ParsedTable {
  const reader = readerFor(sql, grammar);
  while (!reader.atEnd && !reader.takes("TABLE")) reader.position++;
  reader.takes("IF", "NOT", "EXISTS");
  const parser = new TableBuilder(readTableName(reader), grammar, engine);
  for (const item of reader.list() ?? []) parser.element(reader.within(item));
  return {
    table: parser.table(),
    options: reader.textOf(reader.lexemes.slice(reader.position)),
    skipped: parser.skipped,
  };
}

/** Reads `CREATE INDEX`. The `definition` is all that follows the table's name. */
export function parseCreateIndex(sql: string, grammar: Grammar): { table: TableName; index: Index } {
  const reader = readerFor(sql, grammar);
  const unique = reader.takes("CREATE", "UNIQUE") || undefined;
  while (!reader.atEnd && !reader.takes("INDEX")) reader.position++;
  const kind = /^(FULLTEXT|SPATIAL|COLUMNSTORE)$/i.exec(reader.peek(-2)?.text ?? "")?.[0].toUpperCase();
  reader.takes("CONCURRENTLY");
  reader.takes("IF", "NOT", "EXISTS");
  const name = reader.sees("ON") ? undefined : readTableName(reader).name;
  if (reader.takes("USING")) reader.name();
  reader.takesOneOf(["ON ONLY", "ON"]);
  const table = readTableName(reader);
  const definition = reader.textOf(reader.lexemes.slice(reader.position));
  const method = reader.takes("USING") ? reader.name()?.toUpperCase() : undefined;
  const parts = readIndexParts(reader);
  const options = grammar.ddl?.hasIndexOptions ? readIndexOptions(reader) : {};
  const rest = reader.textOf(reader.item(["WHERE"]));
  const where = reader.takes("WHERE") ? reader.textOf(reader.item(grammar.ddl?.afterIndexCondition ?? [])) : undefined;
  const special =
    method && !["BTREE", "HASH"].includes(method) ? method : (kind ?? /NULLS NOT DISTINCT/i.exec(rest)?.[0]);
  return { table, index: { name, unique, parts, where, special, definition, ...options } };
}
