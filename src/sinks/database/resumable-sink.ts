import { drain } from "../../base/chunks.js";
import { located, quoted, RowhaulError } from "../../base/error.js";
import { NamePool } from "../../database/design/name-pool.js";
import { quoteTable, type TableDesign } from "../../database/dialect.js";
import type { Connection, ExistingTable } from "../../database/driver.js";
import { loadAllRows } from "../../database/generic-loader.js";
import { onlyColumns } from "../../table/batch.js";
import { type Catalog, nameOnly, qualifiedName, type Table } from "../../table/catalog.js";
import type { Sink } from "../../table/sink.js";
import type { TableRead } from "../../table/source.js";
import { CatalogLoad } from "./catalog-load.js";
import { CheckpointTable, type TableProgress } from "./checkpoint-table.js";
import { type CheckpointedLoad, loadInPieces } from "./checkpoints.js";
import { matchColumns } from "./column-match.js";
import type { DatabaseSinkOptions } from "./database-sink.js";
import { findTarget, holdsRows, missingTable, refuseSecondWrite, tableExists } from "./existing-table.js";
import { pinned, Replacements } from "./replacements.js";
import { SchemaEditor } from "./schema-editor.js";
import { upsertRows } from "./upsert.js";

export interface ResumeOptions extends DatabaseSinkOptions {
  /** Of the source and the flags. */
  readonly fingerprint: string;
  /** Whether the source gives the same rows in the same order each time. */
  readonly isRepeatable: boolean;
}

/** Loads with checkpoints in place of one transaction. Each step can be run again after a crash at any point. */
export class ResumableSink implements Sink {
  earlierRows = 0;
  private readonly progress: CheckpointTable;
  private readonly editor: SchemaEditor;
  private readonly replacements: Replacements;
  private names!: NamePool;
  private readonly catalogs = new Map<Catalog, CatalogLoad>();
  private readonly written = new Map<string, string>();
  private readonly filled: [ExistingTable, Table][] = [];
  private begun = false;

  constructor(
    private readonly connection: Connection,
    private readonly options: ResumeOptions,
  ) {
    this.progress = new CheckpointTable(connection, options.fingerprint);
    this.editor = new SchemaEditor(connection, "direct");
    this.replacements = new Replacements(connection, this.editor, options.report);
  }

  get engine(): string {
    return this.connection.dialect.engine;
  }

  async begin(catalog: Catalog): Promise<void> {
    const { connection, options } = this;
    if (this.begun) await connection.rollback();
    await this.inDatabase(connection.begin("write").then(() => this.progress.open()));
    this.begun = true;
    this.names = new NamePool(connection.dialect, options.report);
    for (const collection of [this.catalogs, this.written]) collection.clear();
    if (catalog.tables.length > 0) await this.inDatabase(this.loadOf(catalog));
  }

  async write(read: TableRead): Promise<Table | undefined> {
    const { connection, options, progress } = this;
    const load = await this.loadOf(read.catalog ?? { tables: [read.table] }, read.catalog === undefined);
    if (!load.takes(read.table)) return undefined;
    const source = load.fit(read.table);
    const existing = await findTarget(connection, source, read);
    const name = refuseSecondWrite(connection.dialect, this.written, existing ?? source, read.table);
    this.written.set(name, qualifiedName(read.table));
    const earlier = progress.of(name);
    if (earlier && earlier.rows > 0)
      options.report.warn(
        `table ${quoted(qualifiedName(source))}: an earlier run loaded ${earlier.rows} rows, which stay`,
      );
    this.earlierRows = options.isRepeatable ? 0 : (earlier?.rows ?? 0);
    const isOwn =
      earlier?.isOwn ?? (!existing || (options.ifExists === "replace" && !options.dataOnly && !read.needsTable));
    const state = earlier ?? { name, isOwn, stage: "making", rows: 0 };
    if (isOwn && !(options.dataOnly || read.needsTable) && (existing || state.stage === "making"))
      return this.make(source, read, load, state, existing);
    if (!existing) throw missingTable(source, read);
    return this.fill(existing, source, read, load, state);
  }

  finish(): Promise<void> {
    const work = async (): Promise<void> => {
      for (const load of this.catalogs.values())
        await load.addForeignKeys(this.progress.isResumed && this.connection.staging !== undefined);
      for (const load of this.catalogs.values()) await load.makeLateObjects();
      for (const load of this.catalogs.values()) await load.givePrivileges();
      for (const [table, source] of this.filled)
        await this.connection.schema.advanceIdentities?.(table, source, this.options.report);
    };
    return this.inDatabase(work());
  }

  commit(): Promise<void> {
    return this.inDatabase(this.progress.finish(this.options.report));
  }

  async close(): Promise<void> {
    await this.progress.dropIfBlank().catch(() => {});
    await this.connection.close();
  }

  private inDatabase<T>(work: Promise<T>): Promise<T> {
    return work.catch((error: unknown) => Promise.reject(located(error, { path: [this.options.label] })));
  }

  private async loadOf(catalog: Catalog, isLone = false): Promise<CatalogLoad> {
    const { connection, editor, options, progress } = this;
    const known = this.catalogs.get(catalog);
    if (known) return known;
    const load = await CatalogLoad.plan(catalog, {
      ...options,
      connection,
      editor,
      replacements: this.replacements,
      replaces: options.ifExists === "replace",
      makesSchema: !options.dataOnly,
    });
    if (isLone) return load;
    this.catalogs.set(catalog, load);
    if (progress.dropped < this.catalogs.size) {
      await load.dropReplaced((old) => this.refuseLoss(old, load.fit(old), load));
      await connection.foreignKeys?.restore();
      await progress.noteDropped(this.catalogs.size);
    }
    await load.reserveNames(this.names, ({ table }) => table !== undefined && load.has(table));
    await load.makeEarlyObjects();
    return load;
  }

