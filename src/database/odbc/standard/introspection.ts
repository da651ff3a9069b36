import { quoted, RowhaulError } from "../../../base/error.js";
import {
  type Check,
  type Column,
  qualifiedName,
  type SchemaObject,
  type Table,
  type TableName,
} from "../../../table/catalog.js";
import { firstRowSql, quoteTable } from "../../dialect.js";
import type { DescribeOptions, ExistingTable, Selection } from "../../driver.js";
import {
  type ForeignKeyPartRecord,
  type IndexPartRecord,
  StandardIntrospection,
} from "../../standard/introspection.js";
import type { OdbcSession } from "../session.js";
import { SqlText } from "../sql-text.js";
import type { CatalogQuery, CatalogRelation, Row, SharedName } from "./catalog.js";
import type { OdbcEngine, SessionSetup } from "./engine.js";
import { resultColumn } from "./values.js";

/** The whole of a small result. */
export async function textRows(session: OdbcSession, sql: string): Promise<Row[]> {
  return (await session.run(sql)).map((row) =>
    row.map((value) => (value instanceof ArrayBuffer ? Buffer.from(value).toString() : String(value ?? ""))),
  );
}

/** A column as a table's SELECT has it. It keeps its name, for a query around that one. */
export function selectedSql({ dialect, readSql }: OdbcEngine, column: Column): string {
  const name = dialect.quoteName(column.name);
  const sql = readSql(name, column);
  return sql === undefined ? name : `${sql} AS ${name}`;
}

export class CatalogIntrospection extends StandardIntrospection {
  constructor(
    private readonly session: OdbcSession,
    private readonly engine: OdbcEngine,
    private readonly setup: SessionSetup,
  ) {
    super(engine.dialect);
  }

  listTables(): Promise<TableName[]> {
    return this.ask(this.setup.catalog.tables);
  }

  listSharedNames(): Promise<SharedName[]> {
    return this.ask(this.setup.catalog.sharedNames);
  }

  async listObjects(): Promise<SchemaObject[]> {
    const lists: SchemaObject[][] = [];
    for (const query of this.setup.catalog.objects) lists.push(await this.ask(query));
    return lists.flat();
  }

  listChildren(table: TableName): Promise<TableName[]> {
    return this.ask(this.setup.catalog.children(table));
  }

  override async describeTables(names: readonly TableName[], options: DescribeOptions): Promise<Selection[]> {
    const selections = await super.describeTables(names, options);
    // Tables whose values are read are on their way to another database.
    if (!options.readsValues) return selections;
    const { catalog, transactionsRemedy } = this.setup;
    if (transactionsRemedy)
      options.report?.warn("the database has no transactions, so rows may change as they are read");
    if (!catalog.knowsCounters && selections.some(({ table }) => table.columns.some(({ identity }) => identity)))
      options.report?.warn("an identity is taken to go on after the largest number in its table");
    const named = <Part extends { readonly name?: string }>(parts: readonly Part[] = []): Part[] =>
      parts.map((part) => (catalog.madeUpName.test(part.name ?? "") ? { ...part, name: undefined } : part));
    return selections.map(({ table, sql }) => ({
      sql,
      table: {
        ...table,
        indexes: named(table.indexes),
        foreignKeys: named(table.foreignKeys),
        checks: named(table.checks),
      },
    }));
  }

  /** The package describes only a result, so the query is started. */
  async describeQuery(name: string, sql: string): Promise<Selection> {
    const text = new SqlText(sql, this.dialect);
    for await (const { columns } of text.isQuery ? this.session.groups(text.fill()) : [])
      return { table: { name, columns: columns.map(resultColumn) }, sql };
    return { table: { name, columns: [] }, sql };
  }

  override async findTable(name: TableName): Promise<ExistingTable | undefined> {
    const found = await super.findTable(name);
    if (!found || !(await this.relation(found))?.isUnlogged) return found;
    const problem = `table ${quoted(qualifiedName(found))} is not logged, so a failed run could not be undone`;
    throw new RowhaulError("UNSUPPORTED", problem, "Make it a standard table first.");
  }

