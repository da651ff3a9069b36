import { type Dialect, quoteTable } from "../../src/database/dialect.js";
import type { Connection, ConnectOptions, Driver, NativeStatement, StatementHints } from "../../src/database/driver.js";
import type { Table, TableName } from "../../src/table/catalog.js";
import { SqlServerBulk } from "./bulk.js";
import { SqlServerForeignKeys } from "./foreign-keys.js";
import { grammar } from "./grammar.js";
import { SqlServerIntrospection } from "./introspection.js";
import { beginSql, type ConnectionScope, SCOPE, type ScopeRow, scopeOf } from "./scope.js";
import { checkingDialect, scratchTableSql } from "./server-dialect.js";
import { SqlServerSession } from "./session.js";
import { catalogReader, SqlServerStatement } from "./statement.js";
import { refuseSecondStatement, refuseStrayDefinition } from "./statement-text.js";

const LOCK_WAIT_MS = 60_000;
const ROLLBACK = "IF @@TRANCOUNT > 0 ROLLBACK TRANSACTION; SET TRANSACTION ISOLATION LEVEL READ COMMITTED";

export const driver: Driver = {
  grammar,
  async connect(address, options) {
    const session = await SqlServerSession.open(address, options.signal);
    try {
      // A server may be set to count no rows.
      await session.run(
        `SET NOCOUNT OFF; SET LOCK_TIMEOUT ${options.lockTimeoutMs ?? (options.purpose === "session" ? -1 : LOCK_WAIT_MS)}`,
      );
      const [row] = await catalogReader(session)<ScopeRow>(SCOPE, options.schema ?? "");
      return new SqlServerConnection(session, scopeOf(row, options), options.purpose);
    } catch (error) {
      session.close();
      throw error;
    }
  },
};

class SqlServerConnection implements Connection {
  readonly limitsLockWaits = true;
  readonly dialect: Dialect;
  readonly schema: SqlServerIntrospection;
  readonly bulk: SqlServerBulk;
  foreignKeys: SqlServerForeignKeys | undefined;
  private isReading = false;
  private scratchTables = 0;

  constructor(
    private readonly session: SqlServerSession,
    private readonly scope: ConnectionScope,
    private readonly purpose: ConnectOptions["purpose"],
  ) {
    this.dialect = checkingDialect(session.collationOf);
    this.schema = new SqlServerIntrospection(session, scope);
    this.bulk = new SqlServerBulk(this, session);
  }

  async scratchTable(like: Table): Promise<TableName> {
    const name = `#rowhaul_incoming_${++this.scratchTables}`;
    await this.session.run(scratchTableSql(name, like));
    return { name };
  }

  /** Only one table of a session can have the setting, and a rollback does not take it back. */
  async withGivenIdentities<T>(table: Table, insert: () => Promise<T>): Promise<T> {
    if (!table.columns.some(({ identity }) => identity)) return insert();
    const setting = `SET IDENTITY_INSERT ${quoteTable(this.dialect, table)}`;
    await this.session.run(`${setting} ON`);
    const result = await insert().catch(async (error: unknown) => {
      await this.session.run(`${setting} OFF`).catch(() => {});
      throw error;
    });
    await this.session.run(`${setting} OFF`);
    return result;
  }

  async prepare(sql: string, hints?: StatementHints): Promise<NativeStatement> {
    refuseSecondStatement(sql);
    return new SqlServerStatement(this.session, sql, hints);
  }

  async execute(sql: string): Promise<number> {
    refuseSecondStatement(sql);
    if (this.purpose === "load") refuseStrayDefinition(sql);
    return this.session.run(sql);
  }

  async begin(mode: "read" | "write"): Promise<void> {
    await this.session.run(beginSql(mode, this.scope));
    this.session.expectsTransaction = true;
    this.isReading = mode === "read";
    this.foreignKeys = new SqlServerForeignKeys(this.session, this.scope.home);
  }

  /** The server has no read-only transactions, so one for reading is never committed. */
  async commit(): Promise<void> {
    if (this.isReading) return this.rollback();
    try {
      // A statement may have begun a transaction inside this one, and COMMIT ends only the innermost.
      await this.session.uninterrupted(() =>
        this.session.run("WHILE @@TRANCOUNT > 1 COMMIT TRANSACTION; COMMIT TRANSACTION"),
      );
    } catch (error) {
      await this.rollback().catch(() => {});
      throw error;
    }
    this.session.expectsTransaction = false;
  }

  async rollback(): Promise<void> {
    this.session.expectsTransaction = false;
    await this.session.run(ROLLBACK);
  }

  /** Waits for the rollback, so that the locks are gone when the run ends. */
  async close(): Promise<void> {
    if (this.session.expectsTransaction) await this.rollback().catch(() => {});
    this.session.close();
  }
}
