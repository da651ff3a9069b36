import { AsyncLocalStorage } from "node:async_hooks";
import { RowhaulError } from "../../base/error.js";
import { Queue } from "../../io/queue.js";
import type { SavepointStep } from "../dialect.js";
import type { Connection } from "../driver.js";
import { savepoint as onSavepoint } from "../savepoints.js";
import type { Arguments, ClientArguments } from "./inference.js";
import type { Result } from "./result.js";
import { SharedConnection } from "./shared-connection.js";
import { type ClientStatement, EscapedStatement, ServerStatement, type Statement } from "./statement.js";

/** One session with a database. Calls that overlap run in the order in which they were made. */
export interface Database extends AsyncDisposable {
  /** Such as `sqlite`, `postgres` or `mysql`. */
  readonly engine: string;
  readonly isConnected: boolean;
  readonly inTransaction: boolean;
  /** Prepares one statement on the server. */
  prepare<Sql extends string>(sql: Sql): Promise<Statement<Arguments<Sql>>>;
  /** Prepares a statement here, so that tokens may stand anywhere, also for names. */
  prepareClient<Sql extends string>(sql: Sql): ClientStatement<ClientArguments<Sql>>;
  /** The finished SQL of a client-side statement. */
  format<Sql extends string>(sql: Sql, ...values: ClientArguments<Sql>): string;
  /** Runs one statement, and resolves to the rows that it inserted, updated or deleted. */
  execute<Sql extends string>(sql: Sql, ...values: Arguments<Sql>): Promise<number>;
  query<Sql extends string>(sql: Sql, ...values: Arguments<Sql>): Promise<Result>;
  begin(): Promise<void>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  savepoint(name: string): Promise<void>;
  /** Undoes what came after a savepoint, which stays. */
  rollbackTo(name: string): Promise<void>;
  release(name: string): Promise<void>;
  /** Commits if `work` resolves and rolls back if it rejects. Inside another transaction it uses a savepoint. */
  transaction<T>(work: (database: Database) => T | Promise<T>): Promise<T>;
  /** Connects again after `disconnect`. */
  connect(): Promise<void>;
  /** Rolls back and closes unfinished results. Statements work again after `connect`. */
  disconnect(): Promise<void>;
  reconnect(): Promise<void>;
  /** Rolls back, and frees the connection with all statements and results. */
  close(): Promise<void>;
}

export async function openSession(open: () => Promise<Connection>): Promise<Database> {
  const link = new SharedConnection(open);
  await link.connect();
  return new LinkedDatabase(link);
}

/** For each database, the queue of the transactions that are nested directly in the running one. */
const nesting = new AsyncLocalStorage<ReadonlyMap<Database, { queue: Queue | undefined }>>();

class LinkedDatabase implements Database {
  inTransaction = false;
  private readonly outermost = new Queue();
  private savepoints = 0;

  constructor(private readonly link: SharedConnection) {}

  get engine(): string {
    return this.link.dialect.engine;
  }

  get isConnected(): boolean {
    return this.link.isConnected;
  }

  async prepare(sql: string): Promise<Statement<unknown[]>> {
    return new ServerStatement(this.link, sql).prepare();
  }

  prepareClient(sql: string): ClientStatement<unknown[]> {
    return new EscapedStatement(this.link, sql);
  }

  format(sql: string, ...values: unknown[]): string {
    return this.prepareClient(sql).toSql(...values);
  }

  async execute(sql: string, ...values: unknown[]): Promise<number> {
    return new ServerStatement(this.link, sql, true).executeWith(values);
  }

  async query(sql: string, ...values: unknown[]): Promise<Result> {
    return new ServerStatement(this.link, sql, true).queryWith(values);
  }

  begin(): Promise<void> {
    return this.link.use(async (connection) => {
      if (this.inTransaction)
        throw new RowhaulError("USAGE", "a transaction is already open", "End it first, or use a savepoint.");
      await connection.begin("write");
      this.inTransaction = true;
    });
  }

  commit(): Promise<void> {
    return this.inOpenTransaction(async (connection) => {
      this.inTransaction = false;
      // Engines differ in whether a commit that fails ends the transaction.
      await connection.commit().catch(async (error: unknown) => {
        await connection.rollback().catch(() => {});
        throw error;
      });
    });
  }

  rollback(): Promise<void> {
    return this.inOpenTransaction((connection) => {
      this.inTransaction = false;
      return connection.rollback();
    });
  }

  savepoint(name: string): Promise<void> {
    return this.atSavepoint("set", name);
  }

  rollbackTo(name: string): Promise<void> {
    return this.atSavepoint("undo", name);
  }

  release(name: string): Promise<void> {
    return this.atSavepoint("release", name);
  }

  transaction<T>(work: (database: Database) => T | Promise<T>): Promise<T> {
    const outer = nesting.getStore();
    return (outer?.get(this)?.queue ?? this.outermost).add(async () => {
      const savepoint = this.inTransaction ? `rowhaul_${++this.savepoints}` : undefined;
      await (savepoint ? this.savepoint(savepoint) : this.begin());
      const level: { queue: Queue | undefined } = { queue: new Queue() };
      let result: T;
      try {
        result = await nesting.run(new Map(outer).set(this, level), work, this);
      } catch (error) {
        await (savepoint ? this.rollbackTo(savepoint).then(() => this.release(savepoint)) : this.rollback()).catch(
          () => {},
        );
        throw error;
      } finally {
        level.queue = undefined;
      }
      await (savepoint ? this.release(savepoint) : this.commit());
      return result;
    });
  }

  connect(): Promise<void> {
    return this.link.connect();
  }

  async disconnect(): Promise<void> {
    await this.link.disconnect();
    this.inTransaction = false;
  }

  async reconnect(): Promise<void> {
    await Promise.all([this.disconnect(), this.connect()]);
  }

  async close(): Promise<void> {
    await this.link.disconnect(true);
    this.inTransaction = false;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private atSavepoint(step: SavepointStep, name: string): Promise<void> {
    return this.inOpenTransaction(async (connection) => onSavepoint(connection, step, this.format("?i", name)));
  }

  private inOpenTransaction(work: (connection: Connection) => Promise<void>): Promise<void> {
    return this.link.use((connection) => {
      if (!this.inTransaction) throw new RowhaulError("USAGE", "no transaction is open", "Call begin first.");
      this.link.forgetTables();
      return work(connection);
    });
  }
}
