import { doubleQuoted, quoteTable } from "../../src/database/dialect.js";
import type { ForeignKeyControl } from "../../src/database/driver.js";
import { readerFor } from "../../src/database/sql/expression-parser.js";
import { readForeignKey } from "../../src/database/sql/key-parser.js";
import { type ForeignKey, qualifiedName, type TableName, tableKey } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { type Queries, records } from "./queries.js";

interface Key {
  readonly table: string;
  readonly schema: string | null;
  readonly name: string;
  readonly definition: string;
}

const OWN_KEYS = `
  SELECT c.relname AS table, nullif(n.nspname, current_schema()) AS schema, k.conname AS name, pg_get_constraintdef(k.oid) AS definition
  FROM pg_constraint k JOIN pg_class c ON c.oid = k.conrelid JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE k.contype = 'f' AND k.conparentid = 0 AND $1::regclass IN (k.conrelid, k.confrelid)
    AND (pg_has_role(c.relowner, 'USAGE') OR (k.confrelid = $1::regclass AND k.confdeltype NOT IN ('a', 'r') AND $2))`;

/** Drops keys inside the transaction and adds them again at its end, which checks every row. */
export class PostgresForeignKeys implements ForeignKeyControl {
  private dropped: Key[] = [];

  constructor(private readonly session: Queries) {}

  async watch(): Promise<void> {}

  /** Another owner's key cannot be dropped. If emptying the table would cascade through it, that failure ends the run. */
  async suspend(table: TableName, toEmpty: boolean): Promise<void> {
    for (const key of await records<Key>(this.session, OWN_KEYS, quoteTable(dialect, table), String(toEmpty))) {
      await this.alter(key, `DROP CONSTRAINT ${doubleQuoted(key.name)}`);
      this.dropped.push(key);
    }
  }

  suspendedKeys(table: TableName): ForeignKey[] {
    return this.dropped
      .filter((key) => tableKey(ownerOf(key)) === tableKey(table))
      .map(({ name, definition }) =>
        readForeignKey(readerFor(definition.slice("FOREIGN KEY".length), dialect.grammar), name),
      );
  }

  forget(table: TableName): void {
    this.dropped = this.dropped.filter((key) => qualifiedName(ownerOf(key)) !== qualifiedName(table));
  }

  async restore(): Promise<void> {
    for (const key of this.dropped) await this.alter(key, `ADD CONSTRAINT ${doubleQuoted(key.name)} ${key.definition}`);
  }

  private async alter(key: Key, action: string): Promise<void> {
    await this.session.run(`ALTER TABLE ${quoteTable(dialect, ownerOf(key))} ${action}`);
  }
}

function ownerOf({ table, schema }: Key): TableName {
  return { name: table, schema: schema ?? undefined };
}
