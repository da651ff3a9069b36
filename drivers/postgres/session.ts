import { connect } from "node:net";
import { setTimeout } from "node:timers/promises";
import type pg from "pg";
import type { Submittable } from "pg";
import { AbortableSession } from "../../src/database/abortable-session.js";
import type { Address } from "../../src/database/address.js";
import type { ConnectOptions } from "../../src/database/driver.js";
import { LockWatch } from "../../src/database/lock-watch.js";
import { dialect } from "./dialect.js";
import { postgresError } from "./errors.js";
import { Exchange, type Wire } from "./exchange.js";
import { describeWait } from "./lock-holders.js";
import { openClient } from "./open-client.js";
import type { TextRow } from "./queries.js";
import { applySql, askServer, clientCheck, type Settings } from "./session-setup.js";

const CANCEL_REQUEST = 80_877_102;
const CANCEL_WAIT_MS = 2000;
/** These have to be first in their transaction, or alone in it. */
const STANDS_ALONE =
  /^\s*(BEGIN|START|VACUUM|CLUSTER|REINDEX|DISCARD|ALTER\s+SYSTEM|(CREATE|DROP)\s+(DATABASE|TABLESPACE|(UNIQUE\s+)?INDEX\s+CONCURRENTLY))\b/i;

/** One connection to a server. */
export class PostgresSession extends AbortableSession {
  /** Finishes what the last user of the connection left running. */
  leftover: (() => Promise<void>) | undefined;
  hasStandardStrings = true;
  /** Told of every wait for the server. */
  watch = new LockWatch({}, async () => undefined);
  /** Behind a pool, each transaction may get another of the server's connections, and has to bring these along. */
  private pooledSettings: Settings | undefined;
  private transaction: "none" | "bare" | "set up" = "none";
  private backend: number | undefined;
  private lost: Error | undefined;
  private address!: Address;
  protected readonly abort = (): void => this.destroy();

  private constructor(
    private readonly client: pg.Client,
    signal?: AbortSignal,
  ) {
    super(signal);
    // A running statement is told of the error. The next one would hear only that there was one.
    client.on("error", (error) => {
      this.lost ??= error;
    });
    client.connection.on("parameterStatus", ({ parameterName, parameterValue }: Record<string, string>) => {
      if (parameterName === "standard_conforming_strings")
        this.hasStandardStrings = this.isPooled || parameterValue === "on";
    });
    client.connection.on("readyForQuery", ({ status }: { status: string }) => {
      if (status === "I") this.transaction = "none";
      else if (this.transaction === "none") this.transaction = "bare";
    });
  }

  static async open(address: Address, signal?: AbortSignal): Promise<PostgresSession> {
    return openClient(address, async (client, logIn) => {
      signal?.throwIfAborted();
      const session = new PostgresSession(client, signal);
      await logIn().catch((error: unknown) => {
        session.destroy();
        throw error;
      });
      return session;
    });
  }

  get isPooled(): boolean {
    return this.pooledSettings !== undefined;
  }

  /** Returns the major version of the server. */
  async setUp(address: Address, options: ConnectOptions, overrides: Settings): Promise<number> {
    const { version, backend, settings: usual } = await askServer(this, options);
    const settings = { ...usual, ...overrides, ...(options.purpose !== "session" && (await clientCheck(this))) };
    this.address = address;
    // A pool greets its clients with a process number of its own making.
    if (backend === (this.client as pg.Client & { processID: number | null }).processID) {
      this.backend = backend;
      await this.run(applySql("session"), JSON.stringify(settings));
    } else {
      [this.pooledSettings, this.hasStandardStrings] = [settings, true];
    }
    this.watch = new LockWatch(options, async (signal) => {
      const waiter = this.backend;
      return waiter === undefined ? undefined : this.aside(signal, (other) => describeWait(other, waiter));
    });
    return version;
  }

  /** Does something on a short connection of its own. */
  async aside<T>(signal: AbortSignal, work: (other: PostgresSession) => Promise<T>): Promise<T> {
    const other = await PostgresSession.open(this.address, signal);
    return work(other).finally(() => other.close());
  }

  /** Gives a job's new transaction its settings before the server's idle timeout can strike. */
  async enterTransaction(): Promise<void> {
    if (this.isPooled) this.backend = Number((await this.run("SELECT pg_backend_pid()")).rows[0][0]);
  }

  async submit<T extends Submittable>(work: T): Promise<{ work: T }> {
    const { leftover, pooledSettings } = this;
    this.leftover = undefined;
    await leftover?.();
    if (this.lost) throw postgresError(this.lost);
    if (pooledSettings && this.transaction === "bare") {
      this.transaction = "set up";
      await this.client.query(setLocalSql(pooledSettings)).catch((error) => Promise.reject(postgresError(error)));
    }
    return { work: this.client.query(work) };
  }

  /** Starts one round of messages about `sql`. See Exchange for `firstRows`. */
  async start(sql: string, send: (wire: Wire) => void, firstRows?: number): Promise<Exchange> {
    const exchange = new Exchange(sql, send, this.watch, firstRows);
    if (this.pooledSettings && this.transaction === "none" && !STANDS_ALONE.test(sql))
      exchange.prelude = { text: applySql("transaction"), values: [JSON.stringify(this.pooledSettings)] };
    return (await this.submit(exchange)).work;
  }

  async exchange(sql: string, send: (wire: Wire) => void): Promise<{ exchange: Exchange; rows: TextRow[] }> {
    const exchange = await this.start(sql, send);
    return { exchange, rows: await exchange.receive() };
  }

  /** The extended protocol takes one statement, so nothing can ride along behind a semicolon. */
  run(text: string, ...values: (string | null)[]): Promise<{ exchange: Exchange; rows: TextRow[] }> {
    return this.exchange(text, (wire) => {
      wire.parse({ text });
      wire.bind({ values });
      wire.execute({});
    });
  }

  async close(): Promise<void> {
    this.watch.stop();
    if (this.leftover) return this.destroy();
    // A pool throws away a connection whose client leaves in a transaction.
    if (this.isPooled && this.transaction !== "none")
      await Promise.race([this.run("ROLLBACK").catch(() => {}), setTimeout(CANCEL_WAIT_MS, undefined, { ref: false })]);
    await this.client.end().catch(() => {});
    this.ignoreAbort();
  }

  /** The server notices a closed socket only when it next uses it, so a running statement is cancelled too. */
  private destroy(): void {
    this.watch.stop();
    this.ignoreAbort();
    const { host, port, connection, processID, secretKey } = this.client as pg.Client &
      Record<"processID" | "secretKey", number | null>;
    if (processID !== null && secretKey !== null && !connection.stream.destroyed) {
      const request = Buffer.alloc(16);
      for (const [index, word] of [16, CANCEL_REQUEST, processID, secretKey].entries())
        request.writeInt32BE(word, index * 4);
      const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
      socket.on("error", () => {}).setTimeout(CANCEL_WAIT_MS, () => socket.destroy());
      socket.end(request).resume();
    }
    connection.stream.destroy();
  }
}

/** Unlike a query, SET takes no snapshot, so the transaction can still choose its isolation. */
function setLocalSql(settings: Settings): string {
  const { search_path: path, ...plain } = settings;
  const literal = (text: string): string => dialect.literal({ kind: "text", text });
  return [
    ...Object.entries(plain).map(([name, value]) => `SET LOCAL ${name} = ${literal(value)}`),
    ...(path === undefined ? [] : [`SELECT set_config('search_path', ${literal(path)}, true)`]),
  ].join("; ");
}
