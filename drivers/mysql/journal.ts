// A run notes in a hidden table what it is about to do, so that another can finish or undo that. Two facts decide which.
// The journal changes its name in the RENAME that reveals the tables, and it gets a last entry in the transaction of the rows.

import { quoted, RowhaulError } from "../../src/base/error.js";
import { isUnanswered } from "../../src/database/database-error.js";
import { checksumsOf } from "./checksums.js";
import type { HiddenNames } from "./hidden-names.js";
import { withoutRechecking } from "./lax-plan.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

const ENTRIES_AT_ONCE = 50;

/** A new table on its way to its name. */
export interface Move {
  readonly name: string;
  readonly hidden: string;
  readonly replaces: boolean;
  /** Of its rows before anybody else could see them. */
  readonly checksum?: string;
}

export type Entry =
  | { readonly move: Move }
  /** Takes back one view, trigger or routine. */
  | { readonly undo: readonly string[] }
  /** To be run after the commit. */
  | { readonly postponed: string }
  | { readonly done: string }
  /** These hidden tables have been in sight. */
  | { readonly withdrawn: readonly string[] }
  | { readonly isCommitted: true };

export class Journal {
  readonly hiddenName: string;
  readonly revealedName: string;
  /** As far as this process has seen. */
  state: "absent" | "hidden" | "revealed" = "absent";

  constructor(private readonly names: HiddenNames) {
    [this.hiddenName, this.revealedName] = [`${names.run}_journal`, `${names.run}_revealed`];
  }

  private get name(): string {
    return this.state === "revealed" ? this.revealedName : this.hiddenName;
  }

  /** Finds out where it is. The run must be claimed, or a RENAME could still be on its way. */
  async locate(session: MysqlSession): Promise<void> {
    const tables = await this.names.tables(session);
    this.state = tables.includes(this.revealedName)
      ? "revealed"
      : tables.includes(this.hiddenName)
        ? "hidden"
        : "absent";
  }

  /** It commits. */
  async write(session: MysqlSession, entries: readonly Entry[]): Promise<void> {
    if (this.state === "absent") {
      await session.run(`CREATE TABLE ${this.hiddenName} (id int AUTO_INCREMENT PRIMARY KEY,
        written timestamp DEFAULT CURRENT_TIMESTAMP, entry longtext CHARSET utf8mb4 NOT NULL) ENGINE=InnoDB`);
      this.state = "hidden";
    }
    await this.add(session, entries);
    await session.run("COMMIT");
  }

  /** Adds entries to the session's transaction. */
  async add(session: MysqlSession, entries: readonly Entry[]): Promise<void> {
    const rows = entries.map((entry) => `(${stringLiteral(JSON.stringify(entry), session.backslashEscapes)})`);
    for (let at = 0; at < rows.length; at += ENTRIES_AT_ONCE)
      await session.run(`INSERT INTO ${this.name} (entry) VALUES ${rows.slice(at, at + ENTRIES_AT_ONCE)}`);
  }

  /** Waits for a transaction that has added to it. */
  async read(session: MysqlSession): Promise<Entry[]> {
    const rows = await session.rows<[string]>(`SELECT entry FROM ${this.name} ORDER BY id LOCK IN SHARE MODE`);
    await session.run("COMMIT");
    return rows.map(([entry]) => JSON.parse(entry));
  }

  async reveal(session: MysqlSession, moves: readonly Move[]): Promise<void> {
    await session.run(renameSql(this.renames(moves)));
    this.state = "revealed";
  }

