import type { Statement } from "better-sqlite3";
import { RowhaulError } from "../../../src/base/error.js";
import type { Dialect } from "../../../src/database/dialect.js";
import type {
  Cell,
  Connection,
  Cursor,
  Introspection,
  NativeStatement,
  StatementHints,
} from "../../../src/database/driver.js";
import { cursorOfResult, cursorOver } from "../../../src/database/odbc/cursors.js";
import type { OdbcServer } from "../../../src/database/odbc/server.js";
import type { OdbcSession } from "../../../src/database/odbc/session.js";
import { SqlText } from "../../../src/database/odbc/sql-text.js";
import type { SchemaObject } from "../../../src/table/catalog.js";
import type { Report } from "../../../src/table/report.js";
import { SETUP } from "../connection.js";
import { errorOfCode, inSqlite } from "../errors.js";
import { SqliteForeignKeys } from "../foreign-keys.js";
import { SqliteIntrospection } from "../introspection.js";
import { LOCK_WAIT_MS } from "../lock-waits.js";
import { Settings } from "../settings.js";
import { cellReader } from "../statement.js";
import { refuseReplaced } from "../utf16.js";
import type { Stored } from "../values.js";
import { FLUSH_VIRTUAL_TABLES } from "../virtual-tables.js";
import { dialect } from "./dialect.js";
import { SchemaMirror } from "./mirror.js";
import { PackedRows } from "./rows.js";

const CODES: Record<number, string | undefined> = {
  1: "ERROR",
  3: "PERM",
  5: "BUSY",
  6: "LOCKED",
  8: "READONLY",
  13: "FULL",
  14: "CANTOPEN",
  18: "TOOBIG",
  19: "CONSTRAINT",
  20: "MISMATCH",
  26: "NOTADB",
};

export const server: OdbcServer = {
  // Rows one at a time, transactions left to us, and the durability that SQLite has by default.
  attributes: {
    StepAPI: "1",
    NoTXN: "1",
    Timeout: String(LOCK_WAIT_MS),
    SyncPragma: "FULL",
    NoCreat: "1",
    NoWCHAR: "1",
  },
  explain({ code, message }) {
    const constraint =
      /^(UNIQUE|FOREIGN KEY|NOT NULL|CHECK) constraint/.exec(message)?.[1].replace(" ", "") ?? "TRIGGER";
    const name = CODES[code] === "CONSTRAINT" ? `CONSTRAINT_${constraint}` : (CODES[code] ?? "ERROR");
    return errorOfCode(`SQLITE_${name}`, message.replace(/ \(\d+\)$/, ""));
  },
  async connect(session, { purpose }) {
    await session.run(SETUP[purpose]);
    return new SqliteOdbcConnection(session, await PackedRows.open(session));
  },
};

class SqliteOdbcConnection implements Connection {
  readonly dialect = dialect;
  readonly schema: Introspection = {
    listTables: async () => (await this.introspection()).listTables(),
    listObjects: async () => (await this.introspection()).listObjects(),
    takeCensus: async (described, report) => (await this.introspection()).takeCensus(described, report),
    listSharedNames: async () => (await this.introspection()).listSharedNames(),
    describeTables: async (names, options) => (await this.introspection()).describeTables(names, options),
    describeQuery: async (name, sql, report) => (await this.introspection()).describeQuery(name, sql, report),
    findTable: async (name) => (await this.introspection()).findTable(name),
  };
  foreignKeys: SqliteForeignKeys | undefined;
  private readonly mirror: SchemaMirror;

  constructor(
    private readonly session: OdbcSession,
    private readonly rows: PackedRows,
  ) {
    this.mirror = new SchemaMirror(session, rows);
  }

  async prepare(sql: string, hints: StatementHints = {}): Promise<NativeStatement> {
    const text = new SqlText(sql, dialect);
    const literal: Dialect["literal"] = (value) => {
      if (this.rows.isUtf16) refuseReplaced(value.text);
      return dialect.literal(value);
    };
    return {
      execute: async (values) => text.rowsChanged(await this.run(text, text.fill(values, literal))),
      query: async (values) => {
        if (text.isQuery) return this.open(sql, text.fill(values), hints);
        if (text.changesRows && text.words.includes("RETURNING"))
          throw new RowhaulError(
            "UNSUPPORTED",
            "SQLite's ODBC driver would alter what RETURNING gives",
            "Use sqlite:PATH.",
          );
        return cursorOfResult(await this.run(text, text.fill(values)));
      },
      close: async () => {},
    };
  }

  async execute(sql: string): Promise<number> {
    return (await this.prepare(sql)).execute([]);
  }

  applySetting(object: SchemaObject, replaces: boolean, report: Report): Promise<void> {
    return new Settings(
      (sql) => this.execute(sql),
      (sql) => this.read(sql),
      false,
    ).apply(object, replaces, report);
  }

  async openStorage(): Promise<void> {
    for (const sql of FLUSH_VIRTUAL_TABLES) await this.execute(sql);
  }

  async begin(mode: "read" | "write"): Promise<void> {
    await this.execute(mode === "read" ? "BEGIN" : "BEGIN IMMEDIATE");
    this.foreignKeys = new SqliteForeignKeys((sql) => this.read(sql));
  }

  async commit(): Promise<void> {
    await this.session.uninterrupted(() => this.execute("COMMIT"));
  }

  async rollback(): Promise<void> {
    await this.execute("ROLLBACK").catch((error: unknown) => {
      if (!(error instanceof RowhaulError && error.problem.includes("no transaction is active"))) throw error;
    });
  }

  async close(): Promise<void> {
    this.mirror.close();
    await this.session.close("ROLLBACK");
  }

  private run(text: SqlText, sql: string): ReturnType<OdbcSession["run"]> {
    if (!text.isQuery && !text.changesRows) this.mirror.markStale();
    return this.session.run(sql);
  }

  private async introspection(): Promise<SqliteIntrospection> {
    return new SqliteIntrospection(await this.mirror.current(), (sql) => this.read(sql));
  }

  private async described(sql: string): Promise<{ statement: Statement; names: string[] }> {
    const database = await this.mirror.current();
    const statement = inSqlite(() => database.prepare(sql));
    return { statement, names: statement.columns().map(({ name }) => name) };
  }

  private async *read(sql: string): AsyncGenerator<Stored[][]> {
    yield* this.rows.groups(new SqlText(sql, dialect).fill(), (await this.described(sql)).names);
  }

  private async open(sql: string, filled: string, hints: StatementHints): Promise<Cursor> {
    const { statement, names } = await this.described(sql);
    const [toCell, groups] = [cellReader(statement, hints), this.rows.groups(filled, names)];
    async function* cells(): AsyncGenerator<Cell[][]> {
      for await (const rows of groups) yield rows.map((row) => row.map(toCell));
    }
    return cursorOver(names, cells());
  }
}
