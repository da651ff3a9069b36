import { located, RowhaulError } from "../../src/base/error.js";
import { quoteTable, singleQuoted } from "../../src/database/dialect.js";
import type { DescribeOptions, ExistingTable, Selection } from "../../src/database/driver.js";
import { words } from "../../src/database/standard/ddl.js";
import {
  type ForeignKeyPartRecord,
  type IndexPartRecord,
  type Relation,
  StandardIntrospection,
} from "../../src/database/standard/introspection.js";
import {
  type Check,
  type Column,
  qualifiedName,
  type SchemaObject,
  type Table,
  type TableName,
} from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import {
  COLUMNS,
  type ColumnRow,
  columnOf,
  DESCRIBE_QUERY,
  type ResultRow,
  readSql,
  reseedSql,
  resultColumnOf,
  trims,
} from "./columns.js";
import {
  CHECKS,
  type CheckRow,
  checkOf,
  FOREIGN_KEY_PARTS,
  type ForeignKeyRow,
  foreignKeyPartOf,
  INDEX_PARTS,
  type IndexRow,
  indexPartsOf,
  NOT_CARRIED,
  type NotCarriedRow,
  nameIn,
} from "./constraints.js";
import { OBJECTS, type ObjectRow, objectOf, VIEW_COLUMNS } from "./objects.js";
import type { StoringColumn } from "./padding.js";
import type { ConnectionScope } from "./scope.js";
import { serverDialect } from "./server-dialect.js";
import type { SqlServerSession } from "./session.js";
import { type CatalogReader, catalogReader } from "./statement.js";
import { refuseSecondStatement } from "./statement-text.js";
import { surveyOf, surveySql } from "./survey.js";

const TABLES = `
  SELECT SCHEMA_NAME(schema_id) AS schemaName, name FROM sys.tables WHERE is_ms_shipped = 0 AND is_external = 0
  ORDER BY create_date, object_id`;
const RELATION = `
  SELECT SCHEMA_NAME(o.schema_id) AS schemaName, o.name, RTRIM(o.type) AS type, CAST(e.value AS nvarchar(max)) AS comment
  FROM sys.objects o LEFT JOIN sys.extended_properties e
    ON e.class = 1 AND e.major_id = o.object_id AND e.minor_id = 0 AND e.name = 'MS_Description'
  WHERE o.object_id = OBJECT_ID(@p0)`;
const SHARED_NAMES = `
  SELECT SCHEMA_NAME(schema_id) AS schemaName, name, OBJECT_NAME(parent_object_id) AS tableName FROM sys.objects
  WHERE is_ms_shipped = 0`;
const SEES_ALL = `
  SELECT 1 AS yes WHERE 1 IN (HAS_PERMS_BY_NAME(QUOTENAME(DB_NAME()), 'DATABASE', 'SELECT'),
    HAS_PERMS_BY_NAME(QUOTENAME(DB_NAME()), 'DATABASE', 'VIEW DEFINITION'))`;

type NameRow = { readonly schemaName: string; readonly name: string };

export class SqlServerIntrospection extends StandardIntrospection {
  private readonly read: CatalogReader;

  constructor(
    private readonly session: SqlServerSession,
    private readonly scope: ConnectionScope,
  ) {
    super(serverDialect);
    this.read = catalogReader(session);
  }

  async listTables(): Promise<TableName[]> {
    return this.visible(await this.read<NameRow>(TABLES)).map((row) => this.nameOf(row));
  }

  async mayHideTables(): Promise<boolean> {
    return (await this.read(SEES_ALL)).length === 0;
  }

  async listObjects(): Promise<SchemaObject[]> {
    const { home, isUsersOwn } = this.scope;
    const viewColumns = await this.read<{ id: string; name: string }>(VIEW_COLUMNS);
    return this.visible(await this.read<ObjectRow>(OBJECTS)).map((row) => {
      const columns = viewColumns.filter(({ id }) => id === row.id).map(({ name }) => name);
      const object = objectOf(row, home, columns);
      // A definition names the schema that its tables are about to leave.
      return isUsersOwn || object.kind === "sequence" ? object : { ...object, statements: [] };
    });
  }

  async listSharedNames(): Promise<(TableName & { table?: TableName })[]> {
    return (await this.read<NameRow & { tableName?: string }>(SHARED_NAMES)).map((row) => ({
      ...this.nameOf(row),
      table: this.nameOf({ ...row, name: row.tableName ?? row.name }),
    }));
  }

  async missingSchemaSql(schema: string | undefined): Promise<string[]> {
    if (schema === undefined) return [];
    const found = await this.read("SELECT name FROM sys.schemas WHERE name = @p0", schema);
    return found.length > 0 ? [] : [`CREATE SCHEMA ${this.dialect.quoteName(schema)}`];
  }

  override async describeTables(names: readonly TableName[], options: DescribeOptions): Promise<Selection[]> {
    if (options.readsValues && !this.scope.hasSnapshots)
      options.report?.warn(
        "the database does not allow snapshot isolation, so rows that are read stay locked against writers until the run ends",
      );
    const selections: Selection[] = [];
    for (const name of names) {
      const described = this.describeOne(name, options);
      selections.push(await described.catch((error) => Promise.reject(located(error, { table: qualifiedName(name) }))));
    }
    return selections;
  }

