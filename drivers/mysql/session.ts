import type { Socket } from "node:net";
import type { Connection, QueryOptions, ResultSetHeader } from "mysql2";
import { AbortableSession } from "../../src/database/abortable-session.js";
import type { Address } from "../../src/database/address.js";
import type { ConnectOptions } from "../../src/database/driver.js";
import { LockWatch } from "../../src/database/lock-watch.js";
import { askServer } from "./ask-server.js";
import { mysqlError, serverError } from "./errors.js";
import { describeWait } from "./lock-holders.js";
import { LockWaits, USUAL_LOCK_WAIT_MS } from "./lock-waits.js";
import { ALLOW_LOOSE_KEYS } from "./loose-keys.js";
import { openClient, type Route } from "./open-client.js";
import type { Server } from "./server.js";
import { sessionSettings } from "./settings.js";
import { stringLiteral } from "./values.js";

const IN_TRANSACTION = 0x1;
const NO_BACKSLASH_ESCAPES = 0x200;
/** The server takes as much as its first buffer holds, whatever max_allowed_packet says. */
const LEAST_PACKET_BYTES = 16 << 10;
const MARIADB_IDLE_LIMITS = [
  "idle_transaction_timeout",
  "idle_readonly_transaction_timeout",
  "idle_write_transaction_timeout",
];
const NO_IDLE_LIMITS = `/*M!100300 , ${MARIADB_IDLE_LIMITS.map((name) => `${name} = 0`).join(", ")} */`;
/** About how a statement is logged, and about words in a table's definition that are going out of use. */
const HARMLESS_WARNINGS = [1592, 1287, 1681, 3719, 3778];
/** About a result that lacks a part: a cut GROUP_CONCAT, NULL for a value that is too long, or too few rows. */
const CUT_RESULTS = [1256, 1260, 1301, 1931];
/** Gives no row for a zone that is UTC in winter and in summer. */
const OWN_ZONE = `SELECT @@time_zone FROM DUAL
  WHERE UNIX_TIMESTAMP('2020-01-01') <> 1577836800 OR UNIX_TIMESTAMP('2020-07-01') <> 1593561600 LIMIT 1`;

/** What mysql2's declarations leave out. */
type Client = Connection & { readonly stream: Socket; readonly serverStatus: number };

/** One connection to a server. */
export class MysqlSession extends AbortableSession {
  /** Told when the connection ends, because mysql2 leaves a streaming command waiting. */
  readonly onLost = new Set<(error: unknown) => void>();
  /** Known once the session is open. */
  server!: Server;
  readonly watch: LockWatch;
  /** The zone that a job's session began in, unless that is UTC. */
  ownZone: string | undefined;
  /** The results that the user's SQL goes into, by their names, each with the zone that it is to be read in. */
  readonly usersResults = new Map<string, "own" | "UTC">();
  private zone: "own" | "UTC" = "UTC";
  /** The thread numbers of this session and its siblings. */
  private family: number[] = [];
  private lockWaits: LockWaits | undefined;
  private mayRetryWaits: boolean | undefined;
  private lost: unknown;
  protected readonly abort = (): void => this.destroy();

  private constructor(
    readonly client: Client,
    private readonly address: Address,
    readonly options: ConnectOptions,
  ) {
    super(options.signal);
    this.watch = new LockWatch(options, async (signal) => {
      const other = await MysqlSession.open(address, { purpose: "read", signal }, this.server);
      return describeWait(other, client.threadId, this.family).finally(() => other.close());
    });
    client.on("error", (error) => this.lose(error));
    client.stream.once("close", () => this.lose(new Error("it was closed")));
  }

