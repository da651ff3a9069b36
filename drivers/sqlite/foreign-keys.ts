import { quoted } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { lowerAscii, singleQuoted } from "../../src/database/dialect.js";
import type { ForeignKeyControl, OrphanPolicy } from "../../src/database/driver.js";
import type { TableName } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { allRows, type RowReader } from "./rows.js";

type Broken = [table: string, rowid: bigint | null, parent: string, key: bigint];

/**
 * A load runs with SQLite's foreign keys off, because dropping a table would cascade, and checks them at the end.
 * Many databases never had them on, so rows that were broken before do not count.
 */
export class SqliteForeignKeys implements ForeignKeyControl {
  /** By table, how often each row and key was broken. Without a rowid, the rows of a key count together. */
  private readonly brokenBefore = new Map<string, Map<string, number>>();
  private readonly checkable = new Set<string>();
  private references: (readonly [child: string, parent: string])[] | undefined;

  constructor(private readonly read: RowReader) {}

  async watch({ name }: TableName): Promise<void> {
    if (this.brokenBefore.has(name)) return;
    const counts = new Map<string, number>();
    await this.eachBroken(name, ([, rowid, , key]) =>
      counts.set(`${rowid} ${key}`, (counts.get(`${rowid} ${key}`) ?? 0) + 1),
    );
    this.brokenBefore.set(name, counts);
  }

  async suspend(table: TableName, toEmpty: boolean): Promise<void> {
    const sql = `SELECT DISTINCT t.name, k."table" FROM sqlite_schema t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table'`;
    this.references ??= (await allRows(this.read, sql)) as [string, string][];
    for (const [name, parent] of this.references)
      if (lowerAscii(parent) === lowerAscii(table.name)) await this.watch({ name });
    if (toEmpty) this.brokenBefore.set(table.name, new Map());
    else await this.watch(table);
  }

  forget({ name }: TableName): void {
    this.brokenBefore.delete(name);
  }

  async restore(orphanPolicy?: OrphanPolicy): Promise<void> {
    for (const [table, before] of this.brokenBefore) {
      const fresh = new Map<bigint, Broken>();
      await this.eachBroken(
        table,
        (broken) => {
          const [, rowid, , key] = broken;
          const excused = before.get(`${rowid} ${key}`) ?? 0;
          if (excused > 0) before.set(`${rowid} ${key}`, excused - 1);
          else if (!fresh.has(key)) fresh.set(key, broken);
        },
        orphanPolicy?.report,
      );
      for (const [, rowid, parent, key] of fresh.values()) {
        const sql = `SELECT "from" FROM pragma_foreign_key_list(${singleQuoted(table)}) WHERE id = ${key} ORDER BY seq`;
        const columns = (await allRows(this.read, sql)).map(String);
        const problem = `a row${rowid === null ? "" : ` (rowid ${rowid})`} refers to a row that ${quoted(parent)} does not have`;
        if (!orphanPolicy?.excuses({ table: { name: table }, columns, parent: { name: parent }, example: problem }))
          throw new DatabaseError("foreign-key", "SQLITE_CONSTRAINT_FOREIGNKEY", problem, { place: { table } });
      }
    }
  }

  private async eachBroken(table: string, visit: (row: Broken) => unknown, report?: Report): Promise<void> {
    const sql = `SELECT c.* FROM sqlite_schema t, pragma_foreign_key_check(t.name) c WHERE t.name = ${singleQuoted(table)} AND t.type = 'table'`;
    try {
      for await (const rows of this.read(sql)) for (const row of rows) visit(row as Broken);
    } catch (error) {
      if (error instanceof DatabaseError && /^no (such collation|query solution)/.test(error.problem))
        return report?.warn(
          `table ${quoted(table)}: its foreign keys need a collation of the application, so they were not checked`,
        );
      // SQLite cannot check a table that has a key to columns that are not unique. That matters only if the run did it.
      const isMismatch = error instanceof DatabaseError && error.problem.startsWith("foreign key mismatch");
      if (!isMismatch || this.checkable.has(table)) throw error;
      return;
    }
    this.checkable.add(table);
  }
}
