import {
  type Catalog,
  columnsOfIndex,
  type Index,
  nameOnly,
  type ObjectName,
  objectKey,
  qualifiedName,
  type SchemaObject,
  type Table,
  type TableName,
} from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import { mentions } from "../../table/select-catalog.js";
import type { TableRead } from "../../table/source.js";
import { quoted, RowhaulError } from "../../values/error.js";
import { quoteTable, type TableDesign } from "../dialect.js";
import type { Connection, ExistingTable, Refill } from "../driver.js";
import { Attachments, cannotKeep } from "./attachments.js";
import { targetKey } from "./existing-table.js";
import { describeChange, hasRules, indexesWithout, type Successor, successorOf } from "./successor.js";
import { partName } from "./translation.js";
import type { Workshop } from "./workshop.js";

/** A table that keeps its own definition either stays and gets other rows, or is made anew as its own `successor`. */
export type Replacement =
  | { readonly refill: Refill; readonly old: Table; readonly pins: readonly string[] }
  | { readonly successor: Successor; readonly catalog: Catalog };

/** The columns of the target whose types have proved too narrow. It outlasts a StartOver. */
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
  /** The tables that are made anew, as they were. */
  private readonly former = new Map<string, Table>();
  private readonly droppedViews: SchemaObject[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly workshop: Workshop,
    private readonly report: Report,
    private readonly outgrown = new OutgrownColumns(),
  ) {}

  /** Call it before anything is dropped. */
  async survey(): Promise<Attachments> {
    this.attachments ??= await Attachments.survey(this.workshop);
    return this.attachments;
  }

  /** `source` is given where it has a definition of its own. */
  async pinsOf(old: Table, source?: Table): Promise<string[]> {
    const pins = (await this.connection.refill?.pinsOf?.(old)) ?? [];
    const losesPartitions = source && old.native?.isPartitioned && !source.native?.isPartitioned;
    return losesPartitions ? [...pins, "it has partitions, which the source lacks"] : pins;
  }

  async describe(tables: readonly TableName[]): Promise<Table[]> {
    const { schema, foreignKeys } = this.connection;
    const selections =
      tables.length > 0 ? await schema.describeTables(tables.map(nameOnly), { readsValues: false }) : [];
    return selections.map(({ table }) => ({
      ...table,
      foreignKeys: [...(table.foreignKeys ?? []), ...(foreignKeys?.suspendedKeys?.(table) ?? [])],
    }));
  }

  noteDropped(tables: readonly Table[], views: readonly SchemaObject[] = []): void {
    for (const table of tables) this.former.set(this.keyOf(table), table);
    this.droppedViews.push(...views);
  }

  /** Undefined for a table that is to take the source's definition. */
  async plan(existing: ExistingTable, source: Table, read: TableRead): Promise<Replacement | undefined> {
    const { connection, report } = this;
    const attachments = await this.survey();
    const [old] = await this.describe([existing]);
    const isBare = read.catalog?.engine === undefined && !hasRules(source);
    const pins = await this.pinsOf(old, isBare ? undefined : source);
    if (pins.length > 0 || (isBare && hasRules(old))) {
      const succession = { old, existing, source, read, isOutgrown: (name: string) => this.outgrown.has(old, name) };
      const change = describeChange(succession, pins.length > 0);
      const refill = change === undefined ? await this.refillOf(existing, attachments) : undefined;
      if (refill) return { refill, old, pins };
      if (pins.length > 0) throw pinned(existing, pins, change);
      const successor = successorOf(succession, connection.dialect, report);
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
    const { workshop, report } = this;
    const old = this.former.get(this.keyOf(design));
    if (!old) return;
    const isGone = (name: string): boolean => !design.columns.some((column) => column.name === name);
    const gone = old.columns.map(({ name }) => name).filter(isGone);
    const native = staged.native && { ...staged.native, definition: staged.native.standIn };
    const sqlWith = (...indexes: TableDesign["indexes"]): readonly string[] =>
      workshop.dialect.tableSql({ ...staged, native, indexes }).after;
    const sqlOf = (index: TableDesign["indexes"][number]): string[] =>
      sqlWith(index).filter((sql) => !sqlWith().includes(sql));
    for (const index of indexesWithout(old, indexesOnlyIn(old, design), gone, report)) {
      const { name = [old.name, ...columnsOfIndex(index), "key"].join("_"), unique, parts } = index;
      const own = sqlOf({ ...index, name });
      // Some constraints can only be part of a CREATE TABLE, and an index does as much.
      const failure = await workshop.tryAll(own.length > 0 ? own : sqlOf({ name, unique, parts }));
      if (failure?.kind === "unique") throw cannotKeep(`index ${quoted(name)}`, failure.problem);
      if (failure)
        report.omit(
          "index",
          partName(old, name),
          `it is the target's own, and does not suit the new columns: ${failure.problem}`,
        );
    }
  }

  /** Tells what a table that stays lacks of its source's definition, and what one that is made anew loses of its own. */
  compare(source: Table, existing: Table | undefined, pins: readonly string[] = []): void {
    const old = existing ?? this.former.get(this.keyOf(source));
    if (!old) return;
    const label = `table ${quoted(qualifiedName(old))}`;
    if (existing) this.report.warn(`${label} keeps its own definition and gets new rows, because ${pins[0]}`);
    const [from, to] = existing ? [source, old] : [old, source];
    const lacking = [
      ...(existing
        ? indexesOnlyIn(from, to).map((index) => `index ${index.name ?? `(${columnsOfIndex(index)})`}`)
        : []),
      ...(from.primaryKey && !to.primaryKey ? ["primary key"] : []),
      ...(from.foreignKeys ?? [])
        .filter((key) => !to.foreignKeys?.some((other) => String(other.columns) === String(key.columns)))
        .map((key) => `foreign key ${key.name ?? `(${key.columns})`}`),
      ...((from.checks?.length ?? 0) > (to.checks?.length ?? 0) ? ["checks"] : []),
    ].join(", ");
    if (!lacking) return;
    if (existing)
      this.report.omit("schema", qualifiedName(old), `the table stays as it is, without the source's ${lacking}`);
    else this.report.warn(`${label} takes the source's definition, which lacks its ${lacking}`);
  }

  /** What a table would lose if it were dropped and nothing were put back. */
  async describeAttached(old: Table, source: Table, incoming: readonly SchemaObject[]): Promise<string[]> {
    const attachments = await this.survey();
    return [
      ...attachments
        .guardsOf(old)
        .filter((object) => !incoming.some((other) => objectKey(object) === objectKey(other)))
        .map(({ kind, name }) => `${kind} ${quoted(name)}`),
      ...indexesOnlyIn(old, source).map(({ name }) => `index ${quoted(name ?? "")}`),
      ...attachments
        .privilegesOf(old)
        .map(({ kind, role }) => `${kind === "owner" ? "owner" : "grant to"} ${quoted(role)}`),
    ];
  }

  warnOfTriggers(table: TableName): void {
    if (this.attachments?.objectsOf(table).some(({ kind }) => kind === "trigger"))
      this.report.warn(
        `table ${quoted(qualifiedName(table))}: its triggers stay, and do not fire for the replaced rows as they would with --data-only`,
      );
  }

  async restore(hasMade: (object: ObjectName) => boolean): Promise<void> {
    await this.attachments?.restore(
      { tables: [...this.former.values()], views: this.droppedViews, hasMade },
      this.report,
    );
  }

  private async refillOf(table: ExistingTable, attachments: Attachments): Promise<Refill | undefined> {
    const { refill, dialect } = this.connection;
    if (refill) return refill.plan(table);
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

/** Two indexes are the same if they have one name, or are plain and on the same columns. */
function indexesOnlyIn(table: Table, other: Table): Index[] {
  const shapeOf = ({ unique, where, special, parts }: Index): string | undefined =>
    where || parts.some(({ sql }) => sql)
      ? undefined
      : JSON.stringify([!unique, special, parts.map(({ column }) => column)]);
  const { indexes = [] } = table;
  const on = (columns: readonly string[], unique = false): Index => ({
    unique,
    parts: columns.map((column) => ({ column })),
  });
  const known = [
    ...(other.indexes ?? []),
    on(other.primaryKey ?? [], true),
    // Some engines index a foreign key by themselves, under its name or its first column's.
    ...(other.foreignKeys ?? [])
      .filter(({ name, columns }) => indexes.some((index) => [name, columns[0]].includes(index.name)))
      .map(({ columns }) => on(columns)),
  ];
  const hasNamesake = ({ name }: Index, among: readonly Index[]): boolean =>
    name !== undefined && among.some((index) => index.name?.toLowerCase() === name.toLowerCase());
  const unpaired = known.filter((index) => !hasNamesake(index, indexes)).map(shapeOf);
  return indexes.filter(
    (index) => !hasNamesake(index, known) && !(shapeOf(index) && unpaired.includes(shapeOf(index))),
  );
}
