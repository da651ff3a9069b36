import { setImmediate } from "node:timers/promises";
import type { Database, Statement } from "better-sqlite3";
import { located, RowhaulError } from "../../src/base/error.js";
import { quoteTable } from "../../src/database/dialect.js";
import type { BulkPath, LoadTarget, Selection } from "../../src/database/driver.js";
import { insertSql } from "../../src/database/generic-loader.js";
import type { Batch } from "../../src/table/batch.js";
import { BatchBuilder } from "../../src/table/batch-builder.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { INT64 } from "../../src/table/column-type.js";
import { BatchBinder, respellTimes } from "./batch-binder.js";
import { dialect } from "./dialect.js";
import { atFile, inSqlite, sqliteError } from "./errors.js";
import { readPacked } from "./packed-reader.js";
import { PackedWriter } from "./packed-writer.js";
import { RawText, rawEncoding } from "./raw-text.js";
import { decodeRowids, hiddenRowid } from "./rowids.js";
import type { RowReader } from "./rows.js";
import { prepared } from "./statement-cache.js";
import { encodingOf, isUtf16, refuseReplacedCells } from "./utf16.js";
import { affinityOfColumn, type Stored, textInColumn } from "./values.js";

type Value = Stored | RawText;

const isRaw = (value: Value): boolean => value instanceof RawText;

/** Longer statements gain nothing. */
const GROUP_VALUES = 500;

export class SqliteBulk implements BulkPath {
  hasLoadedRawText = false;

  constructor(
    private readonly database: Database,
    private readonly rowsOf: RowReader,
  ) {}

  async load({ table }: LoadTarget, batches: AsyncIterable<Batch>): Promise<number> {
    const inserter = inSqlite(() => new Inserter(this.database, table));
    this.hasLoadedRawText ||= inserter.hasRawText;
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
  /** The table with the rowid as a last column, where the source's rowids are kept. */
  private readonly bound: Table;
  private readonly rowids: Iterator<bigint | null, never> | undefined;
  readonly hasRawText: boolean;

  constructor(
    private readonly database: Database,
    private readonly table: Table,
  ) {
    this.binder = new BatchBinder(table.columns);
    this.groupRows = Math.ceil(GROUP_VALUES / table.columns.length);
    const rowid = prepared(
      database,
      `SELECT name FROM pragma_table_info(:table)
         WHERE pk AND NOT EXISTS (SELECT 1 FROM pragma_index_list(:table) WHERE origin = 'pk')`,
    )
      .pluck()
      .get({ table: table.name });
    this.rowidColumn = table.columns.findIndex(({ name }) => name === rowid);
    this.hasRawText = this.checkRawText();
    const runs = table.native?.rowids;
    const alias = runs === undefined || rowid !== undefined ? undefined : this.rowidAlias();
    this.bound = alias ? { ...table, columns: [...table.columns, { name: alias, type: INT64 }] } : table;
    if (alias && runs) {
      // A run with checkpoints or rejects loads a table in pieces.
      const last = database
        .prepare(`SELECT max(${alias}) FROM ${quoteTable(dialect, table)}`)
        .pluck()
        .get();
      this.rowids = decodeRowids(runs, (last as bigint | null) ?? undefined);
    }
    this.packed = alias ? undefined : PackedWriter.for(database, table);
    this.single = database.prepare(insertSql(dialect, this.bound, 1));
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
    const { groupRows, binder, rowids } = this;
    binder.open(batch);
    const numbers = rowids && Array.from({ length: batch.rowCount }, () => rowids.next().value);
    const width = this.bound.columns.length;
    const fill = (values: Value[], first: number, rows: number): void => {
      binder.fill(values, first, rows, width);
      for (let row = 0; numbers && row < rows; row++) values[(row + 1) * width - 1] = numbers[first + row];
    };
    const values = new Array<Value>(groupRows * width).fill(null);
    let gained = 0;
    let row = 0;
    for (; !this.hasRawText && row + groupRows <= batch.rowCount; row += groupRows) {
      fill(values, row, groupRows);
      try {
        this.group ??= this.database.prepare(insertSql(dialect, this.bound, groupRows));
        gained += this.group.run(...values).changes;
      } catch (error) {
        // The failed statement is undone, and one row at a time shows which row it was.
        if (this.database.inTransaction) this.insertSingly(batch, row, row + groupRows, fill);
        throw sqliteError(error);
      }
    }
    return gained + this.insertSingly(batch, row, batch.rowCount, fill);
  }

  private insertSingly(
    batch: Batch,
    from: number,
    to: number,
    fill: (values: Value[], first: number, rows: number) => void,
  ): number {
    const values = new Array<Value>(this.bound.columns.length).fill(null);
    let gained = 0;
    for (let row = from; row < to; row++) {
      fill(values, row, 1);
      try {
        gained += (values.some(isRaw) ? this.insertRaw(values) : this.single.run(values)).changes;
      } catch (error) {
        throw located(sqliteError(error), { row: batch.rowsBefore + row + 1 });
      }
    }
    return gained;
  }

  /** Bound bytes would be taken for UTF-8, but those of a literal are in the database's encoding. */
  private insertRaw(values: readonly Value[]): { changes: number } {
    const placeholder = (index: number): string => (values[index] instanceof RawText ? values[index].sql : "?");
    const sql = insertSql({ ...dialect, placeholder }, this.bound, 1);
    return this.database.prepare(sql).run(values.filter((value) => !isRaw(value)));
  }

  /** Whether a column may have raw text. Throws if the database would read its bytes in another way. */
  private checkRawText(): boolean {
    const column = this.table.columns.find(({ type }) => rawEncoding(type));
    const encoding = column && rawEncoding(column.type);
    if (!encoding || encoding === encodingOf(this.database)) return encoding !== undefined;
    const problem = `the column has text that is not valid ${encoding}, which only a database in that encoding can hold`;
    throw new RowhaulError("BAD_ENCODING", problem, "Load all tables into a new file, without --resume.", {
      place: { column: column.name },
    });
  }

  /** A table that was there before may have other columns than the source's, or no rowid. */
  private rowidAlias(): string | undefined {
    const { name } = this.table;
    if (!prepared(this.database, "SELECT 1 FROM pragma_table_list(?) WHERE type <> 'virtual' AND NOT wr").get(name))
      return undefined;
    const columns = prepared<Column>(this.database, "SELECT name FROM pragma_table_xinfo(?)").all(name);
    return hiddenRowid({ name, columns });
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
