import { closeSync, existsSync, openSync, rmSync, statSync, truncateSync } from "node:fs";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import Sqlite, { type Database } from "better-sqlite3";
import { RowhaulError } from "../../src/base/error.js";
import type { Address } from "../../src/database/address.js";
import type {
  Connection,
  ConnectOptions,
  Driver,
  NativeStatement,
  RefillControl,
  StatementHints,
} from "../../src/database/driver.js";
import type { SchemaObject } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { SqliteBulk } from "./bulk.js";
import { dialect } from "./dialect.js";
import { inSqlite } from "./errors.js";
import { SqliteForeignKeys } from "./foreign-keys.js";
import { SqliteIntrospection } from "./introspection.js";
import { busyTimeoutOf, runWhenFree } from "./lock-waits.js";
import { ReadableCopy } from "./readable-copy.js";
import { sqliteRefill } from "./refill.js";
import { type RowReader, rowReaderOf } from "./rows.js";
import { Settings } from "./settings.js";
import { SqliteStatement } from "./statement.js";
import { FLUSH_VIRTUAL_TABLES } from "./virtual-tables.js";
import { OPEN_SCHEMA } from "./written.js";

/** Each takes as much memory as the cache has. */
const MOST_THREADS = 3;
const FIRST_READ = "SELECT count(*) FROM sqlite_schema";
export const SETUP = {
  session: "PRAGMA foreign_keys = ON",
  // Opening the file read-only would leave a WAL database's side files behind.
  read: "PRAGMA query_only = ON",
  load: "PRAGMA foreign_keys = OFF",
};

export const driver: Driver = {
  async connect({ database: file }: Address, options: ConnectOptions): Promise<Connection> {
    if (!file) throw new RowhaulError("USAGE", "the SQLite database has no path", "Write sqlite:PATH.");
    const lacksExtension = options.purpose === "session" && !existsSync(file) && existsSync(`${file}.db`);
    const path = file === ":memory:" ? file : resolve(lacksExtension ? `${file}.db` : file);
    if (options.purpose === "read" && !existsSync(path))
      throw new RowhaulError("NOT_FOUND", "no such file", "Check the path.");
    const created = options.purpose === "load" && path !== ":memory:" && createIfAbsent(path);
    const database = inSqlite(() => new Sqlite(path, { timeout: busyTimeoutOf(options) }));
    const connection = new SqliteConnection(database, options, created);
    try {
      database.defaultSafeIntegers(true);
      await connection.execute(SETUP[options.purpose]);
      // They sort the rows of a new index.
      if (options.purpose === "load")
        database.pragma(`threads = ${Math.min(options.jobs ?? availableParallelism(), MOST_THREADS) - 1}`);
      await runWhenFree(database, FIRST_READ, options);
      return connection;
    } catch (error) {
      await connection.close();
      throw error;
    }
  },
};

function createIfAbsent(path: string): boolean {
  try {
    closeSync(openSync(path, "wx", 0o644));
    return true;
  } catch {
    return false;
  }
}

function isBlank({ name, memory }: Database): boolean {
  return memory || statSync(name, { throwIfNoEntry: false })?.size === 0;
}

function hasSchema(path: string): boolean {
  // A write that failed, as on a full disk, is undone only by the next reader.
  const reader = new Sqlite(path, { timeout: 0 });
  try {
    return reader.prepare("SELECT 1 FROM sqlite_schema").get() !== undefined;
  } finally {
    reader.close();
  }
}

class SqliteConnection implements Connection {
  readonly dialect = dialect;
  readonly limitsLockWaits = true;
  readonly viewsMayBreak = true;
  readonly schema: SqliteIntrospection;
  readonly bulk: SqliteBulk;
  readonly refill: RefillControl;
  foreignKeys: SqliteForeignKeys | undefined;
  private readonly read: RowReader;
  private readonly copy: ReadableCopy | undefined;
  private readonly settings: Settings;

  constructor(
    private readonly database: Database,
    private readonly options: ConnectOptions,
    private removeIfEmpty: boolean,
  ) {
    const { purpose, signal } = options;
    this.copy = purpose === "read" ? new ReadableCopy(database, (path) => new Sqlite(path), signal) : undefined;
    this.read = this.copy?.read ?? rowReaderOf(database, signal);
    this.refill = sqliteRefill(this.read);
    this.bulk = new SqliteBulk(database, this.read);
    this.schema = new SqliteIntrospection(database, this.read, () => this.bulk.hasLoadedRawText, this.copy);
    this.settings = new Settings(
      (sql) => this.execute(sql),
      this.read,
      options.purpose === "load" && isBlank(database),
    );
  }

  async prepare(sql: string, hints: StatementHints = {}): Promise<NativeStatement> {
    const database = (await this.copy?.databaseFor(sql)) ?? this.database;
    return new SqliteStatement(
      inSqlite(() => database.prepare(sql)),
      hints,
      this.options.signal,
    );
  }

  async execute(sql: string): Promise<number> {
    if (sql === OPEN_SCHEMA && this.options.purpose === "load") this.database.unsafeMode(true);
    return inSqlite(() => this.database.prepare(sql).run().changes);
  }

  applySetting(object: SchemaObject, replaces: boolean, report: Report): Promise<void> {
    return this.settings.apply(object, replaces, report);
  }

  async openStorage(): Promise<void> {
    this.database.unsafeMode(true);
    for (const sql of FLUSH_VIRTUAL_TABLES) await this.execute(sql);
  }

  async begin(mode: "read" | "write"): Promise<void> {
    if (mode === "read") await this.execute("BEGIN");
    await runWhenFree(this.database, mode === "read" ? FIRST_READ : "BEGIN IMMEDIATE", this.options);
    this.foreignKeys = new SqliteForeignKeys(this.read);
  }

  async commit(): Promise<void> {
    await this.settings.beforeCommit();
    await runWhenFree(this.database, "COMMIT", this.options);
    this.removeIfEmpty = false;
    await this.settings.afterCommit();
  }

  async rollback(): Promise<void> {
    if (this.database.inTransaction) await this.execute("ROLLBACK");
  }

  async close(): Promise<void> {
    try {
      this.database.close();
      this.copy?.close();
      const path = this.database.name;
      if (!(this.removeIfEmpty || this.settings.hasWrittenBlankPage) || hasSchema(path)) return;
      if (this.removeIfEmpty) rmSync(path);
      else truncateSync(path);
    } catch {
      // SQLite undoes an unfinished transaction when the file is next opened.
    }
  }
}
