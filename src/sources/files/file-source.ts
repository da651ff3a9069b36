import { posix } from "node:path";
import { type ArchiveLimits, limitsOf } from "../../base/archive-limits.js";
import { abortable, chunksOf, drain, observed } from "../../base/chunks.js";
import { located, quoted, RowhaulError } from "../../base/error.js";
import type { Formats } from "../../files/formats.js";
import type { Location } from "../../files/open-tree.js";
import { EarlierReadings } from "../../table/guessed-table.js";
import { Profiles } from "../../table/infer/profiles.js";
import type { Report } from "../../table/report.js";
import type { Reject } from "../../table/row-log.js";
import type { Plan, Source, SourceLane, TableRead } from "../../table/source.js";
import { TableFilter, type TablePatterns } from "../../table/table-filter.js";
import type { CatalogFiles, CatalogFilesOptions, CatalogFormat, CatalogReading } from "../../table/table-format.js";
import type { TextSettings } from "../../table/text-settings.js";
import { PackageFinder } from "../packages/package-finder.js";
import { extensionOf, tableNameOf } from "./data-files.js";
import { FoundTables } from "./found-tables.js";
import { closeInputs, digestOf, type Input, isOneFile, nothingLearnt, openInputs } from "./input.js";
import { mergeTables } from "./merged-table.js";
import { TableFiles } from "./table-files.js";
import { type CsvOptions, overlay, textSettings } from "./text-options.js";
import { type FoundFile, type WalkRules, walkFiles } from "./tree-walk.js";

/** The reason for a bad row may take a hundred times its bytes. */
const REJECTING_BATCH_BYTES = 64 << 10;

export interface FileSourceOptions extends CsvOptions, ArchiveLimits, TablePatterns {
  readonly into?: string;
  readonly dialect?: string;
  /** No table is then given before its types are certain, since its rows cannot be taken back. */
  readonly resume?: boolean;
  readonly signal?: AbortSignal;
}

export interface FileContext {
  readonly formats: Formats;
  readonly report: Report;
  readonly reject: Reject | undefined;
}

export async function openFileSource(
  sources: Location | readonly Location[],
  options: FileSourceOptions,
  context: FileContext,
): Promise<Source> {
  const locations: readonly Location[] = Array.isArray(sources) ? sources : [sources];
  if (locations.length === 0)
    throw new RowhaulError("USAGE", "there is no source", "Give a file, a folder or an archive.");
  if (options.into?.trim() === "") throw new RowhaulError("USAGE", "--into is empty", "Give the name of a table.");
  const [settings, limits] = [await textSettings(options), limitsOf(options)];
  const files = new TableFiles(context.formats.tables, limits);
  const rules = { archives: context.formats.archives, limits, isDataFile: files.isDataFile };
  const warn = (message: string): void => context.report.warnOfRun(message);
  const inputs = await openInputs(locations, { ...rules, signal: options.signal, warn });
  return new FileSource(inputs, files, rules, { ...context, settings }, options);
}

/** The tables in files, folders and archives. It meets them as it reads, so it has one lane and no parts in its plan. */
class FileSource implements Source {
  private readonly filter: TableFilter;
  private found!: FoundTables;
  /** What all files have shown of their columns, where they go into one table. */
  private shared: Profiles | undefined;
  /** Opened when the first file that defines tables is met. */
  private catalogFiles: CatalogFiles | undefined;
  private defined: CatalogReading | undefined;
  private current = 0;

  constructor(
    private readonly inputs: readonly Input[],
    private readonly files: TableFiles,
    private readonly rules: WalkRules,
    private readonly context: FileContext & { readonly settings: TextSettings },
    private readonly options: FileSourceOptions,
  ) {
    this.filter = new TableFilter(options);
  }

  async plan(): Promise<Plan> {
    this.context.report.clear();
    for (const input of this.inputs.filter(({ copies }) => copies.hasNews)) {
      Object.assign(input, nothingLearnt());
      [input.copies.hasNews, this.catalogFiles] = [false, undefined];
    }
    return { catalog: { tables: [] } };
  }

  async *openLane(): SourceLane {
    const { into } = this.options;
    if (into === undefined) return yield* this.eachTable();
    this.forgetReadings();
    const shared = new Profiles();
    this.shared = shared;
    const onSurveyed = (): unknown => (shared.areComplete = true);
    yield await mergeTables(into, () => this.eachTable(), this.context.report, onSurveyed);
  }

