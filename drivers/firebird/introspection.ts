import { doubleQuoted } from "../../src/database/dialect.js";
import type { Connection, DescribeOptions, ExistingTable, Selection } from "../../src/database/driver.js";
import { queryAll } from "../../src/database/generic-reader.js";
import { onColumn } from "../../src/database/standard/ddl.js";
import {
  type ForeignKeyPartRecord,
  type IndexPartRecord,
  type Relation,
  StandardIntrospection,
} from "../../src/database/standard/introspection.js";
import type { Check, Column, SchemaObject, Table, TableName } from "../../src/table/catalog.js";
import { columnsOf, currentValue } from "./columns.js";
import { foreignKeyPartOf, MADE_UP_NAME } from "./constraints.js";
import { grammar } from "./grammar.js";
import { listObjects } from "./objects.js";
import { PreparedStatement } from "./prepared.js";
import type { FirebirdSession } from "./session.js";
import { IS_UNFINISHED } from "./staging.js";

/** Names are padded with spaces. */
const trimmed = (...columns: string[]): string => columns.map((column) => `TRIM(TRAILING FROM ${column})`).join(", ");

const IS_TABLE = "rdb$view_blr IS NULL AND COALESCE(rdb$system_flag, 0) = 0";
const TABLES = `
  SELECT ${trimmed("rdb$relation_name")} FROM rdb$relations
  WHERE ${IS_TABLE} AND COALESCE(rdb$relation_type, 0) < 4 AND NOT ${IS_UNFINISHED} ORDER BY rdb$relation_id`;
const RELATION = `SELECT ${IS_TABLE}, rdb$description FROM rdb$relations WHERE rdb$relation_name = CAST(? AS VARCHAR(1000))`;
const SHARED_NAMES = `
  SELECT ${trimmed("rdb$index_name", "rdb$relation_name")} FROM rdb$indices
  UNION SELECT ${trimmed("rdb$constraint_name", "rdb$relation_name")} FROM rdb$relation_constraints`;
const INDEX_PARTS = `
  SELECT ${trimmed("COALESCE(k.rdb$constraint_name, i.rdb$index_name)", "k.rdb$constraint_type", "s.rdb$field_name")},
    i.rdb$unique_flag, i.rdb$index_type, i.rdb$expression_source
  FROM rdb$indices i LEFT JOIN rdb$index_segments s ON s.rdb$index_name = i.rdb$index_name
  LEFT JOIN rdb$relation_constraints k ON k.rdb$index_name = i.rdb$index_name
  WHERE i.rdb$relation_name = ? AND i.rdb$foreign_key IS NULL AND COALESCE(i.rdb$index_inactive, 0) = 0 ORDER BY 1, s.rdb$field_position`;
const FOREIGN_KEY_PARTS = `
  SELECT ${trimmed("k.rdb$constraint_name", "s.rdb$field_name", "p.rdb$relation_name", "t.rdb$field_name", "r.rdb$delete_rule", "r.rdb$update_rule")}
  FROM rdb$relation_constraints k JOIN rdb$ref_constraints r ON r.rdb$constraint_name = k.rdb$constraint_name
  JOIN rdb$relation_constraints p ON p.rdb$constraint_name = r.rdb$const_name_uq
  JOIN rdb$index_segments s ON s.rdb$index_name = k.rdb$index_name
  JOIN rdb$index_segments t ON t.rdb$index_name = p.rdb$index_name AND t.rdb$field_position = s.rdb$field_position
  WHERE k.rdb$relation_name = ? ORDER BY 1, s.rdb$field_position`;
const CHECKS = `
  SELECT ${trimmed("k.rdb$constraint_name")}, t.rdb$trigger_source, NULL
  FROM rdb$relation_constraints k JOIN rdb$check_constraints c ON c.rdb$constraint_name = k.rdb$constraint_name
  JOIN rdb$triggers t ON t.rdb$trigger_name = c.rdb$trigger_name AND t.rdb$trigger_type = 1
  WHERE k.rdb$relation_name = ? AND k.rdb$constraint_type = 'CHECK'
  UNION ALL SELECT NULL, f.rdb$validation_source, ${trimmed("c.rdb$field_name")}
  FROM rdb$relation_fields c JOIN rdb$fields f ON f.rdb$field_name = c.rdb$field_source
  WHERE c.rdb$relation_name = ? AND f.rdb$validation_source IS NOT NULL`;

const withoutMadeUpNames = <Part extends { readonly name?: string }>(parts: readonly Part[] = []): Part[] =>
  parts.map((part) => (MADE_UP_NAME.test(part.name ?? "") ? { ...part, name: undefined } : part));

const conditionOf = (source: string): string => source.replace(/^\s*CHECK\s*\((.*)\)\s*$/is, "$1");

