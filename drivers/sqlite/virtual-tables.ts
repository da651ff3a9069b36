// A virtual table goes back to SQLite as `.dump` does it: the ordinary tables that store it are copied, and then its
// statement is put into sqlite_schema. That needs neither its module nor its tokenizer.
import type { Database } from "better-sqlite3";
import { doubleQuoted, lowerAscii, singleQuoted } from "../../src/database/dialect.js";
import type { SchemaObject } from "../../src/table/catalog.js";
import { editSchemaSql, isStatementOf } from "./written.js";

export const VIRTUAL_TABLE = "virtual table";

/** A module writes out what it has kept in memory when a savepoint is set. */
export const FLUSH_VIRTUAL_TABLES = ["SAVEPOINT rowhaul_storage", "RELEASE rowhaul_storage"];

export interface VirtualTable {
  readonly name: string;
  readonly sql: string;
  /** Whether our build can give its rows. */
  readonly isReadable: boolean;
  readonly storage: readonly string[];
  /** Those of `storage` that are of no use without it. */
  readonly hidden: readonly string[];
}

export function listVirtualTables(database: Database): VirtualTable[] {
  const all = database
    .prepare<[], { name: string; sql: string }>(
      "SELECT name, sql FROM sqlite_schema WHERE type = 'table' AND sql LIKE 'CREATE VIRTUAL%' ORDER BY rowid",
    )
    .all();
  if (all.length === 0) return [];
  const tables = database
    .prepare<[], { name: string; type: string }>(
      `SELECT s.name, l.type FROM sqlite_schema s JOIN pragma_table_list l ON l.schema = 'main' AND l.name = s.name
       WHERE s.type = 'table' AND l.type <> 'virtual' ORDER BY s.rowid`,
    )
    .all();
  return all.map(({ name, sql }) => {
    const isReadable = canRead(database, name);
    const prefix = lowerAscii(`${name}_`);
    const named = tables.filter((table) => lowerAscii(table.name).startsWith(prefix));
    const shadows = named.filter((table) => table.type === "shadow" && !table.name.includes("_", prefix.length));
    // Only a module knows which tables are its own, so without it they count as the user's too.
    const storage = (isReadable || shadows.length > 0 ? shadows : named).map((table) => table.name);
    const hidden = shadows.map((table) => table.name).filter((shadow) => isReadable || !shadow.endsWith("_content"));
    return { name, sql, isReadable, storage, hidden };
  });
}

export function objectOf({ name, sql, isReadable, storage }: VirtualTable): SchemaObject {
  return {
    kind: VIRTUAL_TABLE,
    name,
    statements: [sql],
    table: isReadable ? { name } : undefined,
    storage,
    isDerived: /[(,]\s*content\s*=|\bUSING\s+(fts5vocab|fts4aux|fts3tokenize|dbstat)\b/i.test(sql) || undefined,
  };
}

/** What makes a virtual table of the tables that store it. Undefined for a statement that does not make this one. */
export function adoptionSql({ name, statements: [sql] }: SchemaObject): string[] | undefined {
  if (!isStatementOf(sql, "CREATE VIRTUAL TABLE", name, "USING")) return undefined;
  const text = singleQuoted(name);
  return editSchemaSql([
    `DELETE FROM sqlite_schema WHERE type = 'table' AND rootpage = 0 AND name = ${text} COLLATE NOCASE`,
    `INSERT INTO sqlite_schema (type, name, tbl_name, rootpage, sql) VALUES ('table', ${text}, ${text}, 0, ${singleQuoted(sql)})`,
  ]);
}

function canRead(database: Database, name: string): boolean {
  try {
    database.prepare(`SELECT * FROM ${doubleQuoted(name)} LIMIT 1`).get();
    return true;
  } catch {
    return false;
  }
}
