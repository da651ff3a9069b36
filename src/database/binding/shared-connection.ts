import { closedError, RowhaulError } from "../../base/error.js";
import { Queue } from "../../io/queue.js";
import type { Column } from "../../table/catalog.js";
import { DatabaseError } from "../database-error.js";
import type { Dialect } from "../dialect.js";
import type { Connection, Cursor, ExistingTable } from "../driver.js";
import { CursorResult, type Result } from "./result.js";
import { RowBuffer } from "./row-buffer.js";
import type { Targets } from "./targets.js";
import type { Slot } from "./template.js";

/** How long a table's columns are trusted, since another session may alter them. */
const TABLE_CACHE_MS = 1000;

/** Shares one connection among a database's statements and results, which may all be in use at once. */
export class SharedConnection {
  isClosed = false;
  private connection: Connection | undefined;
  private lastDialect!: Dialect;
  private readonly queue = new Queue();
  /** The results that have rows left, each with the statement that it came from. */
  private readonly unfinished = new Map<() => Promise<void>, object | undefined>();
  private streaming: RowBuffer | undefined;
  private readonly tables = new Map<string, { readonly table: ExistingTable | undefined; readonly until: number }>();

  constructor(private readonly open: () => Promise<Connection>) {}

  get isConnected(): boolean {
    return this.connection !== undefined;
  }

  get dialect(): Dialect {
    return this.connection?.dialect ?? this.lastDialect;
  }

  connect(): Promise<void> {
    return this.queue.add(async () => {
      if (this.isClosed) throw closedError("database");
      this.connection ??= await this.open();
      this.lastDialect = this.connection.dialect;
    });
  }

  disconnect(forGood = false): Promise<void> {
    return this.queue.add(async () => {
      this.isClosed ||= forGood;
      for (const close of this.unfinished.keys()) await close().catch(() => {});
      await this.connection?.close();
      this.connection = undefined;
      this.forgetTables();
    });
  }

  /** Gives `work` the connection, with no cursor open on it. */
  use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.queue.add(async () => {
      if (this.isClosed) throw closedError("database");
      if (!this.connection)
        throw new DatabaseError("connection", undefined, "the database is disconnected", { remedy: "Call connect." });
      await this.streaming?.spill();
      return work(this.connection);
    });
  }

  /** Call it inside `use`. `release` runs when the cursor has ended. */
  async resultOf(cursor: Cursor, owner?: object, release?: () => Promise<void>): Promise<Result> {
    const buffer = new RowBuffer(cursor, async () => {
      this.streaming = undefined;
      await release?.();
    });
    this.streaming = buffer;
    await buffer.start();
    let isClosed = false;
    const finish = (): Promise<void> => {
      this.unfinished.delete(close);
      return buffer.close();
    };
    const close = (): Promise<void> => {
      isClosed = true;
      return finish();
    };
    // A result that is whole in memory holds nothing, and must not be kept alive if its user just drops it.
    if (this.streaming) this.unfinished.set(close, owner);
    const checkOpen = (): void => {
      if (isClosed || this.isClosed) throw closedError(this.isClosed ? "database" : "result");
    };
    const next = async (): ReturnType<RowBuffer["next"]> => {
      checkOpen();
      const rows = await buffer.next();
      if (!rows) await finish();
      return rows;
    };
    return new CursorResult({
      columnNames: cursor.columnNames,
      checkOpen,
      next: () => this.queue.add(next),
      close: () => this.queue.add(close),
    });
  }

  closeResultsOf(owner: object): Promise<void> {
    return this.queue.add(async () => {
      for (const [close, other] of this.unfinished) if (other === owner) await close();
    });
  }

  /** The column that each slot is stored in, where that is known. Call it inside `use`. */
  async columnsOf(
    connection: Connection,
    slots: readonly Slot[],
    targets: Targets | undefined,
  ): Promise<(Column | undefined)[]> {
    const table = targets && (await this.findTable(connection, targets));
    const { key = (name: string) => name } = connection.dialect.columnNames;
    const byName = new Map(table?.columns.map((column) => [key(column.name), column]));
    return slots.map((slot) => {
      const target = targets?.columns.get(slot);
      if (typeof target === "string") return byName.get(key(target));
      return target !== undefined && table?.computed.length === 0 ? table.columns[target] : undefined;
    });
  }

  forgetTables(): void {
    this.tables.clear();
  }

  private async findTable({ schema }: Connection, { table: name }: Targets): Promise<ExistingTable | undefined> {
    const key = JSON.stringify(name);
    const known = this.tables.get(key);
    if (known && known.until > performance.now()) return known.table;
    const table = await schema.findTable(name).catch((error: unknown) => {
      return error instanceof RowhaulError && error.code === "TABLE_MISMATCH" ? undefined : Promise.reject(error);
    });
    if (table) this.tables.set(key, { table, until: performance.now() + TABLE_CACHE_MS });
    return table;
  }
}
