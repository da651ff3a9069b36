import { quoted, RowhaulError } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { doubleQuoted, quoteTable } from "../../src/database/dialect.js";
import type {
  DescribeOptions,
  ExistingTable,
  Introspection,
  ProvideContext,
  Selection,
} from "../../src/database/driver.js";
import { selectSql } from "../../src/database/standard/ddl.js";
import {
  type Catalog,
  type Column,
  type Privilege,
  qualifiedName,
  type SchemaObject,
  type Table,
  type TableName,
} from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { advanceCounters } from "./advance-counters.js";
import { dialect } from "./dialect.js";
import { grantControl } from "./grant-control.js";
import { utcReaders } from "./instants.js";
import { provideTypes } from "./named-types.js";
import { type Queries, records, withPlainPath } from "./queries.js";
import { isRawText, lossyEncoding, rawTextSql, withRawText } from "./raw-text.js";
import { confirmView, lockTables, StaleView } from "./stale-view.js";
import { readableParts } from "./standby.js";
import { Survey } from "./survey.js";
import { withDetails } from "./table-details.js";
import {
  type DetailsRow,
  detailsSql,
  schemaOfTable,
  TABLES,
  type TableRow,
  USER_SCHEMA,
  USER_TABLES,
} from "./table-queries.js";
import { markFailingColumns, settleRules } from "./table-rules.js";
import { type TypeResolver, typeInResult } from "./type-resolver.js";
import { loseOf, settleValues } from "./value-survey.js";

const SHARED_NAMES = `
  SELECT c.relname AS name, ${schemaOfTable("t")} AS schema, t.relname AS table
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace LEFT JOIN pg_index i ON i.indexrelid = c.oid
    JOIN pg_class t ON t.oid = coalesce(i.indrelid, c.oid) WHERE ${USER_SCHEMA}`;

const DATABASE_WIDE = /^(schema|cast|publication|published schema)$/;

type NameRow = { name: string; schema: string | null; table?: string | null };

export class PostgresIntrospection implements Introspection {
  /** Set once the database has been described as the source of a run, which sees one state of it. */
  private source: { survey: Survey; report: Report } | undefined;
  /** What the latest list of objects came from. */
  private listed: Survey | undefined;

  constructor(
    private readonly session: Queries,
    private readonly types: TypeResolver,
    /** The schema that the user has put in place of the default. */
    private readonly chosenSchema: string | undefined,
    private readonly resultColumns: (sql: string) => Promise<Column[]>,
  ) {}

  async listTables(): Promise<TableName[]> {
    return this.inChosenSchema(
      (await records<NameRow>(this.session, USER_TABLES)).map(({ name, schema }) => ({
        name,
        schema: schema ?? undefined,
      })),
    );
  }

  async listObjects(): Promise<SchemaObject[]> {
    const { session, source, chosenSchema } = this;
    const objects = await withPlainPath(session, async () => {
      this.listed = source?.survey ?? (await Survey.take(session));
      return this.listed.listObjects(source?.report);
    });
    // Until a load has made its chosen schema, the next one on the path stands in for it.
    const standIn = source || chosenSchema === undefined ? chosenSchema : await this.defaultSchema();
    const isInSchema = ({ kind, schema }: SchemaObject): boolean => schema === undefined && !DATABASE_WIDE.test(kind);
    return standIn === chosenSchema
      ? objects
      : objects.map((object) => (isInSchema(object) ? { ...object, schema: standIn } : object));
  }

  async takeCensus(_: Catalog, report: Report): Promise<SchemaObject[]> {
    const schema = await this.defaultSchema();
    if (schema !== undefined && schema !== "public" && schema !== this.chosenSchema)
      report.warn(`the default schema is ${quoted(schema)}; pass --schema to give a target the same one`);
    return withPlainPath(this.session, async () => (await this.source?.survey.takeCensus(report)) ?? []);
  }

  readonly grants = grantControl;

  listPrivileges(described: Catalog): Promise<Privilege[]> {
    return withPlainPath(this.session, async () => (await this.listed?.listPrivileges(described)) ?? []);
  }

  async currentRole(): Promise<string> {
    return (await this.session.run("SELECT current_user")).rows[0][0] ?? "";
  }

  async listSharedNames(): Promise<(TableName & { table?: TableName })[]> {
    const rows = await records<NameRow>(this.session, SHARED_NAMES);
    return rows.map(({ name, schema, table }) => ({
      name,
      schema: schema ?? undefined,
      table: { name: table ?? name, schema: schema ?? undefined },
    }));
  }

