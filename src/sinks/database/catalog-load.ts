import { isAccepted } from "../../database/database-error.js";
import { fitForeignKeys, fitNames, refuseRawText } from "../../database/design/fit-catalog.js";
import type { NamePool } from "../../database/design/name-pool.js";
import { keptObjects, ObjectQueue, translateViews } from "../../database/design/object-plan.js";
import { designTable } from "../../database/design/table-plan.js";
import { Translation } from "../../database/design/translation.js";
import { keepAccepted } from "../../database/design/trial.js";
import { settleStorage } from "../../database/design/virtual-tables.js";
import { quoteTable, type TableDesign } from "../../database/dialect.js";
import type { Connection } from "../../database/driver.js";
import type { Grammar } from "../../sql/grammar.js";
import {
  type Catalog,
  type ObjectName,
  objectKey,
  type Privilege,
  type SchemaObject,
  type Table,
  type TableName,
  tableKey,
} from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import { mentions } from "../../table/select-catalog.js";
import type { IfExists } from "./if-exists.js";
import { KeyMaker } from "./key-maker.js";
import { ObjectMaker, untilNoneSucceed } from "./object-maker.js";
import { givePrivileges } from "./privileges.js";
import { pinned, type Replacements } from "./replacements.js";
import type { SchemaEditor } from "./schema-editor.js";
import { describeTargets, targetKey } from "./target-tables.js";
import { storageTargetOf } from "./virtual-tables.js";

export interface LoadContext {
  readonly connection: Connection;
  readonly editor: SchemaEditor;
  readonly report: Report;
  readonly replacements: Replacements;
  readonly replaces: boolean;
  readonly ifExists: IfExists;
  /** Whether tables and other objects may be made. */
  readonly makesSchema: boolean;
  readonly givesPrivileges: boolean;
  readonly rejectsRows?: boolean;
  grammarOf(engine: string | undefined): Grammar | undefined;
}

/** All that a load does for one catalog around the rows: before its first table, and after its last. */
export class CatalogLoad {
  /** The tables that are gone, or on a dry run would be. */
  dropped = new Set<string>();
  /** The tables that cannot be dropped, and so only get other rows. */
  private staying = new Set<string>();
  /** Those that such tables use. Others may use them too, so they only move onward. */
  private keptSequences = new Set<string>();
  private readonly fitted = new Map<string, Table>();
  private readonly targetKeys: ReadonlySet<string>;
  private readonly held: Table[] = [];
  private readonly made: TableDesign[] = [];
  readonly objects: SchemaObject[];
  private readonly maker: ObjectMaker;
  readonly keys: KeyMaker;
  private readonly queue: ObjectQueue;

  private constructor(
    source: Catalog,
    readonly translation: Translation,
    private readonly context: LoadContext,
    private readonly refilled: ReadonlySet<string>,
    private readonly given: ReadonlySet<string>,
  ) {
    for (const [index, table] of source.tables.entries())
      this.fitted.set(tableKey(table), translation.catalog.tables[index]);
    this.targetKeys = new Set(translation.catalog.tables.map((table) => targetKey(translation.to, table)));
    this.objects = context.makesSchema ? keptObjects(translation) : [];
    this.maker = new ObjectMaker(context.editor, context.replaces, context.report);
    this.keys = new KeyMaker(translation, context);
    this.queue = new ObjectQueue(
      this.objects.filter(({ early }) => early),
      translation.catalog.tables,
    );
  }

  static async plan(given: Catalog, context: LoadContext): Promise<CatalogLoad> {
    const { connection, report, makesSchema } = context;
    const { dialect, schema } = connection;
    refuseRawText(given, dialect);
    const { catalog: source, refilled } = await settleStorage(given, dialect.engine, report, storageTargetOf(context));
    const named = fitNames(source, dialect, report);
    const own = new Set(named.tables.map(tableKey));
    const outside: Table[] = [];
    for (const { parent } of makesSchema ? named.tables.flatMap(({ foreignKeys = [] }) => foreignKeys) : []) {
      const found = own.has(tableKey(parent)) ? undefined : await schema.findTable(parent).catch(() => undefined);
      if (found)
        outside.push({ ...(await schema.describeTables([found], { report, readsValues: false }))[0].table, ...parent });
    }
    const catalog = makesSchema ? fitForeignKeys(named, outside, dialect, report) : named;
    return new CatalogLoad(
      source,
      new Translation(catalog, context.grammarOf(source.engine), dialect, report),
      context,
      refilled,
      new Set(given.tables.map(tableKey)),
    );
  }