  digest(): Promise<string> {
    return digestOf(this.inputs, this.rules, this.options.signal);
  }

  async wasStale(): Promise<boolean> {
    const input = this.inputs[this.current];
    if (input.copies.areKnown || this.isStale) return this.isStale;
    const walk = observed(walkFiles(input, this.rules), () => this.options.signal?.throwIfAborted());
    return drain(walk).then(
      () => this.isStale,
      () => false,
    );
  }

  fractionRead(): number | undefined {
    let [read, all] = [0, 0];
    for (const [index, { tree }] of this.inputs.entries()) {
      const { done, total } = tree.progress();
      if (total === undefined) return undefined;
      read += index < this.current ? total : index === this.current ? done : 0;
      all += total;
    }
    return all > 0 ? Math.min(1, read / all) : undefined;
  }

  close(): Promise<void> {
    return closeInputs(this.inputs);
  }

  /** Whether a file has been read that a later entry of its archive replaces. */
  private get isStale(): boolean {
    return this.inputs.some(({ copies }) => copies.hasNews);
  }

  private async *eachTable(): SourceLane {
    const { report } = this.context;
    this.found = new FoundTables(this.filter, report, this.files, this.options.into !== undefined);
    this.defined = await this.catalogFiles
      ?.read(this.options.resume === true)
      .catch((error: unknown) => (this.isStale ? undefined : Promise.reject(error)));
    if (this.isStale) return yield "start over";
    const isWanted = (read: TableRead): boolean => this.found.claim(read.table, read.place().path);
    for await (const read of this.defined?.withRows() ?? []) if (isWanted(read)) yield read;
    for (const [index, input] of this.inputs.entries()) {
      this.current = index;
      try {
        yield* this.tablesIn(input);
        yield* this.revisedTables(input);
      } catch (error) {
        throw located(error, { path: [input.tree.name] });
      }
    }
    for (const read of this.defined?.withoutRows() ?? []) if (isWanted(read)) yield read;
    this.catalogFiles?.tell();
    for (const { remarks } of this.inputs) for (const remark of remarks) report.warn(remark);
    const hasSnapshot = this.inputs.some(({ packages }) => packages.hasSnapshot);
    this.found.finish(this.inputs[0].tree.name, hasSnapshot);
  }

  private async *tablesIn(input: Input): SourceLane {
    const { tree, packages, isManifest } = input;
    const { files, filter } = this;
    if (!tree.sequential) for await (const file of walkFiles(input, this.rules, false)) await examine(packages, file);
    if (this.isStale) return yield "start over";
    if (input.hasOnlyCatalogFiles) return;
    const undescribed: string[] = [];
    for await (const file of walkFiles(input, this.rules, !isManifest)) {
      const { path, place, read } = file;
      const isMetadata = !isOneFile(input) && (await examine(packages, file));
      if (isMetadata && undescribed.some((other) => packages.describes(other))) return yield this.forgetReadings();
      const snapshot = packages.snapshotIn(posix.dirname(path));
      const resource = packages.resourceAt(path);
      if (isManifest && (path.includes("/") ? !resource : !packages.describes(path))) continue;
      const linked = this.options.into === undefined ? undefined : await file.linkedPath?.();
      if (!read) {
        this.found.skip(place, "it is not a regular file");
      } else if (linked && files.isDataFile(linked) && filter.includes({ name: tableNameOf(linked) })) {
        this.found.skip(place, `it is a link to ${quoted(linked)}, whose rows are read once`);
      } else if (snapshot) {
        const table = snapshot.open(posix.basename(path), read, place, { ...this.context, includes: filter.includes });
        if (!table && !isMetadata) this.found.skip(place, "it is not part of the snapshot");
        if (table && this.found.claim(table.table, place)) yield table;
      } else if (!resource && (await this.catalogFormatOf(input, file))) {
        if (!this.catalogFiles) return yield await this.readCatalogFilesFirst(input.catalogFiles.get(path));
      } else if (isOneFile(input) || resource || files.isDataFile(path)) {
        if (!resource) undescribed.push(path);
        const name = resource?.name ?? tableNameOf(path);
        if (this.found.claim(this.defined?.emptyTableFor(name)?.table ?? { name }, place))
          yield* this.tableIn(input, file);
      } else if (!packages.mayDescribe(path)) {
        undescribed.push(...(/\.(txt|dat)$/i.test(path) ? [path] : []));
        this.found.skip(place, `it is not a ${files.extensions} file`);
      }
    }
    if (this.isStale) return yield "start over";
    packages.verify(tree.name, this.context.report, isManifest);
  }

