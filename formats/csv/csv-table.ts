import { isDeepStrictEqual } from "node:util";
import type { Chunks } from "../../src/base/chunks.js";
import { describePlace, located, type Place, RowhaulError } from "../../src/base/error.js";
import { type Decoded, decodeToUtf8 } from "../../src/io/text-decoding.js";
import type { Batch } from "../../src/table/batch.js";
import type { Column, Table } from "../../src/table/catalog.js";
import type { WantedTypes } from "../../src/table/convert.js";
import type { GuessedTable, TextFile } from "../../src/table/guessed-table.js";
import type { ColumnProfile } from "../../src/table/infer/column-profile.js";
import { ColumnReader, guessColumn } from "../../src/table/infer/column-reader.js";
import { type FileEvidence, type FileStyle, fileEvidenceOf } from "../../src/table/infer/verdict.js";
import { RowLog } from "../../src/table/row-log.js";
import type { CsvSummary, TableRead } from "../../src/table/source.js";
import type { Declaration } from "../../src/table/text-settings.js";
import { columnNames, declaredColumns, nullStatedMarkers, respell } from "./declaration.js";
import type { RowSplitter, SplitRows, Tally } from "./row-splitter.js";
import { CsvScanner } from "./scanner.js";
import { type Layout, sniffLayout } from "./sniff/layout.js";

/** Works out the layout, and guesses the types from the first batch. Undefined for a file with no row in it. */
export async function openCsvTable(chunks: Chunks, file: TextFile): Promise<GuessedTable | undefined> {
  const { settings, readings } = file;
  const decoded = await decodeToUtf8(chunks, settings.encoding);
  const hasBackslashes = readings.hints.has("backslashes") || settings.hasBackslashes;
  const layout = await sniffLayout(decoded.utf8, { ...settings, hasBackslashes }, usualDelimiterOf(file));
  if (!layout) return undefined;
  const text = {
    utf8: layout.utf8,
    get encoding() {
      return decoded.encoding;
    },
  };
  const scanner = new CsvScanner(text, layout.dialect, layout.line, file.batchBytes);
  try {
    const fields = [...(layout.hasRowNames ? [""] : []), ...((await scanner.firstRow(layout.hasHeader)) ?? [])];
    if (fields.some((field) => field.includes("\0")))
      throw new RowhaulError("UNSUPPORTED", "this is not a text file", "Give CSV files, or an archive of them.");
    const table = new CsvTable(scanner, decoded, layout, fields, file);
    await table.guessTypes();
    return table;
  } catch (error) {
    await scanner.close();
    throw error;
  }
}

function usualDelimiterOf({ extension }: TextFile): string {
  return /^(tsv|tab)$/.test(extension) ? "\t" : ",";
}

class CsvTable implements GuessedTable {
  readonly typesAreGuessed = true;
  readonly csv: CsvSummary & { encoding: string };
  readonly reject: TableRead["reject"];
  readonly place: TableRead["place"];
  readonly retry: TableRead["retry"];
  readonly columns: () => Column[];
  table: Table;
  private readonly log: RowLog;
  private readonly splitter: RowSplitter;
  private readonly profiles: ColumnProfile[];
  private readonly warnings: string[];
  private first: SplitRows | undefined;

  constructor(
    private readonly scanner: CsvScanner,
    private readonly decoded: Decoded,
    private readonly layout: Layout,
    private readonly fields: readonly string[],
    private readonly file: TextFile,
  ) {
    const { dialect, hasHeader, unusedFields, extraFields } = layout;
    const { declaration, readings, settings } = file;
    const width = readings.hints.has("all fields")
      ? fields.length
      : Math.max(fields.length - unusedFields, Math.min(fields.length, declaration?.fields.length ?? 0));
    this.warnings = [...layout.warnings];
    const names = columnNames(fields.slice(0, width), hasHeader, declaration, this.warnings);
    this.profiles = readings.profiles.of(names, dialect.delimiter, settings.values);
    this.columns = columnsFrom(names, this.profiles, layout.fileStyle, declaration);
    this.table = { name: file.name, columns: [] };
    this.log = new RowLog(file.path, file.reject);
    [this.reject, this.place, this.retry] = [this.log.reject, this.log.place, readings.retry];
    const mostFields = fields.length + extraFields;
    this.splitter = scanner.startRows({
      columnNames: names,
      mostFields,
      keepsEmptyRows: declaration !== undefined,
      keepsOriginal: file.reject !== undefined,
    });
    const delimiter = dialect.delimiter || usualDelimiterOf(file);
    this.csv = {
      delimiter,
      quote: dialect.quote,
      encoding: decoded.encoding,
      header: hasHeader,
      ...(dialect.hasBackslashes && { escape: "\\" }),
    };
  }

  async guessTypes(): Promise<void> {
    this.first = await this.next();
    this.table = { ...this.file.declaration?.table, name: this.file.name, columns: this.columns() };
  }

