// SQLite opens a WITHOUT ROWID table only with the collations of all its columns, and our client cannot register one.
// The source must not be written to, so such tables are read from a temporary copy of the file, as ordinary tables.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Database } from "better-sqlite3";
import { messageOf, RowhaulError } from "../../src/base/error.js";
import { doubleQuoted, singleQuoted } from "../../src/database/dialect.js";
import { words } from "../../src/database/standard/ddl.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { defaultSql } from "./ddl.js";
import { type ColumnRow, Definitions } from "./definitions.js";
import { inSqlite, sqliteError } from "./errors.js";
import { type RowReader, rowReaderOf } from "./rows.js";
import { editSchemaSql, exchangeSql } from "./written.js";

const PAGES_PER_STEP = 1000;

/** Only a WITHOUT ROWID table is its own index. */
const UNREADABLE_TABLES = `SELECT DISTINCT t.name FROM sqlite_schema t, pragma_index_xinfo(t.name) x
  WHERE t.type = 'table' AND t.sql LIKE '%COLLATE%WITHOUT%' AND upper(x.coll) NOT IN ('BINARY', 'NOCASE', 'RTRIM')`;

export class ReadableCopy {
  private copy: Promise<Database> | undefined;
  private names: string[] | undefined;
  private opened: Database | undefined;
  private folder: string | undefined;

  /** `source` is in a transaction, whose view the copy gets. `open` opens a file. */
  constructor(
    private readonly source: Database,
    private readonly open: (path: string) => Database,
    private readonly signal?: AbortSignal,
  ) {}

  /** The source, unless only the copy can run the query. */
  async databaseFor(sql: string): Promise<Database> {
    return this.unreadable().length > 0 && lacksCollation(this.source, sql) ? this.made() : this.source;
  }

  async databaseOf(table: string): Promise<Database> {
    return this.unreadable().includes(table) ? this.made() : this.source;
  }

  readonly read: RowReader = (sql) => this.rowsOf(sql);

  close(): void {
    this.opened?.close();
    this.removeFiles();
  }

  private async *rowsOf(sql: string): ReturnType<RowReader> {
    yield* rowReaderOf(await this.databaseFor(sql), this.signal)(sql);
  }

  private unreadable(): string[] {
    this.names ??= inSqlite(() => this.source.prepare<[], string>(UNREADABLE_TABLES).pluck().all());
    return this.names;
  }

  private made(): Promise<Database> {
    this.copy ??= this.make();
    return this.copy;
  }

  private async make(): Promise<Database> {
    try {
      this.folder = mkdtempSync(join(tmpdir(), "rowhaul-"));
      const path = join(this.folder, "copy.db");
      const progress = (): number => {
        this.signal?.throwIfAborted();
        return PAGES_PER_STEP;
      };
      await this.source.backup(path, { progress });
      const copy = this.open(path).defaultSafeIntegers(true).unsafeMode(true);
      this.opened = copy;
      copy.exec("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA foreign_keys = OFF");
      const definitions = new Definitions(copy);
      const columns = copy.prepare<[string], ColumnRow>("SELECT * FROM pragma_table_xinfo(?)");
      const tables = this.unreadable().map((name) => definitions.table(name, columns.all(name)));
      for (const [index, table] of tables.entries()) makeOrdinary(copy, table, `_rowhaul_${index}`);
      copy.pragma("query_only = ON");
      // Where an open file can be removed, not even a killed run leaves it behind from here on.
      this.removeFiles();
      return copy;
    } catch (error) {
      this.signal?.throwIfAborted();
      const cause = sqliteError(error);
      const reason = cause instanceof RowhaulError ? cause.problem : messageOf(cause);
      const problem = `a WITHOUT ROWID table with a collation of the application is read from a copy in ${tmpdir()}, which failed (${reason})`;
      const remedy =
        "Set TMPDIR to a folder with room for twice the file, or leave the table out with --exclude-table.";
      throw new RowhaulError("DATABASE", problem, remedy, { cause });
    }
  }

  private removeFiles(): void {
    try {
      if (this.folder) rmSync(this.folder, { recursive: true, force: true });
    } catch {
      // Windows keeps a file that is open.
    }
  }
}

/** Any other fault of the query is left to whoever runs it. */
function lacksCollation(database: Database, sql: string): boolean {
  try {
    database.prepare(sql);
    return false;
  } catch (error) {
    return /no query solution|no such collation/.test(messageOf(error));
  }
}

/**
 * The table's tree is given a plain definition with the same layout, under which it is out of order and so only scanned.
 * The ordinary table then gets the collations back, so that a condition which needs one fails rather than choosing other rows.
 */
function makeOrdinary(copy: Database, { name, columns, native }: Table, spare: string): void {
  const [own, text] = [doubleQuoted(name), singleQuoted(name)];
  const isStrict = /STRICT/i.test(native?.options ?? "");
  const typeOf = ({ declared }: Column): string =>
    !declared?.type || (isStrict && /^ANY$/i.test(declared.type)) ? "BLOB" : doubleQuoted(declared.type);
  // The key comes first, and may have a column twice. Rows that are older than a column end before it.
  const layout = copy.prepare<[string], { cid: bigint; key: bigint }>("SELECT * FROM pragma_index_xinfo(?)").all(name);
  const fields = layout.map(({ cid }, at) => {
    const column = columns[Number(cid)];
    return words(`f${at}`, typeOf(column), defaultSql(column));
  });
  const key = layout.flatMap(({ key }, at) => (key ? `f${at}` : []));
  const fieldOf = (column: Column): number => layout.findIndex(({ cid }) => columns[Number(cid)] === column);
  const stored = columns.filter((column) => fieldOf(column) >= 0);
  const whole = (column: Column): string =>
    words(
      doubleQuoted(column.name),
      typeOf(column),
      column.collation && `COLLATE ${doubleQuoted(column.collation)}`,
      fieldOf(column) < 0 && `AS (${column.generated?.sql}\n)`,
    );
  const statements = [
    ...editSchemaSql([
      `DELETE FROM sqlite_schema WHERE tbl_name = ${text} COLLATE NOCASE AND type <> 'table'`,
      exchangeSql("table", name, `CREATE TABLE ${own} (${fields}, PRIMARY KEY (${key})) WITHOUT ROWID`),
    ]),
    `CREATE TABLE ${spare} (${stored.map((column) => `f${fieldOf(column)} ${typeOf(column)}`)})`,
    `INSERT INTO ${spare} SELECT ${stored.map((column) => `f${fieldOf(column)}`)} FROM ${own}`,
    ...editSchemaSql([
      `DELETE FROM sqlite_schema WHERE tbl_name = ${text}`,
      exchangeSql("table", spare, `CREATE TABLE ${own} (${columns.map(whole)})`),
      `UPDATE sqlite_schema SET name = ${text}, tbl_name = ${text} WHERE name = '${spare}'`,
    ]),
  ];
  for (const sql of statements) copy.prepare(sql).run();
}
