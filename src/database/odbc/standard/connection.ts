import { randomBytes } from "node:crypto";
import { RowhaulError } from "../../../base/error.js";
import type { Table, TableName } from "../../../table/catalog.js";
import { type Dialect, quoteTable } from "../../dialect.js";
import type { Connection, NativeStatement, Staging, StatementHints } from "../../driver.js";
import type { OdbcClient } from "../client.js";
import type { OdbcSession } from "../session.js";
import { ISOLATION, type SessionSetup } from "./engine.js";
import { StandardForeignKeys } from "./foreign-keys.js";
import { CatalogIntrospection } from "./introspection.js";
import { EmptyTableStaging } from "./staging.js";
import { StandardOdbcStatement, type StatementContext } from "./statement.js";

export interface ConnectionParts extends Omit<StatementContext, "isReadOnly"> {
  readonly setup: SessionSetup;
  /** The session's own. It is used to clean up, which the session refuses after an abort. */
  readonly client: OdbcClient;
  openAnother(): Promise<OdbcSession>;
}

export class StandardOdbcConnection implements Connection {
  readonly dialect: Dialect;
  readonly schema: CatalogIntrospection;
  readonly staging?: () => Promise<Staging>;
  readonly keepsReplacedTables: boolean;
  foreignKeys: StandardForeignKeys | undefined;
  private readonly staged: EmptyTableStaging | undefined;
  private readonly scratchDrops: string[] = [];
  private mode: "read" | "write" | undefined;

  constructor(private readonly parts: ConnectionParts) {
    const { session, engine, setup, openAnother } = parts;
    this.dialect = engine.dialect;
    this.schema = new CatalogIntrospection(session, engine, setup);
    const staged = engine.commitsNewTables ? new EmptyTableStaging(this, openAnother) : undefined;
    this.staged = staged;
    this.staging = staged && (async () => staged);
    this.keepsReplacedTables = staged !== undefined;
  }

  async prepare(sql: string, { results }: StatementHints = {}): Promise<NativeStatement> {
    return new StandardOdbcStatement({ ...this.parts, isReadOnly: () => this.mode === "read" }, sql, results);
  }

  async execute(sql: string): Promise<number> {
    return (await this.prepare(sql)).execute([]);
  }

  /** An ordinary table that ends with the transaction: a temporary one needs rights or settings that few users have. */
  async scratchTable(like: Table): Promise<TableName> {
    const name = `rowhaul_${randomBytes(8).toString("hex")}`;
    const columns = like.columns.map((column) => ({ ...column, identity: undefined, default: undefined }));
    const { before } = this.dialect.tableSql({ name, columns, checks: [], indexes: [], foreignKeys: [] });
    const remember = (): void => void this.scratchDrops.push(`DROP TABLE ${quoteTable(this.dialect, { name })}`);
    if (this.staged) await this.staged.make(before, remember);
    else {
      for (const sql of before) await this.execute(sql);
      remember();
    }
    return { name };
  }

  async withGivenIdentities<T>(table: Table, insert: () => Promise<T>): Promise<T> {
    const { givenIdentitiesSql } = this.parts.engine;
    if (!givenIdentitiesSql || !table.columns.some(({ identity }) => identity)) return insert();
    await this.execute(givenIdentitiesSql(table, true));
    const forbid = (): Promise<number> => this.execute(givenIdentitiesSql(table, false));
    const result = await insert().catch(async (error: unknown) => {
      await forbid().catch(() => {});
      throw error;
    });
    await forbid();
    return result;
  }

  async begin(mode: "read" | "write"): Promise<void> {
    const { session, engine, setup } = this.parts;
    if (setup.transactionsRemedy === undefined) {
      await session.use(async (client) => {
        await client.setIsolationLevel(mode === "read" ? engine.readIsolation : ISOLATION.readCommitted);
        await client.beginTransaction();
      });
      if (engine.openingSql) await session.run(engine.openingSql);
    } else if (mode === "write") {
      const problem = "the database has no transactions, so a failed run could not be undone";
      throw new RowhaulError("UNSUPPORTED", problem, setup.transactionsRemedy);
    }
    this.mode = mode;
    this.foreignKeys = new StandardForeignKeys(this);
  }

  async commit(): Promise<void> {
    const { session } = this.parts;
    if (!this.staged) for (const sql of this.scratchDrops.splice(0)) await this.execute(sql);
    if (this.inTransaction) await session.uninterrupted(() => session.use((client) => client.commit()));
    this.mode = undefined;
    this.staged?.takeDrops();
    await this.dropLeftovers();
  }

  async rollback(): Promise<void> {
    if (this.inTransaction) await this.parts.session.use((client) => client.rollback());
    this.mode = undefined;
    await this.dropLeftovers();
  }

  async close(): Promise<void> {
    await this.parts.client.rollback().catch(() => {});
    await this.dropLeftovers();
    await this.parts.session.close();
  }

  private get inTransaction(): boolean {
    return this.mode !== undefined && this.parts.setup.transactionsRemedy === undefined;
  }

  /** Without staging, the end of the transaction has left nothing. */
  private async dropLeftovers(): Promise<void> {
    const scratch = this.scratchDrops.splice(0);
    for (const sql of this.staged ? [...scratch, ...this.staged.takeDrops()] : [])
      await this.parts.client.query(sql).catch(() => {});
  }
}