  private async catalogFormatOf(input: Input, { path, place, read }: FoundFile): Promise<CatalogFormat | undefined> {
    const isStated = isOneFile(input) && this.options.dialect !== undefined && !this.files.isDataFile(path);
    const format =
      input.catalogFiles.get(path) ??
      (isStated ? this.context.formats.tables.find((candidate) => candidate.holds === "catalog") : undefined) ??
      (read &&
        (await this.files
          .catalogFormatOf(path, read, isOneFile(input), this.context.settings)
          .catch((error: unknown) => Promise.reject(located(error, { path: place })))));
    if (format) input.catalogFiles.set(path, format);
    return format;
  }

  /** Such a file may define the tables of files that have been read already. */
  private async readCatalogFilesFirst(format: CatalogFormat | undefined): Promise<"start over"> {
    const { dialect, signal } = this.options;
    const files: CatalogFilesOptions["files"] = () => this.eachCatalogFile();
    this.catalogFiles = await format?.openFiles({
      ...this.context,
      dialect,
      signal,
      files,
      includes: this.filter.includes,
    });
    return this.forgetReadings();
  }

  /** What files have shown stays when a sink starts over, but not when they turn out to have a description. */
  private forgetReadings(): "start over" {
    for (const { readings } of this.inputs) readings.clear();
    return "start over";
  }

  private async *eachCatalogFile(): ReturnType<CatalogFilesOptions["files"]> {
    for (const [index, input] of this.inputs.entries()) {
      this.current = index;
      let hasOthers = false;
      for await (const file of input.isManifest ? [] : walkFiles(input, this.rules)) {
        const { read, place } = file;
        if (read && (await this.catalogFormatOf(input, file)))
          yield { path: place, content: abortable(await this.files.contentOf(read()), this.options.signal) };
        else hasOthers = true;
      }
      input.hasOnlyCatalogFiles = !hasOthers && !input.isManifest;
    }
  }

  /** Tables whose first rows misled share one more pass, so that a compressed tar is not inflated for each. */
  private async *revisedTables(input: Input): SourceLane {
    for (;;) {
      const waiting = new Set(
        [...input.readings].flatMap(([path, { wantsRereading }]) => (wantsRereading ? [path] : [])),
      );
      if (waiting.size === 0) return;
      for await (const file of walkFiles(input, this.rules, !input.isManifest)) {
        if (waiting.delete(file.path)) yield* this.tableIn(input, file);
        if (waiting.size === 0) break;
      }
      if (waiting.size > 0) throw new RowhaulError("IO", "the source changed while it was being read", "Run again.");
    }
  }

  private async *tableIn(input: Input, { path, place, read = chunksOf }: FoundFile): SourceLane {
    const { report, reject } = this.context;
    const readings = input.readings.get(path) ?? new EarlierReadings(this.shared);
    readings.wantsRereading = false;
    const resource = input.packages.resourceAt(path);
    for (const { kind, name, reason } of resource?.notCarried ?? []) report.addNotCarried(kind, name, reason);
    const name = resource?.name ?? tableNameOf(path);
    const settings = resource ? overlay(resource.settings, this.context.settings) : this.context.settings;
    const declaration = settings.values.allText ? undefined : resource?.declaration;
    const batchBytes = reject && REJECTING_BATCH_BYTES;
    const file = {
      name,
      path: place,
      extension: extensionOf(path),
      settings,
      declaration,
      report,
      readings,
      reject,
      batchBytes,
    };
    const table = await this.files
      .open(read(), file, resource?.format)
      .catch((error: unknown) => Promise.reject(located(error, { path: place })));
    const defined = this.defined?.emptyTableFor(name);
    if (!table) {
      this.found.release(defined?.table ?? { name }, place);
      return this.found.skip(place, "it is empty");
    }
    try {
      if (!this.options.resume || this.shared || readings.profiles.areComplete) yield defined?.fill(table) ?? table;
      else if (await table.survey()) readings.learn();
    } finally {
      await table.close();
      if (readings.wantsRereading || this.shared) input.readings.set(path, readings);
    }
  }
}

/** Reads the file if it may describe others, and says whether it may. */
async function examine(packages: PackageFinder, { path, place, read }: FoundFile): Promise<boolean> {
  if (!read || !PackageFinder.isMetadata(path)) return false;
  await packages.examine(path, read).catch((error: unknown) => Promise.reject(located(error, { path: place })));
  return true;
}
