import { Readable } from "node:stream";
import { isRefusal } from "../../src/database/database-error.js";
import { quoteNames, quoteTable } from "../../src/database/dialect.js";
import type { BulkPath, Connection, LoadTarget } from "../../src/database/driver.js";
import { insertRows } from "../../src/database/generic-loader.js";
import { savepoint } from "../../src/database/savepoints.js";
import type { Batch } from "../../src/table/batch.js";
import type { Table } from "../../src/table/catalog.js";
import { BulkFormat } from "./bulk-format.js";
import type { SqlServerSession } from "./session.js";

const SAVEPOINT = "rowhaul_bulk";

/** One INSERT BULK for each batch, inside the transaction. */
export class SqlServerBulk implements BulkPath {
  constructor(
    private readonly connection: Connection,
    private readonly session: SqlServerSession,
  ) {}

  async load({ table }: LoadTarget, batches: AsyncIterable<Batch>): Promise<number> {
    const { dialect } = this.connection;
    const empty = `SELECT TOP (0) ${quoteNames(dialect, table.columns)} FROM ${quoteTable(dialect, table)}`;
    const format = BulkFormat.of(table, await this.session.fieldsOf(empty));
    if (!format) return insertRows(this.connection, table, batches);
    let gained = 0;
    for await (const batch of batches) if (batch.rowCount > 0) gained += await this.loadBatch(table, format, batch);
    return gained;
  }

  read(): undefined {}

  private async loadBatch(table: Table, format: BulkFormat, batch: Batch): Promise<number> {
    const { connection, session } = this;
    const rows = format.rowsOf(batch);
    await savepoint(connection, "set", SAVEPOINT);
    try {
      return await session.loadInBulk((load) => format.shape(load), rows);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      // The server does not say which row it refused. Inserts find it, and need fewer rights.
      await savepoint(connection, "undo", SAVEPOINT).catch(() => Promise.reject(error));
      return insertRows(connection, table, Readable.from([batch]));
    }
  }
}
