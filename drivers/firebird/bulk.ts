import { located } from "../../src/base/error.js";
import type { BulkPath, LoadTarget } from "../../src/database/driver.js";
import { insertSql, parametersOf } from "../../src/database/generic-loader.js";
import type { Batch } from "../../src/table/batch.js";
import type { Table } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { PreparedStatement } from "./prepared.js";
import type { FirebirdSession, Transaction } from "./session.js";

/** Few enough that their answers fit the socket's buffers. */
const ROWS_ON_THEIR_WAY = 500;

/** Firebird 3 inserts one row at a time, so rows are sent without waiting for the answers. */
export class FirebirdBulk implements BulkPath {
  constructor(private readonly session: FirebirdSession) {}

  load({ table }: LoadTarget, batches: AsyncIterable<Batch>): Promise<number> {
    return this.session.within(async (transaction) => {
      const insert = await PreparedStatement.open(this.session, transaction, insertSql(dialect, table, 1));
      let rows = 0;
      try {
        for await (const batch of batches) {
          for (let first = 0; first < batch.rowCount; first += ROWS_ON_THEIR_WAY)
            await insertSome(insert, transaction, table, batch, first);
          rows += batch.rowCount;
        }
      } finally {
        insert.free();
      }
      return rows;
    });
  }

  read(): undefined {}
}

async function insertSome(
  insert: PreparedStatement,
  transaction: Transaction,
  table: Table,
  batch: Batch,
  first: number,
): Promise<void> {
  insert.session.gather();
  const sent: Promise<unknown>[] = [];
  let failure: { row: number; error: unknown } | undefined;
  for (let row = first; row < Math.min(batch.rowCount, first + ROWS_ON_THEIR_WAY) && !failure; row++) {
    const fail = (error: unknown): void => {
      if (!failure || row < failure.row) failure = { row, error };
    };
    try {
      const bound = insert.bind(transaction, parametersOf(batch, table, row, 1));
      sent.push(insert.run(transaction, Array.isArray(bound) ? bound : await bound).catch(fail));
    } catch (error) {
      fail(error);
    }
  }
  await Promise.all(sent);
  if (failure) throw located(failure.error, { row: batch.rowsBefore + failure.row + 1 });
}
