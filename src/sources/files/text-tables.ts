import { openCsvTable } from "../../../formats/csv/csv-table.js";
import type { CsvSettings } from "../../../formats/csv/options.js";
import { looksLikeJsonLines, openJsonlTable } from "../../../formats/jsonl/jsonl-table.js";
import { chunksOf, peek } from "../../base/chunks.js";
import { RowhaulError } from "../../base/error.js";
import type { ArchiveRules } from "../../files/archive-format.js";
import type { Report } from "../../table/report.js";
import type { Reject } from "../../table/row-log.js";
import type { EarlierReadings, GuessedTable } from "../../table/text-file.js";
import type { ForeignResource } from "../packages/foreign-package.js";
import { extensionOf, textContent } from "./data-files.js";
import type { FoundFile } from "./tree-walk.js";

const OTHER_FORMAT = /^(json|xml|xlsx?|ods|parquet)$/;
const HEAD_BYTES = 64 << 10;
/** The reason for a bad row may take a hundred times its bytes. */
const REJECTING_BATCH_BYTES = 64 << 10;

export interface TextContext extends ArchiveRules {
  readonly settings: CsvSettings;
  readonly report: Report;
  readonly reject: Reject | undefined;
}

/** Opens a file as CSV or JSON Lines, by its content first. Undefined if it is empty. */
export async function openTextTable(
  { path, place, read = chunksOf }: FoundFile,
  name: string,
  readings: EarlierReadings,
  resource: ForeignResource | undefined,
  context: TextContext,
): Promise<GuessedTable | undefined> {
  const { report, reject, limits } = context;
  const { head, all } = await peek(await textContent(read(), limits), HEAD_BYTES);
  const file = { name, path: place, report, readings, reject, batchBytes: reject && REJECTING_BATCH_BYTES };
  const settings = resource ? overlay(resource.settings, context.settings) : context.settings;
  const extension = extensionOf(path);
  for (const { kind, name: what, reason } of resource?.notCarried ?? []) report.addNotCarried(kind, what, reason);
  const isCsvStated = settings.delimiter !== undefined && extension !== "json";
  if (
    resource?.isJsonLines ||
    /^(jsonl|ndjson)$/.test(extension) ||
    (!isCsvStated && looksLikeJsonLines(head.subarray(0, HEAD_BYTES)))
  )
    return openJsonlTable(all, { ...file, encoding: settings.encoding, allText: settings.values.allText });
  if (OTHER_FORMAT.test(extension)) {
    const remedy =
      extension === "json"
        ? "Turn it into JSON Lines, for example with jq -c '.[]'."
        : "Give CSV, JSON Lines or SQL files, alone or in a folder, tar or zip.";
    throw new RowhaulError("UNSUPPORTED", `this file is in the ${extension} format, which cannot be imported`, remedy);
  }
  const declaration = settings.values.allText ? undefined : resource?.declaration;
  return openCsvTable(all, {
    ...file,
    settings,
    declaration,
    preferredDelimiter: /^(tsv|tab)$/.test(extension) ? "\t" : ",",
  });
}

/** A flag wins over what a package says. */
function overlay(declared: CsvSettings, stated: CsvSettings): CsvSettings {
  const given = (options: object): object =>
    Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  return { ...declared, ...given(stated), values: { ...declared.values, ...given(stated.values) } };
}
