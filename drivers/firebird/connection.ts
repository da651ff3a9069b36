import { randomBytes } from "node:crypto";
import { messageOf } from "../../src/base/error.js";
import type { Dialect } from "../../src/database/dialect.js";
import type { Connection, ConnectOptions, Driver, NativeStatement, Staging } from "../../src/database/driver.js";
import { queryAll } from "../../src/database/generic-reader.js";
import type { Table, TableName } from "../../src/table/catalog.js";
import { FirebirdBulk } from "./bulk.js";
import { dialect, laterDialect } from "./dialect.js";
import { FirebirdForeignKeys } from "./foreign-keys.js";
import { FirebirdIntrospection } from "./introspection.js";
import { execute, PreparedStatement } from "./prepared.js";
import { FirebirdSession } from "./session.js";
import { dropUnfinished, FirebirdStaging } from "./staging.js";
import { FirebirdStatement } from "./statement.js";

const CANNOT_OPEN = /Error while trying to open file/i;
const VERSION = "SELECT RDB$GET_CONTEXT('SYSTEM', 'ENGINE_VERSION') FROM rdb$database";

export const driver: Driver = {
  async connect(address, options) {
    let isCreated = false;
    const session = await FirebirdSession.open(address, options.signal).catch((error: unknown) => {
      isCreated = options.purpose === "load" && CANNOT_OPEN.test(messageOf(error));
      return isCreated ? FirebirdSession.open(address, options.signal, true) : Promise.reject(error);
    });
    if (options.lockTimeoutMs !== undefined)
      session.lockWaitSeconds = Math.min(Math.ceil(options.lockTimeoutMs / 1000), 0x7fff);
    const connection = new FirebirdConnection(session, options.purpose, isCreated);
    try {
      const [[version]] = await queryAll(connection, VERSION);
      if (Number.parseInt(version ?? "", 10) > 3) connection.dialect = laterDialect;
      return connection;
    } catch (error) {
      await connection.close();
      throw error;
    }
  },
};

class FirebirdConnection implements Connection {
  readonly limitsLockWaits = true;
  dialect: Dialect = dialect;
  readonly schema: FirebirdIntrospection;
  readonly bulk: FirebirdBulk;
  readonly keepsReplacedTables = true;
  foreignKeys: FirebirdForeignKeys | undefined;
  private readonly staged: FirebirdStaging;
  private hasTidied = false;

  constructor(
    private readonly session: FirebirdSession,
    private readonly purpose: ConnectOptions["purpose"],
    private removesDatabase = false,
  ) {
    this.schema = new FirebirdIntrospection(this, session);
    this.bulk = new FirebirdBulk(session);
    this.staged = new FirebirdStaging(this, session);
  }

  async staging(): Promise<Staging> {
    return this.staged;
  }

  async scratchTable({ columns }: Table): Promise<TableName> {
    const name = `rowhaul_${randomBytes(8).toString("hex")}`;
    const definitions = columns.map(
      (column) =>
        `${dialect.quoteName(column.name)} ${column.declared?.type} ${column.collation ? `COLLATE ${dialect.quoteName(column.collation)}` : ""}`,
    );
    await this.staged.makeUnfinished(name, [`CREATE GLOBAL TEMPORARY TABLE "${name}" (${definitions.join(", ")})`]);
    return { name };
  }

  async prepare(sql: string): Promise<NativeStatement> {
    return new FirebirdStatement(
      await this.session.within((transaction) => PreparedStatement.open(this.session, transaction, sql)),
    );
  }

  execute(sql: string): Promise<number> {
    return this.session.within((transaction) => execute(this.session, transaction, sql));
  }

  async begin(mode: "read" | "write"): Promise<void> {
    if (this.purpose === "load" && mode === "write" && !this.hasTidied) await dropUnfinished(this, this.session);
    this.hasTidied = true;
    this.session.transaction = await this.session.start(mode);
    this.foreignKeys = new FirebirdForeignKeys(this);
  }

  async commit(): Promise<void> {
    await this.session.uninterrupted(() => this.end("commit"));
    this.removesDatabase = false;
    await this.dropOwnLeftovers().catch(() => {});
  }

  async rollback(): Promise<void> {
    await this.end("rollback");
    await this.dropOwnLeftovers();
  }

  async close(): Promise<void> {
    await this.end("rollback").catch(() => {});
    const isDone = !this.removesDatabase && this.staged.made.length === 0;
    const session =
      this.session.isOpen || isDone
        ? this.session
        : await FirebirdSession.open(this.session.address).catch(() => this.session);
    if (!this.removesDatabase) await this.dropOwnLeftovers(session).catch(() => {});
    await session.close(this.removesDatabase ? "dropDatabase" : "detach");
  }

  private async end(how: "commit" | "rollback"): Promise<void> {
    const { transaction } = this.session;
    this.session.transaction = undefined;
    if (transaction) await this.session.end(transaction, how);
  }

  private async dropOwnLeftovers(session = this.session): Promise<void> {
    const { made } = this.staged;
    if (made.length > 0) await dropUnfinished(new FirebirdConnection(session, "session"), session, made);
    made.length = 0;
  }
}
