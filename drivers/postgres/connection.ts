import { located } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { type Dialect, quoteTable } from "../../src/database/dialect.js";
import type {
  Connection,
  ConnectOptions,
  Driver,
  NativeStatement,
  Selection,
  StatementHints,
} from "../../src/database/driver.js";
import { selectSql } from "../../src/database/standard/ddl.js";
import { qualifiedName, type Table, type TableName } from "../../src/table/catalog.js";
import { PostgresBulk } from "./bulk.js";
import { dialectsOf, type ServerDialects } from "./dialect.js";
import { failedTransaction } from "./errors.js";
import { rowsChanged } from "./exchange.js";
import { PostgresForeignKeys } from "./foreign-keys.js";
import { PostgresIntrospection } from "./introspection.js";
import { type Receipt, takeReceipt, wasCommitted } from "./lost-commit.js";
import { PostgresRefill } from "./refill.js";
import { PostgresSession } from "./session.js";
import { BEGIN } from "./session-setup.js";
import { confirmView, isPlainQuery, StaleView } from "./stale-view.js";
import { PostgresStatement, parseAndDescribe } from "./statement.js";
import { TypeResolver } from "./type-resolver.js";

/** The first key of our advisory locks, which is "rowh" in ASCII. */
const TURN_LOCKS = 0x726f7768;
/** How often a read begins before it gives up on tables that keep being replaced. */
const MOST_VIEWS = 5;

export const driver: Driver = {
  async connect(address, options) {
    const session = await PostgresSession.open(address, options.signal);
    try {
      // A role may add the rows that its policies allow.
      const version = await session.setUp(address, options, options.purpose === "load" ? { row_security: "on" } : {});
      return new PostgresConnection(session, version, options.purpose, options.schema);
    } catch (error) {
      await session.close();
      throw error;
    }
  },
};

class PostgresConnection implements Connection {
  readonly schema: PostgresIntrospection;
  readonly bulk: PostgresBulk;
  readonly refill: PostgresRefill;
  foreignKeys: PostgresForeignKeys | undefined;
  private readonly types: TypeResolver;
  private readonly dialects: ServerDialects;
  readonly limitsLockWaits = true;
  private scratchCount = 0;
  private staleViews = 0;
  /** Of the transaction whose COMMIT is on its way. */
  private receipt: Receipt | undefined;

  constructor(
    private readonly session: PostgresSession,
    private readonly version: number,
    private readonly purpose: ConnectOptions["purpose"],
    schema: string | undefined,
  ) {
    this.dialects = dialectsOf(version);
    this.types = new TypeResolver(session);
    this.schema = new PostgresIntrospection(session, this.types, schema, (sql) =>
      parseAndDescribe(session, this.types, "", sql),
    );
    this.refill = new PostgresRefill(session);
    this.bulk = new PostgresBulk(this, session, version);
  }

  get dialect(): Dialect {
    return this.session.hasStandardStrings ? this.dialects.standard : this.dialects.backslash;
  }

  async prepare(sql: string, hints: StatementHints = {}): Promise<NativeStatement> {
    const statement = new PostgresStatement(this.session, this.types, this.version, sql, hints);
    await statement.parse();
    return statement;
  }

  async execute(sql: string): Promise<number> {
    // To empty a table of only the rows that a policy shows would pass for a replacement.
    const needsAllRows = this.purpose === "load" && sql.startsWith("DELETE FROM ");
    if (needsAllRows) await this.session.run("SET LOCAL row_security = off");
    const { exchange } = await this.session.run(sql);
    if (needsAllRows) await this.session.run("SET LOCAL row_security = on");
    return rowsChanged(exchange);
  }

  async takeTurn(table: TableName): Promise<void> {
    const sql = `SELECT pg_advisory_xact_lock(${TURN_LOCKS}, $1::text::regclass::oid::int)`;
    await this.session.run(sql, quoteTable(this.dialect, table));
  }

  async mayRead(table: TableName): Promise<boolean> {
    const sql = "SELECT has_any_column_privilege($1::text, 'SELECT')";
    return (await this.session.run(sql, quoteTable(this.dialect, table))).rows[0][0] === "t";
  }

  /** The right is asked about first, because a refusal would end the transaction. */
  async scratchTable(like: Table): Promise<TableName> {
    const { rows } = await this.session.run("SELECT has_database_privilege(current_database(), 'TEMP')");
    if (rows[0][0] !== "t") throw new DatabaseError("permission", "42501", "the role lacks the right TEMPORARY");
    const name = `rowhaul_incoming_${++this.scratchCount}`;
    const select = selectSql(this.dialect, like.columns, quoteTable(this.dialect, like), "1 = 0");
    await this.execute(`CREATE TEMPORARY TABLE ${name} ON COMMIT DROP AS ${select}`);
    return { name };
  }

  async begin(mode: "read" | "write"): Promise<void> {
    await this.execute(BEGIN[mode]);
    if (this.purpose !== "session") await this.session.enterTransaction();
    this.foreignKeys = new PostgresForeignKeys(this.session);
  }

  async confirmView(ahead: readonly Selection[]): Promise<void> {
    // Partitions are locked only when a query is planned.
    for (const { table, sql } of ahead.filter(({ sql }) => isPlainQuery(sql)))
      await this.session
        .run(`EXPLAIN ${sql}`)
        .catch((error) => Promise.reject(located(error, { table: qualifiedName(table) })));
    await confirmView(this.session);
  }

  async mayReadAgain(error: unknown): Promise<boolean> {
    if (!(error instanceof StaleView) || ++this.staleViews === MOST_VIEWS) return false;
    return this.rollback().then(
      () => true,
      () => false,
    );
  }

  async commit(): Promise<void> {
    this.receipt = undefined;
    if (this.purpose === "load") {
      // In a transaction that has failed, COMMIT has the last word.
      this.receipt = await takeReceipt(this.session).catch((error: unknown) =>
        error instanceof DatabaseError && error.engineCode === "25P02" ? undefined : Promise.reject(error),
      );
    }
    const { exchange } = await this.session.uninterrupted(() => this.session.run("COMMIT"));
    if (exchange.tag !== "COMMIT") throw failedTransaction();
  }

  async wasCommitted(): Promise<boolean | undefined> {
    if (this.purpose !== "load") return undefined;
    return this.receipt ? wasCommitted(this.session, this.receipt) : false;
  }

  async rollback(): Promise<void> {
    await this.execute("ROLLBACK");
  }

  close(): Promise<void> {
    return this.session.close();
  }
}
