import { checkChoice, RowhaulError } from "../base/error.js";
import type { Address } from "../database/address.js";
import { grammarOf, labelOf } from "../registry/drivers.js";
import type { DatabaseSinkOptions } from "../sinks/database/attempt.js";
import { DatabaseSink } from "../sinks/database/database-sink.js";
import { IF_EXISTS, type IfExists } from "../sinks/database/if-exists.js";
import { type DatabaseSourceOptions, openDatabaseSource } from "../sources/database/database-source.js";
import { qualifiedName, type TableName } from "../table/catalog.js";
import type { Report } from "../table/report.js";
import type { Sink } from "../table/sink.js";
import type { Source } from "../table/source.js";
import { TableFilter } from "../table/table-filter.js";
import type { JobOptions } from "../transfer/options.js";
import { fingerprintOf, shapeOf } from "./fingerprints.js";
import { connectForJob } from "./job-connection.js";

/** The options of a job that reads a database. */
export interface ReadOptions extends JobOptions {
  /** A condition in the source's SQL, by the name of its table. */
  readonly where?: Readonly<Record<string, string>>;
  /** Refuses MySQL's `0000-00-00`, or reads it as NULL. By default it is kept where the target can hold it. */
  readonly zeroDates?: "fail" | "null";
}

/** The options of a job that loads a database. */
export interface LoadOptions extends JobOptions {
  /** What to do with a table that exists. `fail`, the default, fills an empty one and refuses one that holds rows. */
  readonly ifExists?: IfExists;
  /** The columns by which `upsert` knows a row, as `a,b` or `table=a,b`. The default is the primary key. */
  readonly key?: string | readonly string[];
  /** Loads only into tables that exist. With `replace` it deletes their rows and keeps the tables. */
  readonly dataOnly?: boolean;
  /** Gives what the run makes the owners and grants that it had. The source must be of the target's engine. */
  readonly privileges?: boolean;
  /** Reads each table back before the commit, and fails if a value differs. */
  readonly verify?: boolean;
  /** Commits as it goes, and goes on from where an earlier run with this option stopped. */
  readonly resume?: boolean;
}

export async function openSourceDatabase(
  address: Address,
  options: ReadOptions & {
    query?: Readonly<Record<string, string>>;
    needsEveryTable?: boolean;
    looksClosely?: boolean;
  },
  report: Report,
  scope: DatabaseSourceOptions["scope"] = "tables",
): Promise<Source> {
  const { query: queries = {}, where } = options;
  const nullsZeroDates = checkChoice("zeroDates", options.zeroDates, ["fail", "null"]) === "null";
  const filter = new TableFilter(options);
  const includes = Object.keys(queries).length > 0 && !filter.hasPatterns ? () => false : filter.includes;
  const connection = await connectForJob(address, "read", options, report);
  const source = await openDatabaseSource(connection, {
    label: labelOf(address),
    includes,
    queries,
    where,
    nullsZeroDates,
    scope,
    excludesCode: options.excludeCode,
    looksClosely: options.looksClosely,
    ifHidden: filter.hasPatterns || options.query ? undefined : options.needsEveryTable ? "fail" : "warn",
    report,
  });
  try {
    filter.refuseUnmatched();
  } catch (error) {
    await source.close();
    throw error;
  }
  return source;
}

export function checkLoadOptions({ ifExists, dataOnly, schemaOnly, key, resume, verify }: LoadOptions): void {
  if (resume && verify)
    throw new RowhaulError(
      "USAGE",
      "--verify needs the whole run in one piece, which --resume gives up",
      "Run rowhaul verify afterwards.",
    );
  checkChoice("ifExists", ifExists, IF_EXISTS);
  if (dataOnly && schemaOnly)
    throw new RowhaulError("USAGE", "--data-only and --schema-only leave nothing to do", "Give one of them.");
  if (key !== undefined && ifExists !== "upsert")
    throw new RowhaulError("USAGE", "--key is for upserts", "Add --if-exists upsert.");
}

export interface TargetContext extends Partial<Pick<DatabaseSinkOptions, "rejectsRows" | "growingColumnOf">> {
  /** For a run that resumes, with the label of a source that is a database. */
  readonly source?: Source;
  readonly sourceLabel?: string;
}

export async function openTargetDatabase(
  address: Address,
  options: LoadOptions,
  report: Report,
  context: TargetContext = {},
): Promise<Sink> {
  const { ifExists = "fail", dataOnly = false, dryRun = false, resume } = options;
  const { source, sourceLabel = "", rejectsRows = false, growingColumnOf } = context;
  const content =
    resume && !dryRun && source
      ? ((await source.digest?.()) ?? shapeOf(sourceLabel, (await source.plan()).catalog))
      : undefined;
  const connection = await connectForJob(address, "load", options, report);
  const settings = {
    label: labelOf(address),
    ifExists,
    dataOnly,
    dryRun,
    report,
    grammarOf,
    givesPrivileges: options.privileges === true,
    rejectsRows,
    growingColumnOf,
    keyOf: (table: TableName) => keyOf(options, table),
  };
  const checkpoints =
    content === undefined
      ? undefined
      : { fingerprint: fingerprintOf(content, options), isRepeatable: source?.digest !== undefined };
  return new DatabaseSink(connection, settings, checkpoints);
}

export function keyOf({ key = [] }: Pick<LoadOptions, "key">, table: TableName): string[] {
  const rules = [key].flat();
  const prefix = `${qualifiedName(table)}=`;
  const own = rules.filter((rule) => rule.startsWith(prefix)).map((rule) => rule.slice(prefix.length));
  return (own.length > 0 ? own : rules.filter((rule) => !rule.includes("=")))
    .flatMap((rule) => rule.split(","))
    .map((name) => name.trim());
}
