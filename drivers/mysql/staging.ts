// A load has two connections, and neither may wait for the other. The main one holds a lock, until the commit, on each
// existing table that it reads or writes and on those that their keys and triggers reach. It only looks at any other
// table through information_schema, which holds none. This one takes all DDL, which needs a table and the parents of
// its keys to itself. So once the main connection has written, a key to an existing table is added after the commit.

import { messageOf, quoted, RowhaulError } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import type { TableDesign } from "../../src/database/dialect.js";
import type { Connection, Staging, TableSite } from "../../src/database/driver.js";
import { addForeignKeySql, foreignKeySql } from "../../src/database/standard/ddl.js";
import type { Check, ForeignKey, SchemaObject, TableName } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { checksumsOf } from "./checksums.js";
import { checkDefinition } from "./ddl.js";
import { listReferences } from "./foreign-keys.js";
import { HiddenNames } from "./hidden-names.js";
import { Journal, type Move } from "./journal.js";
import { withoutRechecking } from "./lax-plan.js";
import { USUAL_LOCK_WAIT_MS } from "./lock-waits.js";
import { narrowDecimals } from "./open-decimals.js";
import { dropRehearsed, rehearseObject } from "./rehearsal.js";
import { Seal } from "./seal.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";

/** How long DDL waits for a table that the main connection may be holding. */
const WAIT_BESIDE_ROWS_MS = 2000;
/** How long to wait for what a later run could do as well. */
const BRIEF_WAIT_MS = 2000;
/** How long the server may take to end a lost connection's statement or commit. */
const LOST_WAIT_SECONDS = 10;

interface StagedTable extends Move {
  /** What completes it after the commit. */
  readonly postponed: string[];
}

/** DDL commits, so new tables are filled under hidden names, on a connection of their own, and renamed all at once. */
export class MysqlStaging implements Staging {
  private readonly names = new HiddenNames();
  /** By the keys of their own names. */
  private readonly tables = new Map<string, StagedTable>();
  /** In lower case. A table that is replaced keeps those of its constraints until it is dropped. */
  private takenNames = new Set<string>();
  private readonly journal = new Journal(this.names);
  private readonly seal = new Seal(this.names);
  private checksums = new Map<string, string>();
  private isRevealed = false;
  private hasRehearsed = false;
  /** Once it is `left`, only a later run may touch the hidden tables. */
  private outcome: "open" | "committed" | "left" = "open";
  /** The last is undone first. */
  private readonly undo: (readonly string[])[] = [];

  constructor(
    readonly connection: Connection,
    private session: MysqlSession,
    /** Whether the main connection holds locks. */
    private readonly isBesideRows: () => boolean,
  ) {}

  async open(): Promise<void> {
    await this.names.claim(this.session);
    const taken = (await this.connection.schema.listSharedNames?.()) ?? [];
    this.takenNames = new Set(taken.map(({ name }) => name.toLowerCase()));
    await this.session.run("SET autocommit = 0, foreign_key_checks = 0");
    // Strict mode refuses a wide table for the longest row that it could have. A row that is too long is still an error.
    await this.session.run("SET innodb_strict_mode = 0").catch(() => {});
  }

  async openSite({ name }: TableName, replaces: boolean): Promise<TableSite> {
    const { connection, session } = this;
    const table = { name, hidden: this.names.next(), replaces, postponed: [] };
    this.tables.set(session.server.tableKey(name), table);
    return {
      connection,
      name: { name: table.hidden },
      withFreeNames: (design) => ({ ...design, checks: design.checks.map((check) => this.freeCheck(check, table)) }),
      async keep(filled, mayNarrow) {
        await session.run("COMMIT");
        return mayNarrow ? narrowDecimals(session, connection.dialect, table.hidden, filled) : filled;
      },
      undo: async () => {
        await session.run(`DROP TABLE IF EXISTS ${table.hidden}`);
        this.tables.delete(session.server.tableKey(name));
      },
    };
  }

  hiddenName(table: TableName): TableName | undefined {
    const hidden = this.isRevealed ? undefined : this.staged(table)?.hidden;
    return hidden === undefined ? undefined : { name: hidden };
  }

