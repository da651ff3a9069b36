import { isDeepStrictEqual } from "node:util";
import { RowhaulError } from "../base/error.js";
import { isSameFile } from "../io/disk-file.js";
import { type DatabaseOptions, labelOf, parseAddress, possibleFileOf } from "../registry/drivers.js";
import { growingColumn } from "../sinks/database/increment.js";
import type { Catalog, Table } from "../table/catalog.js";
import { Report } from "../table/report.js";
import { checkJobOptions } from "../transfer/options.js";
import type { Summary } from "../transfer/summary.js";
import { type TransferEnds, transfer } from "../transfer/transfer.js";
import { withCloserLook } from "./closer-look.js";
import {
  checkLoadOptions,
  keyOf,
  type LoadOptions,
  openSourceDatabase,
  openTargetDatabase,
  type ReadOptions,
} from "./database-ends.js";

/** The options of `migrate`. */
export interface MigrateOptions extends ReadOptions, LoadOptions {
  /** Upserts only the rows at or past the target's highest value of a column, as `column` or `table=column`. */
  readonly incremental?: string | readonly string[];
}

/** Copies one database into another, of any engine, with its keys, indexes and defaults, all or nothing. */
export async function migrate(
  source: string | DatabaseOptions,
  target: string | DatabaseOptions,
  options: MigrateOptions = {},
): Promise<Summary> {
  const { incremental } = options;
  if (incremental !== undefined && (options.resume || (options.ifExists ?? "upsert") !== "upsert"))
    throw new RowhaulError("USAGE", "--incremental upserts, in one transaction", "Leave out --resume and --if-exists.");
  const settled: MigrateOptions = incremental === undefined ? options : { ...options, ifExists: "upsert" };
  checkJobOptions(settled);
  checkLoadOptions(settled);
  const [from, to] = [parseAddress(source), parseAddress(target)];
  // The load would wait for the locks of its own reader.
  if (isDeepStrictEqual(from, to) || (await isSameFile(possibleFileOf(from), possibleFileOf(to)))) {
    throw new RowhaulError(
      "USAGE",
      "the source and the target are the same database",
      "Give two databases, or go through an export.",
    );
  }
  const report = new Report();
  const ends = (looksClosely: boolean): TransferEnds => ({
    openSource: () =>
      openSourceDatabase(from, { ...settled, looksClosely }, report, settled.dataOnly ? "tables" : "database"),
    async openSink(opened) {
      const growingColumnOf =
        incremental === undefined ? undefined : growingColumns(incremental, (await opened.plan()).catalog);
      return openTargetDatabase(to, settled, report, { source: opened, sourceLabel: labelOf(from), growingColumnOf });
    },
  });
  const run = (looksClosely: boolean): Promise<Summary> => transfer(ends(looksClosely), report, settled);
  if (from.driver !== to.driver) return run(false);
  // What a checkpoint has committed cannot be read again in another way.
  return settled.resume ? run(true) : withCloserLook(run);
}

function growingColumns(rules: string | readonly string[], { tables }: Catalog): (table: Table) => string | undefined {
  const columnOf = (table: Table): string | undefined => keyOf({ key: rules }, table.sourceName ?? table)[0];
  if (tables.filter((table) => growingColumn(table, columnOf(table) ?? "") !== undefined).length > 0) return columnOf;
  throw new RowhaulError("NO_TABLES", "no table has the column of --incremental", "Check the name.");
}
