import { drain } from "../../base/chunks.js";
import { quoted, RowhaulError } from "../../base/error.js";
import { DatabaseError } from "../../database/database-error.js";
import { quoteTable } from "../../database/dialect.js";
import type { ExistingTable, Refill } from "../../database/driver.js";
import { savepoint } from "../../database/savepoints.js";
import { onlyColumns } from "../../table/batch.js";
import { nameOnly, qualifiedName, type Table, tableKey } from "../../table/catalog.js";
import type { Retry } from "../../table/source.js";
import type { TableLoad } from "./attempt.js";
import { matchColumns } from "./column-match.js";
import { isUnmade } from "./commit-policy.js";
import { incrementOf } from "./increment.js";
import { eachRun, loadRows, retryAfter } from "./row-loader.js";
import { holdsRows, tableExists } from "./target-tables.js";
import { upsertRows } from "./upsert.js";

/** Adds, upserts or replaces the rows of a table that keeps its own definition. */
export async function loadExistingTable(
  table: TableLoad,
  existing: ExistingTable,
  refill?: Refill,
): Promise<Table | "skipped" | Retry> {
  const { attempt, read, source, load, steps } = table;
  const { connection, options, earlier } = attempt;
  const { foreignKeys } = connection;
  const { isAtomic } = attempt.commits;
  const ifExists = (await load.opensStorage(source)) ? "replace" : options.ifExists;
  const label = `table ${quoted(qualifiedName(existing))}`;
  load.add({ ...source, ...nameOnly(existing) });
  if (ifExists === "skip") {
    options.report.warn(`${label} exists and is skipped`);
    return "skipped";
  }
  if (ifExists !== "append" && !options.dryRun) await connection.takeTurn?.(existing);
  const isBlind = ifExists === "append" && (await connection.mayRead?.(existing)) === false;
  const hasRows =
    isBlind || !isUnmade(steps) || (await holdsRows(connection, existing, ifExists === "fail" && !options.dryRun));
  const hasOwnRows = hasRows && isUnmade(steps);
  if (hasOwnRows && ifExists === "fail" && !source.native?.isOfExtension) throw tableExists(existing);
  // Keys cannot stay suspended from one commit to the next, so a delete would cascade.
  if (hasOwnRows && ifExists === "replace" && !isAtomic)
    throw new RowhaulError("USAGE", "--resume cannot empty a table that it keeps", "Empty it first.");
  const empties = ifExists === "replace" && isAtomic;
  // The rows that an extension makes are not the source's to replace.
  if (empties && source.native?.isOfExtension) refill ??= await connection.refill?.plan(existing);
  if (!options.dataOnly && read.catalog && !options.growingColumnOf && !refill && !source.storageOf)
    options.report.warn(`${label} exists, so it gets rows and keeps its own keys, indexes and triggers`);
  if (!options.dryRun) attempt.filled.push([existing, source]);
  if (options.dryRun || !isAtomic) return fill(table, existing, false);

  if (!isBlind) await earlier.orphans?.watch(existing);
  const isOrdered = foreignKeys?.alwaysCheck === true;
  if (isOrdered || (hasRows && !empties && !earlier.keysObjected)) await foreignKeys?.watch(existing);
  else await foreignKeys?.suspend(existing, empties);
  if (empties || !hasRows) load.keys.noteCopied(source);
  // Only guessed types can have a part read again.
  if (read.typesAreGuessed) await savepoint(connection, "set", "rowhaul_fill");
  try {
    if (empties) await foreignKeys?.beforeDelete?.(existing);
    const deleteSql = `DELETE FROM ${existing.ownRowsSql ?? quoteTable(connection.dialect, existing)}`;
    for (const sql of refill?.before ?? (empties ? [deleteSql] : [])) await connection.execute(sql);
    if (refill) attempt.refills.set(tableKey(existing), refill);
    const outcome = await fill(table, existing, empties || !hasRows);
    if (read.typesAreGuessed && outcome !== "start over")
      await savepoint(connection, outcome === "part again" ? "undo" : "release", "rowhaul_fill");
    return outcome;
  } catch (error) {
    if (earlier.keysObjected || isOrdered || !(error instanceof DatabaseError && error.kind === "foreign-key"))
      throw error;
    earlier.keysObjected = true;
    return "start over";
  }
}

async function fill(
  { attempt, read, source, steps }: TableLoad,
  existing: ExistingTable,
  isEmpty: boolean,
): Promise<Table | Retry> {
  const { connection, options, earlier, commits } = attempt;
  const match = matchColumns(connection.dialect, source, existing, options.report, read);
  const { table, wantedTypes, loaded } = match;
  if (options.dryRun) return (await retryAfter(drain(read.batches(wantedTypes)), read)) ?? table;
  const growing = options.growingColumnOf?.(source);
  const slice =
    growing === undefined ? undefined : await incrementOf(connection, source, match, growing, options.report);
  const loadRun: Parameters<typeof eachRun>[1] = (absent, run, rowsBefore) => {
    const native = isEmpty ? { rowids: source.native?.rowids } : undefined;
    const given = { ...table, native, columns: table.columns.filter((_, index) => !absent.includes(loaded[index])) };
    const present = loaded.filter((index) => !absent.includes(index));
    const batches = onlyColumns(run, present);
    if (options.ifExists === "upsert") return upsertRows(connection, existing, given, options.keyOf(existing), batches);
    const refusals = read.reject && {
      reject: (row: number, error: RowhaulError) => read.reject?.(rowsBefore + row, error),
      rejectsOrphans: earlier.keysObjected || connection.foreignKeys?.alwaysCheck === true,
      check: earlier.orphans?.checker(given),
    };
    return loadRows(connection, { table: given, isNew: false }, batches, refusals);
  };
  const loading = steps.inPieces(steps.rowsOf(read, { wantedTypes, slice }), async (piece) => {
    // The keys have to be true at each checkpoint.
    const keys = commits.isAtomic ? undefined : connection.foreignKeys;
    await keys?.watch(existing);
    await eachRun(piece, loadRun);
    await keys?.restore();
  });
  return (await retryAfter(loading, read)) ?? steps.complete().then(() => table);
}