  /** Puts the database back as it was, but for the hidden tables. Throws if the tables cannot get their names back. */
  async undo(session: MysqlSession, moves: readonly Move[], undos: readonly (readonly string[])[]): Promise<void> {
    const isOfTrigger = ([sql = ""]: readonly string[]): boolean => sql.startsWith("DROP TRIGGER");
    const replay = async (all: readonly (readonly string[])[]): Promise<void> => {
      for (const undo of all.toReversed()) {
        // A statement may have nothing to undo, because the run did not get that far.
        for (const sql of undo) await session.run(sql).catch((error) => isUnanswered(error) && Promise.reject(error));
        await session.reset();
      }
    };
    // An old trigger names its table as it is called now, and an old view needs the tables under their own names.
    if (this.state === "revealed") {
      await replay(undos.filter(isOfTrigger));
      await this.withdraw(session, moves);
    }
    await replay(undos.filter((undo) => !isOfTrigger(undo)));
  }

  /**
   * After `undo`, gives a lasting name to each table that others have changed while it was in sight. `ifInDoubt` is for
   * one that has no checksum.
   */
  async keepChanged(session: MysqlSession, moves: readonly Move[], ifInDoubt: "keep" | "drop"): Promise<void> {
    if (this.state === "absent") return;
    const withdrawn = new Set(
      (await this.read(session)).flatMap((entry) => ("withdrawn" in entry ? entry.withdrawn : [])),
    );
    const left = new Set(await this.names.tables(session));
    const seen = moves.filter(({ hidden }) => withdrawn.has(hidden) && left.has(hidden));
    const sums = await checksumsOf(
      session,
      seen.map(({ hidden }) => hidden),
    );
    for (const { name, hidden, checksum } of seen) {
      if (checksum === undefined ? ifInDoubt === "drop" : checksum === sums.get(hidden)) continue;
      const kept = hidden.slice(1);
      await session.run(`RENAME TABLE ${hidden} TO ${kept}`);
      const how = checksum === undefined ? "may have been" : "was";
      session.options.onNotice?.(
        `table ${quoted(name)} of an earlier load ${how} written to since, and is kept as ${quoted(kept)}`,
      );
    }
  }

  /** Takes the RENAME back, as far as nobody has done that by hand. */
  private async withdraw(session: MysqlSession, moves: readonly Move[]): Promise<void> {
    const { tableKey } = session.server;
    const there = new Set((await session.rows<[string]>("SHOW TABLES")).map(([name]) => tableKey(name)));
    const open = moves.filter(({ name, hidden, replaces }) => {
      if (!replaces || there.has(`${hidden}_old`)) return true;
      session.options.onNotice?.(
        `table ${quoted(name)} is left as it is, because the one that an earlier load replaced is gone`,
      );
      return false;
    });
    const gone = new Set(open.filter(({ name }) => !there.has(tableKey(name))).map(({ hidden }) => hidden));
    await this.write(session, [{ withdrawn: open.map(({ hidden }) => hidden) }]);
    const back = this.renames(open).filter(([from]) => !gone.has(from));
    await session.run(renameSql(back.map((pair) => pair.toReversed()).reverse()));
    this.state = "hidden";
  }

  /** Drops the old tables, runs what had to wait for that, and drops the journal. */
  async finish(
    session: MysqlSession,
    postponed: readonly string[],
    onRefusal: (error: RowhaulError, sql: string) => void,
  ): Promise<void> {
    await this.names.dropAll(session, this.name);
    for (const sql of postponed) {
      await session.run(withoutRechecking(sql, session.server)).catch((error: unknown) => {
        if (isUnanswered(error) || !(error instanceof RowhaulError)) throw error;
        onRefusal(error, sql);
      });
      await this.write(session, [{ done: sql }]);
    }
    await session.run(`DROP TABLE IF EXISTS ${this.name}`);
    this.state = "absent";
  }

  private renames(moves: readonly Move[]): string[][] {
    const tables = moves.flatMap(({ name, hidden, replaces }) => [
      ...(replaces ? [[quoteName(name), `${hidden}_old`]] : []),
      [hidden, quoteName(name)],
    ]);
    return [...tables, [this.hiddenName, this.revealedName]];
  }
}

function renameSql(pairs: readonly (readonly string[])[]): string {
  return `RENAME TABLE ${pairs.map((pair) => pair.join(" TO ")).join(", ")}`;
}
