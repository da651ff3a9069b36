import type { Chunks, OutputFile } from "../base/chunks.js";
import type { Batch } from "./batch.js";
import type { Table, TableName } from "./catalog.js";
import type { GuessedTable, TextFile } from "./guessed-table.js";
import type { Report } from "./report.js";
import type { Reject, TextRows } from "./row-log.js";
import type { Sink } from "./sink.js";
import type { TableRead } from "./source.js";
import type { TextSettings } from "./text-settings.js";

/** A way to keep tables in files. It loads its reader and its writer when they are used. */
export type TableFormat = OneTableFormat | CatalogFormat;

interface NamedFormat {
  /** What `--format` calls it, and the extension of the files that it writes. */
  readonly name: string;
  /** What messages call it. */
  readonly title: string;
  /** Those of the files that are read when they are met in a folder or an archive. Messages name only the usual ones. */
  readonly extensions: { readonly usual: readonly string[]; readonly rare: readonly string[] };
  /** Whether a file is in this format. A later format of the registry is asked before an earlier one. */
  recognises(file: FileStart): boolean;
}

export interface FileStart {
  /** In lower case, without the dot and a compression's. */
  readonly extension: string;
  /** The first 64 KiB, after any compression has been taken off. */
  readonly head: Buffer;
  readonly settings: TextSettings;
}

/** Each file has the rows of one table. */
export interface OneTableFormat extends NamedFormat {
  readonly holds: "table";
  /** Undefined for a file with no row in it. */
  open(content: Chunks, file: TextFile): Promise<GuessedTable | undefined>;
  openWriter(options: Partial<FileSpelling>): Promise<TableWriter>;
  /** For the format of snapshots: reads what its writer wrote, with no guess. */
  readExactly?(content: Chunks, file: ExactFile): AsyncIterable<TextRows>;
}

/** How a file was written. */
export interface FileSpelling {
  readonly encoding: string;
  /** Whether it starts with a byte order mark and guards against formulas. */
  readonly isSpreadsheet: boolean;
}

export interface TableWriter extends FileSpelling {
  write(table: Table, batches: AsyncIterable<Batch>): Chunks;
}

export interface ExactFile extends FileSpelling {
  readonly table: Table;
  /** Whether the rows are to come with their text, so that they can be rejected. */
  readonly keepsOriginal: boolean;
}

/** The files of a run together define tables, and may hold their rows. They are read before all other files. */
export interface CatalogFormat extends NamedFormat {
  readonly holds: "catalog";
  openFiles(options: CatalogFilesOptions): Promise<CatalogFiles>;
  openSink(output: OutputFile, options: CatalogSinkOptions): Promise<Sink>;
}

export interface CatalogFilesOptions {
  /** Gives the same files in the same order each time. */
  files(): AsyncIterable<{ readonly path: readonly string[]; readonly content: Chunks }>;
  includes(table: TableName): boolean;
  /** The engine whose files they are, in place of a guess. */
  readonly dialect: string | undefined;
  readonly settings: TextSettings;
  readonly report: Report;
  readonly reject: Reject | undefined;
  readonly signal: AbortSignal | undefined;
}

/** It keeps what it has learnt of its files from one attempt to the next. */
export interface CatalogFiles {
  /** With `needsCertainty`, no table of the reading asks for a retry. */
  read(needsCertainty: boolean): Promise<CatalogReading>;
  /** Passes on to the report what there is to say of the files. */
  tell(): void;
}

export interface CatalogReading {
  withRows(): AsyncIterable<TableRead>;
  /** The table without rows that another file of this name is to fill. */
  emptyTableFor(name: string): { readonly table: Table; fill(file: TableRead): TableRead } | undefined;
  /** Call it after every other file has had its chance to fill one. */
  withoutRows(): Iterable<TableRead>;
}

export interface CatalogSinkOptions {
  readonly dialect: string;
  /** The one server that the file is for. Without it, the file is for all that the dialect names. */
  readonly server?: string;
  readonly report: Report;
}

export function hasExtension({ extensions }: TableFormat, extension: string): boolean {
  return extensions.usual.includes(extension) || extensions.rare.includes(extension);
}
