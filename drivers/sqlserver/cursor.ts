import type { Request } from "tedious";
import type { ColumnMetadata } from "tedious/lib/token/colmetadata-token-parser.js";
import { located, RowhaulError } from "../../src/base/error.js";
import type { Cell, Cursor } from "../../src/database/driver.js";
import { BATCH_BYTES } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { cellOf } from "./values.js";

const CELL_OVERHEAD_BYTES = 32;

export interface CursorOptions {
  /** The columns that the result is read as. */
  readonly results?: readonly Column[];
  /** A statement that writes runs to its end when its cursor is closed, since cancelling would undo it. */
  readonly writes: boolean;
}

/** The rows of a request. It is paused, and with it the socket, while a batch of them waits. */
export class RequestCursor implements Cursor {
  columnNames: readonly string[] = [];
  private request: Request | undefined;
  private fields: ColumnMetadata[] | undefined;
  private rows: Cell[][] = [];
  private bytes = 0;
  private rowsRead = 0;
  private failure: unknown;
  private isEnded = false;
  private isClosed = false;
  private ended: Promise<void> = Promise.resolve();
  private wake = (): void => {};

  private constructor(private readonly options: CursorOptions) {}

  /** `send` runs the request, and shows it to `watch` first. */
  static async open(
    send: (watch: (request: Request) => void) => Promise<unknown>,
    options: CursorOptions,
  ): Promise<Cursor> {
    const cursor = new RequestCursor(options);
    cursor.ended = send((request) => cursor.watch(request))
      .catch((error: unknown) => {
        cursor.failure ??= error;
      })
      .then(() => {
        cursor.isEnded = true;
        cursor.wake();
      });
    await cursor.fill();
    return cursor;
  }

  async next(): Promise<Cell[][] | undefined> {
    if (this.isClosed) return undefined;
    await this.fill();
    const { rows } = this;
    [this.rows, this.bytes] = [[], 0];
    this.request?.resume();
    return rows.length > 0 ? rows : undefined;
  }

  async close(): Promise<void> {
    const { request, isClosed, failure } = this;
    this.isClosed = true;
    this.rows = [];
    request?.resume();
    if (!this.isEnded && !this.options.writes) request?.cancel();
    await this.ended;
    if (this.options.writes && !isClosed && !failure && this.failure) throw this.failure;
  }

  private async fill(): Promise<void> {
    while (!this.isEnded && !this.failure && this.bytes < BATCH_BYTES)
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    if (!this.failure) return;
    await this.close();
    throw this.failure;
  }

  private watch(request: Request): void {
    this.request = request;
    request.on("columnMetadata", (columns) => {
      if (this.fields)
        return this.fail(new RowhaulError("UNSUPPORTED", "the statement has a second result", "Query one at a time."));
      this.fields = Object.values(columns);
      this.columnNames = this.fields.map(({ colName }) => colName);
    });
    request.on("row", (row: readonly { value: unknown }[]) => {
      if (!this.isClosed && !this.failure) this.add(row);
    });
  }

  /** Must not throw: the client calls it from a stream. */
  private add(row: readonly { value: unknown }[]): void {
    const cells: Cell[] = [];
    this.rowsRead++;
    try {
      for (const [index, field] of (this.fields ?? []).entries()) {
        const cell = cellOf(row[index].value, field, this.options.results?.[index]?.type);
        this.bytes += CELL_OVERHEAD_BYTES + (cell?.text.length ?? 0);
        cells.push(cell);
      }
    } catch (error) {
      this.fail(located(error, { row: this.rowsRead, column: this.columnNames[cells.length] }));
    }
    this.rows.push(cells);
    if (this.bytes < BATCH_BYTES) return;
    this.request?.pause();
    this.wake();
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    this.wake();
  }
}
