import Sqlite, { type Database } from "better-sqlite3";
import { messageOf, quoted, RowhaulError } from "../../../src/base/error.js";
import type { OdbcSession } from "../../../src/database/odbc/session.js";
import { allRows } from "../rows.js";
import type { PackedRows } from "./rows.js";

const DEFINITIONS = String.raw`
  SELECT type, name, sql FROM (
    SELECT 0 AS temporary, rowid AS place, type, name, sql FROM sqlite_master UNION ALL
    SELECT 1, rowid, type, name, 'CREATE ' || iif(type = 'index', '', 'TEMP ') || substr(sql, 8) FROM sqlite_temp_master
  ) WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY temporary, sql NOT LIKE 'CREATE VIRTUAL%', place`;

/** An empty copy of a database in memory. It tells what ODBC does not: declared types, keys and the columns of a query. */
export class SchemaMirror {
  private database = empty();
  private applied: string[] = [];
  private version: unknown;

  constructor(
    private readonly session: OdbcSession,
    private readonly rows: PackedRows,
  ) {}

  /** The version misses a rollback, and temporary tables. */
  markStale(): void {
    this.version = undefined;
  }

  async current(): Promise<Database> {
    const [[version]] = await this.session.run("PRAGMA schema_version");
    if (version === this.version) return this.database;
    const all = (await allRows((sql) => this.rows.groups(sql, ["type", "name", "sql"]), DEFINITIONS)) as string[][];
    if (this.applied.some((sql, index) => sql !== all[index]?.[2])) {
      this.close();
      [this.database, this.applied] = [empty(), []];
    }
    for (const [type, name, sql] of all.slice(this.applied.length)) {
      this.apply(type, name, sql);
      this.applied.push(sql);
    }
    this.version = version;
    return this.database;
  }

  close(): void {
    this.database.close();
  }

  private apply(type: string, name: string, sql: string): void {
    try {
      this.database.prepare(sql).run();
    } catch (error) {
      // A virtual table has made its own shadow tables.
      if (/already exists|reserved for internal use/.test(messageOf(error))) return;
      const problem = `the ${type} ${quoted(name)} needs an extension of SQLite (${messageOf(error)})`;
      throw new RowhaulError("UNSUPPORTED", problem, "Use sqlite:PATH.");
    }
  }
}

/** It has SQLite's own tables, so that a query of those can be described too. */
function empty(): Database {
  const own = "CREATE TABLE t (a INTEGER PRIMARY KEY AUTOINCREMENT); DROP TABLE t; ANALYZE sqlite_schema";
  return new Sqlite(":memory:").defaultSafeIntegers(true).exec(own);
}
