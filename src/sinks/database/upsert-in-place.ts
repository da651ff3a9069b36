import { Readable } from "node:stream";
import { located, quoted, RowhaulError } from "../../base/error.js";
import type { Cell, Parameter } from "../../database/cell.js";
import { quoteNames, quoteTable } from "../../database/dialect.js";
import type { Connection, NativeStatement } from "../../database/driver.js";
import { loadAllRows, parametersOf } from "../../database/generic-loader.js";
import { type Batch, selectRows } from "../../table/batch.js";
import type { Column, Table } from "../../table/catalog.js";
import { unchangeable } from "./fixed-columns.js";
import { KeySet } from "./key-set.js";

const ROWS_AT_ONCE = 32;

const textsOf = (cells: readonly Cell[]): (string | null)[] => cells.map((cell) => cell?.text ?? null);

export function unclearKey(key: readonly (string | null)[]): RowhaulError {
  const problem = key.includes(null) ? "a row has NULL in its key" : `two rows have the key ${quoted(key.join(", "))}`;
  return new RowhaulError(
    "TABLE_MISMATCH",
    problem,
    "Give each row a key of its own, or choose other columns with --key.",
  );
}

/** Upserts for a user who may make no temporary table: looks rows up, updates each that is there, and loads the others. */
export class UpsertInPlace {
  private readonly key: readonly Column[];
  /** Those that the engine lets no UPDATE name. */
  private readonly fixed: readonly Column[];
  private readonly updated: readonly Column[];
  /** Keys as the table holds them, which a collation may match with other spellings. */
  private readonly seen = new KeySet();
  private readonly statements = new Map<string, NativeStatement>();

  constructor(
    private readonly connection: Connection,
    private readonly table: Table,
    key: readonly string[],
  ) {
    this.key = key.flatMap((name) => table.columns.filter((column) => column.name === name));
    const others = table.columns.filter((column) => !this.key.includes(column));
    this.fixed = others.filter((column) => connection.dialect.mayUpdate?.(column) === false);
    this.updated = others.filter((column) => !this.fixed.includes(column));
  }

  async load(batches: AsyncIterable<Batch>): Promise<void> {
    try {
      for await (const batch of batches) {
        const missing: number[] = [];
        for (let first = 0; first < batch.rowCount; first += ROWS_AT_ONCE)
          missing.push(...(await this.updateGroup(batch, first, Math.min(ROWS_AT_ONCE, batch.rowCount - first))));
        if (missing.length > 0) await this.insert(batch, missing);
      }
    } finally {
      for (const statement of this.statements.values()) await statement.close();
    }
  }

  /** Returns the rows that are not there. */
  private async updateGroup(batch: Batch, first: number, count: number): Promise<number[]> {
    const rows = Array.from({ length: count }, (_, index) => parametersOf(batch, this.table, first + index, 1));
    const stored = await this.lookUp(rows);
    const missing: number[] = [];
    for (const [index, row] of rows.entries()) {
      const found = stored.get(index);
      try {
        const key = textsOf(found?.slice(0, this.key.length) ?? this.pick(row, this.key));
        if (key.includes(null) || !this.seen.add(JSON.stringify(key))) throw unclearKey(key);
        if (found) await this.update(row, key, textsOf(found.slice(this.key.length)));
        else missing.push(first + index);
      } catch (error) {
        throw located(error, { row: batch.rowsBefore + first + index + 1 });
      }
    }
    return missing;
  }

  /** The key and the fixed columns of each row that is there, by its index. */
  private async lookUp(rows: readonly Parameter[][]): Promise<Map<number, Cell[]>> {
    const { dialect } = this.connection;
    const wanted = [...this.key, ...this.fixed];
    const from = `${quoteNames(dialect, wanted)} FROM ${quoteTable(dialect, this.table)}`;
    const selects = rows.map(
      (_, index) => `SELECT ${index}, ${from} WHERE ${this.equations(this.key, index * this.key.length).join(" AND ")}`,
    );
    const results: Column[] = [{ name: "index", type: { kind: "integer", bits: 32 } }, ...wanted];
    const statement = await this.prepared(selects.join(" UNION ALL "), rows.length * this.key.length, results);
    const cursor = await statement.query(rows.flatMap((row) => this.pick(row, this.key)));
    const stored = new Map<number, Cell[]>();
    for (let group = await cursor.next(); group; group = await cursor.next())
      for (const [index, ...cells] of group) stored.set(Number(index?.text), cells);
    await cursor.close();
    return stored;
  }

  private async update(row: Parameter[], key: (string | null)[], storedFixed: (string | null)[]): Promise<void> {
    const { dialect } = this.connection;
    for (const [index, wanted] of textsOf(this.pick(row, this.fixed)).entries())
      if (wanted !== storedFixed[index])
        throw unchangeable(dialect, this.fixed[index], [storedFixed[index], wanted, ...key]);
    if (this.updated.length === 0) return;
    const where = this.equations(this.key, this.updated.length).join(" AND ");
    const sql = `UPDATE ${quoteTable(dialect, this.table)} SET ${this.equations(this.updated, 0).join(", ")} WHERE ${where}`;
    const values = this.pick(row, [...this.updated, ...this.key]);
    if ((await (await this.prepared(sql, values.length)).execute(values)) > 0) return;
    const remedy = "Look for a policy or a trigger that keeps it from changing.";
    throw new RowhaulError("TABLE_MISMATCH", "the row is there, but was not updated", remedy);
  }

  private async insert(batch: Batch, rows: readonly number[]): Promise<void> {
    const target = { table: this.table, isNew: false };
    await loadAllRows(this.connection, target, Readable.from([selectRows(batch, rows, 0)])).catch((error: unknown) => {
      if (error instanceof RowhaulError && error.place.row)
        error.place = { ...error.place, row: batch.rowsBefore + rows[error.place.row - 1] + 1 };
      throw error;
    });
  }

  private pick(row: readonly Parameter[], columns: readonly Column[]): Parameter[] {
    return columns.map((column) => row[this.table.columns.indexOf(column)]);
  }

  private equations(columns: readonly Column[], before: number): string[] {
    const { dialect } = this.connection;
    return columns.map(({ name }, index) => `${dialect.quoteName(name)} = ${dialect.placeholder(before + index)}`);
  }

  private async prepared(sql: string, parameters: number, results?: readonly Column[]): Promise<NativeStatement> {
    const parameterKinds = new Array<undefined>(parameters).fill(undefined);
    const statement = this.statements.get(sql) ?? (await this.connection.prepare(sql, { parameterKinds, results }));
    this.statements.set(sql, statement);
    return statement;
  }
}