  async describeQuery(name: string, sql: string, report: Report): Promise<Selection> {
    refuseSecondStatement(sql);
    const columns = (await this.read<ResultRow>(DESCRIBE_QUERY, sql)).map(resultColumnOf);
    for (const column of columns.filter(({ type }) => type.kind === "timestamptz"))
      report.warn(`${name}.${column.name} is read as instants in UTC, without its offsets`);
    return { table: { name, columns }, sql };
  }

  override async findTable(name: TableName): Promise<ExistingTable | undefined> {
    const table = await super.findTable(name);
    if (!table) return undefined;
    const rows = await this.columnRows(table);
    const computed = rows.filter(({ isServers }) => isServers).map((row) => row.name);
    const trimming = rows.filter(trims).map((row) => row.name);
    const columns = table.columns
      .filter((column) => !computed.includes(column.name))
      .map((column): StoringColumn => (trimming.includes(column.name) ? { ...column, trims: true } : column));
    return { ...table, computed, columns };
  }

  /** The server moves a counter past the rows by itself. */
  async advanceIdentities(table: ExistingTable, source: Table): Promise<void> {
    for (const row of await this.columnRows(table)) {
      const next = source.columns.find(({ name }) => name === row.name)?.identity?.next;
      const sql = next && reseedSql(`N${singleQuoted(this.fullName(table))}`, row, next);
      if (sql) await this.read(sql);
    }
  }

  protected async relation(name: TableName): Promise<Relation | undefined> {
    const [row] = await this.read<NameRow & { type: string; comment?: string }>(RELATION, this.fullName(name));
    return row && { ...this.nameOf(row), isTable: row.type === "U", comment: row.comment };
  }

  protected async columns(table: TableName): Promise<Column[]> {
    const columns = (await this.columnRows(table)).map(columnOf);
    // A literal for one of them cannot wait for the server.
    await this.session.learnCollations(columns);
    return columns;
  }

  protected async indexParts(table: TableName): Promise<IndexPartRecord[]> {
    return indexPartsOf(await this.read<IndexRow>(INDEX_PARTS, this.fullName(table)));
  }

  protected async foreignKeyParts(table: TableName): Promise<ForeignKeyPartRecord[]> {
    const rows = await this.read<ForeignKeyRow>(FOREIGN_KEY_PARTS, this.fullName(table));
    return rows.map((row) => foreignKeyPartOf(row, this.scope.home));
  }

  protected async checks(table: TableName): Promise<Check[]> {
    return (await this.read<CheckRow>(CHECKS, this.fullName(table))).map(checkOf);
  }

  /** The query is written here, because it has to name the schema and its survey has something to report. */
  private async describeOne(
    name: TableName,
    { readsValues, report, conditionOf }: DescribeOptions,
  ): Promise<Selection> {
    const [{ table }] = await super.describeTables([name], { readsValues: false });
    const condition = conditionOf?.(name);
    const from = words(this.fullName(name), condition && `WHERE (\n${condition}\n)`);
    const sql = `SELECT ${table.columns.map(readSql).join(", ")} FROM ${from}`;
    const partName = (part: string | undefined): string => qualifiedName(name) + (part === undefined ? "" : `.${part}`);
    for (const row of report ? await this.read<NotCarriedRow>(NOT_CARRIED, this.fullName(name)) : [])
      report?.addNotCarried(row.kind, partName(row.name), row.reason);
    if (!readsValues) return { table, sql };
    refuseDisguised(await this.columnRows(name));
    const survey = surveySql(table.columns, from);
    const { columns, withOffsets } = surveyOf(table.columns, survey ? (await this.read(survey))[0] : {});
    for (const column of withOffsets)
      report?.addNotCarried("offsets", partName(column), "each value is read as its instant in UTC");
    return { table: { ...table, columns }, sql };
  }

  private columnRows(table: TableName): Promise<ColumnRow[]> {
    return this.read<ColumnRow>(COLUMNS, this.fullName(table));
  }

  private fullName({ schema = this.scope.home, name }: TableName): string {
    return quoteTable(this.dialect, { schema, name });
  }

  private nameOf({ schemaName, name }: NameRow): TableName {
    return nameIn(this.scope.home, schemaName, name);
  }

  private visible<Row extends NameRow>(rows: readonly Row[]): Row[] {
    return rows.filter(({ schemaName }) => !this.scope.seesOnlyHome || schemaName === this.scope.home);
  }
}

/** The server would give other values than those it holds, without a word. */
function refuseDisguised(rows: readonly ColumnRow[]): void {
  const row = rows.find(({ disguise }) => disguise);
  if (!row) return;
  const remedy = `${row.disguise === "masked" ? "Grant UNMASK, or leave" : "Leave"} the table out with --exclude-table.`;
  throw new RowhaulError("UNSUPPORTED", `the column is ${row.disguise}`, remedy, { place: { column: row.name } });
}
