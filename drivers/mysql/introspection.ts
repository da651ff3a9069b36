import { counterBehind } from "../../src/database/counters.js";
import { DatabaseError } from "../../src/database/database-error.js";
import type {
  Change,
  DescribeOptions,
  ExistingTable,
  Introspection,
  ProvideContext,
  Selection,
} from "../../src/database/driver.js";
import { selectSql } from "../../src/database/standard/ddl.js";
import type { Catalog, Column, Privilege, SchemaObject, Table, TableName } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { planCollation, takeCensus } from "./census.js";
import { type Lose, readDefinition } from "./definitions.js";
import { describeQuery, fieldsOf } from "./describe-query.js";
import { typeOfField } from "./fields.js";
import { warnOfHiddenCode } from "./hidden-code.js";
import { HIDDEN_NAME } from "./hidden-names.js";
import { listObjects } from "./objects.js";
import { inUtcSql, isTimestamp } from "./own-zone.js";
import { Privileges } from "./privileges.js";
import { needsRowKey, ROW_KEY_MARK } from "./row-key.js";
import type { MysqlSession } from "./session.js";
import type { TextSelection } from "./text-reader.js";
import { ENGINE, quoteName, typeOfDeclared } from "./types.js";
import { surveyValues } from "./value-survey.js";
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
  /** What the definitions of the described tables have beyond their descriptions, by the names of the tables. */
  private readonly losses = new Map<string, SchemaObject[]>();
  private readonly privileges: Privileges;

  constructor(private readonly session: MysqlSession) {
    this.privileges = new Privileges(session);
  }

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

  async takeCensus(described: Catalog, report: Report, excludesCode = false): Promise<SchemaObject[]> {
    if (!excludesCode) await warnOfHiddenCode(this.session, described, report);
    const ofTables = described.tables.flatMap(({ name }) => this.losses.get(name) ?? []);
    return [...ofTables, ...(await takeCensus(this.session))];
  }

  planOption(option: SchemaObject): Promise<Change | string> {
    return planCollation(this.session, option);
  }

  listPrivileges(described: Catalog): Promise<Privilege[]> {
    return this.privileges.list(described);
  }

  planPrivilege(privilege: Privilege): Promise<Change | string> {
    return this.privileges.plan(privilege);
  }

  async currentRole(): Promise<string> {
    return (await this.session.rows<[string]>("SELECT CURRENT_USER()"))[0][0];
  }

  async listSharedNames(): Promise<(TableName & { table: TableName })[]> {
    const kinds = this.session.server.has("schema-wide check names") ? "'FOREIGN KEY', 'CHECK'" : "'FOREIGN KEY'";
    const rows = await this.session.rows<[string, string]>(
      `SELECT constraint_name, table_name FROM information_schema.table_constraints WHERE table_schema = DATABASE() AND constraint_type IN (${kinds})`,
    );
    return rows.flatMap(([name, table]) => (HIDDEN_NAME.test(table) ? [] : { name, table: { name: table } }));
  }

  /** The server moves a counter past the rows by itself. To move it further would commit. */
  async advanceIdentities(table: ExistingTable, source: Table, report?: Report): Promise<void> {
    const { name = "", identity } = source.columns.find((column) => column.identity) ?? {};
    if (!identity) return;
    const [[, sql]] = await this.session.rows<[string, string]>(`SHOW CREATE TABLE ${quoteName(table.name)}`);
    const [, next = "1"] = /^\).*? AUTO_INCREMENT=(\d+)/m.exec(String(sql)) ?? [];
    if (!/ AUTO_INCREMENT\b(?!=)/.test(String(sql)) || BigInt(next) >= BigInt(identity.next)) return;
    const remedy = `Run ALTER TABLE ${quoteName(table.name)} AUTO_INCREMENT = ${identity.next}`;
    report?.warn(counterBehind(table, name, `the source's is further on, and a transaction cannot move it. ${remedy}`));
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
      const condition = options.conditionOf?.({ name });
      if (condition !== undefined) this.session.usersResults.set(name, "own");
      const sql = rowsSql(name, plain, condition, condition !== undefined && this.session.ownZone !== undefined);
      const fields = await this.fieldTypes(sql);
      // This keeps the table from being altered until the transaction ends.
      if (options.readsValues) await this.session.run(`${sql} LIMIT 0`);
      // Only a result tells MariaDB's JSON from text.
      const declared = plain.map((column, index) =>
        fields[index].type.kind === "json" ? { ...column, type: fields[index].type } : column,
      );
      const losses: SchemaObject[] = [];
      const lose: Lose = (kind, part, reason) =>
        losses.push({ kind, name: part, statements: [], reason, table: { name } });
      this.losses.set(name, losses);
      const defined = await readDefinition(this.session, name, declared, options, lose);
      const survey = (): Promise<Table> => surveyValues(this.session, defined, sql, options, lose);
      const table = !options.readsValues
        ? defined
        : await (condition === undefined ? survey() : this.session.inOwnZone(survey));
      const stored = table.columns.map(({ name, type }, index) =>
        type.kind === "binary" && plain[index].type.kind !== "binary"
          ? `CAST(${quoteName(name)} AS BINARY) AS ${quoteName(name)}`
          : quoteName(name),
      );
      const exact = plain.map((column, index) =>
        column.type.kind === "float" ? `CAST(${quoteName(column.name)} AS DOUBLE)` : stored[index],
      );
      selections.push({
        table,
        sql: stored.some((column) => column.startsWith("CAST")) ? `SELECT ${stored} FROM (${sql}) t` : sql,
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
}

function rowsSql(table: string, columns: readonly Column[], condition: string | undefined, isZoned: boolean): string {
  const instants = new Set(columns.filter((column) => isZoned && isTimestamp(column)).map(({ name }) => name));
  const item = (name: string): string =>
    `${instants.has(name) ? `${inUtcSql(quoteName(name))} AS ` : ""}${quoteName(name)}`;
  return selectSql({ quoteName: item }, columns, quoteName(table), condition);
}

function columnOf([name, declared, collation, nullable, , , extra, , comment]: ColumnRow): Column {
  const type = declared.replace(/ \/\*.*\*\/$/, "");
  return {
    name,
    type: typeOfDeclared(type, comment),
    notNull: nullable === "NO",
    declared: { engine: ENGINE, type },
    comment,
    identity: /auto_increment/.test(extra) ? { next: "1" } : undefined,
    invisible: /INVISIBLE/.test(extra) || undefined,
    // MySQL shows none for labels that are bytes.
    collation: collation !== "null" ? collation : /^(enum|set)\(/.test(type) ? "binary" : undefined,
  };
}
