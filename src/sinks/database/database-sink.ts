import { drain, lookAhead } from "../../base/chunks.js";
import { located, quoted, type RowhaulError } from "../../base/error.js";
import { DatabaseError, isRefusal } from "../../database/database-error.js";
import { NamePool } from "../../database/design/name-pool.js";
import { quoteTable } from "../../database/dialect.js";
import type { Connection, ExistingTable, Orphan, Refill } from "../../database/driver.js";
import { readRows } from "../../database/generic-reader.js";
import { savepoint } from "../../database/savepoints.js";
import type { Batch } from "../../table/batch.js";
import { onlyColumns } from "../../table/batch.js";
import { type Catalog, nameOnly, qualifiedName, type Table, type TableName, tableKey } from "../../table/catalog.js";
import type { Sink } from "../../table/sink.js";
import { StartOver, type TableRead, TypesRevised } from "../../table/source.js";
import { CatalogLoad, type LoadContext } from "./catalog-load.js";
import { matchColumns } from "./column-match.js";
import { commitRun } from "./commit.js";
import { findTarget, holdsRows, missingTable, refuseSecondWrite, tableExists, targetKey } from "./existing-table.js";
import type { IfExists } from "./if-exists.js";
import { incrementOf } from "./increment.js";
import { Orphans } from "./orphans.js";
import { OutgrownColumns, Replacements } from "./replacements.js";
import { eachRun, loadTable } from "./row-loader.js";
import { RowRules } from "./row-rules.js";
import { designAt, SchemaEditor } from "./schema-editor.js";
import { type Successor, withoutPadding } from "./successor.js";
import { upsertRows } from "./upsert.js";

export interface DatabaseSinkOptions extends Pick<LoadContext, "report" | "grammarOf" | "givesPrivileges"> {
  /** The database's name in messages. */
  readonly label: string;
  readonly ifExists: IfExists;
  /** Never creates or drops a table. */
  readonly dataOnly: boolean;
  /** Lists the DDL, and changes nothing. */
  readonly dryRun: boolean;
  /** Whether the source takes back rows that the database refuses. */
  readonly rejectsRows: boolean;
  /** The columns that identify a row of a table, where its primary key is not to. */
  keyOf(table: TableName): readonly string[];
  /** The column by which only newer rows are copied. */
  growingColumnOf?(table: Table): string | undefined;
}

/** Loads tables in one transaction, and closes the connection at the end. */
export class DatabaseSink implements Sink {
  private editor!: SchemaEditor;
  private names!: NamePool;
  private replacements!: Replacements;
  private readonly outgrown = new OutgrownColumns();
  /** The tables that stay while their rows are replaced. */
  private readonly refills = new Map<string, Refill>();
  private readonly catalogs = new Map<Catalog, CatalogLoad>();
  /** The source's name of each table written, by the target's. */
  private readonly written = new Map<string, string>();
  private readonly filled: [ExistingTable, Table][] = [];
  private readonly rules: RowRules;
  private begun = false;
  private orphans: Orphans | undefined;
  /** Suspending keys locks tables that others may be using, so an append does it only once a key has objected. */
  private keysObjected = false;

  constructor(
    private readonly connection: Connection,
    private readonly options: DatabaseSinkOptions,
  ) {
    this.rules = new RowRules(options.report);
  }

  get engine(): string {
    return this.connection.dialect.engine;
  }

  get statements(): readonly string[] | undefined {
    return this.editor.statements;
  }

  begin(catalog: Catalog): Promise<void> {
    const { connection, options } = this;
    return this.inDatabase(async () => {
      if (this.begun) await connection.rollback();
      await connection.begin(options.dryRun ? "read" : "write");
      this.begun = true;
      if (options.rejectsRows) this.orphans ??= await Orphans.watch(connection);
      this.editor = new SchemaEditor(connection, options.dryRun ? "dry" : "atomic");
      this.names = new NamePool(connection.dialect, options.report);
      this.replacements = new Replacements(connection, this.editor, options.report, this.outgrown);
      for (const collection of [this.catalogs, this.written, this.refills]) collection.clear();
      this.filled.length = 0;
      await this.loadOf(catalog);
    });
  }