  async missingSchemaSql(schema = this.chosenSchema): Promise<string[]> {
    // IF NOT EXISTS would need the right to create one even where it exists.
    const exists =
      schema === undefined ||
      (await this.session.run("SELECT 1 FROM pg_namespace WHERE nspname = $1::name", schema)).rows.length > 0;
    return exists ? [] : [`CREATE SCHEMA ${doubleQuoted(schema)}`];
  }

  async describeTables(names: readonly TableName[], options: DescribeOptions): Promise<Selection[]> {
    const { session } = this;
    const { report, readsValues, rowsOnly, conditionOf } = options;
    const defaultSchema = await this.defaultSchema();
    const full = names.map(({ name, schema }) => quoteTable(dialect, { name, schema: schema ?? defaultSchema }));
    // TRUNCATE and some ALTERs empty a table even for older views of the database.
    if (names.length > 0) await lockTables(session, full);
    if (readsValues && report) await confirmView(session);
    return withPlainPath(session, async () => {
      const rows = await records<TableRow>(session, TABLES, JSON.stringify(full));
      if (rows.length !== names.length) throw new StaleView();
      const all = await this.detailsOf(
        rows.map(({ oid }) => oid),
        rows.some(({ hasFamily }) => hasFamily),
      );
      const hidden = readsValues && report ? all.findIndex(({ hidesRows }) => hidesRows) : -1;
      if (hidden >= 0) throw hiddenRows(names[hidden]);
      const onlySchema = this.chosenSchema === defaultSchema ? defaultSchema : undefined;
      const survey =
        readsValues && report && !rowsOnly ? await Survey.take(session, onlySchema, options.includes) : undefined;
      if (survey && report) this.source = { survey, report };
      const sequences = all.flatMap(({ columns }) => columns.flatMap(({ sequence }) => sequence?.id ?? []));
      const counters = await survey?.readCounters(sequences, report);
      const parts = readsValues && report ? await readableParts(session, rows, report) : undefined;
      const inUtc = await utcReaders(session, readsValues ? await this.nativeTypes(rows) : []);
      const encoding = readsValues && !rowsOnly ? await lossyEncoding(session) : undefined;

      const selections: Selection[] = [];
      for (const [index, row] of rows.entries()) {
        let details = all[index];
        const filter = rowsOnly ? "" : (details.extensionFilter ?? "");
        const own = `${row.kind === "p" ? "" : "ONLY "}${full[index]}`;
        const place = {
          table: names[index],
          id: `pg_class/${row.oid}`,
          from: parts?.get(row.oid) ?? (filter ? `(SELECT * FROM ${own} ${filter}\n) ${doubleQuoted(row.name)}` : own),
        };
        if (filter)
          report?.warn(`table ${quoted(qualifiedName(place.table))}: the rows that its extension makes are left to it`);
        const needs = survey?.needsOf(place.table);
        const context = survey && needs && report && { session, report, survey, needs, ...place };
        if (context) details = await settleRules(details, context);
        if (readsValues && !rowsOnly) details = await markFailingColumns(session, details, place, report);
        const columns = await this.columnsOf(row.columns ?? []);
        const plain = { ...place.table, columns, primaryKey: row.primaryKey ?? undefined };
        const defined = withDetails(plain, details, counters);
        const settled = context ? await settleValues(defined, context) : defined;
        const lose = (column: string, reason: string): void => context && loseOf(context, "values", column, reason);
        const readable = encoding ? await withRawText(session, settled, encoding, place.from, lose) : settled;
        const table = { ...readable, needs: needs?.list(details.parents) };
        const sql = rowsSql(
          table,
          place.from,
          conditionOf?.(table),
          new Map(row.columns?.map(({ name, type }) => [name, inUtc.get(type)])),
        );
        selections.push({ table, sql, estimatedRows: Math.max(row.estimatedRows, 0) });
      }
      return selections;
    });
  }

  async describeQuery(name: string, query: string): Promise<Selection> {
    const sql = query.replace(/;\s*$/, "");
    const columns = (await this.resultColumns(sql)).map((column) => ({ ...column, type: typeInResult(column.type) }));
    return { table: { name, columns }, sql };
  }

