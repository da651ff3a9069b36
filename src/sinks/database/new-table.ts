import { drain, lookAhead } from "../../base/chunks.js";
import { isRefusal } from "../../database/database-error.js";
import { NamePool } from "../../database/design/name-pool.js";
import type { ExistingTable } from "../../database/driver.js";
import { onlyColumns } from "../../table/batch.js";
import { nameOnly, type Table } from "../../table/catalog.js";
import type { Retry } from "../../table/source.js";
import type { TableLoad } from "./attempt.js";
import { isUnmade } from "./commit-policy.js";
import { loadRows, retryAfter } from "./row-loader.js";
import { designAt } from "./schema-editor.js";
import type { Successor } from "./successor.js";

/**
 * Makes a table, fills it, and then indexes it. `origins` is for the successor of the `replaced` table, and says where
 * each of its columns is in the batches.
 */
export async function loadNewTable(
  { attempt, read, load, steps, source: given }: TableLoad,
  replaced?: ExistingTable,
  origins?: Successor["origins"],
): Promise<Table | Retry> {
  const { editor, replacements, options, commits } = attempt;
  const { rules } = attempt.earlier;
  const source = origins ? given : rules.trusted(given);
  if (replaced && isUnmade(steps))
    await attempt.connection.checkReplaceable?.(replaced, load.triggersOf(source), options.report);
  // The types of a small file are certain at once, which spares a savepoint. Only the latest batch's rows can be rejected.
  const ahead =
    read.typesAreGuessed && !read.reject && commits.isAtomic ? await lookAhead(read.batches(), 2) : undefined;
  const earlyRetry = ahead?.isWhole && read.retry?.();
  if (earlyRetry) return earlyRetry;
  const name = nameOnly(replaced ?? source);
  const site = await steps.openSite(name, replaced !== undefined, read.typesAreGuessed && !ahead?.isWhole);
  try {
    if (origins) await load.makeEarlyObjects();
    const names = origins ? new NamePool(editor.dialect, options.report) : attempt.names;
    const design = await load.design({ ...source, ...name }, names);
    const staged = designAt(site, design);
    const { before, after } = editor.dialect.tableSql(staged);
    await (site.make?.(before) ?? editor.run(before));

    const originOf = (index: number): number | undefined => (origins ? origins[index] : index);
    const loaded = design.columns.flatMap(({ generated }, index) =>
      generated || originOf(index) === undefined ? [] : [index],
    );
    const positions = loaded.flatMap((index) => originOf(index) ?? []);
    const target = {
      table: { ...staged, columns: loaded.map((index) => design.columns[index]) },
      isNew: commits.isAtomic && !design.native?.isPartitioned,
    };
    const all = ahead?.all ?? steps.rowsOf(read, { keepsOrder: design.native?.rowids !== undefined });
    const isCompared = commits.isAtomic && load.translation.isSameEngine && !read.reject && !options.dryRun && !origins;
    const watched = isCompared ? rules.watch(source, design, all) : undefined;
    const refusals = read.reject && { reject: read.reject, rejectsOrphans: true };
    const loading = steps.inPieces(watched?.batches ?? all, (piece) =>
      options.dryRun ? drain(piece) : loadRows(site.connection, target, onlyColumns(piece, positions), refusals),
    );
    const retry = await retryAfter(loading, read);
    if (retry === "start over" || (retry && site.undoesAll)) return "start over";
    if (retry) return await site.undo().then(() => retry);

    const table = await site.keep(design, read.typesAreGuessed);
    if (await watched?.differs(() => editor.readBack(design))) return "start over";
    await steps.complete({ design, indexSql: after });
    if (!origins && commits.isAtomic) await replacements.addOwnIndexes(design, staged);
    replacements.noteRemade(design, origins !== undefined);
    if (read.countersMayLag && !options.dryRun) attempt.filled.push([{ ...table, computed: [] }, source]);
    if (origins && !options.dryRun)
      await site.connection.schema.advanceIdentities?.({ ...table, computed: [] }, source);
    load.add(table, design);
    return table;
  } catch (error) {
    const { isFromServer, isFromOtherServer } = load.translation;
    const mayBeRule = isRefusal(error) && isFromServer && !/unique|not-null|permission/.test(error.kind);
    if (mayBeRule && commits.isAtomic && rules.blame(source, error, !isFromOtherServer)) return "start over";
    throw error;
  }
}
