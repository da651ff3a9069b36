import type { Database } from "better-sqlite3";
import { located, quoted, RowhaulError } from "../../src/base/error.js";
import { singleQuoted } from "../../src/database/dialect.js";
import type { DescribeOptions, ExistingTable, Introspection, Selection } from "../../src/database/driver.js";
import type { Catalog, Column, SchemaObject, Table, TableName } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { mentions } from "../../src/table/select-catalog.js";
import { TimeFields } from "../../src/values/time-fields.js";
import { SpellingTracker, type TimeSpelling } from "../../src/values/time-spelling.js";
import { takeCensus } from "./census.js";
import { type ColumnRow, Definitions, primaryKeyOf } from "./definitions.js";
import { dialect } from "./dialect.js";
import { inSqlite } from "./errors.js";
import type { RowidSelection } from "./packed-reader.js";
import { withApplicationParts, withTriedChecks, withTriedColumns } from "./probes.js";
import { rawSql, rawType } from "./raw-text.js";
import type { ReadableCopy } from "./readable-copy.js";
import { withRowids } from "./rowids.js";
import { allRows, type RowReader } from "./rows.js";
import { prepared } from "./statement-cache.js";
import { ColumnSurvey, explainDeparture, hasRawText } from "./survey.js";
import { ENGINE, MIXED, typeOfDeclared, unsized } from "./types.js";
import { encodingOf } from "./utf16.js";
import { listVirtualTables, objectOf, VIRTUAL_TABLE, type VirtualTable } from "./virtual-tables.js";
import { isForeignCollation } from "./written.js";

const SAMPLE_ROWS = 1000;

export class SqliteIntrospection implements Introspection {
  /** Only the definitions are taken from `database`. */
  constructor(
    private readonly database: Database,
    private readonly read: RowReader,
    /** For a target, which reads back what it was given. */
    private readonly looksClosely: () => boolean = () => false,
    /** For a source, some of whose tables may be readable only there. */
    private readonly copy?: ReadableCopy,
  ) {}

  async listTables(): Promise<TableName[]> {
    const unlisted = this.virtualTables().flatMap(({ name, isReadable, hidden }) =>
      isReadable ? hidden : [name, ...hidden],
    );
    const tables = this.all<TableName>(
      "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\' ORDER BY rowid",
    );
    return tables.filter(({ name }) => !unlisted.includes(name));
  }

  async listObjects(): Promise<SchemaObject[]> {
    return [...this.virtualTables().map(objectOf), ...inSqlite(() => new Definitions(this.database).objects())];
  }

  takeCensus(described: Catalog, report: Report): Promise<SchemaObject[]> {
    return takeCensus(this.read, described, this.virtualTables(), report);
  }

  async listSharedNames(): Promise<(TableName & { table: TableName })[]> {
    const rows = this.all<{ name: string; tbl_name: string }>(
      "SELECT name, tbl_name FROM sqlite_schema WHERE type <> 'trigger'",
    );
    return rows.map(({ name, tbl_name }) => ({ name, table: { name: tbl_name } }));
  }

  async describeTables(names: readonly TableName[], options: DescribeOptions): Promise<Selection[]> {
    const { withStorage, rowsOnly, conditionOf, report } = options;
    const virtual = withStorage || rowsOnly ? this.virtualTables() : [];
    for (const { name } of virtual.filter(({ isReadable }) => rowsOnly && !isReadable))
      report?.addNotCarried(VIRTUAL_TABLE, name, "rowhaul cannot read its rows");
    // The storage has all rows, also those that a condition is to keep out, here or in the table that it indexes.
    const filtered = names.filter((name) => conditionOf?.(name) !== undefined);
    const storage = virtual
      .filter(({ name, isReadable }) => withStorage && (!isReadable || names.some((table) => table.name === name)))
      .filter(({ sql }) => !filtered.some(({ name }) => mentions(sql, name)))
      .flatMap((owner) => owner.hidden.map((name) => ({ name, storageOf: { name: owner.name } })));
    const all: Pick<Table, "name" | "storageOf">[] = [...names, ...storage];
    const definitions = inSqlite(() => new Definitions(this.database, all.length === 1 ? all[0].name : undefined));
    const selections: Selection[] = [];
    for (const { name, storageOf } of all) {
      try {
        // How a module mixes its values is nothing that the user has to know.
        const own = storageOf ? { ...options, report: undefined } : options;
        const selection = await this.describeTable(name, definitions, own);
        selections.push(storageOf ? { ...selection, table: { ...selection.table, storageOf } } : selection);
      } catch (error) {
        throw located(explained(error), { table: name });
      }
    }
    return selections;
  }

