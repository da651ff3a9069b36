import { existsSync, statSync } from "node:fs";
import { basename } from "node:path";
import { RowhaulError } from "../base/error.js";
import type { File } from "../files/file.js";
import { withLongExtension } from "../io/compression/extensions.js";
import { descriptorOf } from "../io/descriptors.js";
import { csv, FORMATS, type TableFormatName } from "../registry/formats.js";
import type { Output } from "../sinks/open-file-sink.js";
import type { TableFormat } from "../table/table-format.js";

type Compressed = "" | ".gz" | ".zst";
export type ExportFormat = "zip" | `tar${Compressed}` | "folder" | `${TableFormatName}${Compressed}`;

const compressed = (name: string): string[] => [name, `${name}.gz`, `${name}.zst`];
export const EXPORT_FORMATS = [
  ...FORMATS.archives.flatMap(({ name, isSequential }) => (isSequential ? compressed(name) : name)),
  "folder",
  ...FORMATS.tables.flatMap(({ name }) => compressed(name)),
] as ExportFormat[];

const tableFormatOf = (ending: string): TableFormat | undefined =>
  FORMATS.tables.find(({ name }) => name === ending.split(".")[0]);

/** `format` may name the content alone, where the target's name asks for an archive or a folder. */
export function outputOf(target: string | File, format: ExportFormat | undefined): Output {
  const named = formatOf(target);
  const isContent = FORMATS.tables.some(({ name }) => name === format) && named !== undefined && !tableFormatOf(named);
  // A socket gets a format in which a cut shows.
  const container =
    isContent && (named !== "folder" || isFolder(String(target)))
      ? named
      : (format ?? named ?? (typeof target === "string" ? undefined : "tar.gz"));
  if (container) return { container, format: tableFormatOf(format ?? container) ?? csv };
  const endings = FORMATS.tables.map(({ name }) => `.${name}`).join(", ");
  const remedy = `End it in .zip, .tar, .tar.gz, ${endings} or / for a folder, or pass --format.`;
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
