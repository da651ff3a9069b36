import { setTimeout } from "node:timers/promises";
import { RowhaulError } from "../../base/error.js";
import { createArchiveWriter } from "../../files/archive-writer.js";
import { partialName } from "../../io/partial-names.js";
import { isS3 } from "../../io/s3/bucket.js";
import { type DatabaseOptions, parseAddress } from "../../registry/drivers.js";
import { csv, zip } from "../../registry/formats.js";
import { NOWHERE } from "../../sinks/plain-sinks.js";
import { SnapshotSink } from "../../sinks/snapshot-sink.js";
import { Report } from "../../table/report.js";
import type { Source } from "../../table/source.js";
import { checkJobOptions } from "../../transfer/options.js";
import type { Summary } from "../../transfer/summary.js";
import { asRowhaulError, transfer } from "../../transfer/transfer.js";
import { withCloserLook } from "../closer-look.js";
import { openSourceDatabase, type ReadOptions } from "../database-ends.js";
import { verify } from "../verify.js";
import { prune } from "./prune.js";
import { checkRetention, type Retention } from "./retention.js";
import { Series } from "./series.js";
import { diskStore } from "./store.js";

/** The options of `snapshot`. Without a `keep…` rule, nothing is pruned. */
export interface SnapshotOptions extends Omit<ReadOptions, "names" | "rename" | "cast">, Retention {
  /** What the files are called, in place of the database's name. All snapshots of one name then count as one database's. */
  readonly name?: string;
  /** Says that the database was meant to lose its tables or rows, so that pruning goes on, also in later runs. */
  readonly acceptLoss?: boolean;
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
      const tree = createArchiveWriter((await zip.open()).write, await store.create(temporary), options.jobs);
      return new SnapshotSink(tree, await csv.openWriter({}), series.id);
    };
    const summary = await withCloserLook(async (looksClosely) => {
      if (hasTemporary) await store.discard(temporary);
      const openSource = (): Promise<Source> =>
        openSourceDatabase(address, { ...options, needsEveryTable: true, looksClosely }, report, "database");
      return transfer({ openSource, openSink: dryRun ? async () => NOWHERE : openSink }, report, options);
    });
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
    const rows = new Map(summary.tables.map(({ name, rows }) => [name, rows]));
    const pruned = await prune({ store, series, report, options }, { ...member, rows });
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