  static async open(address: Address, options: ConnectOptions, known?: Server): Promise<MysqlSession> {
    const attempt = async ({ newClient, database, initStatements }: Route): Promise<MysqlSession> => {
      options.signal?.throwIfAborted();
      const session = new MysqlSession(newClient() as Client, { ...address, database }, options);
      try {
        await session.call((done) => session.client.connect(done));
        for (const sql of initStatements) await session.run(sql);
        if (options.purpose !== "session") session.ownZone = (await session.rows<[string]>(OWN_ZONE))[0]?.[0];
        await session.reset();
        session.server = known ?? (await askServer((sql) => session.rows(sql), options.purpose === "load"));
        session.family.push(session.client.threadId);
        if (options.purpose !== "session" || options.lockTimeoutMs !== undefined) await session.limitLockWaits();
        if (options.purpose === "load" && session.server.has("loose keys only on request"))
          await session.run(ALLOW_LOOSE_KEYS).catch(() => {});
        return session;
      } catch (error) {
        await session.close();
        throw error;
      }
    };
    return openClient(address, options, attempt);
  }

  get database(): string {
    return this.address.database ?? "";
  }

  get backslashEscapes(): boolean {
    return (this.client.serverStatus & NO_BACKSLASH_ESCAPES) === 0;
  }

  get isInTransaction(): boolean {
    return (this.client.serverStatus & IN_TRANSACTION) !== 0;
  }

  /** Another connection to the same database. */
  async sibling(signal?: AbortSignal): Promise<MysqlSession> {
    const other = await MysqlSession.open(this.address, { ...this.options, signal }, this.server);
    this.family.push(other.client.threadId);
    other.family = this.family;
    return other;
  }

  /** Puts back the settings that it began with, but for the limit on lock waits. */
  async reset(): Promise<void> {
    const { purpose } = this.options;
    await this.run(sessionSettings(purpose) + (purpose === "session" ? "" : NO_IDLE_LIMITS));
    this.zone = "UTC";
    if (this.lockWaits) await this.run(this.lockWaits.sql);
  }

  /** No TIMESTAMP may travel as it is while the session is in its own zone. */
  async useZone(zone: "own" | "UTC"): Promise<void> {
    if (this.ownZone === undefined || zone === this.zone) return;
    await this.run(`SET time_zone = ${stringLiteral(zone === "own" ? this.ownZone : "+00:00", this.backslashEscapes)}`);
    this.zone = zone;
  }

  async inOwnZone<T>(work: () => Promise<T>): Promise<T> {
    const before = this.zone;
    await this.useZone("own");
    const result = await work().catch(async (error: unknown) => {
      await this.useZone(before).catch(() => this.destroy());
      throw error;
    });
    await this.useZone(before);
    return result;
  }

  /** The server only warns of what it has left out of the latest result. */
  async refuseCutResult(): Promise<void> {
    const warnings = await this.rows<[string, number, string]>("SHOW WARNINGS");
    const cut = warnings.find(([, code]) => CUT_RESULTS.includes(Number(code)));
    if (cut) throw serverError(Number(cut[1]), cut[2]);
  }

  async limitLockWaits(limitMs = this.options.lockTimeoutMs ?? USUAL_LOCK_WAIT_MS): Promise<void> {
    this.mayRetryWaits ??= await this.rows("SELECT @@innodb_rollback_on_timeout").then(
      ([[undoesAll]]) => Number(undoesAll) === 0,
      () => false,
    );
    this.lockWaits = new LockWaits(this.server, limitMs, this.mayRetryWaits);
    await this.run(this.lockWaits.sql);
  }

  /** Runs work that may wait for a lock. All that is inside it shares one limit. */
  waiting<T>(work: () => Promise<T>): Promise<T> {
    if (!this.watch.isWaiting) this.lockWaits?.restart();
    return this.watch.during(work);
  }

  /** Runs one statement, and again after each short wait for a lock that the limit has room for. */
  patiently<T>(attempt: () => Promise<T>): Promise<T> {
    return this.waiting(async () => {
      for (;;) {
        const started = performance.now();
        try {
          return await attempt();
        } catch (error) {
          if (!this.allowsRetry(error, started)) throw error;
        }
      }
    });
  }

