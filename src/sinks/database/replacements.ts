import { quoted, RowhaulError } from "../../base/error.js";
import { partName } from "../../database/design/translation.js";
import { quoteTable, type TableDesign } from "../../database/dialect.js";
import type { Connection, ExistingTable, Refill } from "../../database/driver.js";
import {
  type Catalog,
  columnsOfIndex,
  type ObjectName,
  objectKey,
  qualifiedName,
  type SchemaObject,
  type Table,
  type TableName,
} from "../../table/catalog.js";
import { looseName } from "../../table/names.js";
import type { Report } from "../../table/report.js";
import { mentions } from "../../table/select-catalog.js";
import type { TableRead } from "../../table/source.js";
import { Attachments, cannotKeep } from "./attachments.js";
import { DependentCode, type Reshaped } from "./dependent-code.js";
import type { SchemaEditor } from "./schema-editor.js";
import { describeChange, hasRules, indexesWithout, type Successor, successorOf } from "./successor.js";
import { detailsOnlyIn, indexesOnlyIn, rulesOnlyIn } from "./table-differences.js";
import { describeTargets, targetKey } from "./target-tables.js";

/** A table that keeps its own definition either stays and gets other rows, or is made anew as its own `successor`. */
export type Replacement =
  | { readonly refill: Refill; readonly old: Table; readonly pins: readonly string[] }
  | { readonly successor: Successor; readonly catalog: Catalog };

/** The columns of the target whose types have proved too narrow. It outlasts an attempt. */
export class OutgrownColumns {
  private readonly byTable = new Map<string, string | true>();

  /** False if that tells nothing new. After a second column all count, so that the source is read at most twice more. */
  add(table: TableName, column: string | undefined): boolean {
    const known = this.byTable.get(qualifiedName(table));
    this.byTable.set(qualifiedName(table), known === undefined ? (column ?? true) : true);
    return known !== true;
  }

  has(table: TableName, column: string): boolean {
    return [true, column].includes(this.byTable.get(qualifiedName(table)) ?? false);
  }
}

/** Replaces the data of tables, and keeps what others attached to them or refuses. */
export class Replacements {
  private attachments: Attachments | undefined;
  private code: DependentCode | undefined;
  private readonly reshaped: Reshaped[] = [];
  private readonly refilled: Table[] = [];
  /** The tables that are made anew, as they were. */
  private readonly former = new Map<string, Table>();
  private readonly droppedViews: SchemaObject[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly editor: SchemaEditor,
    private readonly report: Report,
    private readonly outgrown: OutgrownColumns,
  ) {}

  /** Call it before anything is dropped. */
  async survey(): Promise<Attachments> {
    this.attachments ??= await Attachments.survey(this.editor);
    this.code ??= await DependentCode.survey(this.editor, this.attachments.objects);
    return this.attachments;
  }

  /** `source` is given where it has a definition of its own. */
  async pinsOf(old: Table, source?: Table): Promise<string[]> {
    const pins = (await this.connection.refill?.pinsOf?.(old)) ?? [];
    const losesPartitions = source && old.native?.isPartitioned && !source.native?.isPartitioned;
    return losesPartitions ? [...pins, "it has partitions, which the source lacks"] : pins;
  }

  noteDropped(tables: readonly Table[], views: readonly SchemaObject[] = []): void {
    for (const table of tables) this.former.set(this.keyOf(table), table);
    this.droppedViews.push(...views);
  }

  /** Undefined for a table that is to take the source's definition. */
  async plan(existing: ExistingTable, source: Table, read: TableRead): Promise<Replacement | undefined> {
    const { connection, report } = this;
    const attachments = await this.survey();
    const [old] = await describeTargets(this.connection, [existing]);
    const isBare = read.catalog?.engine === undefined && !hasRules(source, connection.dialect);
    const pins = await this.pinsOf(old, isBare ? undefined : source);
    if (pins.length > 0 || (isBare && hasRules(old, connection.dialect))) {
      const replacement = { old, existing, source, read, isOutgrown: (name: string) => this.outgrown.has(old, name) };
      const change = describeChange(replacement, pins.length > 0);
      const refill = change === undefined ? await this.refillOf(existing, attachments) : undefined;
      if (refill) this.refilled.push(old);
      if (refill) return { refill, old, pins };
      if (pins.length > 0) throw pinned(existing, pins, change);
      const successor = successorOf(replacement, connection.dialect, report);
      const isOwned = ({ kind, name }: SchemaObject): boolean =>
        kind === "sequence" && mentions(String(old.native?.statements), name);
      const { engine, server } = connection.dialect;
      const catalog = { engine, server, tables: [successor.table], objects: attachments.objects.filter(isOwned) };
      this.noteDropped([old]);
      return { successor, catalog };
    }
    this.noteDropped([old]);
    return undefined;
  }