  async advanceIdentities(table: ExistingTable, source: Table): Promise<void> {
    const { restartIdentitySql } = this.engine;
    if (!restartIdentitySql) return;
    for (const column of await this.columns(table)) {
      if (!column.identity) continue;
      const [stored, step] = [BigInt(column.identity.next), BigInt(column.identity.increment ?? 1)];
      const given = source.columns.find(({ name }) => name === column.name)?.identity;
      const free = await this.afterRows(column, quoteTable(this.dialect, table));
      const next = [free ?? stored, BigInt(given?.next ?? stored)].reduce(
        (far, number) => ((number - far) * step > 0n ? number : far),
        stored,
      );
      if (next !== stored) await this.session.run(restartIdentitySql(table, column, next));
    }
  }

  protected async relation(name: TableName): Promise<CatalogRelation | undefined> {
    return (await this.ask(this.setup.catalog.relation(name))).at(0);
  }

  protected columns(table: TableName): Promise<Column[]> {
    return this.ask(this.setup.catalog.columns(table));
  }

  protected indexParts(table: TableName): Promise<IndexPartRecord[]> {
    return this.ask(this.setup.catalog.indexParts(table));
  }

  protected foreignKeyParts(table: TableName): Promise<ForeignKeyPartRecord[]> {
    return this.ask(this.setup.catalog.foreignKeyParts(table));
  }

  protected checks(table: TableName): Promise<Check[]> {
    return this.ask(this.setup.catalog.checks(table));
  }

  protected override readSql(column: Column): string {
    return selectedSql(this.engine, column);
  }

  protected override async fitValues(columns: readonly Column[], from: string): Promise<readonly Column[]> {
    await this.refuseNul(columns, from);
    const fitted: Column[] = [];
    for (const column of columns) {
      const next = column.identity && !this.setup.catalog.knowsCounters && ((await this.afterRows(column, from)) ?? 1n);
      fitted.push(typeof next === "bigint" ? { ...column, identity: { ...column.identity, next: `${next}` } } : column);
    }
    return fitted;
  }

  private async refuseNul(columns: readonly Column[], from: string): Promise<void> {
    const { hasNulSql } = this.engine;
    const texts = columns.filter(({ type }) => type.kind === "text");
    if (!hasNulSql || texts.length === 0) return;
    const cases = texts.map((column, at) => {
      const name = this.dialect.quoteName(column.name);
      return `WHEN ${hasNulSql(this.engine.readSql(name, column) ?? name)} THEN ${at}`;
    });
    const found = `SELECT CASE ${cases.join(" ")} END AS place FROM ${from}`;
    const sql = firstRowSql(this.dialect, `SELECT place FROM (${found}) t WHERE place IS NOT NULL`);
    const [row] = await textRows(this.session, sql);
    if (!row) return;
    const problem = "a value has the character U+0000, at which the odbc package would end it";
    throw new RowhaulError("VALUE_RANGE", problem, "Fix the value, or read the column as bytes in a query.", {
      place: { column: texts[Number(row[0])].name },
    });
  }

  /** The number that an identity would give after those of the rows. Undefined if there are none. */
  private async afterRows({ name, identity }: Column, from: string): Promise<bigint | undefined> {
    const step = BigInt(identity?.increment ?? 1);
    const sql = `SELECT CAST(${step > 0n ? "MAX" : "MIN"}(${this.dialect.quoteName(name)}) AS VARCHAR(50)) FROM ${from}`;
    const [[last]] = await textRows(this.session, sql);
    return last === "" ? undefined : BigInt(last.replace(/[.,].*/, "")) + step;
  }

  private async ask<T>({ sql, read }: CatalogQuery<T>): Promise<T[]> {
    return read(await textRows(this.session, sql));
  }
}