  private async make(
    source: Table,
    read: TableRead,
    load: CatalogLoad,
    earlier: TableProgress,
    existing: ExistingTable | undefined,
  ): Promise<Table> {
    const { connection, editor, progress } = this;
    const design = await load.design({ ...source, ...nameOnly(existing ?? source) }, this.names);
    let state = earlier;
    if (state.stage === "making") {
      if (existing) await connection.checkReplaceable?.(existing, load.triggersOf(source), this.options.report);
      if (existing && !progress.of(state.name)) {
        const pins = await this.replacements.pinsOf(existing);
        if (pins.length > 0) throw pinned(existing, pins, "--resume cannot empty a table that it keeps");
        const [old] = await this.replacements.describe([existing]);
        await this.refuseLoss(old, source, load);
        this.replacements.noteDropped([old]);
        this.replacements.noteRemade(design);
      }
      await progress.save(state);
      if (existing) await editor.run([`DROP TABLE ${quoteTable(connection.dialect, existing)}`]);
      await editor.run(connection.dialect.tableSql(design).before);
      state = { ...state, stage: "filling" };
      await progress.save(state);
    }
    const loaded = design.columns.flatMap(({ generated }, index) => (generated ? [] : [index]));
    const table = { ...design, columns: loaded.map((index) => design.columns[index]) };
    state = await this.loadRest({
      read,
      progress: state,
      keepsOrder: design.native?.rowids !== undefined,
      load: (_, batches) => loadAllRows(connection, { table, isNew: false }, onlyColumns(batches, loaded)),
    });
    if (state.stage === "filled") {
      await editor.run(
        connection.dialect.tableSql(earlier.stage === "filled" ? await this.withoutMadeIndexes(design) : design).after,
      );
      await progress.save({ ...state, stage: "done" });
    }
    if (read.countersMayLag) this.filled.push([{ ...design, computed: [] }, source]);
    load.add(design, design);
    return design;
  }

  /** Between two checkpoints the table would be without it, and after a crash nothing would remember it. */
  private async refuseLoss(old: Table, source: Table, load: CatalogLoad): Promise<void> {
    const attached = await this.replacements.describeAttached(old, source, load.objects);
    if (attached.length === 0) return;
    throw new RowhaulError(
      "NOT_CARRIED",
      `with --resume, replacing the table would drop its ${attached.join(", ")}`,
      "Leave out --resume, or empty the table first and pass --data-only in place of --if-exists replace.",
      { place: { table: qualifiedName(old) } },
    );
  }

  private async fill(
    existing: ExistingTable,
    source: Table,
    read: TableRead,
    load: CatalogLoad,
    earlier: TableProgress,
  ): Promise<Table | undefined> {
    const { connection, options } = this;
    const { ifExists, report } = options;
    load.add({ ...source, ...nameOnly(existing) });
    if (ifExists === "skip") return void report.warn(`table ${quoted(qualifiedName(existing))} exists and is skipped`);
    const { table, wantedTypes, loaded } = matchColumns(connection.dialect, source, existing, report, read);
    if (earlier.stage === "making" && /^(fail|replace)$/.test(ifExists) && (await holdsRows(connection, existing))) {
      // Keys cannot stay suspended from one commit to the next, so a delete would cascade.
      throw ifExists === "fail"
        ? tableExists(existing)
        : new RowhaulError("USAGE", "--resume cannot empty a table that it keeps", "Empty it first.");
    }
    const loadRun: CheckpointedLoad["load"] = async (absent, run) => {
      const given = { ...table, columns: table.columns.filter((_, index) => !absent.includes(loaded[index])) };
      const batches = onlyColumns(
        run,
        loaded.filter((index) => !absent.includes(index)),
      );
      await connection.foreignKeys?.watch(existing);
      await (ifExists === "upsert"
        ? upsertRows(connection, existing, given, options.keyOf(existing), batches)
        : loadAllRows(connection, { table: given, isNew: false }, batches));
      await connection.foreignKeys?.restore();
    };
    await this.loadRest({
      read,
      wantedTypes,
      progress: earlier.stage === "making" ? { ...earlier, stage: "filling" } : earlier,
      load: loadRun,
    });
    this.filled.push([existing, source]);
    return table;
  }

  private async loadRest(job: Omit<CheckpointedLoad, "save" | "isRepeatable">): Promise<TableProgress> {
    const { isRepeatable } = this.options;
    if (job.progress.stage !== "filling") {
      // A file is read all the same, for its count and its checksum.
      if (isRepeatable) await drain(job.read.batches(job.wantedTypes));
      return job.progress;
    }
    const state = await loadInPieces({ ...job, isRepeatable, save: (progress) => this.progress.save(progress) });
    await this.progress.save(state);
    return state;
  }

  /** Where DDL commits, a crash may have come between two of them. */
  private async withoutMadeIndexes(design: TableDesign): Promise<TableDesign> {
    const [{ table }] = await this.connection.schema.describeTables([nameOnly(design)], { readsValues: false });
    return {
      ...design,
      indexes: design.indexes.filter(({ name }) => !table.indexes?.some((made) => made.name === name)),
    };
  }
}
