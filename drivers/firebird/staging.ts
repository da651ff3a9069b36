import { doubleQuoted } from "../../src/database/dialect.js";
import type { Connection, Staging, TableSite } from "../../src/database/driver.js";
import { queryAll } from "../../src/database/generic-reader.js";
import type { TableName } from "../../src/table/catalog.js";
import { execute } from "./prepared.js";
import type { FirebirdSession } from "./session.js";

const UNFINISHED = "rowhaul has not finished this table";
/** True of a row of rdb$relations that no load has committed. */
export const IS_UNFINISHED = `COALESCE(rdb$description, '') = '${UNFINISHED}'`;

/**
 * A table must be committed before it takes rows, and cannot be renamed. So it is committed empty, with a comment that
 * marks it. Its rows and keys, and the removal of that comment, are part of the load's transaction.
 */
export class FirebirdStaging implements Staging {
  /** The tables that may have to be dropped. */
  readonly made: string[] = [];

  constructor(
    readonly connection: Connection,
    private readonly session: FirebirdSession,
  ) {}

  async openSite(name: TableName): Promise<TableSite> {
    return {
      connection: this.connection,
      name,
      make: async (statements) => {
        await this.makeUnfinished(name.name, statements);
        // The lock on the comment also keeps other runs from taking the table for a leftover.
        await this.connection.execute(`COMMENT ON TABLE ${doubleQuoted(name.name)} IS NULL`);
      },
      keep: async (table) => table,
      // A table that an open transaction has used cannot be dropped.
      undoesAll: true,
      undo: async () => {},
    };
  }

  async makeUnfinished(name: string, statements: readonly string[]): Promise<void> {
    this.made.push(name);
    await this.session.apart(async (transaction) => {
      for (const sql of [...statements, `COMMENT ON TABLE ${doubleQuoted(name)} IS '${UNFINISHED}'`])
        await execute(this.session, transaction, sql);
    });
  }

  hiddenName(): undefined {}

  async reveal(): Promise<void> {}

  onFailure(): void {}

  async undoNow(undo: readonly string[]): Promise<void> {
    for (const sql of undo) await this.connection.execute(sql).catch(() => {});
  }
}

/** Drops the marked tables that are empty. It waits for the locks on those that are `own`, and passes over the rest. */
export async function dropUnfinished(
  connection: Connection,
  session: FirebirdSession,
  own?: readonly string[],
): Promise<void> {
  const marked = await queryAll(
    connection,
    `SELECT TRIM(TRAILING FROM rdb$relation_name) FROM rdb$relations WHERE ${IS_UNFINISHED}`,
  );
  for (const name of marked.map(([table]) => table ?? "").filter((table) => own?.includes(table) ?? true)) {
    const drop = async (): Promise<unknown> =>
      (await queryAll(connection, `SELECT FIRST 1 1 FROM ${doubleQuoted(name)}`)).length === 0 &&
      session.apart(
        (transaction) => execute(session, transaction, `DROP TABLE ${doubleQuoted(name)}`),
        own ? undefined : 0,
      );
    await drop().catch(() => {});
  }
}
