import { located } from "../../src/base/error.js";
import type { Cell, Cursor, NativeStatement, Parameter } from "../../src/database/driver.js";
import { BATCH_BYTES } from "../../src/table/batch.js";
import { readBlob } from "./blobs.js";
import { CODES } from "./fields.js";
import type { PreparedStatement } from "./prepared.js";
import type { Transaction } from "./session.js";
import type { BlobId, WireValue } from "./values.js";

/** The client parses an answer again with each piece of it that arrives. */
const FETCH_BYTES = BATCH_BYTES / 8;
const MOST_ROWS = 1000;
const CELL_OVERHEAD_BYTES = 8;

export class FirebirdStatement implements NativeStatement {
  constructor(private readonly prepared: PreparedStatement) {}

  execute(values: readonly Parameter[]): Promise<number> {
    const { prepared } = this;
    return prepared.session.within(async (transaction) => {
      await prepared.run(transaction, await prepared.bind(transaction, values));
      prepared.closeCursor();
      return prepared.rowsChanged();
    });
  }

  async query(values: readonly Parameter[]): Promise<Cursor> {
    const { prepared } = this;
    const { session } = prepared;
    const own = session.transaction ? undefined : await session.start("write");
    const transaction = own ?? (session.transaction as Transaction);
    try {
      const first = await prepared.run(transaction, await prepared.bind(transaction, values));
      return new FirebirdCursor(prepared, transaction, first, own !== undefined);
    } catch (error) {
      if (own) await session.end(own, "rollback").catch(() => {});
      throw error;
    }
  }

  async close(): Promise<void> {
    this.prepared.free();
  }
}

class FirebirdCursor implements Cursor {
  readonly columnNames: readonly string[];
  private hasMore: boolean;
  private isClosed = false;
  /** Few at first, because the size of a row is not known yet. */
  private wanted = 1;
  private rowsRead = 0;

  constructor(
    private readonly prepared: PreparedStatement,
    private readonly transaction: Transaction,
    private waiting: WireValue[][],
    private readonly ownsTransaction: boolean,
  ) {
    this.columnNames = prepared.results.map(({ field }) => field.name);
    this.hasMore = prepared.hasCursor;
  }

  async next(): Promise<Cell[][] | undefined> {
    try {
      while (this.waiting.length === 0 && this.hasMore && !this.isClosed) {
        const { data, fetched } = await this.prepared.fetch(this.transaction, this.wanted);
        [this.waiting, this.hasMore] = [data, !fetched];
      }
      const rows = this.waiting.splice(0);
      if (rows.length === 0) return void (await this.close());
      await this.readBlobs(rows);
      let bytes = 0;
      for (const row of rows)
        for (const value of row) bytes += CELL_OVERHEAD_BYTES + (value instanceof Buffer ? value.length : 0);
      this.wanted = Math.min(MOST_ROWS, 4 * this.wanted, Math.ceil((FETCH_BYTES * rows.length) / bytes));
      return rows.map((row) => this.cellsOf(row));
    } catch (error) {
      await this.end("rollback").catch(() => {});
      throw error;
    }
  }

  close(): Promise<void> {
    return this.end("commit");
  }

  private async end(how: "commit" | "rollback"): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    const { session } = this.prepared;
    this.prepared.closeCursor();
    if (this.ownsTransaction && session.isOpen) await session.end(this.transaction, how);
  }

  /** All at once, so that they share their round trips. */
  private async readBlobs(rows: WireValue[][]): Promise<void> {
    const { results, session } = this.prepared;
    const reads = results.flatMap(({ field }, index) =>
      (field.code === CODES.blob ? rows.filter((row) => row[index] !== null) : []).map(async (row) => {
        row[index] = await readBlob(session, this.transaction, row[index] as BlobId);
      }),
    );
    await Promise.all(reads);
  }

  private cellsOf(row: readonly WireValue[]): Cell[] {
    this.rowsRead++;
    return this.prepared.results.map((codec, index) => {
      try {
        return codec.toCell(row[index] as Exclude<WireValue, BlobId>);
      } catch (error) {
        throw located(error, { row: this.rowsRead, column: codec.field.name });
      }
    });
  }
}