  /** False for the one of a virtual table's two forms that the target has no use for. */
  takes(table: Table): boolean {
    return this.fitted.has(tableKey(table)) || !this.given.has(tableKey(table));
  }

  /** Whether a table stores a virtual table of the target and is now ready to lose its rows for the source's. */
  async opensStorage(table: Table): Promise<boolean> {
    if (!this.refilled.has(tableKey(table))) return false;
    await this.context.connection.openStorage?.();
    return true;
  }

  /** Whether a table of the target has the name of one of the catalog's. */
  has(table: TableName): boolean {
    return this.targetKeys.has(targetKey(this.context.editor.dialect, table));
  }

  /** Whether a table of the target gives way to one of the catalog's. */
  replaces(table: TableName): boolean {
    return this.replacesTables && this.has(table) && !this.staying.has(targetKey(this.translation.to, table));
  }

  triggersOf(name: TableName): SchemaObject[] {
    const { dialect } = this.context.editor;
    return this.objects.filter(
      ({ kind, table }) => kind === "trigger" && table && targetKey(dialect, table) === targetKey(dialect, name),
    );
  }

  private get replacesTables(): boolean {
    const { editor, replaces, makesSchema } = this.context;
    return replaces && makesSchema && editor.remakesTables && this.translation.catalog.engine !== undefined;
  }

  /** A table of the source under the names that the target can have. */
  fit(table: Table): Table {
    return this.fitted.get(tableKey(table)) ?? table;
  }

  /** Tables that depend on each other can be replaced only if all of them go first. `vet` sees each before any goes. */
  async dropReplaced(vet?: (old: Table) => Promise<void>): Promise<void> {
    const { connection, editor, replaces, replacements } = this.context;
    if (replaces && !editor.remakesTables && !editor.statements) return this.emptyReplaced();
    if (!this.replacesTables || !editor.dropsAtOnce) return;
    const existing = await describeTargets(connection, await this.existingTables());
    const hasViews = this.translation.catalog.objects?.some(({ query }) => query !== undefined);
    if (existing.length === 0 && !hasViews) return;
    const { objects } = await replacements.survey();
    for (const table of existing) {
      await connection.checkReplaceable?.(table, this.triggersOf(table), this.context.report);
      await vet?.(table);
    }
    const views = await this.maker.dropViews(this.translation.catalog.objects ?? [], objects);
    const isDry = editor.statements !== undefined;
    for (const table of isDry ? [] : existing) await connection.foreignKeys?.suspend(table, true);
    const dropSql = (table: Table): string[] => [`DROP TABLE ${quoteTable(connection.dialect, table)}`];
    const isPinned = async (table: Table): Promise<boolean> => !isDry && (await this.pinsOf(table)).length > 0;
    const staying = await untilNoneSucceed(
      existing,
      async (table) => !(await isPinned(table)) && (await editor.tryAll(dropSql(table))) === undefined,
    );
    for (const table of staying) if (vet || !(await isPinned(table))) await this.refuseStaying(table, dropSql(table));
    const dropped = existing.filter((table) => !staying.includes(table));
    for (const table of dropped) connection.foreignKeys?.forget(table);
    replacements.noteDropped(dropped, views);
    const defaults = staying.flatMap(({ columns }) => columns.map((column) => column.default)).join(" ");
    this.keptSequences = new Set(
      objects.filter(({ kind, name }) => kind === "sequence" && mentions(defaults, name)).map(objectKey),
    );
    this.dropped = new Set(dropped.map(tableKey));
    this.staying = new Set(staying.map((table) => targetKey(connection.dialect, table)));
  }

  private pinsOf(old: Table): Promise<string[]> {
    const source = old.native?.isPartitioned ? this.translation.tableNamed(old) : undefined;
    return this.context.replacements.pinsOf(old, source);
  }

  private async refuseStaying(table: Table, drop: readonly string[]): Promise<void> {
    const pins = await this.pinsOf(table);
    if (pins.length > 0) throw pinned(table, pins, "--resume cannot empty a table that it keeps");
    await this.context.editor.run(drop);
  }

