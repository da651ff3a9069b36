import { located, quoted } from "../../base/error.js";
import { DatabaseError, isRefusal } from "../../database/database-error.js";
import { describeKey } from "../../database/design/fit-catalog.js";
import type { Translation } from "../../database/design/translation.js";
import { quoteTable, type TableDesign } from "../../database/dialect.js";
import type { Connection, Orphan } from "../../database/driver.js";
import { queryAll } from "../../database/generic-reader.js";
import { savepoint } from "../../database/savepoints.js";
import { orphanSql } from "../../database/standard/ddl.js";
import { type ForeignKey, qualifiedName, type Table, type TableName } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import { NeedsCloserLook } from "../../table/source.js";
import type { SchemaEditor } from "./schema-editor.js";
import { targetKey } from "./target-tables.js";

interface KeyContext {
  readonly connection: Connection;
  readonly editor: SchemaEditor;
  readonly report: Report;
  readonly rejectsRows?: boolean;
}

type PlannedKey = readonly [table: TableDesign, key: ForeignKey];

const SAVEPOINT = "rowhaul_keys";

/** Gives a catalog's tables their foreign keys. A row may lack its parent only where it did in the source's engine. */
export class KeyMaker {
  /** The source's tables whose rows are all that the target's have, by the target's name. */
  private readonly copied = new Map<string, Table>();

  constructor(
    private readonly translation: Translation,
    private readonly context: KeyContext,
  ) {}

  /** Notes a table that has no other rows than the source's. */
  noteCopied(table: Table): void {
    this.copied.set(targetKey(this.translation.to, table), table);
  }

  /** Whether the source had this row without its parent too. The user is then warned. */
  excuses({ table, columns, parent, example }: Orphan): boolean {
    const key = this.heldKey(table, columns, parent);
    if (!key) return false;
    this.context.report.warn(
      `table ${quoted(qualifiedName(table))} has rows without a parent in ${quoted(qualifiedName(parent))}, as it had in the source, so the key ${quoted(key.name ?? `(${columns.join(", ")})`)} is kept unvalidated: ${example}`,
    );
    return true;
  }

  /** `mayExist` is for a run that goes on from one whose DDL committed. */
  async add(tables: readonly TableDesign[], mayExist: boolean): Promise<void> {
    const { connection, editor } = this.context;
    const planned: PlannedKey[] = [];
    for (const table of tables) {
      this.noteCopied(table);
      for (const key of mayExist ? await this.missingKeys(table) : table.foreignKeys) planned.push([table, key]);
    }
    const mayRetry = ([table, { columns, parent }]: PlannedKey): boolean =>
      !editor.statements &&
      connection.foreignKeys?.addUnvalidated !== undefined &&
      this.heldKey(table, columns, parent) !== undefined;
    // Thousands of savepoints slow a server down, so the keys share one until a row has objected.
    if (!connection.staging && planned.some(mayRetry) && !(await this.objectionTo(planned))) return;
    for (const one of planned) {
      const [table, key] = one;
      try {
        if (!mayRetry(one)) await this.addOne(table, key);
        const objection = mayRetry(one) ? await this.objectionTo([one]) : undefined;
        if (!objection) continue;
        await connection.foreignKeys?.addUnvalidated?.(table, key, this.context.report);
        if (!(await this.searchForOrphan(table, key))) this.excuses({ ...key, table, example: objection.problem });
      } catch (error) {
        throw located(error, { table: qualifiedName(table) });
      }
    }
  }

  /** The source's key, if its engine is the target's and the run cannot have taken a parent from any row. */
  private heldKey(child: TableName, columns: readonly string[], parent: TableName): ForeignKey | undefined {
    const { to, isSameEngine, catalog } = this.translation;
    const [own, theirs] = [child, parent].map((name) => this.copied.get(targetKey(to, name)));
    if (!isSameEngine || !catalog.rowsWereHeld || this.context.rejectsRows) return undefined;
    if (!own || !theirs || theirs.isFiltered) return undefined;
    const key = own.foreignKeys?.find(
      (other) => String(other.columns) === String(columns) && targetKey(to, other.parent) === targetKey(to, parent),
    );
    const isCast = (table: Table, names: readonly string[]): boolean =>
      table.columns.some((column) => column.isCast && names.includes(column.name));
    return key && !isCast(own, key.columns) && !isCast(theirs, key.parentColumns) ? key : undefined;
  }

