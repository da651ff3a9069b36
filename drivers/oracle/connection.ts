import { quoted } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { type Dialect, doubleQuoted } from "../../src/database/dialect.js";
import type { Connection, Driver, NativeStatement, StatementHints } from "../../src/database/driver.js";
import { addForeignKeySql, orphanSql } from "../../src/database/standard/ddl.js";
import type { ForeignKey, Table, TableName } from "../../src/table/catalog.js";
import { OracleBulk } from "./bulk.js";
import { oracleError } from "./errors.js";
import { OracleForeignKeys } from "./foreign-keys.js";
import { grammar } from "./grammar.js";
import { OracleIntrospection } from "./introspection.js";
import { serverDialect } from "./server-dialect.js";
import { OracleSession } from "./session.js";
import { OracleStaging } from "./staging.js";
import { OracleStatement } from "./statement.js";

export const driver: Driver = {
  grammar,
  connect: async (address, { signal }) => new OracleConnection(await OracleSession.open(address, signal)),
};

class OracleConnection implements Connection {
  readonly dialect: Dialect;
  readonly schema: OracleIntrospection;
  readonly bulk: OracleBulk;
  readonly foreignKeys: OracleForeignKeys;
  /** Two renames are two commits, and grants, triggers and other tables' keys would stay with the old table. */
  readonly keepsReplacedTables = true;
  private staged: OracleStaging | undefined;
  /** DDL that needs a table which the open transaction has locked. */
  private readonly lateStatements: string[] = [];

  constructor(private readonly session: OracleSession) {
    this.dialect = serverDialect(session.nameBytes, session.characters);
    this.schema = new OracleIntrospection(this.dialect, session, (sql) => this.lateStatements.push(sql));
    this.bulk = new OracleBulk(session);
    this.foreignKeys = new OracleForeignKeys(session);
  }

  async staging(): Promise<OracleStaging> {
    if (this.staged) return this.staged;
    const session = await OracleSession.open(this.session.address, this.session.signal);
    try {
      this.staged = await OracleStaging.open(new OracleConnection(session), session, (...key) =>
        this.putsOffKey(...key),
      );
      return this.staged;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  async scratchTable(like: Table): Promise<TableName> {
    return (await this.staging()).scratchTable(like);
  }

  async prepare(sql: string, hints?: StatementHints): Promise<NativeStatement> {
    return new OracleStatement(this.session, sql, hints?.results);
  }

  async execute(sql: string): Promise<number> {
    return new OracleStatement(this.session, sql).execute([]);
  }

  async begin(mode: "read" | "write"): Promise<void> {
    this.session.inTransaction = true;
    if (mode === "read") await this.session.run("SET TRANSACTION READ ONLY");
  }

  commit(): Promise<void> {
    return this.session.uninterrupted(async () => {
      await this.session.end("commit");
      this.foreignKeys.holdsLocks = false;
      this.staged?.commit();
      await this.staged?.clean();
      await this.runLateStatements();
    });
  }

  async rollback(): Promise<void> {
    this.lateStatements.length = 0;
    this.foreignKeys.holdsLocks = false;
    await this.session.end("rollback");
    await this.staged?.clean();
  }

  async close(): Promise<void> {
    await this.session.close();
    await this.staged?.clean();
    await this.staged?.connection.close();
  }

  /**
   * The builder can neither lock a parent that this transaction is changing, nor see its new rows. So a key to a table
   * that was there before is checked here, and added after the commit.
   */
  private async putsOffKey(table: Table, key: ForeignKey, { name }: TableName): Promise<boolean> {
    if (!this.foreignKeys.holdsLocks) return false;
    const [orphan] = await this.session.rows(
      orphanSql(this.dialect, doubleQuoted(name), doubleQuoted(key.parent.name), key),
    );
    if (orphan) {
      const problem = `a row refers to ${quoted(Object.values(orphan).join(", "))}, which ${quoted(key.parent.name)} does not have`;
      throw new DatabaseError("foreign-key", undefined, problem);
    }
    this.lateStatements.push(addForeignKeySql(this.dialect, table, key));
    return true;
  }

  private async runLateStatements(): Promise<void> {
    const failed: { sql: string; cause: unknown }[] = [];
    for (const sql of this.lateStatements.splice(0))
      await this.session.run(sql).catch((cause: unknown) => failed.push({ sql, cause }));
    if (failed.length === 0) return;
    const [{ cause }] = failed;
    const problem = `all rows are committed, but a key or a counter could not be set (${oracleError(cause).problem})`;
    const remedy = `Do not load them again. Run ${failed.map(({ sql }) => sql).join("; ")}.`;
    throw new DatabaseError("other", undefined, problem, { remedy, cause });
  }
}