  /** Children first. One that cannot be emptied objects again when its turn comes. */
  private async emptyReplaced(): Promise<void> {
    const { connection } = this.context;
    const empty = async (table: Table): Promise<void> => {
      await connection.foreignKeys?.beforeDelete?.(table);
      await connection.execute(`DELETE FROM ${quoteTable(connection.dialect, table)}`);
    };
    await untilNoneSucceed(await this.existingTables(), (table) => isAccepted(empty(table)));
  }

  private async existingTables(): Promise<Table[]> {
    const existing: Table[] = [];
    for (const table of this.translation.catalog.tables) {
      const found = await this.context.connection.schema.findTable(table);
      if (found) existing.push(found);
    }
    return existing;
  }

  /** `isFree` marks a table of the target whose names will not stay taken. */
  async reserveNames(names: NamePool, isFree: (table: TableName) => boolean): Promise<void> {
    const taken = (await this.context.connection.schema.listSharedNames?.()) ?? [];
    const { tables, objects = [] } = this.translation.catalog;
    for (const name of [
      ...taken.filter(({ table }) => !(table && isFree(table))),
      ...tables,
      ...objects.filter(({ table, needs, query }) => !table && (!needs || query)),
    ])
      names.reserve(name);
  }

  hasMade(object: ObjectName): boolean {
    return this.maker.hasMade(object);
  }

  async makeEarlyObjects(): Promise<void> {
    const ready = this.queue.takeReady().filter((object) => !this.keptSequences.has(objectKey(object)));
    if (ready.length > 0) await this.maker.make(ready);
  }

  async design(table: Table, names: NamePool): Promise<TableDesign> {
    const { connection, editor, report } = this.context;
    if (table.needs) await this.makeEarlyObjects();
    await editor.run(await editor.schemaSql(table));
    const { isSameEngine } = this.translation;
    const trusts = isSameEngine && editor.statements !== undefined;
    const provided =
      (await connection.schema.provideFor?.(table, {
        report,
        trusts,
        isSameEngine,
        run: (sql) => editor.run([sql]),
      })) ?? table;
    const design = designTable(provided, this.translation, names);
    return (this.translation.isFromOtherServer || editor.dialect.needsTrial?.(design)) && !editor.statements
      ? keepAccepted(design, (tried) => editor.tryTable(tried), report)
      : design;
  }

  /** Notes a table that is complete, with its design if the run made it. */
  add(table: Table, design?: TableDesign): void {
    this.held.push(table);
    this.queue.noteComplete(table);
    if (design) this.made.push(design);
  }

  /** `mayExist` is for a run that goes on from one whose DDL committed. */
  addForeignKeys(mayExist = false): Promise<void> {
    return this.keys.add(this.made, mayExist);
  }

  async makeLateObjects(): Promise<void> {
    if (!this.context.makesSchema) return;
    const made = new Set(this.made.map(tableKey));
    const present = this.staying.size > 0 ? (await this.context.replacements.survey()).objects : [];
    const isWanted = (object: SchemaObject, table: TableName): boolean =>
      made.has(tableKey(table)) ||
      (this.staying.has(targetKey(this.translation.to, table)) &&
        !present.some((other) => objectKey(object) === objectKey(other)));
    const late = this.objects.filter((object) => !object.early && (!object.table || isWanted(object, object.table)));
    const parts = this.made.flatMap((design) => this.context.editor.dialect.tableSql(design).late ?? []);
    const views = translateViews(this.translation, this.objects, this.held);
    await this.maker.make([...this.queue.takeRest(), ...parts, ...late, ...views]);
    await this.maker.fallBack();
    this.maker.reportFailures();
  }

  async givePrivileges(): Promise<void> {
    if (!this.context.makesSchema) return;
    const madeFrom = new Set(this.made.map((table) => tableKey(table.sourceName ?? table)));
    const isMade = ({ on }: Privilege): boolean => {
      if (on.kind === "table" && madeFrom.has(tableKey(on))) return true;
      return on.kind === "schema" || on.kind === "database" || this.maker.hasMade(on);
    };
    await givePrivileges(this.translation, isMade, this.context);
  }
}