  async write(read: TableRead): Promise<Table | undefined> {
    const { connection, options } = this;
    const load = await this.loadOf(read.catalog ?? { tables: [read.table] }, read.catalog === undefined);
    if (!load.takes(read.table)) return undefined;
    const source = load.fit(read.table);
    const found = await findTarget(connection, source, read);
    const existing = found && !load.dropped.has(tableKey(found)) ? found : undefined;
    const key = refuseSecondWrite(connection.dialect, this.written, existing ?? source, read.table);
    const isRemade = options.ifExists === "replace" && !options.dataOnly && !read.needsTable;
    if (existing && isRemade && !this.editor.remakesTables)
      options.report.warn(
        `${this.engine} cannot replace a table in one step, so tables keep their columns and get new rows`,
      );
    const table = !existing
      ? await this.create(this.rules.trusted(source), read, load)
      : isRemade && this.editor.remakesTables
        ? await this.replace(existing, source, read, load)
        : await this.writeExisting(existing, source, read, load);
    this.written.set(key, qualifiedName(read.table));
    return table;
  }

  async readBack(table: Table): Promise<{ table: Table; batches: AsyncIterable<Batch> }> {
    const name = this.editor.currentName(table);
    const connection = name === table ? this.connection : this.editor.builder;
    // A text column that was given bytes has to be read as bytes.
    const looksClosely = table.columns.some(({ type, collation }) => type.kind === "binary" && collation) || undefined;
    const [selection] = await connection.schema.describeTables([nameOnly(name)], { readsValues: true, looksClosely });
    return { table: selection.table, batches: readRows(connection, selection) };
  }

  finish(): Promise<void> {
    return this.inDatabase(async () => {
      if (await this.orphans?.findMore(this.filled.map(([existing]) => existing))) throw new StartOver();
      for (const load of this.catalogs.values()) await load.addForeignKeys();
      const { dryRun, report } = this.options;
      const excuses = (orphan: Orphan): boolean => [...this.catalogs.values()].some(({ keys }) => keys.excuses(orphan));
      if (!dryRun) await this.connection.foreignKeys?.restore({ report, excuses });
      await this.editor.reveal();
      const loads = [...this.catalogs.values()];
      for (const load of loads) await load.makeLateObjects();
      await this.replacements.restore((object) =>
        object.kind === "table"
          ? this.written.has(targetKey(this.connection.dialect, object))
          : loads.some((load) => load.hasMade(object)),
      );
      for (const load of loads) await load.givePrivileges();
    });
  }

  commit(): Promise<void> {
    return this.inDatabase(async () => {
      if (this.options.dryRun) return;
      for (const [existing, source] of this.filled)
        await this.connection.schema.advanceIdentities?.(existing, source, this.options.report);
      for (const { after } of this.refills.values()) for (const sql of after) await this.connection.execute(sql);
      await commitRun(this.connection, this.options.report);
      await this.editor.complete(this.options.report);
    });
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async inDatabase(work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => Promise.reject(located(error, { path: [this.options.label] })));
  }

  /** The catalog of a lone table has nothing to finish, so it is not kept. */
  private async loadOf(catalog: Catalog, isLone = false): Promise<CatalogLoad> {
    const known = this.catalogs.get(catalog);
    if (known) return known;
    const load = await this.plan(catalog);
    if (isLone || catalog.tables.length + (catalog.objects?.length ?? 0) === 0) return load;
    this.catalogs.set(catalog, load);
    await load.dropReplaced();
    await load.reserveNames(this.names, ({ table }) => table !== undefined && load.replaces(table));
    await load.makeEarlyObjects();
    return load;
  }

  private plan(catalog: Catalog): Promise<CatalogLoad> {
    const { connection, editor, replacements, options } = this;
    return CatalogLoad.plan(catalog, {
      ...options,
      connection,
      editor,
      replacements,
      replaces: options.ifExists === "replace",
      makesSchema: !options.dataOnly,
    });
  }

