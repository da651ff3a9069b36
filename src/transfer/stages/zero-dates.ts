import { located, quoted, RowhaulError } from "../../base/error.js";
import type { Batch } from "../../table/batch.js";
import { type Catalog, type Column, qualifiedName, type Table, tableKey } from "../../table/catalog.js";
import { TEXT } from "../../table/column-type.js";
import type { Report } from "../../table/report.js";
import type { Source, TableRead } from "../../table/source.js";
import { hasDate, isZeroDate } from "../../table/zero-dates.js";
import type { PartStage, Stage, StagedPart } from "../stage.js";

const mayGainNulls = ({ mayHaveZeroDates, notNull }: Column): boolean => mayHaveZeroDates === true && notNull === true;

/** Keeps, refuses or nulls the zero dates of databases, snapshots and scripts. */
export class ZeroDates implements Stage {
  /** The NOT NULL columns that have zero dates, by the keys of their tables. Undefined until the rows are surveyed. */
  private found: Map<string, Set<string>> | undefined;
  /** The latest catalog that needs no survey. */
  private cleared: Catalog | undefined;
  private needsSurvey = false;

  constructor(
    private readonly source: Source,
    /** Undefined keeps them where the target can. */
    private readonly action: "fail" | "null" | undefined,
    private readonly targetHoldsThem: boolean,
    private readonly report: Report,
  ) {}

  async prepare(): Promise<void> {
    while (this.needsSurvey && !this.found) this.found = await survey(this.source);
  }

  /** A column whose zero dates become NULL has to allow that. */
  catalog(catalog: Catalog): Catalog {
    const relax = (table: Table): Table => {
      const names = this.found?.get(tableKey(table));
      const columns = table.columns.map((column) => (names?.has(column.name) ? { ...column, notNull: false } : column));
      return names ? { ...table, columns } : table;
    };
    return this.found ? { ...catalog, tables: catalog.tables.map(relax) } : catalog;
  }

  open({ read }: StagedPart): PartStage | "start over" | undefined {
    const { action, report } = this;
    const { table, needsTable } = read;
    this.needsSurvey = action === "null" && !this.found && this.isInDoubt(read);
    if (this.needsSurvey) return "start over";
    for (const name of this.found?.get(tableKey(table)) ?? [])
      report.addNotAskedFor("not null", `${qualifiedName(table)}.${name}`, "its zero dates become NULL");
    if (!needsTable && !table.columns.some(({ mayHaveZeroDates }) => mayHaveZeroDates)) return undefined;
    const dated: number[] = [];
    return {
      want: (given) =>
        table.columns.map((own, index) => {
          const column = given?.[index] ?? own;
          if (!(needsTable ? hasDate(column.type) : own.mayHaveZeroDates)) return given?.[index];
          if (action === "null") dated.push(index);
          const passes = action ? action === "null" : this.targetHoldsThem || column.type.kind === "text";
          return { ...column, mayHaveZeroDates: passes };
        }),
      batch(batch) {
        for (const index of dated.filter((index) => nullZeroDates(batch, index)))
          report.warn(
            `table ${quoted(qualifiedName(table))}, column ${quoted(table.columns[index].name)}: dates that no calendar has are read as NULL`,
          );
        return batch;
      },
    };
  }

  /** The first table of a catalog answers for all, so that nothing has been loaded by then. */
  private isInDoubt({ table, catalog }: TableRead): boolean {
    if (catalog && catalog === this.cleared) return false;
    const isInDoubt = (catalog?.tables ?? [table]).some(({ columns }) => columns.some(mayGainNulls));
    if (!isInDoubt) this.cleared = catalog;
    return isInDoubt;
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

/** Undefined if the source has to start over. */
async function survey(source: Source): Promise<Map<string, Set<string>> | undefined> {
  const found = new Map<string, Set<string>>();
  for await (const read of source.openLane((await source.plan()).parts ?? [])) {
    if (read === "start over") return undefined;
    const { table, batches, place, retry } = read;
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
      if (!retry?.()) throw located(error, place(error instanceof RowhaulError ? error.place.row : undefined));
    }
    if (retry?.() === "start over") return undefined;
  }
  return found;
}
