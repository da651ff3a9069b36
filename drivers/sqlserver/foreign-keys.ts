import { quoteTable } from "../../src/database/dialect.js";
import type { ForeignKeyControl } from "../../src/database/driver.js";
import { foreignKeySql, words } from "../../src/database/standard/ddl.js";
import { type TableName, tableKey } from "../../src/table/catalog.js";
import { type ForeignKeyRow, foreignKeyPartOf, foreignKeyPartsSql, nameIn } from "./constraints.js";
import { dialect } from "./dialect.js";
import type { SqlServerSession } from "./session.js";
import { catalogReader } from "./statement.js";

/** Dropping a key that the user may not alter fails, which ends a run that would otherwise cascade through it. */
const KEYS_AROUND = foreignKeyPartsSql(`OBJECT_ID(@p0) IN (k.parent_object_id, k.referenced_object_id)
  AND (HAS_PERMS_BY_NAME(QUOTENAME(SCHEMA_NAME(k.schema_id)) + '.' + QUOTENAME(OBJECT_NAME(k.parent_object_id)), 'OBJECT', 'ALTER') = 1
    OR (@p1 = 'true' AND k.referenced_object_id = OBJECT_ID(@p0) AND k.delete_referential_action <> 0))`);

export interface SuspendedKey {
  readonly child: TableName;
  readonly drop: string;
  readonly restore: readonly string[];
}

/** A key that was disabled comes back so. Every other is checked against all rows. */
export function suspendedKeysOf(rows: readonly ForeignKeyRow[], home: string): SuspendedKey[] {
  return [...new Set(rows.map(({ id }) => id))].map((id) => {
    const parts = rows.filter((row) => row.id === id);
    const [first] = parts;
    const alter = `ALTER TABLE ${quoteTable(dialect, { schema: first.childSchema, name: first.child })}`;
    const constraint = `CONSTRAINT ${dialect.quoteName(first.name)}`;
    const key = foreignKeySql(dialect, {
      ...foreignKeyPartOf(first),
      columns: parts.map(({ columnName }) => columnName),
      parentColumns: parts.map(({ parentColumn }) => parentColumn),
    });
    const add = words("ADD", key, first.skipsReplication === "true" && "NOT FOR REPLICATION");
    return {
      child: nameIn(home, first.childSchema, first.child),
      drop: `${alter} DROP ${constraint}`,
      restore:
        first.isDisabled === "true"
          ? [`${alter} WITH NOCHECK ${add}`, `${alter} NOCHECK ${constraint}`]
          : [`${alter} WITH CHECK ${add}`],
    };
  });
}

/** Drops keys inside the transaction, since one that is only disabled still keeps its parent from being dropped. */
export class SqlServerForeignKeys implements ForeignKeyControl {
  private dropped: SuspendedKey[] = [];

  constructor(
    private readonly session: SqlServerSession,
    private readonly home: string,
  ) {}

  async watch(): Promise<void> {}

  async suspend(table: TableName, toEmpty: boolean): Promise<void> {
    const read = catalogReader(this.session);
    const rows = await read<ForeignKeyRow>(KEYS_AROUND, quoteTable(dialect, table), String(toEmpty));
    for (const suspension of suspendedKeysOf(rows, this.home)) {
      await this.session.run(suspension.drop);
      this.dropped.push(suspension);
    }
  }

  forget(table: TableName): void {
    this.dropped = this.dropped.filter(({ child }) => tableKey(child) !== tableKey(table));
  }

  async restore(): Promise<void> {
    for (const sql of this.dropped.splice(0).flatMap(({ restore }) => restore)) await this.session.run(sql);
  }
}
