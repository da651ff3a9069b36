import { createHash } from "node:crypto";
import { basename, dirname, posix, resolve } from "node:path";
import { type CsvOptions, csvSettings } from "../../../formats/csv/options.js";
import type { ScriptFile } from "../../../formats/sql/script-file.js";
import type { ScriptTables } from "../../../formats/sql/script-tables.js";
import type { SqlScripts } from "../../../formats/sql/sql-scripts.js";
import { type ArchiveLimits, limitsOf } from "../../base/archive-limits.js";
import { abortable, chunksOf } from "../../base/chunks.js";
import { checkChoice, describePlace, located, quoted, RowhaulError } from "../../base/error.js";
import { type Location, openSource, openTree } from "../../files/open-tree.js";
import { joinNamedPieces } from "../../files/pieces/piece-folders.js";
import { type JobOptions, TableFilter } from "../../jobs/options.js";
import { ARCHIVE_FORMATS } from "../../registry/archive-formats.js";
import { DIALECT_NAMES, type DialectName } from "../../registry/script-dialects.js";
import type { Catalog } from "../../table/catalog.js";
import { Profiles } from "../../table/infer/profiles.js";
import { MANIFEST_NAME } from "../../table/manifest/manifest-writer.js";
import type { Report } from "../../table/report.js";
import type { Reject } from "../../table/row-log.js";
import { type Source, StartOver, type TableRead, TypesRevised } from "../../table/source.js";
import { EarlierReadings, type GuessedTable } from "../../table/text-file.js";
import { PackageFinder } from "../packages/package-finder.js";
import { isDataFile, isScript, tableNameOf, textContent } from "./data-files.js";
import { EntryCopies } from "./entry-copies.js";
import { FoundTables } from "./found-tables.js";
import { mergeTables } from "./merged-table.js";
import { openTextTable, type TextContext } from "./text-tables.js";
import { type FoundFile, type WalkedSource, walkFiles } from "./tree-walk.js";

/** The options of a job that reads files. */
export interface FileOptions extends CsvOptions, ArchiveLimits {
  /** The one table that the rows of all files go into. */
  readonly into?: string;
  /** Of SQL scripts, in place of a guess. */
  readonly dialect?: DialectName;
  /** Refuses MySQL's `0000-00-00`, or reads it as NULL. By default it is kept where the target can hold it. */
  readonly zeroDates?: "fail" | "null";
}

/** With `resume`, no table is yielded before its types are certain, since its rows cannot be taken back. */
export type SourceOptions = FileOptions & JobOptions & { readonly resume?: boolean };

export async function openFileSource(
  sources: Location | readonly Location[],
  options: SourceOptions,
  report: Report,
  reject?: Reject,
): Promise<Source> {
  const locations: readonly Location[] = Array.isArray(sources) ? sources : [sources];
  if (locations.length === 0)
    throw new RowhaulError("USAGE", "there is no source", "Give a file, a folder or an archive.");
  if (options.into?.trim() === "") throw new RowhaulError("USAGE", "--into is empty", "Give the name of a table.");
  const context = {
    settings: await csvSettings(options),
    limits: limitsOf(options),
    archives: ARCHIVE_FORMATS,
    report,
    reject,
  };
  checkChoice("dialect", options.dialect, DIALECT_NAMES);
  checkChoice("zeroDates", options.zeroDates, ["fail", "null"]);
  const inputs: Input[] = [];
  const source = new FileSource(inputs, context, new TableFilter(options), options);
  try {
    for (const location of await joinNamedPieces(locations, context)) {
      // A manifest stands for the files that it lists.
      const isManifest =
        typeof location === "string" && !location.includes("://") && basename(location) === MANIFEST_NAME;
      const warn = (message: string): void => report.warnOfRun(message);
      const treeOptions = { limits: context.limits, archives: context.archives, signal: options.signal, warn };
      const isInPieces = typeof location === "object" && "whole" in location;
      const opened = isInPieces
        ? await openSource(location.source, location.whole, treeOptions)
        : await openTree(isManifest ? dirname(resolve(location)) : location, treeOptions);
      const remarks =
        isInPieces && location.remark ? [`${describePlace({ path: [opened.tree.name] })}: ${location.remark}`] : [];
      inputs.push({ ...opened, isManifest, copies: new EntryCopies(), remarks: new Set(remarks), ...nothingLearnt() });
    }
  } catch (error) {
    await source.close();
    throw error;
  }
  return source;
}

interface Learnt {
  readonly packages: PackageFinder;
  /** By the path of a file. */
  readonly readings: Map<string, EarlierReadings>;
  readonly scripts: Set<string>;
  hasOnlyScripts: boolean;
}

interface Input extends WalkedSource, Learnt {
  readonly isManifest: boolean;
}

