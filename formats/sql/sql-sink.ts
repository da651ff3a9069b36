import { PassThrough } from "node:stream";
import type { OutputFile } from "../../src/base/chunks.js";
import { fitForeignKeys, fitNames, refuseRawText } from "../../src/database/design/fit-catalog.js";
import { NamePool } from "../../src/database/design/name-pool.js";
import { keptObjects, ObjectQueue, translateViews } from "../../src/database/design/object-plan.js";
import { designTable } from "../../src/database/design/table-plan.js";
import { Translation } from "../../src/database/design/translation.js";
import { settleStorage } from "../../src/database/design/virtual-tables.js";
import type { TableDesign } from "../../src/database/dialect.js";
import type { ScriptWriter } from "../../src/database/script/script-dialect.js";
import { addForeignKeySql } from "../../src/database/standard/ddl.js";
import type { Grammar } from "../../src/sql/grammar.js";
import { onlyColumns } from "../../src/table/batch.js";
import { type SchemaObject, type Table, tableKey } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { mentions } from "../../src/table/select-catalog.js";
import type { Sink, SinkLane, WriteOutcome } from "../../src/table/sink.js";
import type { Plan, TableRead } from "../../src/table/source.js";

export interface SqlSinkOptions {
  readonly writer: ScriptWriter;
  readonly report: Report;
  grammarOf(engine: string | undefined): Grammar | undefined;
}

/** Writes a database as one script: each table with its rows and indexes, then foreign keys, then views and code. */
export class SqlSink implements Sink, SinkLane {
  private readonly text = new PassThrough();
  private readonly written: Promise<void>;
  private readonly fitted = new Map<string, Table>();
  private readonly made: TableDesign[] = [];
  private readonly said = new Set<string>();
  private readonly names: NamePool;
  private translation!: Translation;
  private objects: SchemaObject[] = [];
  private late: SchemaObject[] = [];
  /** Ends the write that is waiting, which a failed output never calls back. */
  private interrupt: ((error: unknown) => void) | undefined;
  private queue!: ObjectQueue;

  constructor(
    private readonly output: OutputFile,
    private readonly options: SqlSinkOptions,
  ) {
    this.names = new NamePool(options.writer.dialect, options.report);
    this.written = output.write(this.text.on("error", () => {}));
    this.written.catch((error: unknown) => {
      this.text.destroy();
      this.interrupt?.(error);
    });
  }

  get engine(): string {
    return this.options.writer.dialect.engine;
  }

  get refusesZeroDates(): boolean {
    return !this.options.writer.dialect.grammar.holdsZeroDates;
  }