export class FirebirdIntrospection extends StandardIntrospection {
  constructor(
    private readonly connection: Connection,
    private readonly session: FirebirdSession,
  ) {
    super(connection.dialect);
  }

  async listTables(): Promise<TableName[]> {
    return (await this.rows(TABLES)).map(([name]) => ({ name }));
  }

  listObjects(): Promise<SchemaObject[]> {
    return listObjects(this.connection);
  }

  async listSharedNames(): Promise<(TableName & { table: TableName })[]> {
    return (await this.rows(SHARED_NAMES)).map(([name, table]) => ({ name, table: { name: table } }));
  }

  override async describeTables(names: readonly TableName[], options: DescribeOptions): Promise<Selection[]> {
    const selections = await super.describeTables(names, options);
    // Tables whose values are read are on their way to another database.
    if (!options.readsValues) return selections;
    return selections.map(({ table, sql }) => ({
      sql,
      table: {
        ...table,
        indexes: withoutMadeUpNames(table.indexes),
        foreignKeys: withoutMadeUpNames(table.foreignKeys),
      },
    }));
  }

  async describeQuery(name: string, sql: string): Promise<Selection> {
    const prepared = await this.session.within((transaction) => PreparedStatement.open(this.session, transaction, sql));
    prepared.free();
    return { table: { name, columns: prepared.results.map(({ field, type }) => ({ name: field.name, type })) }, sql };
  }

  /** A generator is outside transactions, so it only ever moves forward. */
  async advanceIdentities(table: ExistingTable, source: Table): Promise<void> {
    for (const { name, identity } of await this.columns(table)) {
      if (!identity?.sequence) continue;
      const [[largest]] = await this.rows(`SELECT MAX(${doubleQuoted(name)}) FROM ${doubleQuoted(table.name)}`);
      const used = BigInt(source.columns.find((column) => column.name === name)?.identity?.next ?? 1) - 1n;
      const step =
        (BigInt(largest) > used ? BigInt(largest) : used) - (await currentValue(this.connection, identity.sequence));
      if (step > 0n) await this.rows(`SELECT GEN_ID(${doubleQuoted(identity.sequence)}, ${step}) FROM rdb$database`);
    }
  }

  protected async relation({ name, schema }: TableName): Promise<Relation | undefined> {
    const [row] = schema === undefined ? await this.rows(RELATION, name) : [];
    return row && { name, isTable: row[0] === "true", comment: row[1] || undefined };
  }

  protected columns({ name }: TableName): Promise<Column[]> {
    return columnsOf(this.connection, name);
  }

  protected async indexParts({ name: table }: TableName): Promise<IndexPartRecord[]> {
    return (await this.rows(INDEX_PARTS, table)).map(([name, constraint, column, unique, descending, sql]) => ({
      name,
      isPrimary: constraint === "PRIMARY KEY",
      isConstraint: constraint !== "",
      unique: unique === "1",
      part: { column: column || undefined, sql: sql || undefined, descending: descending === "1" },
    }));
  }

  protected async foreignKeyParts({ name: table }: TableName): Promise<ForeignKeyPartRecord[]> {
    return (await this.rows(FOREIGN_KEY_PARTS, table)).map(foreignKeyPartOf);
  }

  /** The check of a domain becomes one of each column that has it. */
  protected async checks({ name: table }: TableName): Promise<Check[]> {
    return (await this.rows(CHECKS, table, table)).map(([name, source, column]) => ({
      name: name && !MADE_UP_NAME.test(name) ? name : undefined,
      sql: column ? onColumn(conditionOf(source), column, grammar.syntax) : conditionOf(source),
    }));
  }

  /** A precision only chooses the integer that holds a NUMERIC, so values may have more digits. */
  protected override async fitValues(columns: readonly Column[], from: string): Promise<readonly Column[]> {
    const sized = columns.filter(({ type }) => type.kind === "decimal" && type.scale !== undefined);
    if (sized.length === 0) return columns;
    const extremes = sized.map(({ name }) => `MIN(${doubleQuoted(name)}), MAX(${doubleQuoted(name)})`);
    const [values] = await this.rows(`SELECT ${extremes.join(", ")} FROM ${from}`);
    return columns.map((column) => {
      const { type } = column;
      if (type.kind !== "decimal" || !sized.includes(column)) return column;
      const own = values.slice(2 * sized.indexOf(column), 2 * sized.indexOf(column) + 2);
      const digits = own.map((value) => value.replace(/^-?0?|\..*/g, "").length + (type.scale ?? 0));
      return { ...column, type: { ...type, precision: Math.max(type.precision ?? 0, ...digits) } };
    });
  }

  /** With the empty string for NULL. */
  private async rows(sql: string, ...values: string[]): Promise<string[][]> {
    return (await queryAll(this.connection, sql, ...values)).map((row) => row.map((value) => value ?? ""));
  }
}
