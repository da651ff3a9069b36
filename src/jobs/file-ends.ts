import type { ArchiveLimits } from "../base/archive-limits.js";
import { checkChoice } from "../base/error.js";
import type { Location } from "../files/open-tree.js";
import { FORMATS } from "../registry/formats.js";
import { DIALECT_NAMES, type DialectName } from "../registry/script-dialects.js";
import { type FileSourceOptions, openFileSource } from "../sources/files/file-source.js";
import type { CsvOptions } from "../sources/files/text-options.js";
import type { Report } from "../table/report.js";
import type { Reject } from "../table/row-log.js";
import type { Source } from "../table/source.js";

/** The options of a job that reads files. */
export interface FileOptions extends CsvOptions, ArchiveLimits {
  /** The one table that the rows of all files go into. */
  readonly into?: string;
  /** Of SQL scripts, in place of a guess. */
  readonly dialect?: DialectName;
  /** Refuses MySQL's `0000-00-00`, or reads it as NULL. By default it is kept where the target can hold it. */
  readonly zeroDates?: "fail" | "null";
}

/** Opens files, folders and archives in the formats of the registry, on this thread. */
export async function openFiles(
  sources: Location | readonly Location[],
  options: FileOptions & FileSourceOptions,
  report: Report,
  reject?: Reject,
): Promise<Source> {
  checkChoice("dialect", options.dialect, DIALECT_NAMES);
  checkChoice("zeroDates", options.zeroDates, ["fail", "null"]);
  return openFileSource(sources, options, { formats: FORMATS, report, reject });
}