  async describeQuery(name: string, query: string, report: Report): Promise<Selection> {
    const sql = query.replace(/;\s*$/, "");
    const database = (await this.copy?.databaseFor(sql)) ?? this.database;
    const statement = inSqlite(() => database.prepare(sql));
    if (!statement.reader) return { table: { name, columns: [] }, sql };
    const surveys = statement.columns().map((column) => new ColumnSurvey(column.name, column.type ?? undefined));
    const estimatedRows = await this.survey(sql, surveys);
    const columns = surveyedColumns(name, surveys, report);
    return { table: { name, columns }, sql, estimatedRows };
  }

  async findTable({ name: wanted, schema = "main" }: TableName): Promise<ExistingTable | undefined> {
    if (schema !== "main") return undefined;
    const [found] = this.all<{ name: string; type: string }>(
      `SELECT name, type FROM (SELECT * FROM sqlite_temp_schema UNION ALL SELECT * FROM sqlite_schema)
       WHERE name = ? COLLATE NOCASE AND type <> 'trigger'`,
      wanted,
    );
    if (!found) return undefined;
    const { name, type } = found;
    if (type !== "table") {
      throw new RowhaulError(
        "TABLE_MISMATCH",
        `${quoted(name)} is the name of a ${type}`,
        "Rename the file, or drop it.",
      );
    }
    const rows = this.columnsOf(name);
    const columns: Column[] = [];
    for (const row of rows) if (row.hidden === 0n) columns.push(await this.columnToLoad(name, row));
    const computed = rows.filter(({ hidden }) => hidden !== 0n).map((row) => row.name);
    return { name, columns, computed, primaryKey: primaryKeyOf(rows) };
  }