  allowsRetry(error: unknown, started: number): boolean {
    return this.lockWaits?.allowsRetry(error, performance.now() - started) === true;
  }

  /** The server hangs up on a packet that is too long, and its reason may not arrive. */
  refuseLongPacket(bytes: number, what: string): void {
    if (bytes > LEAST_PACKET_BYTES && bytes >= this.server.setup.packetBytes)
      throw serverError(1153, `the ${what} is longer than the server takes in one packet`);
  }

  /** Waits for a command of the client, or for the loss of the connection. */
  async call<T>(start: (done: (error: unknown, result?: unknown) => void) => void): Promise<T> {
    let fail = (_: unknown): void => {};
    try {
      return await new Promise<T>((resolve, reject) => {
        fail = reject;
        this.onLost.add(fail);
        if (this.lost) reject(this.lost);
        else start((error, result) => (error ? reject(error) : resolve(result as T)));
      });
    } catch (error) {
      throw mysqlError(error);
    } finally {
      this.onLost.delete(fail);
    }
  }

  /** Runs SQL as it is. In a load, a warning about a value is an error. */
  async run(sql: string, options?: Omit<QueryOptions, "sql">): Promise<number> {
    const result = await this.query<ResultSetHeader | unknown[]>(sql, options);
    return Array.isArray(result) ? 0 : this.affectedRows(result, sql);
  }

  async affectedRows({ affectedRows, warningStatus }: ResultSetHeader, sql: string): Promise<number> {
    if (!/^\s*(INSERT|UPDATE|DELETE|REPLACE|LOAD|WITH|\/\*|--|#)/i.test(sql)) return 0;
    if (warningStatus === 0 || this.options.purpose !== "load") return affectedRows;
    const warnings = await this.rows<[string, number, string]>("SHOW WARNINGS");
    const [, number = 0, message = "the server warned about the data"] =
      warnings.find(([, code]) => !HARMLESS_WARNINGS.includes(Number(code))) ?? [];
    if (warnings.length > 0 && number === 0) return affectedRows;
    throw serverError(Number(number), message);
  }

  /** The whole of a small result. */
  rows<Row extends unknown[]>(sql: string, options?: Omit<QueryOptions, "sql">): Promise<Row[]> {
    return this.query(sql, options);
  }

  private async query<T>(sql: string, options?: Omit<QueryOptions, "sql">): Promise<T> {
    this.refuseLongPacket(Buffer.byteLength(sql) + 1, "statement");
    const attempt = (): Promise<T> =>
      this.call((done) => this.client.query({ ...options, sql }, (error, rows) => done(error, rows)));
    // A stream cannot be sent twice.
    if (options?.infileStreamFactory) return attempt();
    const { lockWaits } = this;
    if (sql !== "COMMIT" || !lockWaits) return this.patiently(attempt);
    // A commit that times out, as behind a backup, is rolled back, and a second one would succeed with nothing.
    await this.run(lockWaits.wholeSql);
    return this.waiting(attempt).finally(() => this.run(lockWaits.sql).catch(() => {}));
  }

  /** Stops the running statement, through another connection. */
  async interrupt(): Promise<void> {
    const other = await this.sibling();
    await other.run(`KILL QUERY ${this.client.threadId}`).finally(() => other.close());
  }

  async close(): Promise<void> {
    this.ignoreAbort();
    if (this.onLost.size === 0) await this.call((done) => this.client.end(done)).catch(() => {});
    this.destroy();
  }

  private destroy(): void {
    this.watch.stop();
    // MySQL may go on with a statement, and keep its locks, long after its client has gone.
    if (!this.lost && this.onLost.size > 0 && this.client.threadId) this.interrupt().catch(() => {});
    this.lose(new Error("it was closed"));
    this.client.destroy();
    this.client.stream.destroy();
  }

  private lose(error: unknown): void {
    this.lost ??= error;
    for (const listener of this.onLost) listener(this.lost);
  }
}