  private async replace(
    existing: ExistingTable,
    source: Table,
    read: TableRead,
    load: CatalogLoad,
  ): Promise<Table | undefined> {
    const { replacements } = this;
    const plan = await replacements.plan(existing, source, read);
    if (plan || read.catalog?.engine === undefined) replacements.warnOfTriggers(existing);
    if (!plan) return this.create(this.rules.trusted(source), read, load, existing);
    const batches = withoutPadding(read);
    try {
      if ("refill" in plan) {
        if (read.catalog?.engine) replacements.reportStaying(plan.old, source, plan.pins);
        return await this.writeExisting(existing, source, { ...read, batches }, load, plan.refill);
      }
      const { table, wantedTypes, origins } = plan.successor;
      const own = await this.plan(plan.catalog);
      this.catalogs.set(plan.catalog, own);
      return await this.create(
        own.fit(table),
        { ...read, batches: () => batches(wantedTypes) },
        own,
        existing,
        origins,
      );
    } catch (error) {
      const mayWiden = read.typesAreGuessed && !("pins" in plan && plan.pins.length > 0);
      throw mayWiden && replacements.outgrows(existing, error) ? new StartOver() : error;
    }
  }

  private async writeExisting(
    existing: ExistingTable,
    source: Table,
    read: TableRead,
    load: CatalogLoad,
    refill?: Refill,
  ): Promise<Table | undefined> {
    const { connection } = this;
    const { dryRun, report } = this.options;
    const ifExists = (await load.opensStorage(source)) ? "replace" : this.options.ifExists;
    const label = `table ${quoted(qualifiedName(existing))}`;
    load.add({ ...source, ...nameOnly(existing) });
    if (ifExists === "skip") return void report.warn(`${label} exists and is skipped`);
    // The rows that an extension makes are not the source's to replace.
    if (ifExists === "replace" && source.native?.isOfExtension) refill ??= await connection.refill?.plan(existing);
    const ownRows = existing.ownRowsSql ?? quoteTable(connection.dialect, existing);
    const isBlind = ifExists === "append" && (await connection.mayRead?.(existing)) === false;
    const hasRows = isBlind || (await holdsRows(connection, existing));
    if (hasRows && ifExists === "fail" && !source.native?.isOfExtension) throw tableExists(existing);
    if (!this.options.dataOnly && read.catalog && !this.options.growingColumnOf && !refill && !source.storageOf)
      report.warn(`${label} exists, so it gets rows and keeps its own keys, indexes and triggers`);
    if (dryRun) return this.fill(existing, source, read);

    const empties = ifExists === "replace";
    const isOrdered = connection.foreignKeys?.alwaysCheck === true;
    if (isOrdered || (hasRows && !empties && !this.keysObjected)) await connection.foreignKeys?.watch(existing);
    else await connection.foreignKeys?.suspend(existing, empties);
    this.filled.push([existing, source]);
    if (empties || !hasRows) load.keys.noteCopied(source);
    // Only guessed types can end in a second attempt.
    if (read.typesAreGuessed) await savepoint(connection, "set", "rowhaul_fill");
    try {
      if (empties) await connection.foreignKeys?.beforeDelete?.(existing);
      for (const sql of refill?.before ?? (empties ? [`DELETE FROM ${ownRows}`] : [])) await connection.execute(sql);
      if (refill) this.refills.set(tableKey(existing), refill);
      const table = await this.fill(existing, source, read, empties || !hasRows);
      if (read.typesAreGuessed) await savepoint(connection, "release", "rowhaul_fill");
      return table;
    } catch (error) {
      if (error instanceof TypesRevised) await savepoint(connection, "undo", "rowhaul_fill");
      if (this.keysObjected || isOrdered || !(error instanceof DatabaseError && error.kind === "foreign-key"))
        throw error;
      this.keysObjected = true;
      throw new StartOver();
    }
  }