  private async describeTable(
    name: string,
    definitions: Definitions,
    options: DescribeOptions,
  ): Promise<RowidSelection> {
    const { report, readsValues, conditionOf, withStorage, looksClosely = this.looksClosely() } = options;
    const rows = this.columnsOf(name);
    const defined = withApplicationParts(
      (await this.copy?.databaseOf(name)) ?? this.database,
      inSqlite(() => definitions.table(name, rows)),
    );
    const numbered = await this.withNextNumber(
      readsValues ? await withTriedColumns(this.read, defined, report) : defined,
    );
    const table = withStorage ? await withTriedChecks(this.read, numbered, report) : numbered;
    const condition = conditionOf?.(table);
    // An index that has every column would give the rows in its own order.
    const [quotedName, whole] = [dialect.quoteName(name), `${dialect.quoteName(name)} NOT INDEXED`];
    const from = condition ? `${quotedName} WHERE (\n${condition}\n)` : whole;
    const terms = table.columns.map(readableTerm);
    const isPlain = terms.every((term, index) => term === dialect.quoteName(rows[index].name));
    const selectSql = (): string =>
      `SELECT ${rows.map((row, index) => aliased(terms[index], row.name)).join(", ")} FROM ${from}`;

    const encoding = readsValues && looksClosely ? encodingOf(this.database) : undefined;
    const raw = new Set<string>();
    for (const row of rows)
      if (encoding && (await hasRawText(this.read, row.name, `(${selectSql()})`, encoding))) raw.add(row.name);
    for (const [index, row] of rows.entries()) if (raw.has(row.name)) terms[index] = rawSql(row.name);

    const sql = selectSql();
    const surveys = rows.map(
      (row) =>
        new ColumnSurvey(
          row.name,
          row.type,
          encoding && raw.has(row.name) ? rawType(encoding) : undefined,
          row.notnull === 1n,
        ),
    );
    const hasOddIndex = table.indexes?.some(({ parts }) =>
      parts.some(({ collation }) => isForeignCollation(collation)),
    );
    const counted = condition ? `(${sql})` : isPlain && !hasOddIndex && !table.primaryKeyParts ? quotedName : whole;
    const estimatedRows = readsValues ? await this.surveyTable(sql, surveys, counted) : 0;
    const columns = surveyedColumns(name, surveys, report).map(({ type, timeSpelling }, index) => ({
      ...table.columns[index],
      type,
      timeSpelling,
      hasRawText: raw.has(rows[index].name) || undefined,
      ...(surveys[index].breaksNotNull &&
        !table.columns[index].generated?.hasNoValues && { notNull: false, notNullRule: { unchecked: true } }),
    }));
    const isPackable = isPlain && raw.size === 0 && estimatedRows >= SAMPLE_ROWS && this.hasUsableRowid(name, rows);
    const selection = {
      table: { ...table, columns },
      sql,
      estimatedRows,
      ranges: isPackable ? { from: whole, condition } : undefined,
    };
    return withStorage
      ? withRowids(this.read, selection, from, definitions.isIndexedElsewhere(name), report)
      : selection;
  }

  private virtualTables(): VirtualTable[] {
    return inSqlite(() => listVirtualTables(this.database));
  }

  /** SQLite moves a counter past the rows by itself, but the source's may be further on. */
  async advanceIdentities({ name }: ExistingTable, source: Table): Promise<void> {
    const next = source.columns.find(({ identity }) => identity)?.identity?.next;
    if (next === undefined || this.all("SELECT 1 FROM sqlite_schema WHERE name = 'sqlite_sequence'").length === 0)
      return;
    const sql = `UPDATE sqlite_sequence SET seq = max(seq, CAST(? AS INTEGER)) WHERE name = ?`;
    inSqlite(() => this.database.prepare(sql).run(String(BigInt(next) - 1n), name));
  }

  private all<Row>(sql: string, ...values: string[]): Row[] {
    return inSqlite(() => prepared<Row>(this.database, sql).all(...values));
  }

  private columnsOf(table: string): ColumnRow[] {
    const rows = this.all<ColumnRow>("SELECT * FROM pragma_table_xinfo(?) WHERE hidden <> 1", table);
    if (!rows.some(({ type }) => type.toUpperCase() === "ANY")) return rows;
    // ANY converts nothing in a STRICT table, like no type at all in an ordinary one.
    const isStrict = this.all("SELECT 1 FROM pragma_table_list(?) WHERE strict", table).length > 0;
    return rows.map((row) => (isStrict && row.type.toUpperCase() === "ANY" ? { ...row, type: "" } : row));
  }

  private hasUsableRowid(table: string, rows: readonly ColumnRow[]): boolean {
    const sql =
      "SELECT 1 FROM pragma_table_list(?), pragma_encoding WHERE type = 'table' AND NOT wr AND encoding = 'UTF-8'";
    return this.all(sql, table).length > 0 && !rows.some(({ name }) => name.toLowerCase() === "_rowid_");
  }

