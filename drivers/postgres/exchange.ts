import type { Connection, FieldDef, Submittable } from "pg";
import type { LockWatch } from "../../src/database/lock-watch.js";
import { postgresError } from "./errors.js";
import type { TextRow } from "./queries.js";

/** The messages of the extended protocol, which pg's own declarations give only in part. */
export interface Wire {
  parse(message: { name?: string; text: string; types?: readonly number[] }): void;
  describe(message: { type: "S" | "P"; name?: string }): void;
  bind(message: { statement?: string; values?: readonly (string | null)[] }): void;
  execute(message: { rows?: number }): void;
  close(message: { type: "S" | "P"; name?: string }): void;
  sendCopyFail(reason: string): void;
  flush(): void;
  sync(): void;
}

/**
 * One round of the extended protocol, with rows left as the server's text. pg's own Query can neither describe a
 * statement nor hold a portal open.
 */
export class Exchange implements Submittable {
  fields: readonly FieldDef[] = [];
  /** Such as `INSERT 0 5`. */
  tag = "";
  finished = false;
  /** A statement that goes first, in the same implicit transaction. Its result is dropped. */
  prelude: { readonly text: string; readonly values: readonly string[] } | undefined;
  private rows: TextRow[] = [];
  private wire: Wire | undefined;
  private synced = false;
  private failure: unknown;
  private wake: (() => void) | undefined;
  private paused = false;

  /** With `firstRows`, the portal that `send` binds stays open until `more` has emptied it or `end` is called. */
  constructor(
    private readonly sql: string,
    private readonly send: (wire: Wire) => void,
    private readonly watch: LockWatch,
    private readonly firstRows?: number,
  ) {}

  /** Waits for the rows that were asked for. */
  async receive(): Promise<TextRow[]> {
    if (!this.paused && !this.finished) await this.watch.during(() => new Promise<void>((wake) => (this.wake = wake)));
    if (this.failure) throw postgresError(this.failure, this.sql);
    const { rows } = this;
    this.rows = [];
    return rows;
  }

  more(rows: number): Promise<TextRow[]> {
    this.paused = false;
    if (!this.finished) {
      this.wire?.execute({ rows });
      this.wire?.flush();
    }
    return this.receive();
  }

  async end(): Promise<void> {
    if (this.finished) return;
    this.paused = false;
    if (!this.synced) this.wire?.close({ type: "P" });
    this.sync();
    await this.receive();
  }

  submit(connection: Connection): void {
    const wire = connection as unknown as Wire;
    this.wire = wire;
    connection.stream.cork();
    if (this.prelude) {
      wire.parse({ text: this.prelude.text });
      wire.bind({ values: this.prelude.values });
      wire.execute({});
    }
    this.send(wire);
    if (this.firstRows === undefined) {
      this.sync();
    } else {
      wire.execute({ rows: this.firstRows });
      wire.flush();
    }
    connection.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    this.fields = fields;
  }

  handleDataRow({ fields }: { fields: TextRow }): void {
    this.rows.push(fields);
  }

  handlePortalSuspended(): void {
    this.paused = true;
    this.wake?.();
  }

  handleCommandComplete({ text }: { text: string }): void {
    if (this.prelude) {
      [this.prelude, this.rows] = [undefined, []];
      return;
    }
    this.tag = text;
    this.sync();
  }

  handleEmptyQuery(): void {
    this.sync();
  }

  /** The server ignores a Sync that came before it asked for data. */
  handleCopyInResponse(): void {
    this.wire?.sendCopyFail("use importData to load a file");
    this.synced = false;
  }

  handleCopyData(): void {}

  handleError(error: unknown): void {
    this.failure = error;
    this.sync();
    this.handleReadyForQuery();
  }

  handleReadyForQuery(): void {
    this.finished = true;
    this.wake?.();
  }

  private sync(): void {
    if (!this.synced) this.wire?.sync();
    this.synced = true;
  }
}

export function rowsChanged({ tag }: Exchange): number {
  return Number(/^(?:INSERT \d+|UPDATE|DELETE|MERGE|COPY) (\d+)$/.exec(tag)?.[1] ?? 0);
}