  private async missingKeys(table: TableDesign): Promise<readonly ForeignKey[]> {
    if (table.foreignKeys.length === 0) return [];
    const [described] = await this.context.editor.builder.schema.describeTables([table], { readsValues: false });
    const idOf = ({ columns, parent }: ForeignKey): string => String([columns, parent.name]);
    const made = described.table.foreignKeys?.map(idOf) ?? [];
    return table.foreignKeys.filter((key) => !made.includes(idOf(key)));
  }

  /** Adds the keys, unless the engine finds a row without a parent. */
  private async objectionTo(keys: readonly PlannedKey[]): Promise<DatabaseError | undefined> {
    const { connection } = this.context;
    const isInTransaction = !connection.staging;
    let objection: DatabaseError | undefined;
    if (isInTransaction) await savepoint(connection, "set", SAVEPOINT);
    for (const [table, key] of keys) {
      try {
        await this.addOne(table, key);
      } catch (error) {
        if (!(error instanceof DatabaseError && error.kind === "foreign-key"))
          throw located(error, { table: qualifiedName(table) });
        objection = error;
        break;
      }
    }
    if (isInTransaction && objection) await savepoint(connection, "undo", SAVEPOINT);
    if (isInTransaction) await savepoint(connection, "release", SAVEPOINT);
    return objection;
  }

  private async addOne(table: TableDesign, key: ForeignKey): Promise<void> {
    const { editor, report, connection } = this.context;
    if (editor.dialect.addsForeignKeys === "inline") return void (await this.searchForOrphan(table, key));
    try {
      // A staging checks no key, but the load's own connection would look for the parent.
      const isUnstaged = editor.builder === connection && !editor.statements;
      if (key.isDangling && isUnstaged) await connection.foreignKeys?.addUnvalidated?.(table, key, report);
      else await editor.addForeignKey(table, key);
    } catch (error) {
      // Where DDL is part of the transaction, a refusal has ended that.
      const mayGoOn = this.translation.isFromOtherServer && connection.staging !== undefined;
      if (!mayGoOn || !isRefusal(error) || error.kind !== "other") throw error;
      return report.addNotCarried("foreign key", describeKey(table, key), `the target refuses it: ${error.problem}`);
    }
    await this.searchForOrphan(table, key);
  }

  /** For an engine that does not look itself. Throws for a row that is not excused, and is true for one that is. */
  private async searchForOrphan(table: TableDesign, key: ForeignKey): Promise<boolean> {
    const { editor } = this.context;
    const { dialect, builder } = editor;
    if (dialect.addsForeignKeys === "checked" || editor.statements || key.isDangling) return false;
    const [child, parent] = [table, key.parent].map((name) => quoteTable(dialect, editor.currentName(name)));
    const [values] = await queryAll(builder, orphanSql(dialect, child, parent, key)).catch((error: unknown) => {
      // Only a warning depends on it, and a key may have bytes that are no text, or a collation of the application.
      if (!this.heldKey(table, key.columns, key.parent)) throw error;
      if (error instanceof NeedsCloserLook) return [["text that is not valid"]];
      if (isRefusal(error) && dialect.addsForeignKeys === "inline") return [];
      throw error;
    });
    if (!values) return false;
    const value = quoted(values.join(", "));
    if (this.excuses({ ...key, table, example: `one refers to ${value}` })) return true;
    const problem = `the key ${quoted(describeKey(table, key))} refers to ${value}, which ${quoted(qualifiedName(key.parent))} does not have`;
    throw new DatabaseError("foreign-key", undefined, problem);
  }
}