function nothingLearnt(): Learnt {
  return { packages: new PackageFinder(), readings: new Map(), scripts: new Set(), hasOnlyScripts: false };
}

/** The tables in files, folders and archives. */
class FileSource implements Source {
  readonly catalog: Catalog = { tables: [] };
  private found!: FoundTables;
  private shared: Profiles | undefined;
  private readonly into: string | undefined;
  /** Made when the first script is met. */
  private scripts: SqlScripts | undefined;
  private dump: ScriptTables | undefined;
  private current = 0;

  constructor(
    private readonly inputs: readonly Input[],
    private readonly context: TextContext,
    private readonly filter: TableFilter,
    private readonly options: SourceOptions,
  ) {
    this.into = options.into;
  }

  async *tables(): AsyncIterable<TableRead> {
    const { report } = this.context;
    report.clear();
    for (const input of this.inputs.filter(({ copies }) => copies.hasNews)) {
      Object.assign(input, nothingLearnt());
      [input.copies.hasNews, this.scripts] = [false, undefined];
    }
    if (this.into === undefined) return yield* this.eachTable();
    for (const { readings } of this.inputs) readings.clear();
    const shared = new Profiles();
    this.shared = shared;
    yield await mergeTables(
      this.into,
      () => this.eachTable(),
      report,
      () => (shared.areComplete = true),
    );
  }

  async digest(): Promise<string> {
    const hash = createHash("sha256");
    try {
      for (const input of this.inputs) {
        for await (const { path, read } of walkFiles(input, this.context)) {
          hash.update(`\0${path}\0`);
          for await (const chunk of abortable(read?.() ?? chunksOf(), this.options.signal)) hash.update(chunk);
        }
      }
    } catch (error) {
      if (error instanceof StartOver) return this.digest();
      throw error;
    }
    return hash.digest("hex");
  }