  private async fill(existing: ExistingTable, source: Table, read: TableRead, isEmpty = false): Promise<Table> {
    const { connection, options } = this;
    const match = matchColumns(connection.dialect, source, existing, options.report, read);
    const { table, wantedTypes, loaded } = match;
    if (options.dryRun) return drain(read.batches(wantedTypes)).then(() => table);
    const growing = options.growingColumnOf?.(source);
    const slice =
      growing === undefined ? undefined : await incrementOf(connection, source, match, growing, options.report);
    await eachRun(read.batches(wantedTypes, slice), (absent, run, rowsBefore) => {
      const native = isEmpty ? { rowids: source.native?.rowids } : undefined;
      const given = { ...table, native, columns: table.columns.filter((_, index) => !absent.includes(loaded[index])) };
      const batches = onlyColumns(
        run,
        loaded.filter((index) => !absent.includes(index)),
      );
      if (options.ifExists === "upsert")
        return upsertRows(connection, existing, given, options.keyOf(existing), batches);
      const refusals = read.reject && {
        reject: (row: number, error: RowhaulError) => read.reject?.(rowsBefore + row, error),
        rejectsOrphans: this.keysObjected || connection.foreignKeys?.alwaysCheck === true,
        check: this.orphans?.checker(given),
      };
      return loadTable(connection, { table: given, isNew: false }, batches, refusals);
    });
    return table;
  }

  private async create(
    source: Table,
    read: TableRead,
    load: CatalogLoad,
    replaced?: ExistingTable,
    /** For the successor of a table: where each column is in the batches. */
    origins?: Successor["origins"],
  ): Promise<Table> {
    const { editor, options } = this;
    if (options.dataOnly || read.needsTable) throw missingTable(source, read);
    if (replaced) await this.connection.checkReplaceable?.(replaced, load.triggersOf(source), options.report);
    const name = nameOnly(replaced ?? source);
    // A row can be taken back only while its batch is the latest.
    const { all, isWhole } =
      read.typesAreGuessed && !read.reject
        ? await lookAhead(read.batches(), 2)
        : { all: read.batches(), isWhole: false };
    const site = await editor.openSite(name, replaced !== undefined, read.typesAreGuessed && !isWhole);
    try {
      if (origins) await load.makeEarlyObjects();
      const names = origins ? new NamePool(editor.dialect, options.report) : this.names;
      const design = await load.design({ ...source, ...name }, names);
      const staged = designAt(site, design);
      const { before, after } = editor.dialect.tableSql(staged);
      await (site.make?.(before) ?? editor.run(before));
      const originOf = (index: number): number | undefined => (origins ? origins[index] : index);
      const loaded = design.columns.flatMap(({ generated }, index) =>
        generated || originOf(index) === undefined ? [] : [index],
      );
      const target = {
        table: { ...staged, columns: loaded.map((index) => design.columns[index]) },
        isNew: !design.native?.isPartitioned,
      };
      const isCompared = load.translation.isSameEngine && !read.reject && !options.dryRun && !origins;
      const watched = isCompared ? this.rules.watch(source, design, all) : undefined;
      const batches = onlyColumns(
        watched?.batches ?? all,
        loaded.flatMap((index) => originOf(index) ?? []),
      );
      const refusals = read.reject && { reject: read.reject, rejectsOrphans: true };
      await (options.dryRun ? drain(batches) : loadTable(site.connection, target, batches, refusals));
      const table = await site.keep(design, read.typesAreGuessed);
      await watched?.compare(() => this.readBack(design));
      await editor.run(after);
      if (!origins) await this.replacements.addOwnIndexes(design, staged);
      this.replacements.noteRemade(design, origins !== undefined);
      if (read.countersMayLag && !options.dryRun) this.filled.push([{ ...table, computed: [] }, source]);
      if (origins && !options.dryRun)
        await site.connection.schema.advanceIdentities?.({ ...table, computed: [] }, source);
      load.add(table, design);
      return table;
    } catch (error) {
      if (error instanceof TypesRevised) await site.undo();
      if (isRefusal(error) && load.translation.isFromServer && !/unique|not-null|permission/.test(error.kind))
        this.rules.blame(source, error, !load.translation.isFromOtherServer);
      throw error;
    }
  }
}
