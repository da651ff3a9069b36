import { describePlace, quoted, RowhaulError } from "../../base/error.js";
import { qualifiedName, type TableName, tableKey } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import type { TableFilter } from "../../table/table-filter.js";
import type { TableFiles } from "./table-files.js";

const MOST_LISTED_SKIPS = 1000;

/** Keeps track, during one pass over files, of which give a table and which are passed over. */
export class FoundTables {
  /** Where each table was found, by its name. */
  private readonly found = new Map<string, string>();
  private skipped = 0;

  constructor(
    private readonly filter: TableFilter,
    private readonly report: Report,
    private readonly files: TableFiles,
    /** Whether all files go into one table, so that their names may repeat. */
    private readonly areMerged: boolean,
  ) {}

  /** Whether the table is to be loaded. */
  claim(table: TableName, path: readonly string[] = []): boolean {
    if (!this.filter.includes(table)) return false;
    const earlier = this.found.get(this.keyOf(table, path));
    this.found.set(this.keyOf(table, path), describePlace({ path }));
    if (earlier === undefined) return true;
    if (this.areMerged)
      throw new RowhaulError("DUPLICATE_TABLE", "this file comes twice", "Give it once.", { place: { path } });
    const problem = `this file and ${earlier} would both be the table ${quoted(qualifiedName(table))}`;
    throw new RowhaulError("DUPLICATE_TABLE", problem, "Rename one, or load both into one table with --into.", {
      place: { path },
    });
  }

  release(table: TableName, path: readonly string[]): void {
    this.found.delete(this.keyOf(table, path));
  }

  skip(path: readonly string[], reason: string): void {
    if (++this.skipped <= MOST_LISTED_SKIPS) this.report.warn(`${describePlace({ path })}: skipped, because ${reason}`);
  }

  /** Ends the pass. A snapshot may have no tables; other sources must have one. */
  finish(sourceName: string, hasSnapshot: boolean): void {
    const { report, skipped } = this;
    if (skipped > MOST_LISTED_SKIPS) report.warn(`${skipped - MOST_LISTED_SKIPS} more files were skipped`);
    this.filter.refuseUnmatched();
    if (this.found.size > 0 || (hasSnapshot && !this.areMerged)) return;
    const problem = `there is no table to load${skipped > 0 ? ` (${report.warnings[0]})` : ""}`;
    const remedy = `Give ${this.files.titles} files; in an archive their names must end in ${this.files.extensions}.`;
    throw new RowhaulError("NO_TABLES", problem, remedy, { place: { path: [sourceName] } });
  }

  private keyOf(table: TableName, path: readonly string[]): string {
    return this.areMerged ? JSON.stringify([path, table.name]) : tableKey(table);
  }
}