  async *batches(wantedTypes: WantedTypes = []): AsyncIterable<Batch> {
    const { declaration, readings } = this.file;
    const { columns } = this.table;
    const readers = columns.map(
      (own, index) =>
        new ColumnReader(index, this.profiles[index], wantedTypes[index] ?? own, !wantedTypes[index] && !declaration),
    );
    for (let rows = this.takeFirst(); rows; rows = await this.next()) {
      if (this.learnsLayout(rows)) return;
      const fileEvidence = this.fileEvidence();
      if (!readings.profiles.areComplete) {
        const isAsDeclared =
          !declaration ||
          this.columns().every((column, index) => wantedTypes[index] || isDeepStrictEqual(column, columns[index]));
        if (!isAsDeclared || !readers.every((reader) => reader.holds(fileEvidence))) return await this.revise();
      }
      const batch = this.log.admit(rows, (given, misfits) => {
        for (const reader of readers) reader.read(given, fileEvidence, misfits);
      });
      if (batch.rowCount > 0) yield batch;
    }
    this.warnOfReadings(readers);
  }

  async survey(): Promise<boolean> {
    for (let rows = this.takeFirst(); rows; rows = await this.next()) {
      if (this.learnsLayout(rows)) return false;
      this.log.refuseFaults(rows);
    }
    return true;
  }

  close(): Promise<void> {
    this.log.releaseText();
    return this.scanner.close();
  }

  private takeFirst(): SplitRows | undefined {
    const { first } = this;
    this.first = undefined;
    return first;
  }

  private async next(): Promise<SplitRows | undefined> {
    const { settings, declaration, readings } = this.file;
    const rows = await this.scanner.next().catch((error: unknown) => Promise.reject(located(error, this.place())));
    this.csv.encoding = this.decoded.encoding;
    if (!rows) return undefined;
    nullStatedMarkers(rows.batch, settings.values.nullMarkers, this.layout);
    if (declaration) respell(rows.batch, declaration);
    if (!readings.profiles.areComplete)
      for (const [index, profile] of this.profiles.entries()) profile.add(rows.batch, index);
    return rows;
  }

  private fileEvidence(): FileEvidence {
    return fileEvidenceOf(this.profiles, this.layout.fileStyle);
  }

  /** Whether a bad row shows what the first rows could not, so that the file has to be read again. */
  private learnsLayout({ faults }: SplitRows): boolean {
    const { readings, settings } = this.file;
    const { quote, hasBackslashes } = this.layout.dialect;
    const mayEscape =
      quote !== "" && settings.hasBackslashes === undefined && !hasBackslashes && !this.splitter.hasDoubledQuotes;
    const isEscaped = mayEscape && faults.some(({ kind, text }) => kind === "quote" && text.includes(`\\${quote}`));
    const isWider = faults.some(
      ({ kind, filledFields }) =>
        kind === "width" && filledFields > this.profiles.length && filledFields <= this.fields.length,
    );
    if (!isEscaped && !isWider) return false;
    readings.learn(isEscaped ? "backslashes" : "all fields");
    return true;
  }

  /** Profiles the rest of the rows, so that the next reading has the right types. */
  private async revise(): Promise<void> {
    this.first = await this.next();
    if (await this.survey()) this.file.readings.learn();
  }

  /** Only at the end of the file, so that a reading that is undone leaves no warning. */
  private warnOfReadings(readers: readonly ColumnReader[]): void {
    const { path, report, settings } = this.file;
    const warn = (place: Place, message: string): void =>
      report.warn(`${describePlace({ path, ...place })}: ${message}`);
    const tell = ({ count, line }: Tally, what: string): unknown =>
      count > 0 && warn({ line }, `this row${count > 1 ? ` and ${count - 1} more have` : " has"} ${what}`);
    const { encoding } = this.decoded;
    if (!settings.encoding && !encoding.startsWith("utf-"))
      warn({}, `it is not UTF-8 and is read as ${encoding}; if letters look wrong, pass --encoding`);
    if (this.layout.dialect.hasBackslashes && settings.hasBackslashes === undefined)
      warn({}, "backslashes are read as escapes; --escape double keeps them");
    for (const warning of this.warnings) warn({}, warning);
    tell(this.splitter.shortRows, "too few fields; the missing ones are NULL");
    tell(this.splitter.emptyRows, "no values; empty rows are skipped");
    tell(this.splitter.strayQuotes, "text after a closing quote; such a field is kept as it stands, with its quotes");
    const fileEvidence = this.fileEvidence();
    for (const [index, reader] of readers.entries())
      for (const warning of reader.warnings(fileEvidence)) warn({ column: this.table.columns[index].name }, warning);
  }
}

/** Made outside the table, so that keeping it does not keep the table's buffers. */
function columnsFrom(
  names: readonly string[],
  profiles: readonly ColumnProfile[],
  fileStyle: FileStyle,
  declaration?: Declaration,
): () => Column[] {
  return () => {
    const fileEvidence = fileEvidenceOf(profiles, fileStyle);
    const guessed = names.map((name, index) => guessColumn(name, profiles[index], fileEvidence));
    return declaration ? declaredColumns(guessed, declaration) : guessed;
  };
}
