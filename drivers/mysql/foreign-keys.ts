import { quoted, RowhaulError } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import type { Dialect } from "../../src/database/dialect.js";
import type { ForeignKeyControl, OrphanPolicy } from "../../src/database/driver.js";
import { addForeignKeySql, orphanSql } from "../../src/database/standard/ddl.js";
import type { ForeignKey, Table, TableName } from "../../src/table/catalog.js";
import { withoutRechecking } from "./lax-plan.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

export interface Reference {
  readonly name: string;
  /** Undefined for a table in another database. */
  readonly child: string | undefined;
  readonly parent: string | undefined;
  readonly columns: readonly string[];
  /** Finds a row that breaks the key. */
  readonly brokenSql: string;
}

type PartRow = [
  name: string,
  schema: string,
  table: string,
  column: string,
  parentSchema: string,
  parent: string,
  parentColumn: string,
  own: string,
];

const PARTS = `
  SELECT constraint_name, table_schema, table_name, column_name, referenced_table_schema, referenced_table_name, referenced_column_name, DATABASE()
  FROM information_schema.key_column_usage
  WHERE referenced_table_name IS NOT NULL AND DATABASE() IN (table_schema, referenced_table_schema) ORDER BY ordinal_position`;

/** The foreign keys from and to the tables of the session's database. */
export async function listReferences(session: MysqlSession): Promise<Reference[]> {
  const keys = new Map<string, PartRow[]>();
  for (const part of await session.rows<PartRow>(PARTS)) {
    const id = JSON.stringify(part.slice(0, 3));
    keys.set(id, [...(keys.get(id) ?? []), part]);
  }
  return [...keys.values()].map((parts) => {
    const [[name, schema, table, , parentSchema, parent, , own]] = parts;
    const [child, referred] = [
      [schema, table],
      [parentSchema, parent],
    ].map((names) => names.map(quoteName).join("."));
    const columns = parts.map((part) => part[3]);
    const brokenSql = orphanSql({ quoteName }, child, referred, {
      columns,
      parentColumns: parts.map((part) => part[6]),
    });
    return {
      name,
      child: schema === own ? table : undefined,
      parent: parentSchema === own ? parent : undefined,
      columns,
      brokenSql,
    };
  });
}

/** The server never checks the rows that came while its checks were off, so a query does. */
export class MysqlForeignKeys implements ForeignKeyControl {
  private readonly touched = new Set<string>();
  private suspended = false;

  constructor(
    private readonly session: MysqlSession,
    private readonly dialect: Dialect,
  ) {}

  /** Whether the transaction has locked tables for writing. */
  get hasWritten(): boolean {
    return this.touched.size > 0;
  }

  async watch({ name }: TableName): Promise<void> {
    const [[transactions] = []] = await this.session.rows<[string]>(
      `SELECT e.transactions FROM information_schema.tables t JOIN information_schema.engines e ON e.engine = t.engine
       WHERE t.table_schema = DATABASE() AND t.table_name = ${stringLiteral(name, true)}`,
    );
    if (transactions !== "YES") {
      const problem = `${quoted(name)} is a view, or a table whose storage engine cannot undo a failed load`;
      throw new RowhaulError("TABLE_MISMATCH", problem, "Convert it to InnoDB, or pass --if-exists replace.");
    }
    this.touched.add(this.session.server.tableKey(name));
  }

  async suspend(table: TableName): Promise<void> {
    await this.watch(table);
    await this.session.run("SET foreign_key_checks = 0");
    this.suspended = true;
  }

  forget(): void {}

  async addUnvalidated(table: Table, key: ForeignKey): Promise<void> {
    await this.session.run("SET foreign_key_checks = 0");
    await this.session.run(withoutRechecking(addForeignKeySql(this.dialect, table, key), this.session.server));
    if (!this.suspended) await this.session.run("SET foreign_key_checks = 1");
  }

  async restore(orphanPolicy?: OrphanPolicy): Promise<void> {
    if (!this.suspended) return;
    for (const { name, child, parent, columns, brokenSql } of await listReferences(this.session)) {
      const isTouched = [child, parent].some((table) => table && this.touched.has(this.session.server.tableKey(table)));
      const [broken] = isTouched ? await this.session.rows(brokenSql).catch(unlessDangling) : [];
      if (!broken) continue;
      const example = `one refers to ${quoted(broken.join(", "))}`;
      if (
        child &&
        parent &&
        orphanPolicy?.excuses({ table: { name: child }, parent: { name: parent }, columns, example })
      )
        continue;
      const problem = `the key ${quoted(name)} refers to ${quoted(broken.join(", "))}, which its parent table does not have`;
      throw new DatabaseError("foreign-key", "1452", problem, { place: { table: child } });
    }
  }
}

/** A key outlives a parent that is dropped while the checks are off. */
function unlessDangling(error: unknown): never[] {
  if (error instanceof DatabaseError && error.kind === "missing") return [];
  throw error;
}