  async prepare({ catalog: given }: Plan): Promise<void> {
    const { writer, report, grammarOf } = this.options;
    const { dialect } = writer;
    refuseRawText(given, dialect);
    const { catalog: source } = await settleStorage(given, dialect.engine, report);
    const catalog = fitForeignKeys(fitNames(source, dialect, report), [], dialect, report);
    this.translation = new Translation(catalog, grammarOf(source.engine), dialect, report);
    for (const [index, table] of source.tables.entries()) this.fitted.set(tableKey(table), catalog.tables[index]);
    this.objects = keptObjects(this.translation);
    const named = catalog.objects?.filter(({ needs, query }) => !needs || query) ?? [];
    for (const name of [...catalog.tables, ...named]) this.names.reserve(name);
    for (const { kind, role } of catalog.privileges ?? [])
      if (kind === "grant")
        report.addNotAskedFor("privileges", role, "a script gives no rights; a snapshot keeps them");
    const opening = [...writer.opening, ...(writer.openingFor?.(catalog) ?? [])];
    await this.put(`-- rowhaul dump for ${dialect.engine}\n${opening.map((line) => `${line}\n`).join("")}\n`);
    const schemas = new Set(
      [...catalog.tables, ...this.objects].flatMap(({ schema }) => (dialect.hasSchemas ? (schema ?? []) : [])),
    );
    await this.say([...schemas].flatMap((schema) => writer.schemaSql?.(schema) ?? []));
    // A routine's body is not checked when it is made, but its parameters are.
    const needsTable = ({ kind, statements, needs }: SchemaObject): boolean =>
      !needs &&
      /function|procedure|aggregate/.test(kind) &&
      catalog.tables.some(({ name }) => mentions(statements[0].split(/\sAS \$/)[0].replace(/^[^(]*/, ""), name));
    this.late = this.objects.filter((object) => !object.early || needsTable(object));
    const early = this.objects.filter((object) => object.early && !needsTable(object));
    this.queue = new ObjectQueue(early, catalog.tables);
    await this.make(this.queue.takeReady());
  }

  openLane(): SinkLane {
    return this;
  }

  async write(read: TableRead): Promise<WriteOutcome> {
    const { writer } = this.options;
    const source = this.fitted.get(tableKey(read.table));
    if (!source) return "skipped";
    if (source.needs) await this.make(this.queue.takeReady());
    const types: string[] = [];
    const design = designTable(
      writer.provideFor?.(source, types, this.translation.isSameEngine) ?? source,
      this.translation,
      this.names,
    );
    const { before, after } = writer.dialect.tableSql(design);
    await this.say([...types.filter((sql) => !this.said.has(sql) && this.said.add(sql)), ...before]);
    const loaded = design.columns.flatMap(({ generated }, index) => (generated ? [] : [index]));
    // Each value is checked against what its column will hold, as the engine would have done.
    const wantedTypes = design.columns.map((column, index) =>
      column.type.kind === source.columns[index].type.kind && column.type.kind === "text" ? column : undefined,
    );
    const stored = { ...design, columns: loaded.map((index) => design.columns[index]) };
    for await (const part of writer.rows(stored, onlyColumns(read.batches(wantedTypes), loaded))) await this.put(part);
    await this.say(after);
    await this.put("\n");
    this.made.push(design);
    this.queue.noteComplete(design);
    return { table: design };
  }

  async complete(): Promise<undefined> {
    const { dialect, closing } = this.options.writer;
    for (const table of dialect.addsForeignKeys === "inline" ? [] : this.made) {
      const keys = table.foreignKeys.map((key) => addForeignKeySql(dialect, table, key));
      const { before = [], after = [] } = this.options.writer.aroundForeignKeys?.(table) ?? {};
      if (keys.length > 0) await this.say([...before, ...keys, ...after]);
    }
    const parts = this.made.flatMap((design) => dialect.tableSql(design).late ?? []);
    await this.make([
      ...this.queue.takeRest(),
      ...parts,
      ...this.late,
      ...translateViews(this.translation, this.objects, this.made),
    ]);
    await this.put(`${closing.map((line) => `${line}\n`).join("")}-- rowhaul dump complete\n`);
  }

  async commit(): Promise<void> {
    this.text.end();
    await this.written;
    await this.output.commit();
  }

  async close(): Promise<void> {
    this.text.destroy(new Error("the export was undone"));
    await this.written.catch(() => {});
    await this.output.close();
  }

  /** Each object comes after those that it names, unless the source has put it in its place. */
  private async make(objects: readonly SchemaObject[]): Promise<void> {
    const seen = new Set<SchemaObject>();
    const visit = async (object: SchemaObject): Promise<void> => {
      if (seen.has(object)) return;
      seen.add(object);
      const sql = object.statements.join(" ");
      for (const other of object.needs ? [] : objects)
        if (!seen.has(other) && !other.table && mentions(sql, other.name.replace(/\(.*/s, ""))) await visit(other);
      for (const statement of object.statements)
        await this.put(this.options.writer.end(statement, /trigger|function|procedure|event/.test(object.kind)));
    };
    for (const object of objects) await visit(object);
  }

  private async say(statements: readonly string[]): Promise<void> {
    for (const sql of statements) await this.put(this.options.writer.end(sql, false));
  }

  private async put(part: Buffer | string): Promise<void> {
    await new Promise<void>((done, fail) => {
      this.interrupt = fail;
      this.text.write(part, (error) => (error ? this.written.then(() => fail(error), fail) : done()));
    });
  }
}
