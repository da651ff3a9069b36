import { DatabaseError } from "../../src/database/database-error.js";
import { doubleQuoted, quoteTable } from "../../src/database/dialect.js";
import type { ForeignKeyControl, OrphanPolicy } from "../../src/database/driver.js";
import { foreignKeySql } from "../../src/database/standard/ddl.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import { readForeignKey } from "../../src/sql/key-parser.js";
import { type ForeignKey, qualifiedName, type Table, type TableName, tableKey } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { dialect } from "./dialect.js";
import { type Queries, records } from "./queries.js";
import { schemaOfTable } from "./table-queries.js";

interface Key {
  readonly table: string;
  readonly schema: string | null;
  readonly name: string;
  readonly definition: string;
  readonly commentSql: string | null;
  readonly columns: readonly string[];
  readonly parent: string;
  readonly parentSchema: string | null;
}

const OWN_KEYS = `
  SELECT c.relname AS table, ${schemaOfTable("c")} AS schema, k.conname AS name, pg_get_constraintdef(k.oid) AS definition,
    format('COMMENT ON CONSTRAINT %I ON %s IS ', k.conname, c.oid::regclass) || quote_literal(obj_description(k.oid, 'pg_constraint')) AS "commentSql",
    ARRAY(SELECT a.attname FROM unnest(k.conkey) WITH ORDINALITY u(number, place)
      JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = u.number ORDER BY u.place) AS columns,
    p.relname AS parent, ${schemaOfTable("p", "pn")} AS "parentSchema"
  FROM pg_constraint k JOIN pg_class c ON c.oid = k.conrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_class p ON p.oid = k.confrelid JOIN pg_namespace pn ON pn.oid = p.relnamespace
  WHERE k.contype = 'f' AND k.conparentid = 0 AND $1::regclass IN (k.conrelid, k.confrelid)
    AND (pg_has_role(c.relowner, 'USAGE') OR (k.confrelid = $1::regclass AND k.confdeltype NOT IN ('a', 'r') AND $2))`;

/** Before version 18 a partitioned table cannot have a key that is NOT VALID, but its partitions can. */
const KEY_HOLDERS = `
  SELECT t.relid::regclass::text AS name FROM pg_partition_tree($1::regclass) t JOIN pg_class c ON c.oid = t.relid
  WHERE c.relkind = 'r' AND t.level > 0 AND current_setting('server_version_num')::int < 180000`;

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

  async restore(orphanPolicy?: OrphanPolicy): Promise<void> {
    const keys = this.dropped;
    // Thousands of savepoints slow a server down, so the keys share one until a row has objected.
    if (keys.length === 0 || !(await this.objectionTo(keys))) return;
    for (const key of keys) {
      const objection = await this.objectionTo([key]);
      if (!objection) continue;
      const [table, parent] = [ownerOf(key), { name: key.parent, schema: key.parentSchema ?? undefined }];
      if (!orphanPolicy?.excuses({ table, parent, columns: key.columns, example: objection.problem })) throw objection;
      await this.addNotValid(table, key.name, constraintOf(key), orphanPolicy.report);
    }
  }

  addUnvalidated(table: Table, key: ForeignKey, report: Report): Promise<void> {
    return this.addNotValid(table, key.name ?? `(${key.columns.join(", ")})`, foreignKeySql(dialect, key), report);
  }

  private async addNotValid(table: TableName, name: string, constraint: string, report: Report): Promise<void> {
    const partitions = await records<{ name: string }>(this.session, KEY_HOLDERS, quoteTable(dialect, table));
    for (const holder of partitions.length > 0 ? partitions : [{ name: quoteTable(dialect, table) }])
      await this.session.run(`ALTER TABLE ${holder.name} ADD ${constraint} NOT VALID`);
    if (partitions.length === 0) return;
    const reason = "each partition has it, but before PostgreSQL 18 their table cannot have a key that rows break";
    report.addNotCarried("foreign key", `${qualifiedName(table)}.${name}`, reason);
  }

  /** Adds all of the keys, or none if a row lacks its parent. */
  private async objectionTo(keys: readonly Key[]): Promise<DatabaseError | undefined> {
    let objection: DatabaseError | undefined;
    await this.session.run("SAVEPOINT rowhaul_keys");
    try {
      for (const key of keys) {
        await this.alter(key, `ADD ${constraintOf(key)}`);
        if (key.commentSql) await this.session.run(key.commentSql);
      }
    } catch (error) {
      if (!(error instanceof DatabaseError && error.kind === "foreign-key")) throw error;
      objection = error;
      await this.session.run("ROLLBACK TO SAVEPOINT rowhaul_keys");
    }
    await this.session.run("RELEASE SAVEPOINT rowhaul_keys");
    return objection;
  }

  private async alter(key: Key, action: string): Promise<void> {
    await this.session.run(`ALTER TABLE ${quoteTable(dialect, ownerOf(key))} ${action}`);
  }
}

function ownerOf({ table, schema }: Key): TableName {
  return { name: table, schema: schema ?? undefined };
}

function constraintOf({ name, definition }: Key): string {
  return `CONSTRAINT ${doubleQuoted(name)} ${definition}`;
}
