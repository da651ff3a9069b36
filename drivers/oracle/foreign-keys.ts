import { quoted } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { doubleQuoted, firstRowSql, quoteTable } from "../../src/database/dialect.js";
import type { ForeignKeyControl } from "../../src/database/driver.js";
import { qualifiedName, type TableName } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { about, REFERRING_PARTS } from "./dictionary.js";
import type { OracleSession } from "./session.js";

/** Disabling a key is DDL, which would commit. So keys stay as they are: parents are filled first, and emptied last. */
export class OracleForeignKeys implements ForeignKeyControl {
  readonly alwaysCheck = true;
  /** Whether the open transaction has changed tables, and so holds locks on them and on their parents. */
  holdsLocks = false;

  constructor(private readonly session: OracleSession) {}

  async watch(): Promise<void> {
    this.holdsLocks = true;
  }

  async suspend(): Promise<void> {}

  /** A key that cascades would otherwise change a table that is not part of the run. */
  async beforeDelete(table: TableName): Promise<void> {
    this.holdsLocks = true;
    const parts = await this.session.rows(REFERRING_PARTS, about(table));
    const keys = new Map(parts.map((part) => [`${part.owner}"${part.constraint_name}`, part]));
    for (const { owner, table_name: name, constraint_name: key } of keys.values()) {
      const refers = parts
        .filter((part) => part.owner === owner && part.constraint_name === key)
        .map((part) => `${doubleQuoted(part.column_name)} IS NOT NULL`);
      const sql = `SELECT 1 FROM ${quoteTable(dialect, { schema: owner, name })} WHERE ${refers.join(" AND ")}`;
      if ((await this.session.rows(firstRowSql(dialect, sql))).length === 0) continue;
      const problem = `the table cannot be emptied while rows of ${quoted(name)} refer to it`;
      throw new DatabaseError("foreign-key", undefined, problem, {
        remedy: "Empty that table first, or pass --if-exists upsert.",
        place: { table: qualifiedName(table) },
      });
    }
  }

  forget(): void {}

  async restore(): Promise<void> {}
}
