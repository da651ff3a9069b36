import type { OutputFile } from "../base/chunks.js";
import { type ArchiveFormat, archiveOfName, newArchive } from "../files/archive-format.js";
import { createArchiveWriter } from "../files/archive-writer.js";
import type { File } from "../files/file.js";
import { createFolderWriter } from "../files/folder-writer.js";
import { outputToFile } from "../files/open-file.js";
import type { TreeWriter } from "../files/tree.js";
import { compress } from "../io/compression/codecs.js";
import { compressionOfName } from "../io/compression/extensions.js";
import { descriptorOutput, STDOUT } from "../io/descriptors.js";
import { createOutputFile } from "../io/output-file.js";
import { isS3 } from "../io/s3/bucket.js";
import type { Sink } from "../table/sink.js";
import type { CatalogSinkOptions, FileSpelling, TableFormat } from "../table/table-format.js";
import { filePerTableSink, oneTableSink } from "./plain-sinks.js";
import { SnapshotSink, snapshotFilesIn } from "./snapshot-sink.js";

/** What an export writes. */
export interface Output {
  readonly format: TableFormat;
  /** `folder`, or the end of the name of an archive or of one file, such as `tar.gz`. */
  readonly container: string;
}

export interface OutputOptions extends CatalogSinkOptions, Partial<FileSpelling> {
  readonly archives: readonly ArchiveFormat[];
  readonly jobs?: number;
  readonly signal?: AbortSignal;
}

export async function openFileSink(
  target: string | File,
  { format, container }: Output,
  options: OutputOptions,
): Promise<Sink> {
  const open = (): Promise<OutputFile | TreeWriter> => openContainer(target, container, options);
  if (format.holds === "catalog") {
    const output = await open();
    return format.openSink("putStream" in output ? onlyFileOf(output, `dump.${format.name}`) : output, options);
  }
  const [writer, output] = [await format.openWriter(options), await open()];
  if (!("putStream" in output)) return oneTableSink(output, writer);
  return format.readExactly ? new SnapshotSink(output, writer) : filePerTableSink(output, format.name, writer);
}

async function openContainer(
  target: string | File,
  container: string,
  { archives, jobs, signal }: OutputOptions,
): Promise<OutputFile | TreeWriter> {
  if (container === "folder")
    return isS3(target)
      ? (await import("../files/s3-folder.js")).createS3Folder(target, signal)
      : createFolderWriter(String(target), await snapshotFilesIn(String(target)));
  const [output, name] = [await openOutput(target, signal), `target.${container}`];
  const archive = archiveOfName(archives, name);
  if (archive) return createArchiveWriter((await newArchive(archive, name)).write, output, jobs);
  return {
    write: (chunks) => output.write(compress(compressionOfName(name), chunks, jobs)),
    commit: () => output.commit(),
    close: () => output.close(),
  };
}

function onlyFileOf(tree: TreeWriter, name: string): OutputFile {
  return { write: (chunks) => tree.putStream(name, chunks), commit: () => tree.commit(), close: () => tree.close() };
}

async function openOutput(target: string | File, signal: AbortSignal | undefined): Promise<OutputFile> {
  if (typeof target !== "string") return outputToFile(target, signal);
  if (target === "-") return descriptorOutput(STDOUT, "standard output");
  return isS3(target) ? (await import("../io/s3/output.js")).createS3File(target, signal) : createOutputFile(target);
}
