import { quoted } from "../../base/error.js";
import type { ExistingTable } from "../../database/driver.js";
import { qualifiedName, type Table, tableKey } from "../../table/catalog.js";
import type { WriteOutcome } from "../../table/sink.js";
import type { Retry, TableRead } from "../../table/source.js";
import type { Attempt, TableLoad } from "./attempt.js";
import { isUnmade } from "./commit-policy.js";
import { loadExistingTable } from "./existing-table.js";
import { loadNewTable } from "./new-table.js";
import { withoutPadding } from "./successor.js";
import { findTarget, missingTable, refuseSecondWrite } from "./target-tables.js";

/** Chooses between making a table, replacing one, and filling one that stays. */
export async function writeTable(attempt: Attempt, read: TableRead): Promise<WriteOutcome> {
  const { connection, editor, options, written } = attempt;
  const load = await attempt.loadOf(read.catalog ?? { tables: [read.table] }, read.catalog === undefined);
  if (!load.takes(read.table)) return "skipped";
  const source = load.fit(read.table);
  const found = await findTarget(connection, source, read);
  const existing = found && !load.dropped.has(tableKey(found)) ? found : undefined;
  const key = refuseSecondWrite(connection.dialect, written, existing ?? source, read.table);
  const mayMake = !options.dataOnly && !read.needsTable;
  const label = `table ${quoted(qualifiedName(source))}`;
  const steps = attempt.commits.stepsOf(key, !existing || (options.ifExists === "replace" && mayMake), editor, label);
  if (!existing && !(mayMake && isUnmade(steps))) throw missingTable(source, read);
  if (existing && steps.isOwn && !editor.remakesTables)
    options.report.warn(
      `${connection.dialect.engine} cannot replace a table in one step, so tables keep their columns and get new rows`,
    );
  const table = { attempt, read, source, load, steps };
  const outcome = await (!existing
    ? loadNewTable(table)
    : steps.isOwn && editor.remakesTables
      ? replaceTable(table, existing)
      : loadExistingTable(table, existing));
  if (outcome !== "part again") written.set(key, qualifiedName(read.table));
  return typeof outcome === "string" ? outcome : { table: outcome, earlierRows: steps.earlierRows };
}

async function replaceTable(table: TableLoad, existing: ExistingTable): Promise<Table | "skipped" | Retry> {
  const { attempt, read, source, load, steps } = table;
  const { replacements } = attempt;
  if (!attempt.commits.isAtomic) {
    if (!steps.earlierStage) await replacements.planUnattached(existing, source, load.objects);
    return loadNewTable(table, existing);
  }
  const plan = await replacements.plan(existing, source, read);
  if (plan || read.catalog?.engine === undefined) replacements.warnOfTriggers(existing);
  if (!plan) return loadNewTable(table, existing);
  const batches = withoutPadding(read);
  try {
    if ("refill" in plan) {
      if (read.catalog?.engine) replacements.reportStaying(plan.old, source, plan.pins);
      return await loadExistingTable({ ...table, read: { ...read, batches } }, existing, plan.refill);
    }
    const { successor, catalog } = plan;
    const own = await attempt.plan(catalog);
    attempt.catalogs.set(catalog, own);
    const converted = { ...read, batches: () => batches(successor.wantedTypes) };
    const remade = { ...table, read: converted, source: own.fit(successor.table), load: own };
    return await loadNewTable(remade, existing, successor.origins);
  } catch (error) {
    const mayWiden = read.typesAreGuessed && !("pins" in plan && plan.pins.length > 0);
    if (mayWiden && replacements.outgrows(existing, error)) return "start over";
    throw error;
  }
}
