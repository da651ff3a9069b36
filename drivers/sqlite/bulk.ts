import { setImmediate } from "node:timers/promises";
import type { Database, Statement } from "better-sqlite3";
import type { BulkPath, LoadTarget, Selection } from "../../src/database/driver.js";
import { insertSql } from "../../src/database/generic-loader.js";
import type { Batch } from "../../src/table/batch.js";
import { BatchBuilder } from "../../src/table/batch-builder.js";
import type { Table } from "../../src/table/catalog.js";
import { located, RowhaulError } from "../../src/values/error.js";
import { BatchBinder, respellTimes } from "./batch-binder.js";
import { dialect } from "./dialect.js";
import { atFile, inSqlite, sqliteError } from "./errors.js";
import { readPacked } from "./packed-reader.js";
import { PackedWriter } from "./packed-writer.js";
import type { RowReader } from "./rows.js";
import { prepared } from "./statement-cache.js";
import { isUtf16, refuseReplacedCells } from "./utf16.js";
import { affinityOfColumn, type Stored, textInColumn } from "./values.js";

/** Longer statements gain nothing. */
const GROUP_VALUES = 500;

export class SqliteBulk implements BulkPath {
  constructor(
    private readonly database: Database,
    private readonly rowsOf: RowReader,
  ) {}

  async load({ table }: LoadTarget, batches: AsyncIterable<Batch>): Promise<number> {
    const inserter = inSqlite(() => new Inserter(this.database, table));
    let gained = 0;
    for await (const batch of batches) {
      gained += inserter.insert(batch);
      batch.discard?.();
      await setImmediate();
    }
    return gained;
  }

  read(selection: Selection): AsyncIterable<Batch> {
    const readPlainly = (sql: string, rowsBefore: number): AsyncIterable<Batch> =>
      this.readPlainly(selection.table, sql, rowsBefore);
    return readPacked(this.database, selection, readPlainly) ?? readPlainly(selection.sql, 0);
  }

  private async *readPlainly({ columns }: Table, sql: string, rowsBefore: number): AsyncIterable<Batch> {
    const builder = new BatchBuilder(columns.length, rowsBefore);
    const affinities = columns.map(affinityOfColumn);
    const isPlainText = columns.map(({ type }) => type.kind === "text");
    try {
      for await (const rows of this.rowsOf(sql)) {
        for (const row of rows) {
          for (let index = 0; index < row.length; index++) {
            const value = row[index];
            if (value === null) builder.addNull();
            else if (typeof value === "string" && isPlainText[index]) builder.addText(value);
            else builder.addText(textInColumn(value, columns[index], affinities[index]));
          }
          if (builder.isFull) yield builder.take();
        }
      }
    } catch (error) {
      // A row that the error names is counted from the start of this statement.
      if (error instanceof RowhaulError && error.place.row)
        error.place = { ...error.place, row: error.place.row + rowsBefore };
      throw located(error, { row: builder.currentRow });
    }
    if (!builder.isEmpty) yield builder.take();
  }
}

/** Inserts batches into one table, many rows to a statement. */
class Inserter {
  private readonly binder: BatchBinder;
  private readonly packed: PackedWriter | undefined;
  private readonly groupRows: number;
  private readonly single: Statement;
  private group: Statement | undefined;
  private readonly rowidColumn: number;

  constructor(
    private readonly database: Database,
    private readonly table: Table,
  ) {
    this.binder = new BatchBinder(table.columns);
    this.packed = PackedWriter.for(database, table);
    this.groupRows = Math.ceil(GROUP_VALUES / table.columns.length);
    this.single = database.prepare(insertSql(dialect, table, 1));
    const rowid = prepared(
      database,
      `SELECT name FROM pragma_table_info(:table)
         WHERE pk AND NOT EXISTS (SELECT 1 FROM pragma_index_list(:table) WHERE origin = 'pk')`,
    )
      .pluck()
      .get({ table: table.name });
    this.rowidColumn = table.columns.findIndex(({ name }) => name === rowid);
  }

  insert(batch: Batch): number {
    try {
      return this.insertAll(batch);
    } catch (error) {
      throw atFile(error, this.database.name);
    }
  }

  private insertAll(batch: Batch): number {
    if (isUtf16(this.database)) refuseReplacedCells(batch, this.table.columns);
    this.refuseNullRowid(batch);
    respellTimes(batch, this.table.columns);
    try {
      const gained = this.packed?.insert(batch);
      if (gained !== undefined) return gained;
    } catch (error) {
      // The failed statement is undone, and bound values show whether a row was the cause, and which.
      if (!this.database.inTransaction) throw sqliteError(error);
    }
    return this.insertBound(batch);
  }

  private insertBound(batch: Batch): number {
    const { groupRows, binder } = this;
    binder.open(batch);
    const values = new Array<Stored>(groupRows * batch.columnCount).fill(null);
    let gained = 0;
    let row = 0;
    for (; row + groupRows <= batch.rowCount; row += groupRows) {
      binder.fill(values, row, groupRows);
      try {
        this.group ??= this.database.prepare(insertSql(dialect, this.table, groupRows));
        gained += this.group.run(...values).changes;
      } catch (error) {
        // The failed statement is undone, and one row at a time shows which row it was.
        if (this.database.inTransaction) this.insertSingly(batch, row, row + groupRows);
        throw sqliteError(error);
      }
    }
    return gained + this.insertSingly(batch, row, batch.rowCount);
  }

  private insertSingly(batch: Batch, from: number, to: number): number {
    const values = new Array<Stored>(batch.columnCount).fill(null);
    let gained = 0;
    for (let row = from; row < to; row++) {
      this.binder.fill(values, row, 1);
      try {
        gained += this.single.run(values).changes;
      } catch (error) {
        throw located(sqliteError(error), { row: batch.rowsBefore + row + 1 });
      }
    }
    return gained;
  }

  private refuseNullRowid({ nulls, columnCount, rowsBefore }: Batch): void {
    for (let cell = this.rowidColumn; cell >= 0 && cell < nulls.length; cell += columnCount) {
      if (nulls[cell] === 0) continue;
      const place = {
        row: rowsBefore + Math.floor(cell / columnCount) + 1,
        column: this.table.columns[this.rowidColumn].name,
      };
      const remedy = "Give the row a key, or leave the column out to have keys made.";
      throw new RowhaulError("VALUE_RANGE", "SQLite would replace this NULL with a new key", remedy, { place });
    }
  }
}
