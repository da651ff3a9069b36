import { csvWriter } from "../../formats/csv/csv-writer.js";
import { writeJsonLines } from "../../formats/jsonl/jsonl-writer.js";
import type { OutputFile } from "../base/chunks.js";
import { archiveOfName, newArchive } from "../files/archive-format.js";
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
import type { Output } from "../jobs/export-formats.js";
import { ARCHIVE_FORMATS } from "../registry/archive-formats.js";
import { grammarOf } from "../registry/drivers.js";
import { type DialectName, loadDialect } from "../registry/script-dialects.js";
import type { Report } from "../table/report.js";
import type { Sink } from "../table/sink.js";
import { filePerTableSink, oneTableSink } from "./plain-sinks.js";
import { SnapshotSink, snapshotFilesIn } from "./snapshot-sink.js";

export interface OutputOptions {
  readonly encoding?: string;
  readonly spreadsheet?: boolean;
  readonly jobs?: number;
  readonly signal?: AbortSignal;
  readonly dialect: DialectName;
  /** The server that a script is for. Without it, the script is for all that the dialect names. */
  readonly server?: string;
  readonly report: Report;
}

export async function openFileSink(
  target: string | File,
  { content, container }: Output,
  options: OutputOptions,
): Promise<Sink> {
  const csv = await csvWriter(options.encoding, options.spreadsheet);
  const name = `target.${container}`;
  const inTree = (tree: TreeWriter): Promise<Sink> | Sink => {
    if (content === "sql")
      return sqlSink(
        {
          write: (chunks) => tree.putStream("dump.sql", chunks),
          commit: () => tree.commit(),
          close: () => tree.close(),
        },
        options,
      );
    return content === "csv" ? new SnapshotSink(tree, csv) : filePerTableSink(tree, content, writeJsonLines);
  };
  if (container === "folder")
    return inTree(
      isS3(target)
        ? await (await import("../files/s3-folder.js")).createS3Folder(target, options.signal)
        : await createFolderWriter(String(target), await snapshotFilesIn(String(target))),
    );
  const output = await openOutput(target, options.signal);
  const archive = archiveOfName(ARCHIVE_FORMATS, name);
  if (archive) return inTree(createArchiveWriter((await newArchive(archive, name)).write, output, options.jobs));
  const packed: OutputFile = {
    write: (chunks) => output.write(compress(compressionOfName(name), chunks, options.jobs)),
    commit: () => output.commit(),
    close: () => output.close(),
  };
  return content === "sql"
    ? sqlSink(packed, options)
    : oneTableSink(packed, content === "csv" ? csv.write : writeJsonLines);
}

async function openOutput(target: string | File, signal: AbortSignal | undefined): Promise<OutputFile> {
  if (typeof target !== "string") return outputToFile(target, signal);
  if (target === "-") return descriptorOutput(STDOUT, "standard output");
  return isS3(target) ? (await import("../io/s3/output.js")).createS3File(target, signal) : createOutputFile(target);
}

async function sqlSink(output: OutputFile, { dialect, server, report }: OutputOptions): Promise<Sink> {
  const [{ SqlSink }, { writer }] = await Promise.all([import("../../formats/sql/sql-sink.js"), loadDialect(dialect)]);
  return new SqlSink(output, { writer: (server && writer.forServer?.(server)) || writer, report, grammarOf });
}
