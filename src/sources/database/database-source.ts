import { located, type Place, quoted, RowhaulError } from "../../base/error.js";
import { PROGRESS_TABLE } from "../../database/checkpoint-name.js";
import type { Connection, Selection } from "../../database/driver.js";
import { readRows } from "../../database/generic-reader.js";
import { type Batch, cellText } from "../../table/batch.js";
import {
  type Catalog,
  NO_STATEMENTS,
  nameOnly,
  qualifiedName,
  type SchemaObject,
  type Table,
  type TableName,
} from "../../table/catalog.js";
import { convertBatch, type WantedTypes } from "../../table/convert.js";
import { distinctNames } from "../../table/names.js";
import type { Report } from "../../table/report.js";
import { isCode, selectCatalog } from "../../table/select-catalog.js";
import type { Part, Plan, Source, SourceLane } from "../../table/source.js";
import { hasDate } from "../../table/zero-dates.js";
import { warnOfCutParents } from "./cut-parents.js";
import { hasUsableKey, sliced } from "./row-slices.js";
import { parentsFirst } from "./table-order.js";

export interface DatabaseSourceOptions {
  /** The database's name in messages. */
  readonly label: string;
  readonly includes: (table: TableName) => boolean;
  /** SQL by the name of its result. */
  readonly queries?: Readonly<Record<string, string>>;
  /** A condition by the name of its table. */
  readonly where?: Readonly<Record<string, string>>;
  readonly nullsZeroDates?: boolean;
  /** What the other end has a place for: bare rows, tables with their keys and counters, or the whole database. */
  readonly scope: "rows" | "tables" | "database";
  readonly excludesCode?: boolean;
  readonly looksClosely?: boolean;
  /** What to do if the user's rights may hide whole tables. */
  readonly ifHidden?: "fail" | "warn";
  readonly report: Report;
}

/** A target names a bad row only after the batches in its socket buffers. */
const REMEMBERED_BATCHES = 16;

/** Reads tables and queries from one consistent view. The source closes the connection, also if it cannot open. */
export async function openDatabaseSource(connection: Connection, options: DatabaseSourceOptions): Promise<Source> {
  const { label, includes, queries = {}, where = {}, report, nullsZeroDates, scope } = options;
  try {
    await connection.begin("read");
    const listed = await connection.schema.listTables();
    const all = listed.filter(({ name }) => name !== PROGRESS_TABLE);
    if (all.length < listed.length) report.warn("a run with --resume has not finished loading this database");
    if (options.ifHidden && (await connection.schema.mayHideTables?.())) {
      const problem = "the user may read only some tables, so others may be hidden";
      if (options.ifHidden === "fail")
        throw new RowhaulError(
          "DATABASE",
          problem,
          "Grant SELECT on the whole database, or choose tables with --table.",
        );
      report.warn(problem);
    }
    const names = all.filter(includes);
    const unknown = Object.keys(where).find((name) => !names.some((table) => qualifiedName(table) === name));
    if (unknown !== undefined)
      throw new RowhaulError(
        "NO_TABLES",
        `--where names ${quoted(unknown)}, which is not a table of the run`,
        "Check the name.",
      );
    const conditionOf = (table: TableName): string | undefined =>
      Object.hasOwn(where, qualifiedName(table)) ? where[qualifiedName(table)] : undefined;
    const found = await connection.schema.describeTables(names, {
      report,
      readsValues: true,
      rowsOnly: scope === "rows",
      withStorage: scope !== "rows",
      looksClosely: options.looksClosely,
      nullsZeroDates,
      includes,
      conditionOf,
    });
    const selections = found.map((selection) => withZeroDates(selection, nullsZeroDates));
    for (const [index, { table, ...rest }] of selections.entries())
      if (conditionOf(table) !== undefined) selections[index] = { ...rest, table: { ...table, isFiltered: true } };
    const objects = scope === "rows" ? [] : ((await connection.schema.listObjects?.()) ?? []);
    const described = {
      engine: connection.dialect.engine,
      server: connection.dialect.server,
      tables: selections.map(({ table }) => table),
      objects,
      leftOut: all.filter((name) => !names.includes(name)),
      rowsWereHeld: true,
    };
    const catalog = selectCatalog(
      scope === "database" ? await completed(connection, described, options) : described,
      includes,
    );
    if (scope === "database") await warnOfCutParents(connection, catalog.tables, conditionOf, report);
    for (const object of scope === "database" ? (catalog.objects ?? []) : [])
      if (isOnlyListed(object) && !(options.excludesCode && isCode(object)))
        report.addNotCarried(object.kind, qualifiedName(object), object.reason ?? NO_STATEMENTS);
    for (const [name, sql] of Object.entries(queries)) {
      if (names.some((table) => qualifiedName(table) === name)) {
        throw new RowhaulError(
          "DUPLICATE_TABLE",
          `a query and a table are both called ${quoted(name)}`,
          "Rename the query.",
        );
      }
      selections.push(withZeroDates(await describeQuery(connection, name, sql, report)));
    }
    await connection.confirmView?.(selections.filter(({ table }) => hasUsersSql(table, options)));
    const ordered = parentsFirst(selections);
    return new DatabaseSource(connection, { ...catalog, tables: ordered.map(({ table }) => table) }, ordered, options);
  } catch (error) {
    if (await connection.mayReadAgain?.(error)) return openDatabaseSource(connection, options);
    await connection.close();
    throw located(error, { path: [label] });
  }
}

