import { located } from "../../src/base/error.js";
import { type Dialect, quoteTable } from "../../src/database/dialect.js";
import type { DescribeOptions, ExistingTable, Selection } from "../../src/database/driver.js";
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
import { looseName } from "../../src/table/names.js";
import type { Report } from "../../src/table/report.js";
import { piecesOf, sqlWith } from "./binds.js";
import { columnOf, readSql } from "./columns.js";
import { checksOf, foreignKeyPartOf, indexPartOf, keyPartOf, withoutMadeUpNames } from "./constraints.js";
import type { DictionaryRow } from "./dictionary.js";
import * as dictionary from "./dictionary.js";
import { nameOfField, typeOfField, unreadable } from "./fields.js";
import { nextNeeded, restartSql } from "./identities.js";
import { inlineLobs, type OracleSelection } from "./inline-lobs.js";
import { listObjects } from "./objects.js";
import type { OracleSession } from "./session.js";
import { isHidden } from "./staging.js";
import { typeCheckOf } from "./survey.js";

export class OracleIntrospection extends StandardIntrospection {
  constructor(
    dialect: Dialect,
    private readonly session: OracleSession,
    /** Takes DDL that has to wait for the locks of the open transaction. */
    private readonly afterCommit: (sql: string) => void,
  ) {
    super(dialect);
  }

  async listTables(): Promise<TableName[]> {
    const rows = await this.session.rows(dictionary.TABLES);
    return rows.map((row) => ({ name: row.table_name })).filter(({ name }) => !isHidden(name));
  }

  async mayHideTables(): Promise<boolean> {
    return (await this.session.rows(dictionary.SEES_ALL_TABLES)).length === 0;
  }

  listObjects(): Promise<SchemaObject[]> {
    return listObjects(this.session);
  }

  async listSharedNames(): Promise<(TableName & { table: TableName })[]> {
    const rows = await this.session.rows(dictionary.SHARED_NAMES);
    return rows.map((row) => ({ name: row.name, table: { name: row.table_name } }));
  }

  override async describeTables(names: readonly TableName[], options: DescribeOptions): Promise<OracleSelection[]> {
    const selections = await super.describeTables(names, options);
    // Tables whose values are read are on their way to another database.
    if (!options.readsValues) return selections;
    const portable: OracleSelection[] = [];
    for (const { table, sql } of selections) {
      if (options.report) await this.reportIdleConstraints(table, options.report);
      const fitted = await this.fitted({ table, sql }).catch((error: unknown) =>
        Promise.reject(located(error, { table: qualifiedName(table) })),
      );
      const columns = fitted.map((column) => withoutXmlType(column, table, options.report));
      portable.push({ sql, table: withoutMadeUpNames({ ...table, columns }), inlined: inlineLobs({ table, sql }) });
    }
    return portable;
  }

  async describeQuery(name: string, query: string): Promise<Selection> {
    const sql = sqlWith(piecesOf(query), []);
    const { metaData = [] } = await this.session.call((native) => native.getStatementInfo(sql));
    const columns = metaData.map((field) => ({ name: nameOfField(field), type: typeOfField(field) }));
    return { table: { name, columns }, sql };
  }

  async advanceIdentities(table: ExistingTable, source: Table): Promise<void> {
    for (const row of await this.rowsAbout(table, dictionary.COLUMNS)) {
      const { name, identity } = columnOf(row);
      const given = source.columns.find((column) => looseName(column.name) === looseName(name));
      // A column that the rows lack has been filled by its own counter.
      if (!identity || (!given && source.columns.length < table.columns.length)) continue;
      const step = BigInt(identity.increment ?? 1);
      const [column, from] = [this.dialect.quoteName(name), quoteTable(this.dialect, table)];
      const [{ far }] = await this.session.rows(
        `SELECT TRUNC(${step > 0n ? "MAX" : "MIN"}(${column})) AS far FROM ${from}`,
      );
      const wanted = [...(far ? [BigInt(far) + step] : []), ...(given?.identity ? [BigInt(given.identity.next)] : [])];
      const next = nextNeeded(identity, row, wanted);
      if (next !== undefined) this.afterCommit(`ALTER TABLE ${from} ${restartSql(column, { ...identity, next }, row)}`);
    }
  }

  protected async relation(table: TableName): Promise<Relation | undefined> {
    const [row] = await this.rowsAbout(table, dictionary.RELATION);
    const { name, schema } = table;
    return row && { name, schema, isTable: row.object_type === "TABLE", comment: row.comments || undefined };
  }

  protected async columns(table: TableName): Promise<Column[]> {
    return (await this.rowsAbout(table, dictionary.COLUMNS)).map(columnOf);
  }

  protected async indexParts(table: TableName): Promise<IndexPartRecord[]> {
    const keys = (await this.rowsAbout(table, dictionary.KEY_PARTS)).map(keyPartOf);
    const indexes = (await this.rowsAbout(table, dictionary.INDEX_PARTS)).map(indexPartOf);
    // Indexes and constraints have separate names, and parts are grouped by name.
    const isTaken = (name: string): boolean => keys.some((key) => key.name === name);
    return [...keys, ...indexes.map((part) => (isTaken(part.name) ? { ...part, name: `${part.name}_IDX` } : part))];
  }

  protected async foreignKeyParts(table: TableName): Promise<ForeignKeyPartRecord[]> {
    return (await this.rowsAbout(table, dictionary.FOREIGN_KEY_PARTS)).map(foreignKeyPartOf);
  }

  protected async checks(table: TableName): Promise<Check[]> {
    return checksOf(await this.rowsAbout(table, dictionary.CHECKS));
  }

  protected override readSql(column: Column): string {
    return readSql(column);
  }

  private async fitted({ table, sql }: Selection): Promise<readonly Column[]> {
    const { columns } = table;
    const opaque = columns.find(({ type }) => type.kind === "native");
    if (opaque) throw unreadable(opaque.declared?.type ?? "", opaque.name);
    const checks = columns.flatMap((column) => typeCheckOf(column, table) ?? []);
    if (checks.length === 0) return columns;
    const asked = checks.map((check, index) => `${check.sql} AS q${index}`);
    const [answers] = await this.session.rows(`SELECT ${asked.join(", ")} FROM (${sql})`);
    const types = new Map(
      checks.map(({ column, ifAny, ifNone }, index) => [column, answers[`q${index}`] ? ifAny : ifNone]),
    );
    return columns.map((column) => ({ ...column, type: types.get(column) ?? column.type }));
  }

  private async reportIdleConstraints(table: TableName, report: Report): Promise<void> {
    for (const { constraint_name: name } of await this.rowsAbout(table, dictionary.IDLE_CONSTRAINTS))
      report.addNotCarried(
        "constraint",
        `${qualifiedName(table)}.${name}`,
        "it is disabled, or older rows need not pass it",
      );
  }

  private rowsAbout(table: TableName, sql: string): Promise<DictionaryRow[]> {
    return this.session.rows(sql, dictionary.about(table));
  }
}

/** XMLTYPE rewrites what it is given, so a copy keeps the text instead. */
function withoutXmlType(column: Column, table: TableName, report?: Report): Column {
  if (column.declared?.type !== "XMLTYPE") return column;
  report?.addNotCarried("type", `${qualifiedName(table)}.${column.name}`, "XMLTYPE is carried as its text");
  return { ...column, declared: undefined };
}
