import { finished } from "node:stream/promises";
import { from as copyFrom, to as copyTo } from "pg-copy-streams";
import { type Chunks, observed } from "../../src/base/chunks.js";
import { quoteTable } from "../../src/database/dialect.js";
import type { BulkPath, Connection, LoadTarget, Selection } from "../../src/database/driver.js";
import { insertRows } from "../../src/database/generic-loader.js";
import { BATCH_BYTES, type Batch } from "../../src/table/batch.js";
import type { Table } from "../../src/table/catalog.js";
import { BINARY_HEADER, BINARY_TRAILER, binaryEncoder } from "./binary-copy.js";
import { copyFromSql } from "./ddl.js";
import { dialect } from "./dialect.js";
import { postgresError } from "./errors.js";
import { refuseAlteredCells } from "./native-checks.js";
import { refuseOtherEncoding } from "./raw-text.js";
import type { PostgresSession } from "./session.js";
import { isPlainQuery } from "./stale-view.js";
import { decodeText, encodeText } from "./text-copy.js";

export class PostgresBulk implements BulkPath {
  private readonly policed = new Map<string, boolean>();

  constructor(
    private readonly connection: Connection,
    private readonly session: PostgresSession,
    private readonly version: number,
  ) {}

  async load({ table, isNew }: LoadTarget, batches: AsyncIterable<Batch>): Promise<number> {
    const { version } = this;
    await refuseOtherEncoding(this.session, table);
    if (!isNew && (await this.isPoliced(table))) {
      const checked = observed(batches, (batch) => refuseAlteredCells(batch, table.columns, version));
      return insertRows(this.connection, table, checked);
    }
    const binary = binaryEncoder(table.columns);
    async function* encoded(): Chunks {
      if (binary) yield BINARY_HEADER;
      for await (const batch of batches) {
        refuseAlteredCells(batch, table.columns, version);
        yield binary ? binary(batch) : encodeText(batch, table.columns);
      }
      if (binary) yield BINARY_TRAILER;
    }
    // FREEZE saves the server from writing every page again when it is first read.
    const options = `FORMAT ${binary ? "binary" : "text"}${isNew ? ", FREEZE" : ""}`;
    const sql = `${copyFromSql(dialect, table)} STDIN (${options})`;
    return this.copyIn(sql, table, encoded());
  }

  read({ table, sql }: Selection): AsyncIterable<Batch> | undefined {
    if (!isPlainQuery(sql)) return undefined;
    return decodeText(this.copyOut(`COPY (\n${sql}\n) TO STDOUT`), table.columns);
  }

  /** The server refuses COPY into a table whose row security applies to the role. */
  private async isPoliced(table: Table): Promise<boolean> {
    const name = quoteTable(dialect, table);
    const isPoliced =
      this.policed.get(name) ??
      (await this.session.run("SELECT row_security_active($1::text)", name)).rows[0][0] === "t";
    this.policed.set(name, isPoliced);
    return isPoliced;
  }

  /** The stream must not be touched after its error, and calls back no write that was waiting then. */
  private async copyIn(sql: string, table: Table, chunks: Chunks): Promise<number> {
    const stream = copyFrom(sql, { autoDestroy: false });
    let failure: unknown;
    let wake = (): void => {};
    stream.on("error", (error) => {
      failure = error;
      wake();
    });
    const step = (action: (done: () => void) => void): Promise<void> =>
      this.session.watch.during(
        () =>
          new Promise((done) => {
            wake = done;
            if (failure) done();
            else action(done);
          }),
      );
    await this.session.submit(stream);
    // The next chunk is made while the server takes this one.
    let sent = Promise.resolve();
    try {
      for await (const chunk of chunks) {
        await sent;
        if (failure) break;
        sent = step((done) => stream.write(chunk, done));
      }
    } catch (error) {
      this.session.leftover = async () => {
        await sent;
        await step(() => stream.destroy(new Error("the load was undone")));
      };
      throw error;
    }
    await sent;
    await step((done) => stream.end(done));
    if (failure) throw postgresError(failure, sql, table);
    return stream.rowCount;
  }

  private async *copyOut(sql: string): Chunks {
    const stream = copyTo(sql, { highWaterMark: BATCH_BYTES });
    let running = true;
    stream.on("error", () => (running = false));
    await this.session.submit(stream);
    const chunks = stream.iterator({ destroyOnReturn: false });
    try {
      for (;;) {
        const { done, value } = await this.session.watch.during(() => chunks.next());
        if (done) break;
        yield value;
      }
      running = false;
    } catch (error) {
      throw postgresError(error, sql);
    } finally {
      await chunks.return?.();
      if (running) this.session.leftover = () => finished(stream.resume()).catch(() => {});
    }
  }
}
