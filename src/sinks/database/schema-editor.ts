import { type DatabaseError, isRefusal, orRefusal } from "../../database/database-error.js";
import { type Dialect, quoteTable, type SavepointStep, type TableDesign } from "../../database/dialect.js";
import type { Change, Connection, Staging, TableSite } from "../../database/driver.js";
import { readRows } from "../../database/generic-reader.js";
import { savepoint } from "../../database/savepoints.js";
import { addForeignKeySql } from "../../database/standard/ddl.js";
import type { Batch } from "../../table/batch.js";
import { type ForeignKey, nameOnly, type SchemaObject, type Table, type TableName } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";

/** No table of a catalog has an empty name. */
const TRIAL_TABLE = "";

/** A table under the names that it has while it is filled. */
export function designAt(site: TableSite, design: TableDesign): TableDesign {
  return { ...(site.withFreeNames?.(design) ?? design), ...nameOnly(site.name) };
}

/** Where a load's DDL goes: into the transaction, into an engine's staging, or on a dry run into a list. */
export class SchemaEditor {
  /** Set on a dry run. */
  readonly statements: string[] | undefined;
  private staging: Staging | undefined;

  constructor(
    private readonly connection: Connection,
    /** `direct` does without staging, so that DDL may commit. */
    private readonly mode: "atomic" | "dry" | "direct",
  ) {
    this.statements = mode === "dry" ? [] : undefined;
  }

  get dialect(): Dialect {
    return this.connection.dialect;
  }

  /** Whether a table that is replaced is made anew, rather than emptied. */
  get remakesTables(): boolean {
    return !this.connection.keepsReplacedTables || this.mode === "direct";
  }

  /** Whether a table that is replaced can be dropped before its successor is complete. */
  get dropsAtOnce(): boolean {
    return this.remakesTables && (!this.connection.staging || this.mode !== "atomic");
  }

  async run(statements: readonly string[]): Promise<void> {
    if (this.statements)
      return void this.statements.push(
        ...statements.filter((sql) => !/^CREATE (SCHEMA|TYPE)/.test(sql) || !this.statements?.includes(sql)),
      );
    for (const sql of statements) await ((await this.stage())?.connection ?? this.connection).execute(sql);
  }

  /** Runs all of the statements or none, and returns the engine's refusal. `undo` is for an engine whose DDL commits. */
  async tryAll(statements: readonly string[], undo: readonly string[] = []): Promise<DatabaseError | undefined> {
    const staging = await this.stage();
    const control = async (step: SavepointStep): Promise<unknown> =>
      !this.connection.staging && !this.statements && savepoint(this.connection, step, "rowhaul_object");
    await control("set");
    await staging?.foresee?.(undo);
    const failure = await orRefusal(this.run(statements));
    if (failure) await (staging ? staging.undoNow(undo) : control("undo"));
    else staging?.onFailure(undo);
    await control("release");
    return failure ?? undefined;
  }

  /** Returns why a planned change was not made. */
  async tryChange(change: Change | string): Promise<string | undefined> {
    return typeof change === "string" ? change : (await this.tryAll(change.statements, change.undo))?.problem;
  }

  /** Makes a table and its indexes, takes them back, and returns the engine's refusal. */
  async tryTable(design: TableDesign): Promise<DatabaseError | undefined> {
    const { connection } = this;
    const site = await (await connection.staging?.())?.openSite({ name: TRIAL_TABLE }, false);
    if (!site) await savepoint(connection, "set", "rowhaul_trial");
    try {
      // A table of this name is about to be replaced.
      const old = site ? undefined : await connection.schema.findTable(design);
      if (old) await connection.execute(`DROP TABLE ${quoteTable(this.dialect, old)} CASCADE`);
      const { before, after } = this.dialect.tableSql(site ? designAt(site, design) : design);
      for (const sql of [...before, ...after]) await (site?.connection ?? connection).execute(sql);
      return undefined;
    } catch (error) {
      if (isRefusal(error)) return error;
      throw error;
    } finally {
      await site?.undo();
      for (const step of site ? [] : (["undo", "release"] as const)) await savepoint(connection, step, "rowhaul_trial");
    }
  }

  async existingObjects(): Promise<SchemaObject[]> {
    return ((await this.stage())?.connection ?? this.connection).schema.listObjects?.() ?? [];
  }

  async schemaSql({ schema }: TableName): Promise<string[]> {
    return (await this.connection.schema.missingSchemaSql?.(schema)) ?? [];
  }

  /** Without `mayUndo` it spares the savepoint. Thousands in one transaction slow a whole server down. */
  async openSite(name: TableName, replaces: boolean, mayUndo = true): Promise<TableSite> {
    const { connection } = this;
    const staging = await this.stage();
    if (staging) return staging.openSite(name, replaces);
    const control = async (step: SavepointStep): Promise<unknown> =>
      mayUndo && !this.statements && savepoint(connection, step, "rowhaul_table");
    if (replaces && !this.statements) await connection.foreignKeys?.suspend(name, true);
    await control("set");
    const listed = this.statements?.length;
    if (replaces) await this.run([`DROP TABLE ${quoteTable(this.dialect, name)}`]);
    return {
      connection,
      name,
      async keep(table: Table) {
        await control("release");
        if (replaces) connection.foreignKeys?.forget(name);
        return table;
      },
      undo: async () => {
        this.statements?.splice(listed ?? 0);
        await control("undo");
        await control("release");
      },
    };
  }

  async addForeignKey(table: TableDesign, key: ForeignKey): Promise<void> {
    if (this.staging?.addForeignKey) return this.staging.addForeignKey(table, key);
    const current = { ...key, parent: this.currentName(key.parent) };
    await this.run([addForeignKeySql(this.dialect, table, current, this.currentName(table))]);
  }

  /** The refusal that an object would meet, where dropping its forerunner could not be undone. */
  async rehearse(object: SchemaObject): Promise<DatabaseError | undefined> {
    await this.stage();
    return this.statements ? undefined : this.builder.rehearse?.(object);
  }

  /** The name that a table has at this moment. */
  currentName(table: TableName): TableName {
    return this.staging?.hiddenName(table) ?? table;
  }

  /** A table that the run has written, with all of its columns and rows. */
  async readBack(table: Table): Promise<{ table: Table; batches: AsyncIterable<Batch> }> {
    const name = this.currentName(table);
    const connection = name === table ? this.connection : this.builder;
    // A text column that was given bytes has to be read as bytes.
    const looksClosely = table.columns.some(({ type, collation }) => type.kind === "binary" && collation) || undefined;
    const [selection] = await connection.schema.describeTables([nameOnly(name)], { readsValues: true, looksClosely });
    return { table: selection.table, batches: readRows(connection, selection) };
  }

  /** The connection that sees the new tables. */
  get builder(): Connection {
    return this.staging?.connection ?? this.connection;
  }

  /** Gives the new tables their names, if they were filled out of sight. */
  async reveal(): Promise<void> {
    await this.staging?.reveal();
  }

  /** Does what had to wait for the commit. */
  async complete(report: Report): Promise<void> {
    await this.staging?.complete?.(report);
  }

  private async stage(): Promise<Staging | undefined> {
    if (this.mode === "atomic") this.staging ??= await this.connection.staging?.();
    return this.staging;
  }
}
