import { setTimeout } from "node:timers/promises";
import type { Query, ResultSetHeader } from "mysql2";
import { BATCH_BYTES } from "../../src/table/batch.js";
import { mysqlError } from "./errors.js";
import type { Field } from "./fields.js";
import type { MysqlSession } from "./session.js";

/** How long the rest of a result is read and dropped before the server is told to stop. */
const DRAIN_MS = 100;

/** The rows of a running command, for which the connection is paused whenever a group waits. */
export class RowStream<Row> {
  fields: readonly Field[] = [];
  header: ResultSetHeader | undefined;
  private rows: Row[] = [];
  private size = 0;
  private dropping = false;
  private hasEnded = false;
  private failure: unknown;
  private wake = (): void => {};
  private readonly ended: Promise<void>;

  constructor(
    private readonly session: MysqlSession,
    command: Query,
    private readonly sizeOf: (row: Row) => number,
  ) {
    let end = (_?: unknown): void => {};
    this.ended = new Promise((resolve) => {
      end = (error) => {
        this.failure ??= error;
        this.hasEnded = true;
        session.onLost.delete(end);
        resolve();
        this.wake();
      };
    });
    session.onLost.add(end);
    command.on("error", end).on("end", () => end());
    command.once("fields", (fields?: Field[]) => (this.fields = fields ?? []));
    command.on("result", (row: unknown, resultIndex?: number) => {
      if (typeof row === "object" && !Array.isArray(row)) this.header ??= row as ResultSetHeader;
      else if (!this.dropping && !resultIndex) this.add(row as Row);
    });
  }

  async next(): Promise<Row[] | undefined> {
    if (!this.hasEnded && this.size < BATCH_BYTES) {
      await new Promise<void>((wake) => {
        this.wake = wake;
        this.session.client.resume();
      });
    }
    const { rows } = this;
    [this.rows, this.size] = [[], 0];
    if (rows.length > 0) return rows;
    if (this.failure) throw mysqlError(this.failure);
    return undefined;
  }

  /** Lets the next group gather before it is asked for. */
  prefetch(): void {
    this.session.client.resume();
  }

  /** The protocol has no way to leave a result, so a long one that changes nothing is interrupted. */
  async stop(mayInterrupt: boolean): Promise<void> {
    this.dropping = true;
    this.session.client.resume();
    if (this.hasEnded) return;
    await Promise.race([this.ended, setTimeout(DRAIN_MS, undefined, { ref: false })]);
    if (!this.hasEnded && mayInterrupt) await this.session.interrupt().catch(() => {});
    await this.ended;
  }

  private add(row: Row): void {
    this.rows.push(row);
    this.size += this.sizeOf(row);
    if (this.size < BATCH_BYTES) return;
    this.session.client.pause();
    this.wake();
  }
}