  private async withNextNumber(table: Table): Promise<Table> {
    const key = table.columns.find(({ identity }) => identity);
    if (!key) return table;
    const counter = key.identity?.reusesNumbers
      ? "NULL"
      : `(SELECT CAST(seq AS INTEGER) FROM sqlite_sequence WHERE name = ${singleQuoted(table.name)})`;
    const largest = `(SELECT max(${dialect.quoteName(key.name)}) FROM ${dialect.quoteName(table.name)})`;
    const sql = `SELECT max(coalesce(${largest}, 0), coalesce(${counter}, 0), 0), ${counter}`;
    const [[last, noted]] = await allRows(this.read, sql);
    const isUsual = key.identity?.reusesNumbers || noted === (last || null);
    const native = isUsual ? table.native : { ...table.native, counter: String(noted ?? "") };
    const identity = { ...key.identity, next: String(BigInt(last as bigint) + 1n) };
    return {
      ...table,
      native,
      columns: table.columns.map((column) => (column === key ? { ...key, identity } : column)),
    };
  }

  private async columnToLoad(table: string, { name, type: declared, notnull }: ColumnRow): Promise<Column> {
    const type = unsized(typeOfDeclared(declared) ?? MIXED);
    const timeSpelling = type.kind.startsWith("time") ? await this.spellingInUse(table, name) : undefined;
    return { name, type, notNull: notnull === 1n, declared: { engine: ENGINE, type: declared }, timeSpelling };
  }

  /** SQLite compares times as text, so new ones must be written like those that are there. */
  private async spellingInUse(table: string, column: string): Promise<TimeSpelling | undefined> {
    const sql = `SELECT ${dialect.quoteName(column)} FROM ${dialect.quoteName(table)} LIMIT ${SAMPLE_ROWS}`;
    const [time, tracker] = [new TimeFields(), new SpellingTracker()];
    let seen = false;
    for (const [value] of await allRows(this.read, sql)) {
      if (typeof value !== "string" || !time.scanText(value)) continue;
      tracker.add(time);
      seen = true;
    }
    return seen ? tracker.spelling() : undefined;
  }

  /** Shows every row of a query to the surveys of its columns, and counts the rows. */
  private async survey(sql: string, surveys: readonly ColumnSurvey[]): Promise<number> {
    let count = 0;
    for await (const rows of this.read(sql)) {
      count += rows.length;
      for (const row of rows) for (let index = 0; index < row.length; index++) surveys[index].add(row[index]);
    }
    return count;
  }

  /** SQLite counts a whole table far faster than a query of it. */
  private async surveyTable(sql: string, surveys: readonly ColumnSurvey[], counted: string): Promise<number> {
    const sampled = await this.survey(`${sql} LIMIT ${SAMPLE_ROWS}`, surveys);
    if (sampled < SAMPLE_ROWS) return sampled;
    const tests = surveys.map((survey) => `WHEN NOT ${survey.nothingNewSql()} THEN 1`);
    await this.survey(`SELECT * FROM (${sql}) WHERE CASE ${tests.join(" ")} END`, surveys);
    return Number((await allRows(this.read, `SELECT count(*) FROM ${counted}`))[0][0]);
  }
}

/** SQLite refuses a subquery whose column has a collation that it lacks. */
function readableTerm({ name, generated, collation }: Column): string {
  if (generated?.hasNoValues) return "NULL";
  return dialect.quoteName(name) + (isForeignCollation(collation) ? " COLLATE BINARY" : "");
}

function aliased(term: string, column: string): string {
  const name = dialect.quoteName(column);
  return term === name ? term : `${term} AS ${name}`;
}

function explained(error: unknown): unknown {
  if (!(error instanceof RowhaulError && error.problem.includes("no query solution"))) return error;
  const problem =
    "the table is WITHOUT ROWID and has a collation of the application, without which SQLite cannot read it";
  return new RowhaulError("UNSUPPORTED", problem, "Leave it out with --exclude-table, or copy the file.", {
    cause: error,
  });
}

function surveyedColumns(table: string, surveys: readonly ColumnSurvey[], report?: Report): Column[] {
  return surveys.map((survey) => {
    const { column, departs } = survey.result();
    if (departs) report?.warn(`table ${quoted(table)}, column ${quoted(column.name)}: ${explainDeparture(column)}`);
    return column;
  });
}