  async addForeignKey(design: TableDesign, key: ForeignKey): Promise<void> {
    const { dialect } = this.connection;
    const [table, parent] = [this.staged(design), this.hiddenName(key.parent)];
    if (!table) return;
    if (!parent && !key.isDangling && this.isBesideRows()) {
      await this.rehearseKey(design, key, table);
      table.postponed.push(addForeignKeySql(dialect, design, key));
      // The search for rows without a parent has to see the parents that the run has loaded.
      await this.session.run("SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED");
      return;
    }
    const name = this.isTaken(key.name) ? this.names.next() : key.name;
    const early = { ...key, name, parent: parent ?? key.parent };
    const sql = addForeignKeySql(dialect, design, early, { name: table.hidden });
    await this.session.run(withoutRechecking(sql, this.session.server));
    if (name === key.name) return;
    const suffix = dialect.foreignKeySuffix?.(design) ?? "";
    table.postponed.push(
      `ALTER TABLE ${quoteName(table.name)} DROP FOREIGN KEY ${name}, ADD ${foreignKeySql(dialect, key)}${suffix}`,
    );
  }

  async reveal(): Promise<void> {
    await this.refuseOrphanedKeys();
    this.checksums = await checksumsOf(
      this.session,
      this.moves.map(({ hidden }) => hidden),
    );
    const { journal, session, moves, postponed } = this;
    const entries = [...moves.map((move) => ({ move })), ...postponed.map((sql) => ({ postponed: sql }))];
    if (this.isBesideRows()) await session.limitLockWaits(session.options.lockTimeoutMs ?? WAIT_BESIDE_ROWS_MS);
    if (moves.length > 0) await journal.write(session, entries);
    this.isRevealed = true;
    if (journal.state === "absent") return;
    await journal.reveal(session, moves).catch((error: unknown) => {
      if (!this.isBesideRows() || !(error instanceof DatabaseError) || error.kind !== "busy") throw error;
      const problem = "a table that the run makes is in use, or a key or trigger ties it to one that only gets rows";
      const remedy = "Make the new tables in one run and fill the others in another, choosing them with --table.";
      throw new DatabaseError("busy", error.engineCode, problem, { remedy, cause: error });
    });
  }

  /** The journal is the sign by which the next run looks for what a killed rehearsal has left. */
  async rehearse(object: SchemaObject): Promise<DatabaseError | undefined> {
    if (this.journal.state === "absent") await this.journal.write(this.session, []);
    this.hasRehearsed = true;
    return rehearseObject(this.session, object, this.names);
  }

  async foresee(undo: readonly string[]): Promise<void> {
    if (undo.length === 0) return;
    this.undo.push(undo);
    await this.journal.write(this.session, [{ undo }]);
    await this.seal.extend(this.session, undo);
    if (this.isRevealed && this.journal.state === "hidden") await this.journal.reveal(this.session, []);
  }

  onFailure(undo: readonly string[]): void {
    if (this.undo.at(-1) !== undo) this.undo.push(undo);
  }

  async undoNow(undo: readonly string[]): Promise<void> {
    if (this.undo.at(-1) === undo) this.undo.pop();
    for (const sql of undo) await this.session.run(sql).catch(() => {});
  }

  /** Ties the journal to the transaction of the main connection. */
  async prepareCommit(main: MysqlSession): Promise<void> {
    await main.run(`DO GET_LOCK('${this.names.run}_rows', 0)`);
    if (this.journal.state !== "absent") await this.journal.add(main, [{ isCommitted: true }]);
  }

  commit(): void {
    this.outcome = "committed";
  }

  async wasCommitted(): Promise<boolean | undefined> {
    if (this.journal.state === "absent") return undefined;
    this.outcome = "left";
    await this.revive();
    await this.endHolder(`${this.names.run}_rows`);
    await this.session.limitLockWaits(LOST_WAIT_SECONDS * 1000);
    const isCommitted = (await this.journal.read(this.session)).some((entry) => "isCommitted" in entry);
    this.outcome = isCommitted ? "committed" : "open";
    return isCommitted;
  }

  async complete(report: Report): Promise<void> {
    const { postponed } = this;
    this.outcome = "left";
    try {
      await this.revive();
      await this.session.limitLockWaits();
      await this.journal.finish(this.session, postponed, ({ problem }, sql) =>
        report.warn(`the rows are committed, but a last step failed (${problem}), so run it yourself: ${sql}`),
      );
    } catch (error) {
      const rest = postponed.length > 0 ? "some keys or checks lack their final form" : "hidden tables are left";
      const problem = error instanceof RowhaulError ? error.problem : messageOf(error);
      report.warn(`the rows are committed, but ${rest} (${problem}). The next load of this database finishes that`);
    }
  }

  /** Undoes what is not committed and drops what is hidden. Never throws: the next run would clear it. */
  async close(): Promise<void> {
    if (this.outcome === "open") await this.takeBack();
    this.outcome = "left";
    await this.session.close();
  }

