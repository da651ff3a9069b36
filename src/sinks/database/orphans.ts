import { quoted } from "../../base/error.js";
import { DatabaseError } from "../../database/database-error.js";
import { quoteTable } from "../../database/dialect.js";
import type { Connection } from "../../database/driver.js";
import { orphanSql } from "../../database/standard/ddl.js";
import { cellText } from "../../table/batch.js";
import { type ForeignKey, qualifiedName, type Table, type TableName, tableKey } from "../../table/catalog.js";
import { TextSet } from "../../table/text-set.js";
import type { Refusals } from "./refusals.js";
import { describeTargets } from "./target-tables.js";

interface WatchedKey extends ForeignKey {
  /** The values, as JSON, that no parent has. */
  readonly missing: TextSet;
}

/**
 * Files come in any order, so only the end of a run shows which rows lack a parent. Their keys are noted, and the next
 * attempt rejects the rows that have them.
 */
export class Orphans {
  private readonly keys = new Map<string, readonly WatchedKey[]>();

  constructor(private readonly connection: Connection) {}

  /** Notes the keys of a table that is to get rows. It looks at no other, for which the user may have no right. */
  async watch(name: TableName): Promise<void> {
    if (this.keys.has(tableKey(name))) return;
    const { connection } = this;
    const [{ foreignKeys = [] }] = await describeTargets(connection, [name]);
    const watched: WatchedKey[] = [];
    for (const key of foreignKeys.filter(({ notEnforced, hasPeriod }) => !notEnforced && !hasPeriod)) {
      const parentColumns =
        key.parentColumns.length > 0 ? key.parentColumns : (await connection.schema.findTable(key.parent))?.primaryKey;
      if (parentColumns?.length) watched.push({ ...key, parentColumns, missing: new TextSet() });
    }
    this.keys.set(tableKey(name), watched);
  }

  /** Whether the tables refer to anything that was not yet known to be missing. */
  async findMore(tables: readonly TableName[]): Promise<boolean> {
    const { dialect } = this.connection;
    let hasFound = false;
    for (const table of tables) {
      for (const key of this.keys.get(tableKey(table)) ?? []) {
        const known = key.missing.size;
        const sql = orphanSql(dialect, quoteTable(dialect, table), quoteTable(dialect, key.parent), key, true);
        const statement = await this.connection.prepare(sql);
        try {
          const cursor = await statement.query([]);
          for (let rows = await cursor.next(); rows; rows = await cursor.next())
            for (const row of rows) key.missing.add(JSON.stringify(row.map((cell) => cell?.text ?? null)));
        } finally {
          await statement.close();
        }
        hasFound ||= key.missing.size > known;
      }
    }
    return hasFound;
  }

  /** The refusal of a row that is known to lack its parent. */
  checker(table: Table): Refusals["check"] {
    const keys = (this.keys.get(tableKey(table)) ?? [])
      .map((key) => ({
        key,
        positions: key.columns.map((name) => table.columns.findIndex((column) => column.name === name)),
      }))
      .filter(({ key, positions }) => key.missing.size > 0 && !positions.includes(-1));
    if (keys.length === 0) return undefined;
    return (batch, row) => {
      for (const { key, positions } of keys) {
        const values = positions
          .map((position) => row * batch.columnCount + position)
          .map((cell) => (batch.nulls[cell] ? null : cellText(batch, cell)));
        if (!key.missing.has(JSON.stringify(values))) continue;
        const problem = `the row refers to ${quoted(values.join(", "))}, which ${quoted(qualifiedName(key.parent))} does not have`;
        return new DatabaseError("foreign-key", undefined, problem, { place: { column: key.columns[0] } });
      }
      return undefined;
    };
  }
}