  async wasStale(): Promise<boolean> {
    const input = this.inputs[this.current];
    if (input.copies.areKnown) return false;
    try {
      for await (const _ of walkFiles(input, this.context)) this.options.signal?.throwIfAborted();
      return false;
    } catch (error) {
      return error instanceof StartOver;
    }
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

  async close(): Promise<void> {
    for (const { tree } of this.inputs) await tree.close(false).catch(() => {});
  }

  private async *eachTable(): AsyncIterable<TableRead> {
    this.found = new FoundTables(this.filter, this.context.report, this.into !== undefined);
    this.dump = await this.scripts?.read(this.options.resume === true);
    for await (const read of this.dump?.withRows() ?? [])
      if (this.found.claim(read.table, read.place().path)) yield read;
    for (const [index, input] of this.inputs.entries()) {
      this.current = index;
      try {
        yield* this.tablesIn(input);
        yield* this.revisedTables(input);
      } catch (error) {
        throw located(error, { path: [input.tree.name] });
      }
    }
    for (const read of this.dump?.withoutRows() ?? []) if (this.found.claim(read.table, read.place().path)) yield read;
    this.scripts?.tell();
    for (const { remarks } of this.inputs) for (const remark of remarks) this.context.report.warn(remark);
    this.found.finish(
      this.inputs[0].tree.name,
      this.inputs.some(({ packages }) => packages.hasSnapshot),
    );
  }

  private async *tablesIn(input: Input): AsyncIterable<TableRead> {
    const { tree, kind, packages, isManifest } = input;
    const { report, reject } = this.context;
    // A file that the user names is data, whatever it is called.
    const isNamed = kind === "plain" || kind === "compressed";
    if (!tree.sequential) for await (const file of walkFiles(input, this.context, false)) await examine(packages, file);
    const undescribed: string[] = [];
    if (input.hasOnlyScripts) return;
    for await (const file of walkFiles(input, this.context, !isManifest)) {
      const { path, place, read } = file;
      const isMetadata = !isNamed && (await examine(packages, file));
      if (isMetadata && undescribed.some((other) => packages.describes(other))) this.startOver();
      const snapshot = packages.snapshotIn(posix.dirname(path));
      const resource = packages.resourceAt(path);
      if (isManifest && (path.includes("/") ? !resource : !packages.describes(path))) continue;
      const linked = this.into === undefined ? undefined : await file.linkedPath?.();
      if (!read) {
        this.found.skip(place, "it is not a regular file");
      } else if (linked && isDataFile(linked) && this.filter.includes({ name: tableNameOf(linked) })) {
        this.found.skip(place, `it is a link to ${quoted(linked)}, whose rows are read once`);
      } else if (snapshot) {
        const table = snapshot.open(posix.basename(path), read, place, this.filter.includes, reject);
        if (!table && !isMetadata) this.found.skip(place, "it is not part of the snapshot");
        if (table && this.found.claim(table.table, place)) yield table;
      } else if (!resource && (await this.isScript(input, file))) {
        if (!this.scripts) await this.startOverWithScripts();
      } else if (isNamed || resource || isDataFile(path)) {
        if (!resource) undescribed.push(path);
        const name = resource?.name ?? tableNameOf(path);
        if (this.found.claim(this.dump?.emptyTableFor({ name })?.table ?? { name }, place))
          yield* this.textTable(input, file);
      } else if (!packages.mayDescribe(path)) {
        undescribed.push(...(/\.(txt|dat)$/i.test(path) ? [path] : []));
        this.found.skip(place, "it is not a .csv, .tsv, .jsonl or .sql file");
      }
    }
    packages.verify(tree.name, report, isManifest);
  }

  private async isScript(input: Input, file: FoundFile): Promise<boolean> {
    const isNamed = input.kind === "plain" || input.kind === "compressed";
    const known =
      input.scripts.has(file.path) ||
      (isNamed && this.options.dialect !== undefined && !isDataFile(file.path)) ||
      (await isScript(file, isNamed, this.context.limits).catch((error: unknown) =>
        Promise.reject(located(error, { path: file.place })),
      ));
    if (known) input.scripts.add(file.path);
    return known;
  }

  /** A script may define the tables of other files, so all scripts are read first. */
  private async startOverWithScripts(): Promise<never> {
    const { SqlScripts } = await import("../../../formats/sql/sql-scripts.js");
    const { dialect, signal } = this.options;
    const files = (): AsyncIterable<ScriptFile> => this.scriptFiles();
    this.scripts = new SqlScripts({
      ...this.context,
      dialect,
      signal,
      files,
      includes: this.filter.includes,
    });
    this.startOver();
  }

  /** What files have taught stays when a sink starts over, but not when they turn out to have a description. */
  private startOver(): never {
    for (const { readings } of this.inputs) readings.clear();
    throw new StartOver();
  }

  private async *scriptFiles(): AsyncIterable<ScriptFile> {
    const { limits } = this.context;
    for (const [index, input] of this.inputs.entries()) {
      this.current = index;
      let hasOthers = false;
      for await (const file of input.isManifest ? [] : walkFiles(input, this.context)) {
        const { read, place } = file;
        if (read && (await this.isScript(input, file)))
          yield { path: place, content: abortable(await textContent(read(), limits), this.options.signal) };
        else hasOthers = true;
      }
      input.hasOnlyScripts = !hasOthers && !input.isManifest;
    }
  }

  /** Tables whose first rows misled share one more pass, so that a compressed tar is not inflated for each. */
  private async *revisedTables(input: Input): AsyncIterable<TableRead> {
    for (;;) {
      const waiting = new Set(
        [...input.readings].flatMap(([path, { wantsRereading }]) => (wantsRereading ? [path] : [])),
      );
      if (waiting.size === 0) return;
      for await (const file of walkFiles(input, this.context, !input.isManifest)) {
        if (waiting.delete(file.path)) yield* this.textTable(input, file);
        if (waiting.size === 0) break;
      }
      if (waiting.size > 0) throw new RowhaulError("IO", "the source changed while it was being read", "Run again.");
    }
  }

  private async *textTable(input: Input, file: FoundFile): AsyncIterable<TableRead> {
    const readings = input.readings.get(file.path) ?? new EarlierReadings(this.shared);
    readings.wantsRereading = false;
    const resource = input.packages.resourceAt(file.path);
    const name = resource?.name ?? tableNameOf(file.path);
    const table = await openTextTable(file, name, readings, resource, this.context).catch((error: unknown) =>
      Promise.reject(located(error, { path: file.place })),
    );
    if (!table) {
      this.found.release(this.dump?.emptyTableFor({ name })?.table ?? { name }, file.place);
      return this.found.skip(file.place, "it is empty");
    }
    try {
      const defined = this.dump?.emptyTableFor({ name });
      if (this.options.resume && !this.shared && !readings.profiles.areComplete) await surveyOnly(table, readings);
      else yield (defined && this.dump?.fill(defined, table)) || table;
    } finally {
      await table.close();
      if (readings.wantsRereading || this.shared) input.readings.set(file.path, readings);
    }
  }
}

/** Reads the file if it may describe others, and says whether it may. */
async function examine(packages: PackageFinder, { path, place, read }: FoundFile): Promise<boolean> {
  if (!read || !PackageFinder.isMetadata(path)) return false;
  await packages.examine(path, read).catch((error: unknown) => Promise.reject(located(error, { path: place })));
  return true;
}

async function surveyOnly(table: GuessedTable, readings: EarlierReadings): Promise<void> {
  await table.survey().then(
    () => readings.learn(),
    (error: unknown) => (error instanceof TypesRevised ? undefined : Promise.reject(error)),
  );
}