  private async takeBack(): Promise<void> {
    const { journal } = this;
    const mayShow = journal.state !== "absent" && (this.isRevealed || this.undo.length > 0);
    try {
      await this.revive();
      await journal.locate(this.session);
      if (this.hasRehearsed) await dropRehearsed(this.session, this.names);
      await this.session.limitLockWaits(Math.max(this.session.options.lockTimeoutMs ?? 0, USUAL_LOCK_WAIT_MS));
      await journal.undo(this.session, this.moves, this.undo);
      await journal.keepChanged(this.session, this.moves, "drop");
    } catch (error) {
      if (!mayShow) return;
      const reason = error instanceof RowhaulError ? error.problem : messageOf(error);
      const problem = `the run failed, and new tables may be left in the place of the old (${reason})`;
      const remedy = "The next load of this database undoes that.";
      return this.session.options.onNotUndone?.(new RowhaulError("COMMIT_UNKNOWN", problem, remedy, { cause: error }));
    }
    await this.session
      .limitLockWaits(BRIEF_WAIT_MS)
      .then(() => this.names.dropAll(this.session))
      .catch(() => {});
  }

  /** Ends the session's transaction, or gets a new session in the place of a lost one. No signal stops either. */
  private async revive(): Promise<void> {
    this.session.ignoreAbort();
    const isAlive = await this.session.run("ROLLBACK").then(
      () => true,
      () => false,
    );
    if (isAlive) return this.session.reset();
    await this.session.close();
    this.session = await this.session.sibling();
    await this.endHolder(this.names.run);
    if (!(await this.names.claim(this.session, LOST_WAIT_SECONDS)))
      throw new DatabaseError("busy", undefined, "the server is still at work for the lost connection");
  }

  /** The server may not have noticed that a connection of this run is lost. Its number alone could be another's by now. */
  private async endHolder(lock: string): Promise<void> {
    const [[holder]] = await this.session.rows(`SELECT IS_USED_LOCK('${lock}')`);
    if (holder !== null) await this.session.run(`KILL ${Number(holder)}`).catch(() => {});
  }

  private get moves(): Move[] {
    return [...this.tables.values()].map(({ name, hidden, replaces }) => ({
      name,
      hidden,
      replaces,
      checksum: this.checksums.get(hidden),
    }));
  }

  private get postponed(): string[] {
    return [...this.tables.values()].flatMap((table) => table.postponed);
  }

  private staged({ name }: TableName): StagedTable | undefined {
    return this.tables.get(this.session.server.tableKey(name));
  }

  private isTaken(name: string | undefined): boolean {
    return name !== undefined && this.takenNames.has(name.toLowerCase());
  }

  private freeCheck(check: Check, table: StagedTable): Check {
    const { name = "" } = check;
    if (!this.isTaken(name)) return check;
    // A name of this form follows its table through a rename. Giving a check any other copies the table.
    const ending = name.startsWith(table.name) && /^_chk_\d+$/.exec(name.slice(table.name.length))?.[0];
    if (ending) return { ...check, name: table.hidden + ending };
    const hidden = this.names.next();
    const change = `DROP CHECK ${hidden}, ADD ${checkDefinition(this.connection.dialect, check)}`;
    const alter = `ALTER TABLE ${quoteName(table.name)}`;
    table.postponed[0] = `${table.postponed[0]?.concat(",") ?? alter} ${change}`;
    return { ...check, name: hidden };
  }

  /** Adds a key between empty copies of its tables, so that a refusal comes while the run can still be undone. */
  private async rehearseKey(design: TableDesign, key: ForeignKey, { hidden }: StagedTable): Promise<void> {
    const [child, parent] = [this.names.next(), this.names.next()];
    await this.session.run(`CREATE TABLE ${child} LIKE ${hidden}`);
    await this.session.run(`CREATE TABLE ${parent} LIKE ${quoteName(key.parent.name)}`);
    const copy = { ...key, name: undefined, parent: { name: parent } };
    await this.session
      .run(addForeignKeySql(this.connection.dialect, design, copy, { name: child }))
      .finally(() => this.session.run(`DROP TABLE ${child}, ${parent}`));
  }

  /** A foreign key follows its parent through a rename, and would be left pointing at the old table. */
  private async refuseOrphanedKeys(): Promise<void> {
    const isReplaced = (name: string | undefined): boolean =>
      name !== undefined && this.staged({ name })?.replaces === true;
    const replacesAny = [...this.tables.values()].some(({ replaces }) => replaces);
    const references = replacesAny ? await listReferences(this.session) : [];
    const orphaned = references.find(({ child, parent }) => isReplaced(parent) && !isReplaced(child));
    if (!orphaned) return;
    const remedy = "Replace that key's table too, or replace only the rows with --data-only.";
    throw new RowhaulError("TABLE_MISMATCH", `the foreign key ${quoted(orphaned.name)} refers to it`, remedy, {
      place: { table: orphaned.parent },
    });
  }
}
