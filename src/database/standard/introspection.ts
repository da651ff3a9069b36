import { located, quoted, RowhaulError } from "../../base/error.js";
import {
  type Check,
  type Column,
  type ForeignKey,
  type Index,
  type IndexPart,
  qualifiedName,
  type Table,
  type TableName,
} from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import { type Dialect, quoteTable } from "../dialect.js";
import type { DescribeOptions, ExistingTable, Introspection, Selection } from "../driver.js";
import { words } from "./ddl.js";

/** One column of an index or of a key, with what is true of the whole. */
export interface IndexPartRecord extends Omit<Index, "parts" | "name"> {
  readonly name: string;
  readonly isPrimary?: boolean;
  readonly part: IndexPart;
}

export interface ForeignKeyPartRecord extends Omit<ForeignKey, "columns" | "parentColumns" | "name"> {
  readonly name: string;
  readonly column: string;
  readonly parentColumn: string;
}

export interface Relation extends TableName {
  /** False for a view, a synonym or a system table. */
  readonly isTable: boolean;
  readonly comment?: string;
}

/** An introspection from the flat rows that an engine's catalog gives. The parts of a key come in their order. */
export abstract class StandardIntrospection implements Introspection {
  constructor(protected readonly dialect: Dialect) {}

  abstract listTables(): Promise<TableName[]>;
  abstract describeQuery(name: string, sql: string, report: Report): Promise<Selection>;
  /** By its exact name. */
  protected abstract relation(name: TableName): Promise<Relation | undefined>;
  protected abstract columns(table: TableName, report?: Report): Promise<Column[]>;
  protected abstract indexParts(table: TableName): Promise<IndexPartRecord[]>;
  protected abstract foreignKeyParts(table: TableName): Promise<ForeignKeyPartRecord[]>;
  protected abstract checks(table: TableName): Promise<Check[]>;

  /** For an engine whose columns may hold more than their shared types: the types that fit the rows of `from`. */
  protected async fitValues(columns: readonly Column[], _from: string): Promise<readonly Column[]> {
    return columns;
  }

  /** For a client that would alter a column's values: SQL that gives them in a form that it keeps. */
  protected readSql(column: Column): string {
    return this.dialect.quoteName(column.name);
  }

  async describeTables(names: readonly TableName[], options: DescribeOptions): Promise<Selection[]> {
    const selections: Selection[] = [];
    for (const name of names) {
      const described = this.describe(name, options);
      selections.push(await described.catch((error) => Promise.reject(located(error, { table: qualifiedName(name) }))));
    }
    return selections;
  }

  /** A name also finds the table that it would without quotes. */
  async findTable(name: TableName): Promise<ExistingTable | undefined> {
    const { foldName } = this.dialect.grammar;
    const folded = foldName && { name: foldName(name.name), schema: name.schema && foldName(name.schema) };
    const found = (await this.relation(name)) ?? (folded && (await this.relation(folded)));
    if (!found) return undefined;
    if (!found.isTable) {
      const problem = `${quoted(qualifiedName(found))} is the name of a view or a system table`;
      throw new RowhaulError("TABLE_MISMATCH", problem, "Give the table another name with --rename.");
    }
    const all = await this.columns(found);
    return {
      name: found.name,
      schema: found.schema,
      columns: all.filter(({ generated }) => !generated),
      computed: all.filter(({ generated }) => generated).map((column) => column.name),
      ...keysOf(await this.indexParts(found)),
    };
  }

  private async describe(name: TableName, { report, readsValues, conditionOf }: DescribeOptions): Promise<Selection> {
    const relation = await this.relation(name);
    if (!relation) throw new RowhaulError("DATABASE", "the table was dropped as the run began", "Run again.");
    const condition = conditionOf?.(name);
    const from = words(quoteTable(this.dialect, name), condition && `WHERE (\n${condition}\n)`);
    const declared = await this.columns(name, report);
    const table: Table = {
      ...name,
      comment: relation.comment,
      columns: readsValues ? await this.fitValues(declared, from) : declared,
      ...keysOf(await this.indexParts(name)),
      checks: await this.checks(name),
      foreignKeys: byName(await this.foreignKeyParts(name)).map(foreignKeyOf),
    };
    return { table, sql: `SELECT ${table.columns.map((column) => this.readSql(column)).join(", ")} FROM ${from}` };
  }
}

function byName<Part extends { readonly name: string }>(parts: readonly Part[]): Part[][] {
  const groups = new Map<string, Part[]>();
  for (const part of parts) groups.set(part.name, [...(groups.get(part.name) ?? []), part]);
  return [...groups.values()];
}

function keysOf(parts: readonly IndexPartRecord[]): Pick<Table, "primaryKey" | "indexes"> {
  const primaryKey = parts.flatMap(({ isPrimary, part }) => (isPrimary ? (part.column ?? []) : []));
  const indexes = byName(parts.filter(({ isPrimary }) => !isPrimary)).map((group): Index => {
    const { part: _, isPrimary: __, ...index } = group[0];
    return { ...index, parts: group.map(({ part }) => part) };
  });
  return { primaryKey: primaryKey.length > 0 ? primaryKey : undefined, indexes };
}

function foreignKeyOf(parts: readonly ForeignKeyPartRecord[]): ForeignKey {
  const { column: _, parentColumn: __, ...key } = parts[0];
  return {
    ...key,
    columns: parts.map(({ column }) => column),
    parentColumns: parts.map(({ parentColumn }) => parentColumn),
  };
}
