import { Readable } from "node:stream";
import { handled, observed } from "../../src/base/chunks.js";
import { DatabaseError, isRefusal } from "../../src/database/database-error.js";
import type { BulkPath, Connection, LoadTarget } from "../../src/database/driver.js";
import { queryRows } from "../../src/database/generic-reader.js";
import { type Batch, rowOfCell } from "../../src/table/batch.js";
import type { Table } from "../../src/table/catalog.js";
import { HIDDEN_NAME } from "./hidden-names.js";
import { Inserts } from "./inserts.js";
import { isParsedJson } from "./json-numbers.js";
import { loadLaxly } from "./lax-load.js";
import { whileWriting } from "./own-zone.js";
import { encodeRows, loadDataSql } from "./row-text.js";
import type { MysqlSession } from "./session.js";
import { readText, type TextSelection } from "./text-reader.js";

/** A proxy may forbid what its server allows. */
const LOCAL_FORBIDDEN = ["1148", "3948", "4166"];
const PACKET_BYTES = 256 << 10;
/** The server waits between statements. A source remembers the places of 16 batches. */
const GROUP_BATCHES = 10;
const GROUP_BYTES = 12 << 20;

export class MysqlBulk implements BulkPath {
  private isForbidden = false;

  constructor(
    private readonly connection: Connection,
    private readonly session: MysqlSession,
  ) {}

  load({ table, isNew }: LoadTarget, batches: AsyncIterable<Batch>): Promise<number> {
    const load = (): Promise<number> =>
      loadLaxly(this.session, table, batches, (own, rows) => this.loadRows(own, rows));
    return isNew || HIDDEN_NAME.test(table.name) ? load() : whileWriting(this.session, table, load);
  }

  private async loadRows(table: Table, batches: AsyncIterable<Batch>): Promise<number> {
    const { server } = this.session;
    const inserts = new Inserts(this.connection, this.session, table);
    // Only an INSERT can give JSON its numbers exactly.
    if (!server.setup.takesLocalFiles || table.columns.some((column) => isParsedJson(column, server)))
      return inserts.load(observed(batches, (batch) => refuseNulls(batch, table)));
    const rest = batches[Symbol.asyncIterator]();
    let gained = 0;
    try {
      for (let next = await rest.next(); !next.done; ) {
        const group = new Group(table, next.value, rest, this.session);
        gained += await this.session.waiting(
          async () => (await this.loadGroup(table, group)) ?? inserts.load(group.stop()),
        );
        next = await group.following();
      }
      return gained;
    } finally {
      await rest.return?.();
    }
  }

  async *read(selection: TextSelection): AsyncIterable<Batch> {
    const { session } = this;
    const { textSql, table } = selection;
    const zone = session.usersResults.get(table.name);
    await session.useZone(zone ?? "UTC");
    yield* textSql === undefined ? queryRows(this.connection, selection) : this.readPatiently(textSql, table);
    if (zone || table.columns.some(({ generated }) => generated)) await session.refuseCutResult();
    await session.useZone("UTC");
  }

  /** A read waits for its locks before the first row. */
  private async *readPatiently(sql: string, { columns }: Table): AsyncIterable<Batch> {
    const { rest, first } = await this.session.patiently(async () => {
      const batches = readText(this.session, sql, columns)[Symbol.asyncIterator]();
      return { rest: batches, first: await batches.next() };
    });
    try {
      for (let next = first; !next.done; next = await rest.next()) yield next.value;
    } finally {
      await rest.return?.();
    }
  }

  /** Undefined, with nothing loaded, where the server has refused the statement or a row, or a lock is in the way. */
  private async loadGroup(table: Table, group: Group): Promise<number | undefined> {
    if (this.isForbidden) return undefined;
    await this.session.run("SAVEPOINT rowhaul_load");
    const started = performance.now();
    try {
      return await this.session.run(loadDataSql(table), {
        infileStreamFactory: () => Readable.from(group.packets(), { highWaterMark: 1 }),
      });
    } catch (error) {
      if (!isRefusal(error) && !this.session.allowsRetry(error, started)) throw error;
      this.isForbidden = isRefusal(error) && LOCAL_FORBIDDEN.includes(error.engineCode ?? "");
      // LOAD DATA LOCAL turns errors into warnings, most without a row. Inserts find the row.
      await this.session.run("ROLLBACK TO SAVEPOINT rowhaul_load").catch(() => Promise.reject(error));
      return undefined;
    }
  }
}

/** The batches of one statement. They are kept, so that those with a bad row can be gone through again. */
class Group {
  private readonly taken: Batch[];
  private next: Promise<IteratorResult<Batch>> | undefined;
  private isStopped = false;

  constructor(
    private readonly table: Table,
    first: Batch,
    private readonly rest: AsyncIterator<Batch>,
    private readonly session: MysqlSession,
  ) {
    refuseNulls(first, table);
    this.taken = [first];
  }

  /** Ends without an error where a batch has one. `following` then throws it. */
  async *packets(): AsyncIterable<Buffer> {
    const step = Math.min(PACKET_BYTES, this.session.server.setup.packetBytes / 2);
    for (let [batch] = this.taken, size = 0; ; ) {
      let bytes: Buffer;
      try {
        bytes = encodeRows(batch, this.table.columns, this.session.server);
      } catch (error) {
        this.next = handled(Promise.reject(error));
        return;
      }
      for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step);
      size += batch.used;
      if (this.isStopped) return;
      this.next = handled(this.checkedNext());
      if (size >= GROUP_BYTES || this.taken.length >= GROUP_BATCHES) return;
      const next = await this.session.watch.except(this.next).catch(() => undefined);
      if (!next || next.done || this.isStopped) return;
      [batch, this.next] = [next.value, undefined];
      this.taken.push(batch);
    }
  }

  stop(): readonly Batch[] {
    this.isStopped = true;
    return this.taken;
  }

  following(): Promise<IteratorResult<Batch>> {
    return this.next ?? this.rest.next();
  }

  private async checkedNext(): Promise<IteratorResult<Batch>> {
    const next = await this.rest.next();
    if (!next.done) refuseNulls(next.value, this.table);
    return next;
  }
}

/** The server would put a new number or the current time in place of some of them. */
function refuseNulls(batch: Batch, { columns }: Table): void {
  for (const [index, { name, notNull }] of columns.entries()) {
    for (let cell = index; notNull && cell < batch.nulls.length; cell += columns.length) {
      if (batch.nulls[cell] === 0) continue;
      throw new DatabaseError("not-null", "1048", "the column cannot be NULL", {
        place: { row: rowOfCell(batch, cell), column: name },
      });
    }
  }
}
