import { existsSync, statSync } from "node:fs";
import { basename } from "node:path";
import { RowhaulError } from "../base/error.js";
import type { File } from "../files/file.js";
import { withLongExtension } from "../io/compression/extensions.js";
import { descriptorOf } from "../io/descriptors.js";

export const EXPORT_FORMATS = [
  "zip",
  "tar",
  "tar.gz",
  "tar.zst",
  "folder",
  "csv",
  "csv.gz",
  "csv.zst",
  "jsonl",
  "jsonl.gz",
  "jsonl.zst",
  "sql",
  "sql.gz",
  "sql.zst",
] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

const CONTENTS = ["csv", "jsonl", "sql"] as const;

/** What an export writes. */
export interface Output {
  readonly content: "csv" | "jsonl" | "sql";
  /** A folder, an archive or one file, as the end of a name says it. */
  readonly container: ExportFormat;
}

/** `format` may name the content alone, where the target's name asks for an archive or a folder. */
export function outputOf(target: string | File, format: ExportFormat | undefined): Output {
  const named = formatOf(target);
  const isContent =
    CONTENTS.some((content) => content === format) && named !== undefined && !/^(csv|jsonl|sql)/.test(named);
  // A socket gets a format in which a cut shows.
  const container =
    isContent && (named !== "folder" || isFolder(String(target)))
      ? named
      : (format ?? named ?? (typeof target === "string" ? undefined : "tar.gz"));
  if (container)
    return { container, content: CONTENTS.find((content) => (format ?? container).startsWith(content)) ?? "csv" };
  const remedy = "End it in .zip, .tar, .tar.gz, .csv, .jsonl, .sql or / for a folder, or pass --format.";
  throw new RowhaulError("USAGE", "the name does not say what to write", remedy, { place: { path: [String(target)] } });
}

function formatOf(target: string | File): ExportFormat | undefined {
  if (target === "-") return "csv";
  const name = withLongExtension(basename(typeof target === "string" ? target : target.name))
    .toLowerCase()
    .replace(".ndjson", ".jsonl");
  const named = EXPORT_FORMATS.find((format) => format !== "folder" && name.endsWith(`.${format}`));
  if (typeof target !== "string") return named;
  if (target.endsWith("/")) return "folder";
  if (descriptorOf(target) !== undefined) return named ?? "csv";
  return named ?? (!/.\.[a-z]\w*$/.test(name) || isFolder(target) ? "folder" : undefined);
}

function isFolder(path: string): boolean {
  return path.endsWith("/") || (existsSync(path) && statSync(path).isDirectory());
}
