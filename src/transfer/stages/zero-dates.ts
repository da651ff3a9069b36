import { observed } from "../../base/chunks.js";
import { located, quoted, RowhaulError } from "../../base/error.js";
import type { Batch } from "../../table/batch.js";
import { type Catalog, type Column, qualifiedName, type Table, tableKey } from "../../table/catalog.js";
import { TEXT } from "../../table/column-type.js";
import type { WantedTypes } from "../../table/convert.js";
import type { Report } from "../../table/report.js";
import { type Source, StartOver, type TableRead } from "../../table/source.js";
import { hasDate, isZeroDate } from "../../table/zero-dates.js";

const mayGainNulls = ({ mayHaveZeroDates, notNull }: Column): boolean => mayHaveZeroDates === true && notNull === true;

/** Keeps, refuses or nulls the zero dates of databases, snapshots and dumps. */
export function withZeroDates(source: Source, ...settings: ConstructorParameters<typeof ZeroDates>): Source {
  const zeroDates = new ZeroDates(...settings);
  return {
    get catalog() {
      return source.catalog;
    },
    tables: () => zeroDates.tables(() => source.tables()),
    wasStale: async () => (await source.wasStale?.()) ?? false,
    fractionRead: () => source.fractionRead(),
    close: () => source.close(),
  };
}

class ZeroDates {
  /** The NOT NULL columns that have zero dates, by the keys of their tables. Undefined until the rows are surveyed. */
  private found: Map<string, Set<string>> | undefined;
  /** The latest catalog that needs no survey. */
  private cleared: Catalog | undefined;
  private readonly catalogs = new WeakMap<Catalog, Catalog>();

  constructor(
    /** Undefined keeps them where the target can. */
    private readonly action: "fail" | "null" | undefined,
    private readonly targetHoldsThem: boolean,
    private readonly report: Report,
  ) {}

  async *tables(readAll: () => AsyncIterable<TableRead>): AsyncIterable<TableRead> {
    let needsSurvey = false;
    for await (const read of readAll()) {
      needsSurvey = this.action === "null" && !this.found && this.isInDoubt(read);
      if (needsSurvey) break;
      const has = read.needsTable || read.table.columns.some(({ mayHaveZeroDates }) => mayHaveZeroDates);
      const relaxed = this.found ? this.relaxed(read) : read;
      yield has ? { ...relaxed, batches: (wantedTypes, slice) => this.batches(read, wantedTypes, slice) } : relaxed;
    }
    if (!needsSurvey) return;
    this.found = await survey(readAll());
    throw new StartOver();
  }

  /** The first table of a catalog answers for all, so that nothing has been loaded by then. */
  private isInDoubt({ table, catalog }: TableRead): boolean {
    if (catalog && catalog === this.cleared) return false;
    const isInDoubt = (catalog?.tables ?? [table]).some(({ columns }) => columns.some(mayGainNulls));
    if (!isInDoubt) this.cleared = catalog;
    return isInDoubt;
  }

  private relaxed(read: TableRead): TableRead {
    const relax = (table: Table): Table => {
      const names = this.found?.get(tableKey(table));
      const columns = table.columns.map((column) => (names?.has(column.name) ? { ...column, notNull: false } : column));
      return names ? { ...table, columns } : table;
    };
    const { table, catalog } = read;
    for (const name of this.found?.get(tableKey(table)) ?? [])
      this.report.addNotAskedFor("not null", `${qualifiedName(table)}.${name}`, "its zero dates become NULL");
    if (catalog && !this.catalogs.has(catalog))
      this.catalogs.set(catalog, { ...catalog, tables: catalog.tables.map(relax) });
    return { ...read, table: relax(table), catalog: catalog && this.catalogs.get(catalog) };
  }

  private batches(read: TableRead, ...[given, slice]: Parameters<TableRead["batches"]>): AsyncIterable<Batch> {
    const { action, targetHoldsThem } = this;
    const { table, needsTable } = read;
    const dated: number[] = [];
    const wantedTypes: WantedTypes = table.columns.map((own, index) => {
      const column = given?.[index] ?? own;
      if (!(needsTable ? hasDate(column.type) : own.mayHaveZeroDates)) return given?.[index];
      dated.push(index);
      const passes = action ? action === "null" : targetHoldsThem || column.type.kind === "text";
      return { ...column, mayHaveZeroDates: passes };
    });
    const batches = read.batches(wantedTypes, slice);
    if (action !== "null") return batches;
    return observed(batches, (batch) => {
      for (const index of dated.filter((index) => nullZeroDates(batch, index)))
        this.report.warn(
          `table ${quoted(qualifiedName(table))}, column ${quoted(table.columns[index].name)}: dates that no calendar has are read as NULL`,
        );
    });
  }
}

/** Whether the column had any. */
function nullZeroDates(batch: Batch, index: number): boolean {
  let hasAny = false;
  for (let cell = index; cell < batch.nulls.length; cell += batch.columnCount) {
    if (!isZeroDate(batch, cell)) continue;
    batch.nulls[cell] = 1;
    hasAny = true;
  }
  return hasAny;
}

async function survey(reads: AsyncIterable<TableRead>): Promise<Map<string, Set<string>>> {
  const found = new Map<string, Set<string>>();
  for await (const { table, batches, place } of reads) {
    if (!table.columns.some(mayGainNulls)) continue;
    const names = new Set<string>();
    found.set(tableKey(table), names);
    // As text, nothing is refused that a cast would let through.
    const asText = table.columns.map((column) =>
      column.type.kind === "binary" ? undefined : { ...column, type: TEXT },
    );
    try {
      for await (const batch of batches(asText))
        for (const [index, column] of table.columns.entries())
          if (mayGainNulls(column) && nullZeroDates(batch, index)) names.add(column.name);
    } catch (error) {
      throw located(error, place(error instanceof RowhaulError ? error.place.row : undefined));
    }
  }
  return found;
}
