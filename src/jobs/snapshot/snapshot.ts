import { setTimeout } from "node:timers/promises";
import { csvWriter } from "../../../formats/csv/csv-writer.js";
import { SnapshotSink } from "../../../formats/datapackage/snapshot-sink.js";
import { createArchiveWriter } from "../../files/archive-writer.js";
import { partialName } from "../../files/partial-names.js";
import { isS3 } from "../../files/remote/s3-bucket.js";
import { Report } from "../../table/report.js";
import type { Source } from "../../table/source.js";
import { messageOf, RowhaulError } from "../../values/error.js";
import { newFormat } from "../archives.js";
import { openSourceDatabase, type ReadOptions } from "../database-ends.js";
import { type DatabaseOptions, parseAddress } from "../drivers.js";
import { checkJobOptions } from "../options.js";
import { NOWHERE } from "../plain-sinks.js";
import type { Summary } from "../summary.js";
import { asRowhaulError, transfer } from "../transfer.js";
import { verify } from "../verify/verify.js";
import { checkRetention, expired, hasRules, type Retention } from "./retention.js";
import { type Member, Series } from "./series.js";
import { diskStore, type SnapshotStore } from "./store.js";

/** The options of `snapshot`. Without a `keep…` rule, nothing is pruned. */
export interface SnapshotOptions extends Omit<ReadOptions, "names" | "rename" | "cast">, Retention {
  /** What the files are called, in place of the database's name. All snapshots of one name then count as one database's. */
  readonly name?: string;
}

/** What `snapshot` wrote and removed. */
export interface SnapshotSummary extends Summary {
  /** Where the snapshot is, or on a dry run would be. */
  readonly path: string;
  /** The older snapshots that were removed, or would be. */
  readonly pruned: readonly string[];
}

/** Writes a dated zip of a database into a folder or an S3 prefix, checks it, and then prunes older ones. */
export async function snapshot(
  database: string | DatabaseOptions,
  folder: string,
  options: SnapshotOptions = {},
): Promise<SnapshotSummary> {
  checkJobOptions(options);
  checkRetention(options);
  if (!isS3(folder) && (folder === "" || folder === "-" || folder.includes("://")))
    throw new RowhaulError("USAGE", "this cannot hold snapshots", "Give a folder, or s3://bucket/prefix.");
  const { dryRun, signal } = options;
  const address = parseAddress(database);
  const series = await Series.of(address, options);
  const store = isS3(folder) ? await (await import("./s3-store.js")).s3Store(folder, signal) : diskStore(folder);
  const [report, temporary] = [new Report(), partialName()];
  let member = series.memberAt(new Date());
  let hasTemporary = false;
  try {
    const openSink = async (): Promise<SnapshotSink> => {
      await store.prepare();
      hasTemporary = true;
      const zip = createArchiveWriter(
        (await newFormat("zip", member.name)).write,
        await store.create(temporary),
        options.jobs,
      );
      return new SnapshotSink(zip, await csvWriter(), series.id);
    };
    const openSource = (): Promise<Source> =>
      openSourceDatabase(address, { ...options, needsEveryTable: true }, report, "database");
    const summary = await transfer({ openSource, openSink: dryRun ? async () => NOWHERE : openSink }, report, options);
    if (!dryRun) {
      await check(store.locationOf(temporary), signal);
      // A run that began in the same second has the name, so this one takes the next.
      while (!(await store.publish(temporary, member.name))) member = series.memberAt(await nextSecond(signal));
      hasTemporary = false;
      if (!(await store.discard(temporary).catch(() => false)))
        report.warn(
          `${store.locationOf(temporary)}: this second copy could not be deleted for good; check the right to delete files and their versions`,
        );
    }
    const pruned = hasRules(options) ? await prune(store, series, member, options, report) : [];
    return { ...summary, warnings: report.warnings, path: store.locationOf(member.name), pruned };
  } catch (error) {
    throw asRowhaulError(error, signal);
  } finally {
    if (hasTemporary) await store.discard(temporary).catch(() => {});
    store.close();
  }
}

async function nextSecond(signal: AbortSignal | undefined): Promise<Date> {
  await setTimeout(1000 - (Date.now() % 1000), undefined, { signal });
  return new Date();
}

async function check(location: string, signal: AbortSignal | undefined): Promise<void> {
  const { equal, warnings } = await verify(location, undefined, { signal, maxExpansion: Number.POSITIVE_INFINITY });
  if (!equal)
    throw new RowhaulError(
      "BAD_SNAPSHOT",
      `the snapshot does not read back as it was written (${warnings[0]})`,
      "Check the disk, and run again.",
    );
}

/** The new snapshot is good whatever happens here, so a failure is a warning. */
async function prune(
  store: SnapshotStore,
  series: Series,
  latest: Member,
  options: SnapshotOptions,
  report: Report,
): Promise<string[]> {
  const pruned: string[] = [];
  try {
    const { own, foreign } = await series.members(store);
    if (foreign.length > 0)
      report.warn(
        `${foreign[0].name}${foreign.length > 1 ? ` and ${foreign.length - 1} more` : ""}: left alone, as of another database or other tables; see --name`,
      );
    // One from the future, by a clock that was wrong, takes no other's place. One from a run that overtook this one does.
    const now = new Date();
    const others = own.filter(({ name, time }) => name !== latest.name && time <= now);
    for (const { name } of expired([latest, ...others], options).filter((member) => member !== latest)) {
      if (!options.dryRun) await store.remove(name);
      pruned.push(store.locationOf(name));
    }
  } catch (error) {
    report.warn(`older snapshots could not be pruned: ${messageOf(error)}`);
  }
  return pruned;
}
