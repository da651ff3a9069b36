import { checkChoice, RowhaulError } from "../base/error.js";
import { archiveOfName } from "../files/archive-format.js";
import type { File } from "../files/file.js";
import { outputToFile } from "../files/open-file.js";
import { descriptorOf, isStream } from "../io/descriptors.js";
import { isSameFile } from "../io/disk-file.js";
import { isS3 } from "../io/s3/bucket.js";
import { type DatabaseOptions, parseAddress, possibleFileOf } from "../registry/drivers.js";
import { FORMATS } from "../registry/formats.js";
import { DIALECT_NAMES, type DialectName } from "../registry/script-dialects.js";
import { openFileSink } from "../sinks/open-file-sink.js";
import { NOWHERE } from "../sinks/plain-sinks.js";
import { Report } from "../table/report.js";
import type { CatalogSinkOptions } from "../table/table-format.js";
import { checkJobOptions } from "../transfer/options.js";
import type { Summary } from "../transfer/summary.js";
import { type TransferEnds, transfer } from "../transfer/transfer.js";
import { withCloserLook } from "./closer-look.js";
import { openSourceDatabase, type ReadOptions } from "./database-ends.js";
import { EXPORT_FORMATS, type ExportFormat, outputOf } from "./export-formats.js";

/** The options of `exportData`. */
export interface ExportOptions extends ReadOptions {
  /** SQL by the name of its result. With queries, only the tables that `table` names are exported too. */
  readonly query?: Readonly<Record<string, string>>;
  /** What to write, where the target's name does not say. */
  readonly format?: ExportFormat;
  /** Such as `utf-16` or `windows-1252`. A character that does not fit is an error. */
  readonly encoding?: string;
  /** Writes CSV for Excel: with a byte order mark, and an apostrophe before text that starts like a formula. */
  readonly spreadsheet?: boolean;
  /** The engine that an SQL script is for. The default is the source's. */
  readonly dialect?: DialectName;
}

/** Writes tables and queries, from one consistent view, to an archive, a folder, a file, `-` or a File, which stays open. */
export async function exportData(
  database: string | DatabaseOptions,
  target: string | File,
  options: ExportOptions = {},
): Promise<Summary> {
  checkJobOptions(options);
  const address = parseAddress(database);
  const output = outputOf(target, checkChoice("format", options.format, EXPORT_FORMATS));
  if (output.format.name !== "csv" && (options.spreadsheet || options.encoding))
    throw new RowhaulError("USAGE", "--spreadsheet and --encoding are for CSV", "Leave them out.");
  if (
    typeof target === "string" && target !== "-" && descriptorOf(target) === undefined
      ? target === "" || (!isS3(target) && target.includes("://"))
      : output.container === "folder"
  ) {
    throw new RowhaulError(
      "USAGE",
      "this cannot be the target",
      "Give the path of a file or a folder, or s3://bucket/key.",
    );
  }
  if (typeof target === "string" && (await isSameFile(possibleFileOf(address), target))) {
    throw new RowhaulError("USAGE", "the target is the database itself", "Choose another name.", {
      place: { path: [target] },
    });
  }
  const report = new Report();
  if (checkChoice("dialect", options.dialect, DIALECT_NAMES) && output.format.name !== "sql")
    throw new RowhaulError("USAGE", "--dialect is for SQL", "Add --format sql, or end the target in .sql.");
  let script: Omit<CatalogSinkOptions, "report"> = { dialect: options.dialect ?? "postgres" };
  const { archives } = FORMATS;
  const isTree = output.container === "folder" || archiveOfName(archives, `.${output.container}`) !== undefined;
  const keepsSchema = output.format.holds === "catalog" || (output.format.readExactly !== undefined && isTree);
  const ends = (looksClosely: boolean): TransferEnds => ({
    async openSource() {
      const source = await openSourceDatabase(
        address,
        { ...options, looksClosely },
        report,
        keepsSchema ? "database" : "rows",
      );
      const { engine, server } = (await source.plan()).catalog;
      const own =
        DIALECT_NAMES.find((name) => server?.toLowerCase().startsWith(name)) ??
        DIALECT_NAMES.find((name) => name === address.driver || name === engine);
      if (own && !options.dialect) script = { dialect: own, server };
      return source;
    },
    openSink: async () =>
      options.dryRun
        ? NOWHERE
        : openFileSink(target, output, { ...options, ...script, isSpreadsheet: options.spreadsheet, archives, report }),
  });
  const run = (looksClosely: boolean): Promise<Summary> => transfer(ends(looksClosely), report, options);
  // What has gone down a pipe cannot be taken back.
  const mayStartOver = keepsSchema && typeof target === "string" && target !== "-" && !isStream(target);
  return (mayStartOver ? withCloserLook(run) : run(false)).catch(async (error: unknown) => {
    // A peer must hear of a failure that came before the first byte, too.
    if (typeof target !== "string") await outputToFile(target).close();
    throw error;
  });
}
