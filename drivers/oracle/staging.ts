import { doubleQuoted, quoteTable } from "../../src/database/dialect.js";
import type { Connection, Staging, TableSite } from "../../src/database/driver.js";
import { addForeignKeySql, selectSql } from "../../src/database/standard/ddl.js";
import type { ForeignKey, Table, TableName } from "../../src/table/catalog.js";
import { CURRENT_SCHEMA } from "./dictionary.js";
import { OracleSession } from "./session.js";

/** The first group is the id of the session that made the table. Its last four digits are the instance. */
const HIDDEN = /^ROWHAUL\$([0-9A-F]{12,24})_\d+$/;
const HIDDEN_TABLES = `SELECT table_name FROM all_tables WHERE owner = ${CURRENT_SCHEMA} AND table_name LIKE 'ROWHAUL$%'`;
const RUN_IF_DEAD = "BEGIN IF NOT DBMS_SESSION.IS_SESSION_ALIVE(:1) THEN EXECUTE IMMEDIATE :2; END IF; END;";

export const isHidden = (name: string): boolean => HIDDEN.test(name);
const dropSql = (name: string): string => `DROP TABLE ${doubleQuoted(name)} CASCADE CONSTRAINTS PURGE`;

/** The session that left a hidden table, if `ownId` can tell whether it lives: one instance cannot see another's. */
export function makerOf(table: string, ownId: string): string | undefined {
  const id = HIDDEN.exec(table)?.[1];
  return id?.slice(-4) === ownId.slice(-4) ? id : undefined;
}

/** Is offered each key from a new table, which is called `child` for now, to an old one. True if it adds the key later. */
type PutOffKey = (table: Table, key: ForeignKey, child: TableName) => Promise<boolean>;

/** DDL commits, so new tables are filled under hidden names in a session of their own, and renamed at the end. */
export class OracleStaging implements Staging {
  /** The name that each new table has at this moment, by the one that it is to have. */
  private readonly tables = new Map<string, string>();
  private readonly scratches: string[] = [];
  private undo: (readonly string[])[] = [];
  private count = 0;

  private constructor(
    readonly connection: Connection,
    private readonly session: OracleSession,
    private readonly id: string,
    private readonly putOff: PutOffKey,
  ) {}

  /** Also drops what runs that were killed have left. */
  static async open(connection: Connection, session: OracleSession, putOff: PutOffKey): Promise<OracleStaging> {
    const [{ id }] = await session.rows("SELECT DBMS_SESSION.UNIQUE_SESSION_ID AS id FROM dual");
    for (const { table_name: name } of await session.rows(HIDDEN_TABLES)) {
      const maker = makerOf(name, id);
      if (maker) await session.run(RUN_IF_DEAD, [maker, dropSql(name)]).catch(() => {});
    }
    return new OracleStaging(connection, session, id, putOff);
  }

  async openSite({ name }: TableName): Promise<TableSite> {
    const { connection, session } = this;
    await session.characters.refuseReplaced(name);
    const hidden = this.newName();
    this.tables.set(name, hidden);
    await connection.begin("write");
    return {
      connection,
      name: { name: hidden },
      keep: (table) => session.end("commit").then(() => table),
      undo: async () => {
        await session.end("rollback");
        await session.run(dropSql(hidden));
        this.tables.delete(name);
      },
    };
  }

  /** Other sessions can use it too, each with rows of its own that go with its transaction. */
  async scratchTable(like: Table): Promise<TableName> {
    const { dialect } = this.connection;
    const name = this.newName();
    this.scratches.push(name);
    const select = selectSql(dialect, like.columns, quoteTable(dialect, like), "1 = 0");
    await this.session.run(`CREATE GLOBAL TEMPORARY TABLE ${doubleQuoted(name)} ON COMMIT DELETE ROWS AS ${select}`);
    return { name };
  }

  hiddenName({ name }: TableName): TableName | undefined {
    const current = this.tables.get(name);
    return current === undefined || current === name ? undefined : { name: current };
  }

  async addForeignKey(table: Table, key: ForeignKey): Promise<void> {
    const { connection, tables } = this;
    const [child, parent] = [table, key.parent].map((name) => this.hiddenName(name) ?? name);
    const isToOld = tables.has(table.name) && !tables.has(key.parent.name) && parent.schema === undefined;
    if (isToOld && key.parentColumns.length > 0 && (await this.putOff(table, key, child))) return;
    await connection.execute(addForeignKeySql(connection.dialect, table, { ...key, parent }, child));
  }

  async reveal(): Promise<void> {
    for (const [name, hidden] of this.tables) {
      if (hidden === name) continue;
      // A rename that was cut off could leave a table that no cleaning finds.
      await this.session.uninterrupted(async () => {
        await this.session.run(`ALTER TABLE ${doubleQuoted(hidden)} RENAME TO ${doubleQuoted(name)}`);
        this.tables.set(name, name);
      });
    }
  }

  onFailure(undo: readonly string[]): void {
    this.undo.unshift(undo);
  }

  async undoNow(undo: readonly string[], session = this.session): Promise<void> {
    for (const sql of undo) await session.run(sql).catch(() => {});
  }

  /** Keeps the new tables and objects from being undone. */
  commit(): void {
    this.tables.clear();
    this.undo = [];
  }

  /** Drops all that is not committed. The load's own transaction must have ended, or its locks are in the way. */
  async clean(): Promise<void> {
    const statements = [...this.undo.flat(), ...[...this.tables.values(), ...this.scratches.splice(0)].map(dropSql)];
    this.commit();
    if (statements.length === 0) return;
    let isDone = false;
    const attempt = async (): Promise<void> => {
      await this.session.end("rollback");
      await this.undoNow(statements);
      isDone = true;
    };
    await this.session.uninterrupted(attempt).catch(() => {});
    if (isDone) return;
    await this.session.close();
    const spare = await OracleSession.open(this.session.address).catch(() => undefined);
    if (spare) await this.undoNow(statements, spare).then(() => spare.close());
  }

  private newName(): string {
    return `ROWHAUL$${this.id}_${++this.count}`;
  }
}
