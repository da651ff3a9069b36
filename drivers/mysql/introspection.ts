import { DatabaseError } from "../../src/database/database-error.js";
import type {
  DescribeOptions,
  ExistingTable,
  Introspection,
  ProvideContext,
  Selection,
} from "../../src/database/driver.js";
import { selectSql } from "../../src/database/standard-ddl.js";
import type { Column, SchemaObject, Table, TableName } from "../../src/table/catalog.js";
import { type ColumnType, describeType, isTemporal, TEXT } from "../../src/table/column-type.js";
import { quoted } from "../../src/values/error.js";
import { listObjects, readDefinition } from "./definitions.js";
import { beyondDaySql, describeQuery, fieldsOf } from "./describe-query.js";
import { typeOfField } from "./fields.js";
import { HIDDEN_NAME } from "./hidden-names.js";
import { labelsOf } from "./labels.js";
import { needsRowKey, ROW_KEY_MARK } from "./row-key.js";
import type { Session } from "./session.js";
import type { TextSelection } from "./text-reader.js";
import { ENGINE, quoteName, typeOfDeclared } from "./types.js";
import { stringLiteral } from "./values.js";

const NO_SUCH_TABLE = "1146";

const COLUMNS = `SELECT column_name, column_type, collation_name, is_nullable, column_key, NULL, extra, NULL, column_comment
  FROM information_schema.columns`;

/** As SHOW FULL COLUMNS gives it. */
type ColumnRow = [
  name: string,
  type: string,
  collation: string,
  nullable: string,
  key: string,
  initial: string,
  extra: string,
  rights: string,
  comment: string,
];

export class MysqlIntrospection implements Introspection {
  constructor(private readonly session: Session) {}

  async listTables(): Promise<TableName[]> {
    const rows = await this.session.rows<[string, string]>("SHOW FULL TABLES");
    return rows
      .filter(([name, type]) => /BASE|VERSIONED/.test(type) && !HIDDEN_NAME.test(name))
      .map(([name]) => ({ name }));
  }

  /** Only a user who may read the whole database is told that a table does not exist. */
  mayHideTables(): Promise<boolean> {
    return this.session.run("SELECT 1 FROM `_rowhaul_ no such table`").then(
      () => false,
      (error: unknown) => error instanceof DatabaseError && error.kind === "permission",
    );
  }

  listObjects(): Promise<SchemaObject[]> {
    return listObjects(this.session);
  }

  async listSharedNames(): Promise<(TableName & { table: TableName })[]> {
    const kinds = this.session.server.has("schema-wide check names") ? "'FOREIGN KEY', 'CHECK'" : "'FOREIGN KEY'";
    const rows = await this.session.rows<[string, string]>(
      `SELECT constraint_name, table_name FROM information_schema.table_constraints WHERE table_schema = DATABASE() AND constraint_type IN (${kinds})`,
    );
    return rows.flatMap(([name, table]) => (HIDDEN_NAME.test(table) ? [] : { name, table: { name: table } }));
  }

  async provideFor(table: Table, { report }: ProvideContext): Promise<Table> {
    if (needsRowKey(table, this.session.server))
      report.warn("the server requires primary keys, so each table that has none gets an invisible column for one");
    return table;
  }

  async describeTables(names: readonly TableName[], options: DescribeOptions): Promise<Selection[]> {
    const sizes = "SELECT table_name, table_rows FROM information_schema.tables WHERE table_schema = DATABASE()";
    const estimates = new Map(
      options.readsValues && options.report ? await this.session.rows<[string, string]>(sizes) : [],
    );
    const selections: TextSelection[] = [];
    for (const { name } of names) {
      const plain = (await this.columnRows({ name })).map(columnOf);
      const sql = selectSql({ quoteName }, plain, quoteName(name), options.conditionOf?.({ name }));
      const fields = await this.fieldTypes(sql);
      // This keeps the table from being altered until the transaction ends.
      if (options.readsValues) await this.session.run(`${sql} LIMIT 0`);
      // Only a result tells MariaDB's JSON from text.
      const declared = plain.map((column, index) =>
        fields[index].type.kind === "json" ? { ...column, type: fields[index].type } : column,
      );
      const columns = options.readsValues ? await this.widened(name, declared, sql, options) : declared;
      const table = await readDefinition(this.session, name, columns, options);
      const exact = plain.map((column) =>
        column.type.kind === "float" ? `CAST(${quoteName(column.name)} AS DOUBLE)` : quoteName(column.name),
      );
      selections.push({
        table,
        sql,
        textSql: `SELECT ${exact} FROM (${sql}) t`,
        estimatedRows: Number(estimates.get(name) ?? 0),
        mayHaveZeroDates: true,
      });
    }
    return selections;
  }

  describeQuery(name: string, sql: string): Promise<Selection> {
    return describeQuery(this.session, name, sql);
  }