function hasUsersSql(table: Table, { queries = {} }: DatabaseSourceOptions): boolean {
  return table.isFiltered === true || Object.hasOwn(queries, qualifiedName(table));
}

async function completed(
  { schema }: Connection,
  described: Catalog,
  { report, excludesCode }: DatabaseSourceOptions,
): Promise<Catalog> {
  const rest = (await schema.takeCensus?.(described, report, excludesCode)) ?? [];
  const privileges = await schema.listPrivileges?.(described, report);
  return { ...described, objects: [...(described.objects ?? []), ...rest], privileges };
}

/** With `nullsZeroDates`, the driver has found that the columns which are still NOT NULL have none. */
function withZeroDates(selection: Selection, nullsZeroDates = false): Selection {
  if (!selection.mayHaveZeroDates) return selection;
  const columns = selection.table.columns.map((column) =>
    hasDate(column.type) && !(nullsZeroDates && column.notNull) ? { ...column, mayHaveZeroDates: true } : column,
  );
  return { ...selection, table: { ...selection.table, columns } };
}

function isOnlyListed({ statements, query, setting, implied }: SchemaObject): boolean {
  return statements.length === 0 && (query ?? setting) === undefined && !implied;
}

async function describeQuery(connection: Connection, name: string, sql: string, report: Report): Promise<Selection> {
  try {
    const selection = await connection.schema.describeQuery(name, sql, report);
    const { columns } = selection.table;
    if (columns.length === 0) throw new RowhaulError("USAGE", "the query returns no columns", "Give a SELECT.");
    const names = distinctNames(columns.map((column) => column.name));
    for (const [index, { name: given }] of columns.entries()) {
      if (names[index] !== given)
        report.warn(
          `query ${quoted(name)}: column ${index + 1} repeats the name ${quoted(given)} and is called ${quoted(names[index])}`,
        );
    }
    return {
      ...selection,
      table: { name, columns: columns.map((column, index) => ({ ...column, name: names[index] })) },
    };
  } catch (error) {
    throw located(error, { table: name });
  }
}

class DatabaseSource implements Source {
  private readonly estimatedRows: number;
  private rowsRead = 0;
  private recent: Batch[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly catalog: Catalog,
    private readonly selections: readonly Selection[],
    private readonly options: DatabaseSourceOptions,
  ) {
    this.estimatedRows = selections.reduce((sum, { estimatedRows = Number.NaN }) => sum + estimatedRows, 0);
  }

  async plan(): Promise<Plan> {
    this.rowsRead = 0;
    const { catalog } = this;
    return { catalog, parts: catalog.tables.map((table, index) => ({ table: nameOnly(table), index })) };
  }

  async *openLane(parts: Iterable<Part>): SourceLane {
    for (const { index } of parts) {
      const selection = this.selections[index];
      const { table } = selection;
      this.recent = [];
      yield {
        table,
        catalog: this.catalog,
        typesAreGuessed: false,
        canSlice: hasUsableKey(table),
        batches: (wantedTypes, slice) =>
          this.batches(slice ? sliced(this.connection.dialect, selection, slice) : selection, wantedTypes),
        place: (row) => this.place(table, row),
      };
    }
  }

  fractionRead(): number | undefined {
    return this.rowsRead <= this.estimatedRows && this.estimatedRows > 0
      ? this.rowsRead / this.estimatedRows
      : undefined;
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async *batches(selection: Selection, wantedTypes?: WantedTypes): AsyncIterable<Batch> {
    const { table } = selection;
    for await (const batch of readRows(this.connection, selection)) {
      if (table.primaryKey && this.recent.push(batch) > REMEMBERED_BATCHES) this.recent.shift();
      if (wantedTypes) convertBatch(batch, table.columns, wantedTypes);
      this.rowsRead += batch.rowCount;
      yield batch;
    }
    // A function locks its tables only as it runs.
    if (hasUsersSql(table, this.options)) await this.connection.confirmView?.([]);
  }

  private place(table: Table, row = 0): Place {
    const batch = this.recent.find(({ rowsBefore, rowCount }) => row > rowsBefore && row <= rowsBefore + rowCount);
    const first = batch ? (row - batch.rowsBefore - 1) * batch.columnCount : 0;
    const key =
      batch &&
      table.primaryKey?.map((name) => [
        name,
        cellText(batch, first + table.columns.findIndex((column) => column.name === name)),
      ]);
    return {
      path: [this.options.label],
      table: qualifiedName(table),
      row: row || undefined,
      key: key && Object.fromEntries(key),
    };
  }
}
