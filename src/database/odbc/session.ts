import { printable } from "../../base/error.js";
import { BATCH_BYTES } from "../../table/batch.js";
import { AbortableSession } from "../abortable-session.js";
import type { Address } from "../address.js";
import { DatabaseError } from "../database-error.js";
import {
  loadOdbc,
  type OdbcClient,
  type OdbcColumn,
  type OdbcCursor,
  type OdbcResult,
  type OdbcValue,
} from "./client.js";
import { diagnosisOf, type ErrorExplainer, errorOfState } from "./errors.js";
import { type Attributes, connectionString, secretsOf } from "./settings.js";

const LOGIN_SECONDS = 30;
const VALUE_BYTES = 32;

export interface RowGroup {
  readonly columns: readonly OdbcColumn[];
  readonly rows: OdbcValue[][];
}

/** One connection through an ODBC driver. Values travel inside the SQL, because the package binds them by guesswork. */
export class OdbcSession extends AbortableSession {
  explain: ErrorExplainer = () => undefined;
  private isClosed = false;
  protected readonly abort = (): void => void this.client.cancel().catch(() => {});

  private constructor(
    private readonly client: OdbcClient,
    signal?: AbortSignal,
  ) {
    super(signal);
  }

  static async open(address: Address, required: Attributes, signal?: AbortSignal): Promise<OdbcSession> {
    const settings = { connectionString: connectionString(address, required), loginTimeout: LOGIN_SECONDS };
    const odbc = await loadOdbc();
    signal?.throwIfAborted();
    try {
      return new OdbcSession(await odbc.connect({ ...settings, fetchArray: true }), signal);
    } catch (error) {
      const diagnosis = diagnosisOf(error);
      const message = secretsOf(address).reduce((text, secret) => text.replaceAll(secret, "…"), diagnosis.message);
      const known = errorOfState({ ...diagnosis, message });
      throw known.kind === "connection" ? known : new DatabaseError("connection", diagnosis.state, printable(message));
    }
  }

  /** Holds the whole result in memory. */
  run(sql: string): Promise<OdbcResult> {
    return this.use((client) => client.query(sql));
  }

  /** The first group comes even if it has no rows. Rows are fetched singly: only then does a long value come whole. */
  async *groups(sql: string): AsyncGenerator<RowGroup> {
    const cursor = await this.use((client) => client.query(sql, { cursor: true, fetchSize: 1 }));
    try {
      while (!cursor.noData) yield await this.use(() => nextGroup(cursor));
    } finally {
      await cursor.close().catch(() => {});
    }
  }

  /** Runs calls into the package, whose errors become ours. */
  async use<T>(work: (client: OdbcClient) => Promise<T>): Promise<T> {
    this.signal?.throwIfAborted();
    try {
      return await work(this.client);
    } catch (error) {
      const diagnosis = diagnosisOf(error);
      throw this.explain(diagnosis) ?? errorOfState(diagnosis);
    }
  }

  /** `lastSql` runs even after an abort. Never throws. */
  async close(lastSql?: string): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    this.ignoreAbort();
    if (lastSql !== undefined) await this.client.query(lastSql).catch(() => {});
    await this.client.rollback().catch(() => {});
    await this.client.close().catch(() => {});
  }
}

async function nextGroup(cursor: OdbcCursor): Promise<RowGroup> {
  const rows: OdbcValue[][] = [];
  let columns: readonly OdbcColumn[] = [];
  for (let size = 0; size < BATCH_BYTES / 4 && !cursor.noData; ) {
    const result = await cursor.fetch();
    columns = result.columns;
    for (const row of result) {
      rows.push(row);
      for (const value of row)
        size +=
          VALUE_BYTES +
          (typeof value === "string" ? value.length : value instanceof ArrayBuffer ? value.byteLength : 0);
    }
  }
  return { columns, rows };
}