  /** Whether an error calls for another attempt, in which a column that was kept gets the type of its new values. */
  outgrows(table: TableName, error: unknown): boolean {
    return (
      error instanceof RowhaulError && error.code === "VALUE_RANGE" && this.outgrown.add(table, error.place.column)
    );
  }

  /** Gives a filled table the indexes that only the one that it replaces has. `staged` is the design at its site. */
  async addOwnIndexes(design: TableDesign, staged: TableDesign): Promise<void> {
    const { editor, report } = this;
    const old = this.former.get(this.keyOf(design));
    if (!old) return;
    const isGone = (name: string): boolean => !design.columns.some((column) => column.name === name);
    const gone = old.columns.map(({ name }) => name).filter(isGone);
    const native = staged.native && { ...staged.native, definition: staged.native.standIn };
    const sqlWith = (...indexes: TableDesign["indexes"]): readonly string[] =>
      editor.dialect.tableSql({ ...staged, native, indexes }).after;
    const sqlOf = (index: TableDesign["indexes"][number]): string[] =>
      sqlWith(index).filter((sql) => !sqlWith().includes(sql));
    for (const index of indexesWithout(old, indexesOnlyIn(old, design), gone, report)) {
      const { name = [old.name, ...columnsOfIndex(index), "key"].join("_"), unique, parts } = index;
      const own = sqlOf({ ...index, name });
      // Some constraints can only be part of a CREATE TABLE, and an index does as much.
      const failure = await editor.tryAll(own.length > 0 ? own : sqlOf({ name, unique, parts }));
      if (failure?.kind === "unique") throw cannotKeep(`index ${quoted(name)}`, failure.problem);
      if (failure)
        report.addNotCarried(
          "index",
          partName(old, name),
          `it is the target's own, and does not suit the new columns: ${failure.problem}`,
        );
    }
  }

  /** Tells what a table that stays lacks of its source's definition. */
  reportStaying(old: Table, source: Table, pins: readonly string[]): void {
    const name = qualifiedName(old);
    this.report.warn(`table ${quoted(name)} keeps its own definition and gets new rows, because ${pins[0]}`);
    const indexes = indexesOnlyIn(source, old).map((index) => `index ${index.name ?? `(${columnsOfIndex(index)})`}`);
    const lacking = [...indexes, ...rulesOnlyIn(source, old)].join(", ");
    if (lacking) this.report.addNotCarried("schema", name, `the table stays as it is, without the source's ${lacking}`);
  }

  /** Notes a table that is made anew. Unless it is its own successor, a warning tells what it loses. */
  noteRemade(design: Table, isSuccessor = false): void {
    const old = this.former.get(this.keyOf(design));
    if (!old) return;
    const names = design.columns.map(({ name }) => looseName(name));
    const goneColumns = old.columns.map(({ name }) => name).filter((name) => !names.includes(looseName(name)));
    if (String(names) !== String(old.columns.map(({ name }) => looseName(name))))
      this.reshaped.push({ old, goneColumns });
    const { dialect } = this.connection;
    if (isSuccessor || !hasRules(old, dialect)) return;
    const lacking = [...rulesOnlyIn(old, design), ...detailsOnlyIn(old, design, dialect)].join(", ");
    if (lacking)
      this.report.warn(`table ${quoted(qualifiedName(old))} takes the source's definition, which lacks its ${lacking}`);
  }

