import { DatabaseError } from "../../src/database/database-error.js";
import type { Dialect } from "../../src/database/dialect.js";
import type {
  Connection,
  Driver,
  NativeStatement,
  RefillControl,
  Staging,
  StatementHints,
} from "../../src/database/driver.js";
import { selectSql, words } from "../../src/database/standard/ddl.js";
import type { SchemaObject, Table, TableName } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { MysqlBulk } from "./bulk.js";
import { createDialect } from "./dialect.js";
import { MysqlForeignKeys } from "./foreign-keys.js";
import { type Rights, readRights } from "./hidden-code.js";
import { HiddenNames } from "./hidden-names.js";
import { MysqlIntrospection } from "./introspection.js";
import { whileWriting } from "./own-zone.js";
import { recover, warnOfUnfinishedLoad } from "./recovery.js";
import { mysqlRefill } from "./refill.js";
import { refuseTriggerLoss, rehearseObject } from "./rehearsal.js";
import { rowKeyName } from "./row-key.js";
import { MysqlSession } from "./session.js";
import { MysqlStaging } from "./staging.js";
import { MysqlStatement, prepare } from "./statement.js";
import { takeTurn } from "./turns.js";
import { quoteName } from "./types.js";

export const driver: Driver = {
  connect: async (address, options) => new MysqlConnection(await MysqlSession.open(address, options)),
};

class MysqlConnection implements Connection {
  readonly schema: MysqlIntrospection;
  readonly bulk: MysqlBulk;
  readonly refill: RefillControl;
  foreignKeys: MysqlForeignKeys | undefined;
  readonly limitsLockWaits = true;
  readonly viewsMayBreak = true;
  private rights: Rights | undefined;
  private scratchCount = 0;
  private hasBegun = false;
  /** Whether the latest COMMIT had anything to commit, and may have reached the server. */
  private lastCommit: "empty" | "unsent" | "sent" = "unsent";
  private staged: MysqlStaging | undefined;
  /** The staging whose connection this is. */
  private buildsFor: MysqlStaging | undefined;

  /** Without and with backslash escapes. */
  private readonly dialects: readonly Dialect[];

  constructor(private readonly session: MysqlSession) {
    this.dialects = [false, true].map((escapes) => createDialect(session.server, escapes));
    this.schema = new MysqlIntrospection(session);
    this.refill = mysqlRefill(session);
    this.bulk = new MysqlBulk(this, session);
  }

  get dialect(): Dialect {
    return this.dialects[Number(this.session.backslashEscapes)];
  }

  async staging(): Promise<Staging> {
    if (this.staged) return this.staged;
    const session = await this.session.sibling(this.session.options.signal);
    const builder = new MysqlConnection(session);
    this.staged = new MysqlStaging(builder, session, () => this.foreignKeys?.hasWritten === true);
    builder.buildsFor = this.staged;
    await this.staged.open();
    return this.staged;
  }

  async checkReplaceable(table: TableName, triggers: readonly SchemaObject[], report?: Report): Promise<void> {
    await refuseTriggerLoss(this.session, table, triggers);
    this.rights ??= await readRights(this.session);
    if (!this.rights.hasOn(table.name, "TRIGGER"))
      report?.warn("the user lacks the right TRIGGER, so any triggers of a replaced table are hidden, and go with it");
  }

  rehearse(object: SchemaObject): Promise<DatabaseError | undefined> {
    return this.buildsFor?.rehearse(object) ?? rehearseObject(this.session, object, new HiddenNames());
  }

  whileWriting<T>(table: Table, work: () => Promise<T>): Promise<T> {
    return whileWriting(this.session, table, work);
  }

  takeTurn(table: TableName): Promise<void> {
    return takeTurn(this.session, table);
  }

  mayRead({ name }: TableName): Promise<boolean> {
    return this.session.rows(`SELECT 1 FROM ${quoteName(name)} LIMIT 0`).then(
      () => true,
      (error: unknown) =>
        error instanceof DatabaseError && error.kind === "permission" ? false : Promise.reject(error),
    );
  }

  /** Some hosts want a primary key even on a temporary table. */
  async scratchTable(like: Table): Promise<TableName> {
    const name = `rowhaul_incoming_${++this.scratchCount}`;
    const key = `(${quoteName(rowKeyName(like))} bigint AUTO_INCREMENT PRIMARY KEY)`;
    const select = selectSql(this.dialect, like.columns, quoteName(like.name), "1 = 0");
    const { requiresPrimaryKeys } = this.session.server.setup;
    await this.execute(words(`CREATE TEMPORARY TABLE ${name}`, requiresPrimaryKeys && key, "ENGINE=InnoDB", select));
    return { name };
  }

  async prepare(sql: string, hints: StatementHints = {}): Promise<NativeStatement> {
    return new MysqlStatement(this.session, sql, await prepare(this.session, sql), hints);
  }

  execute(sql: string): Promise<number> {
    return this.session.run(sql);
  }

  async begin(mode: "read" | "write"): Promise<void> {
    const { purpose } = this.session.options;
    if (purpose !== "session" && !this.hasBegun)
      await (purpose === "load" && mode === "write" ? recover : warnOfUnfinishedLoad)(this.session);
    this.hasBegun = true;
    if (mode === "read") await this.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
    if (purpose === "load") await this.execute("SET foreign_key_checks = 1");
    await this.execute(mode === "read" ? "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY" : "START TRANSACTION");
    this.foreignKeys = new MysqlForeignKeys(this.session, this.dialect);
  }

  async commit(): Promise<void> {
    const { session, staged } = this;
    this.lastCommit = session.isInTransaction ? "unsent" : "empty";
    // A connection that is gone already shows it here, while the outcome is still certain.
    if (session.options.purpose === "load") await (staged?.prepareCommit(session) ?? this.execute("DO 0"));
    if (this.lastCommit === "unsent") this.lastCommit = "sent";
    await session.uninterrupted(() => this.execute("COMMIT"));
    staged?.commit();
  }

  /** The server keeps no record of a transaction that a client could ask for, so only a journal can tell. */
  async wasCommitted(): Promise<boolean | undefined> {
    return this.lastCommit === "sent" ? this.staged?.wasCommitted() : this.lastCommit === "empty";
  }

  async rollback(): Promise<void> {
    await this.execute("ROLLBACK");
    await this.staged?.close();
    this.staged = undefined;
  }

  async close(): Promise<void> {
    await this.session.close();
    await this.staged?.close();
  }
}
