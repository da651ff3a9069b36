import { Readable } from "node:stream";
import { handled } from "../../src/base/chunks.js";
import { located } from "../../src/base/error.js";
import { isRefusal } from "../../src/database/database-error.js";
import { quoteNames } from "../../src/database/dialect.js";
import type { Connection } from "../../src/database/driver.js";
import { insertRows } from "../../src/database/generic-loader.js";
import { BATCH_BYTES, type Batch, selectRows } from "../../src/table/batch.js";
import type { Table } from "../../src/table/catalog.js";
import { serverError } from "./errors.js";
import { encodeTuples, type Tuples } from "./row-text.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";

/** Room for the protocol's own bytes in a packet. */
const PACKET_SLACK = 1024;

/** Loads by INSERTs of many rows, which every server takes, and which can name the row that it refuses. */
export class Inserts {
  private readonly head: string;
  private readonly roomBytes: number;

  constructor(
    private readonly connection: Connection,
    private readonly session: MysqlSession,
    private readonly table: Table,
  ) {
    this.head = `INSERT INTO ${quoteName(table.name)} (${quoteNames({ quoteName }, table.columns)}) VALUES `;
    this.roomBytes = session.server.setup.packetBytes - Buffer.byteLength(this.head) - PACKET_SLACK;
  }

  /** The next batch is read and encoded while the server takes this one. */
  async load(batches: AsyncIterable<Batch> | Iterable<Batch>): Promise<number> {
    let gained = Promise.resolve(0);
    try {
      for await (const batch of batches) {
        const tuples = encodeTuples(batch, this.table.columns, this.session.server);
        const before = await gained;
        gained = handled(this.loadBatch(batch, tuples).then((count) => before + count));
      }
    } finally {
      // Its error is about an earlier row than any other.
      await gained;
    }
    return gained;
  }

  private async loadBatch(batch: Batch, tuples: Tuples): Promise<number> {
    const [saved, inserted] = [
      handled(this.session.run("SAVEPOINT rowhaul_inserts")),
      handled(this.insert(batch, tuples, 0, batch.rowCount)),
    ];
    await saved;
    return inserted.catch((error: unknown) => this.findRow(batch, tuples, 0, batch.rowCount, error));
  }

  /** The server does not say which row it refused, so the rows are halved until one is left. */
  private async findRow(batch: Batch, tuples: Tuples, from: number, to: number, error: unknown): Promise<never> {
    if (!isRefusal(error)) throw error;
    if (to - from === 1) throw located(error, { row: batch.rowsBefore + to });
    await this.session.run("ROLLBACK TO SAVEPOINT rowhaul_inserts").catch(() => Promise.reject(error));
    const middle = (from + to) >>> 1;
    for (const [first, end] of [
      [from, middle],
      [middle, to],
    ]) {
      await this.session.run("SAVEPOINT rowhaul_inserts");
      await this.insert(batch, tuples, first, end).catch((own) => this.findRow(batch, tuples, first, end, own));
    }
    throw error;
  }

  private async insert(batch: Batch, { bytes, starts }: Tuples, from: number, to: number): Promise<number> {
    const most = Math.min(this.roomBytes, 2 * BATCH_BYTES);
    let gained = 0;
    for (let first = from, end = from + 1; first < to; first = end++) {
      while (end < to && starts[end + 1] - starts[first] <= most) end++;
      gained += await (starts[end] - starts[first] > this.roomBytes
        ? this.insertBound(batch, first)
        : this.session.run(this.head + bytes.toString("utf8", starts[first], starts[end] - 1)));
    }
    return gained;
  }

  /** Bytes that are bound take half the room of their hex. The server hangs up on a packet that is too long. */
  private async insertBound(batch: Batch, row: number): Promise<number> {
    const alone = selectRows(batch, [row], batch.rowsBefore + row);
    const size = this.table.columns.reduce(
      (sum, { type }, cell) => sum + (alone.ends[cell] - alone.starts[cell]) / (type.kind === "binary" ? 2 : 1),
      0,
    );
    if (size > this.roomBytes) throw serverError(1153, "the row is longer than the server takes in one packet");
    return insertRows(this.connection, this.table, Readable.from([alone]));
  }
}
