import { quoted } from "../base/error.js";
import { type ForeignKey, qualifiedName, type Table, type TableName, tableKey } from "../table/catalog.js";
import { DatabaseError } from "./database-error.js";
import { firstRowSql, quoteTable } from "./dialect.js";
import type { Connection, ForeignKeyControl } from "./driver.js";
import { queryAll } from "./generic-reader.js";
import { addForeignKeySql } from "./standard/ddl.js";

export interface Reference {
  readonly child: Table;
  readonly key: ForeignKey;
}

/**
 * For an engine whose keys always check: tables are filled parents first and emptied children first, since emptying a
 * parent might cascade. Dropping a key serves only to drop its parent.
 */
export abstract class OrderedForeignKeys implements ForeignKeyControl {
  readonly alwaysCheck = true;
  private dropped: Reference[] = [];

  constructor(protected readonly connection: Connection) {}

  /** The keys that stand in the way of dropping a table. */
  protected abstract keysAround(table: TableName): Promise<Reference[]>;

  async watch(): Promise<void> {}

  async suspend(table: TableName): Promise<void> {
    const { dialect } = this.connection;
    for (const { child, key } of await this.keysAround(table)) {
      const name = dialect.quoteName(key.name ?? "");
      await this.connection.execute(`ALTER TABLE ${quoteTable(dialect, child)} DROP CONSTRAINT ${name}`);
      this.dropped.push({ child, key });
    }
  }

  async beforeDelete(table: TableName): Promise<void> {
    for (const reference of await this.keysAround(table))
      if (tableKey(reference.key.parent) === tableKey(table)) await this.release(reference);
  }

  forget(table: TableName): void {
    this.dropped = this.dropped.filter(({ child }) => tableKey(child) !== tableKey(table));
  }

  async restore(): Promise<void> {
    const { connection } = this;
    for (const { child, key } of this.dropped.splice(0))
      await connection.execute(addForeignKeySql(connection.dialect, child, key));
  }

  private async release({ child, key }: Reference): Promise<void> {
    const { connection } = this;
    const { dialect } = connection;
    const from = quoteTable(dialect, child);
    const refers = key.columns.map((column) => `${dialect.quoteName(column)} IS NOT NULL`).join(" AND ");
    if (tableKey(child) === tableKey(key.parent)) {
      const nullable = child.columns.find(({ name, notNull }) => !notNull && key.columns.includes(name));
      if (nullable)
        await connection.execute(`UPDATE ${from} SET ${dialect.quoteName(nullable.name)} = NULL WHERE ${refers}`);
    } else if ((await queryAll(connection, firstRowSql(dialect, `SELECT 1 FROM ${from} WHERE ${refers}`))).length > 0) {
      const problem = `the table cannot be emptied while rows of ${quoted(qualifiedName(child))} refer to it`;
      throw new DatabaseError("foreign-key", undefined, problem, {
        remedy: "Empty that table first, or pass --if-exists upsert.",
        place: { table: qualifiedName(key.parent) },
      });
    }
  }
}