  async findTable(name: TableName): Promise<ExistingTable | undefined> {
    const rows = await this.columnRows(name).catch((error: unknown) => {
      return error instanceof DatabaseError && error.engineCode === NO_SUCH_TABLE ? undefined : Promise.reject(error);
    });
    if (!rows?.length) return undefined;
    const isComputed = (row: ColumnRow): boolean => /(VIRTUAL|STORED) GENERATED/.test(row[6]);
    const primaryKey = rows.filter((row) => row[4] === "PRI").map(([column]) => column);
    const columns = rows.filter((row) => !isComputed(row)).map(columnOf);
    return {
      ...name,
      columns,
      computed: rows.filter(isComputed).map(([column]) => column),
      primaryKey: primaryKey.length > 0 ? primaryKey : undefined,
    };
  }

  /** MySQL keeps the lock that SHOW COLUMNS takes, even on a name that no table has. A load must not hold it. */
  private async columnRows({ schema, name }: TableName): Promise<ColumnRow[]> {
    const text = (value: string): string => stringLiteral(value, this.session.backslashEscapes);
    const rows = await this.session.rows<ColumnRow>(
      this.session.options.purpose === "load"
        ? `${COLUMNS} WHERE table_schema = ${schema ? text(schema) : "DATABASE()"} AND table_name = ${text(name)} ORDER BY ordinal_position`
        : `SHOW FULL COLUMNS FROM ${quoteName(name)}${schema ? ` FROM ${quoteName(schema)}` : ""}`,
    );
    // MySQL sends some of these as bytes.
    return rows.map((row) => row.map(String) as ColumnRow).filter((row) => row[8] !== ROW_KEY_MARK);
  }

  private async fieldTypes(sql: string): Promise<Column[]> {
    return (await fieldsOf(this.session, sql)).map((field) => ({ name: field.name, type: typeOfField(field) }));
  }

  /** Gives a wider type to each column that holds more than its shared type. */
  private async widened(
    table: string,
    columns: readonly Column[],
    sql: string,
    { report, nullsZeroDates }: DescribeOptions,
  ): Promise<Column[]> {
    const doubts = columns.map((column) => doubtAbout(column, nullsZeroDates));
    if (doubts.every((doubt) => doubt === undefined)) return [...columns];
    const [found] = await this.session.rows<unknown[]>(
      `SELECT ${doubts.map((doubt) => `MAX(${doubt?.test ?? 0})`)} FROM (${sql}) t`,
    );
    return columns.map((column, index) => {
      const wider = Number(found[index]) === 1 ? doubts[index]?.wider : undefined;
      if (wider?.type)
        report?.warn(
          `table ${quoted(table)}, column ${quoted(column.name)}: not every value fits the type ${column.type.kind}, so it is read as ${describeType(wider.type)}`,
        );
      else if (mayHideEmoji(column))
        report?.warn(
          `table ${quoted(table)}, column ${quoted(column.name)}: a label has a question mark, which is also how the server shows an emoji; check the labels of the copy`,
        );
      if (wider?.notNull === false) report?.omit("not null", `${table}.${column.name}`, "its zero dates become NULL");
      return { ...column, ...wider };
    });
  }
}

const TINYINT: ColumnType = { kind: "integer", bits: 8 };

function columnOf([name, declared, collation, nullable, , , extra, , comment]: ColumnRow): Column {
  const type = declared.replace(/ \/\*.*\*\/$/, "");
  return {
    name,
    type: typeOfDeclared(type, comment),
    notNull: nullable === "NO",
    declared: { engine: ENGINE, type },
    comment,
    invisible: /INVISIBLE/.test(extra) || undefined,
    collation: collation === "null" ? undefined : collation,
  };
}

function mayHideEmoji({ declared, collation = "" }: Column): boolean {
  return /^(enum|set)\(.*\?/s.test(declared?.type ?? "") && /^(utf8mb4|utf16|utf32|gb18030)/.test(collation);
}

function doubtAbout(
  { name, type, notNull, declared }: Column,
  nullsZeroDates = false,
): { test: string; wider: Partial<Column> } | undefined {
  const column = quoteName(name);
  if (type.kind === "boolean") return { test: `${column} + 0 NOT IN (0, 1)`, wider: { type: TINYINT } };
  if (type.kind === "time") return { test: beyondDaySql(column), wider: { type: { kind: "duration" } } };
  if (isTemporal(type) && notNull && nullsZeroDates)
    return { test: `CAST(${column} AS CHAR) LIKE '%-00%'`, wider: { notNull: false } };
  if (!/^(enum|set)\(/.test(declared?.type ?? "")) return undefined;
  // The catalog has a question mark in place of each emoji of a label.
  const labels = labelsOf(declared?.type ?? "");
  const wider = { type: TEXT, declared: undefined };
  if (new Set(labels).size < labels.length) return { test: "1", wider };
  const bytes = `CAST(CONVERT(${column} USING utf8mb4) AS BINARY)`;
  if (type.kind === "enum")
    return { test: `${bytes} NOT IN (${labels.map((label) => stringLiteral(label, true))})`, wider };
  return labels.some((label) => label.includes("?"))
    ? { test: `${bytes} <> CAST(CONVERT(${column} USING utf8) AS BINARY)`, wider }
    : undefined;
}