  /** For a run with checkpoints: lets a table take its source's definition, unless anything holds it or hangs on it. */
  async planUnattached(existing: ExistingTable, source: Table, incoming: readonly SchemaObject[]): Promise<void> {
    const pins = await this.pinsOf(existing);
    if (pins.length > 0) throw pinned(existing, pins, "--resume cannot empty a table that it keeps");
    const [old] = await describeTargets(this.connection, [existing]);
    await this.refuseAttached(old, source, incoming);
    this.noteDropped([old]);
  }

  /** Between two checkpoints the table would be without its attachments, and after a crash nothing would remember them. */
  async refuseAttached(old: Table, source: Table, incoming: readonly SchemaObject[]): Promise<void> {
    const attachments = await this.survey();
    const attached = [
      ...attachments
        .guardsOf(old)
        .filter((object) => !incoming.some((other) => objectKey(object) === objectKey(other)))
        .map(({ kind, name }) => `${kind} ${quoted(name)}`),
      ...indexesOnlyIn(old, source).map(({ name }) => `index ${quoted(name ?? "")}`),
      ...attachments
        .privilegesOf(old)
        .map(({ kind, role }) => `${kind === "owner" ? "owner" : "grant to"} ${quoted(role)}`),
    ];
    if (attached.length === 0) return;
    throw new RowhaulError(
      "NOT_CARRIED",
      `with --resume, replacing the table would drop its ${attached.join(", ")}`,
      "Leave out --resume, or empty the table first and pass --data-only in place of --if-exists replace.",
      { place: { table: qualifiedName(old) } },
    );
  }

  warnOfTriggers(table: TableName): void {
    if (this.attachments?.objectsOf(table).some(({ kind }) => kind === "trigger"))
      this.report.warn(
        `table ${quoted(qualifiedName(table))}: its triggers stay, and do not fire for the replaced rows as they would with --data-only`,
      );
  }

  /** `hasMade` tells which objects and tables the run has taken from its source. */
  async restore(hasMade: (object: ObjectName) => boolean): Promise<void> {
    const tables = [...this.former.values()];
    await this.attachments?.restore({ tables, views: this.droppedViews, hasMade }, this.report);
    await this.code?.check(this.reshaped, (object) => !hasMade(object), this.report);
    await this.rebuildDerived([...tables, ...this.refilled], hasMade);
  }

  /** The triggers that keep a full-text table up to date have not fired. */
  private async rebuildDerived(replaced: readonly Table[], hasMade: (object: ObjectName) => boolean): Promise<void> {
    const { objects = [] } = this.attachments ?? {};
    const usesOneOf = (names: readonly TableName[], { statements }: SchemaObject): boolean =>
      names.some(({ name }) => mentions(String(statements), name));
    const derived = objects.filter(({ isDerived }) => isDerived);
    const views = derived.length > 0 ? objects.filter((object) => object.query && usesOneOf(replaced, object)) : [];
    for (const object of derived) {
      const sql = this.connection.refill?.rebuildSql?.(object);
      const isCopied = object.storage?.some((name) => hasMade({ kind: "table", name }));
      if (!sql || isCopied || !usesOneOf([...replaced, ...views], object)) continue;
      const failure = await this.editor.tryAll([sql]);
      const reason = `it is the target's own, and still has the old rows (${failure?.problem}); run ${sql}`;
      if (failure) this.report.addNotCarried(object.kind, qualifiedName(object), reason);
    }
  }

  private async refillOf(table: ExistingTable, attachments: Attachments): Promise<Refill | undefined> {
    const { refill, dialect } = this.connection;
    if (refill) return refill.plan(table, this.report);
    if (attachments.objectsOf(table).some(({ kind }) => kind === "trigger")) return undefined;
    return { before: [`DELETE FROM ${table.ownRowsSql ?? quoteTable(dialect, table)}`], after: [] };
  }

  private keyOf(table: TableName): string {
    return targetKey(this.connection.dialect, table);
  }
}

export function pinned(table: TableName, pins: readonly string[], change = "its triggers would fire"): RowhaulError {
  return new RowhaulError(
    "TABLE_MISMATCH",
    `the table cannot be dropped, because ${pins.join(" and ")}, and it cannot stay, because ${change}`,
    "Alter the table first, or remove what holds it.",
    { place: { table: qualifiedName(table) } },
  );
}
