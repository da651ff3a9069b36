import { located } from "../../src/base/error.js";
import type { BulkPath, LoadTarget } from "../../src/database/driver.js";
import { insertSql } from "../../src/database/generic-loader.js";
import type { Batch } from "../../src/table/batch.js";
import { BatchBuilder } from "../../src/table/batch-builder.js";
import { piecesOf, sqlWith } from "./binds.js";
import { dialect } from "./dialect.js";
import { oracleError } from "./errors.js";
import type { InlinedLobs, OracleSelection } from "./inline-lobs.js";
import { bindDefinitions, type InsertRun, insertRuns } from "./insert-runs.js";
import type { OracleSession } from "./session.js";
import { OracleStatement } from "./statement.js";

/** Loads with array binds, which the server runs in one round trip and answers with the row of each error. */
export class OracleBulk implements BulkPath {
  constructor(private readonly session: OracleSession) {}

  async load({ table }: LoadTarget, batches: AsyncIterable<Batch>): Promise<number> {
    const pieces = piecesOf(insertSql(dialect, table, 1));
    let gained = 0;
    for await (const batch of batches)
      for (const run of await insertRuns(batch, table.columns, this.session.characters))
        gained += await this.insert(sqlWith(pieces, run.forms), run);
    return gained;
  }

  read({ table, inlined }: OracleSelection): AsyncIterable<Batch> | undefined {
    return inlined && this.readInlined(inlined, table.columns.length);
  }

  private async insert(sql: string, run: InsertRun): Promise<number> {
    const { session } = this;
    const bindDefs = bindDefinitions(session.client, run);
    const options = { autoCommit: false, batchErrors: true };
    const { rowsAffected = 0, batchErrors: [refusal] = [] } = await session.call((native) =>
      bindDefs.length > 0
        ? native.executeMany(sql, run.rows, { ...options, bindDefs })
        : native.executeMany(sql, run.rows.length, options),
    );
    if (refusal) throw located(oracleError(refusal), { row: run.firstRow + (refusal.offset ?? 0) });
    return rowsAffected;
  }

  private async *readInlined({ sql, columns }: InlinedLobs, width: number): AsyncIterable<Batch> {
    const cursor = await new OracleStatement(this.session, sql, columns).query([]);
    try {
      const builder = new BatchBuilder(width);
      for (let rows = await cursor.next(); rows; rows = await cursor.next()) {
        for (const row of rows) {
          for (let index = 0; index < row.length; index++) {
            const first = row[index];
            const second = columns[index] === columns[index + 1] ? row[++index] : null;
            const cell = first ?? second;
            cell ? builder.addText(cell.text) : builder.addNull();
          }
          if (builder.isFull) yield builder.take();
        }
      }
      if (!builder.isEmpty) yield builder.take();
    } finally {
      await cursor.close();
    }
  }
}