  async findTable(name: TableName): Promise<ExistingTable | undefined> {
    // Most tables of a load are new, and the full query takes milliseconds to plan.
    const { rows } = await this.session.run("SELECT to_regclass($1)", quoteTable(dialect, name));
    if (rows[0][0] === null) return undefined;
    const [row] = await records<TableRow>(this.session, TABLES, JSON.stringify([quoteTable(dialect, name)]));
    const isSystem = /^(pg_(?!temp)|information_schema$)/.test(row?.schema);
    if (
      !row ||
      (this.chosenSchema !== undefined && name.schema === undefined && row.schema !== this.chosenSchema && !isSystem)
    )
      return undefined;
    if (!["r", "p"].includes(row.kind) || isSystem) {
      throw new RowhaulError(
        "TABLE_MISMATCH",
        `${quoted(qualifiedName(name))} is the name of a view, an index or a system table`,
        "Give the table another name with --rename.",
      );
    }
    const all = row.columns ?? [];
    const found = { name: row.name, schema: row.inDefaultSchema ? undefined : row.schema };
    return {
      ...found,
      columns: await this.columnsOf(all.filter(({ generated }) => !generated)),
      computed: all.filter(({ generated }) => generated).map((column) => column.name),
      primaryKey: row.primaryKey ?? undefined,
      ownRowsSql: row.kind === "r" ? `ONLY ${quoteTable(dialect, found)}` : undefined,
    };
  }

  provideFor(table: Table, context: ProvideContext): Promise<Table> {
    return provideTypes(this, this.session, this.types, table, context);
  }

  async advanceIdentities(table: ExistingTable, source: Table, report?: Report): Promise<void> {
    const [[oid]] = (await this.session.run("SELECT $1::regclass::oid", quoteTable(dialect, table))).rows;
    const [{ columns }] = await this.detailsOf([Number(oid)]);
    await advanceCounters(this.session, table, columns, source, report);
  }

  private async detailsOf(oids: readonly number[], hasFamilies = false): Promise<DetailsRow[]> {
    return (await records<{ details: DetailsRow }>(this.session, detailsSql(hasFamilies), `{${oids}}`)).map(
      ({ details }) => details,
    );
  }

  private async defaultSchema(): Promise<string | undefined> {
    return (await this.session.run("SELECT current_schema()")).rows[0][0] ?? undefined;
  }

  private async inChosenSchema<T extends TableName>(all: T[]): Promise<T[]> {
    const isThere = this.chosenSchema !== undefined && this.chosenSchema === (await this.defaultSchema());
    return isThere ? all.filter(({ schema = this.chosenSchema }) => schema === this.chosenSchema) : all;
  }

  /** The types of columns whose values, or their elements, travel as the server's own text. */
  private async nativeTypes(tables: readonly TableRow[]): Promise<number[]> {
    const found: number[] = [];
    for (const column of tables.flatMap(({ columns }) => columns ?? [])) {
      const { type } = await this.types.resolve(column.type, column.modifier);
      if ((type.kind === "array" ? type.element : type).kind === "native") found.push(column.type);
    }
    return found;
  }

  private async columnsOf(rows: NonNullable<TableRow["columns"]>): Promise<Column[]> {
    const columns: Column[] = [];
    for (const { name, type, modifier, notNull } of rows)
      columns.push({ name, notNull, ...(await this.types.resolve(type, modifier)) });
    return columns;
  }
}

/** A column that cannot be computed is read as NULL. */
function rowsSql(
  { columns }: Table,
  from: string,
  condition: string | undefined,
  readers: ReadonlyMap<string, ((sql: string) => string) | undefined>,
): string {
  const failing = new Set(columns.filter(({ generated }) => generated?.fails).map(({ name }) => name));
  const raw = new Set(columns.filter(isRawText).map(({ name }) => name));
  const quoteName = (name: string): string => {
    const read = raw.has(name) ? rawTextSql : readers.get(name);
    const value = failing.has(name) ? "NULL" : read?.(doubleQuoted(name));
    return `${value ? `${value} AS ` : ""}${doubleQuoted(name)}`;
  };
  return selectSql({ quoteName }, columns, from, condition);
}

function hiddenRows(table: TableName): RowhaulError {
  return new DatabaseError("permission", "42501", "row-level security may hide some of its rows from this user", {
    remedy: "Connect as a user with BYPASSRLS, or leave the table out with --exclude-table.",
    place: { table: qualifiedName(table) },
  });
}
