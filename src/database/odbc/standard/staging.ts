import type { TableName } from "../../../table/catalog.js";
import { quoteTable } from "../../dialect.js";
import type { Connection, Staging, TableSite } from "../../driver.js";
import type { OdbcSession } from "../session.js";

/**
 * For an engine whose tables must be committed before they take rows. A second session commits each one empty, the
 * load's transaction fills it, and it is dropped unless that transaction commits.
 */
export class EmptyTableStaging implements Staging {
  private readonly made: TableName[] = [];

  constructor(
    readonly connection: Connection,
    private readonly openAnother: () => Promise<OdbcSession>,
  ) {}

  async openSite(name: TableName): Promise<TableSite> {
    return {
      connection: this.connection,
      name,
      make: (statements) => this.make(statements, () => this.made.push(name)),
      keep: async (table) => table,
      // A table that an open transaction has used cannot be dropped.
      undoesAll: true,
      undo: async () => {},
    };
  }

  /** `onCreated` follows the first statement, so that a table of someone else's is never taken for ours. */
  async make([create, ...rest]: readonly string[], onCreated: () => void): Promise<void> {
    // It does not stay open, because a foreign key can be added only while no other session uses the tables.
    const session = await this.openAnother();
    try {
      await session.uninterrupted(() => session.run(create));
      onCreated();
      for (const sql of rest) await session.run(sql);
    } finally {
      await session.close();
    }
  }

  /** Forgets the tables made so far, and returns what would drop them. */
  takeDrops(): string[] {
    return this.made.splice(0).map((name) => `DROP TABLE ${quoteTable(this.connection.dialect, name)}`);
  }

  hiddenName(): undefined {}

  async reveal(): Promise<void> {}

  onFailure(): void {}

  async undoNow(undo: readonly string[]): Promise<void> {
    for (const sql of undo) await this.connection.execute(sql).catch(() => {});
  }
}
