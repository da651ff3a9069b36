import { resolve } from "node:path";
import { messageOf, RowhaulError } from "../base/error.js";
import type { Location } from "../files/open-tree.js";
import { isSameFile } from "../io/disk-file.js";
import { createOutputFile } from "../io/output-file.js";
import { type DatabaseOptions, fileOf, parseAddress, possibleFileOf } from "../registry/drivers.js";
import { openOnThread } from "../sources/thread/choose-source.js";
import { Report } from "../table/report.js";
import { checkJobOptions } from "../transfer/options.js";
import { type RejectOptions, Rejects } from "../transfer/rejects.js";
import type { Summary } from "../transfer/summary.js";
import { type TransferEnds, transfer } from "../transfer/transfer.js";
import { checkLoadOptions, type LoadOptions, openTargetDatabase } from "./database-ends.js";
import { type FileOptions, openFiles } from "./file-ends.js";

/** The options of `importData`. */
export interface ImportOptions extends LoadOptions, FileOptions, RejectOptions {}

/** Loads files, folders, archives, bytes or open Files (`-` is standard input) into a database, all or nothing. */
export async function importData(
  sources: Location | readonly Location[],
  database: string | DatabaseOptions,
  options: ImportOptions = {},
): Promise<Summary> {
  checkJobOptions(options);
  checkLoadOptions(options);
  const address = parseAddress(database);
  const report = new Report();
  const rejects = await openRejects(
    options,
    [sources, possibleFileOf(address)].flat().filter((path) => typeof path === "string"),
  );
  const ends: TransferEnds = {
    // A row can be taken back only while it is the reader's latest.
    openSource: async () =>
      (!rejects && (await openOnThread(sources, options, report, fileOf(address) === undefined))) ||
      openFiles(sources, options, report, rejects?.add),
    openSink: (source) => openTargetDatabase(address, options, report, { source, rejectsRows: rejects !== undefined }),
    rejects,
  };
  const published = async (summary: Summary): Promise<Summary> => {
    // The rows are in, so this is no failure that changed nothing.
    const warning = await rejects?.publish().catch((error: unknown) => `the rejects are lost: ${messageOf(error)}`);
    return warning ? { ...summary, warnings: [...summary.warnings, warning] } : summary;
  };
  return transfer(ends, report, options)
    .then(published)
    .finally(() => rejects?.close().catch(() => {}));
}

async function openRejects(options: ImportOptions, others: readonly string[]): Promise<Rejects | undefined> {
  const { rejects: path, maxRejects, verify, dryRun } = options;
  const refuse = (problem: string, remedy: string): never => {
    throw new RowhaulError("USAGE", problem, remedy);
  };
  if (path === undefined)
    return maxRejects === undefined ? undefined : refuse("--max-rejects is for --rejects", "Add --rejects FILE.");
  if (maxRejects !== undefined && !(maxRejects >= 0))
    refuse(`maxRejects cannot be ${maxRejects}`, "Give a number of rows.");
  if (options.resume)
    refuse("--rejects needs the whole run in one piece, which --resume gives up", "Give one of them.");
  if (verify) refuse("--verify compares all rows, and --rejects leaves some out", "Give one of them.");
  for (const other of others) {
    if (path === "" || path === "-" || resolve(other) === resolve(path) || (await isSameFile(other, path)))
      refuse("--rejects needs a file that is neither a source nor the database", "Choose another name.");
  }
  return new Rejects(options, dryRun ? undefined : await createOutputFile(path));
}
