import type { Socket } from "node:net";
import type { Connection, QueryOptions, ResultSetHeader } from "mysql2";
import type { Address } from "../../src/database/address.js";
import type { ConnectOptions } from "../../src/database/driver.js";
import { askServer } from "./ask-server.js";
import { mysqlError, serverError } from "./errors.js";
import { ALLOW_LOOSE_KEYS } from "./loose-keys.js";
import { openClient, type Route } from "./open-client.js";
import type { Server } from "./server.js";
import { sessionSettings } from "./settings.js";

const NO_BACKSLASH_ESCAPES = 0x200;
/** About how a statement is logged, and about words in a table's definition that are going out of use. */
const HARMLESS_WARNINGS = [1592, 1287, 1681, 3719, 3778];

/** What mysql2's declarations leave out. */
type Client = Connection & { readonly stream: Socket; readonly serverStatus: number };

/** One connection to a server. */
export class Session {
  /** Told when the connection ends, because mysql2 leaves a streaming command waiting. */
  readonly onLost = new Set<(error: unknown) => void>();
  /** Known once the session is open. */
  server!: Server;
  private lost: unknown;
  private readonly abort = (): void => this.destroy();

  private constructor(
    readonly client: Client,
    private readonly address: Address,
    readonly options: ConnectOptions,
  ) {
    client.on("error", (error) => this.lose(error));
    client.stream.once("close", () => this.lose(new Error("it was closed")));
    options.signal?.addEventListener("abort", this.abort);
  }

  static async open(address: Address, options: ConnectOptions, known?: Server): Promise<Session> {
    const attempt = async ({ newClient, database, initCommand }: Route): Promise<Session> => {
      options.signal?.throwIfAborted();
      const session = new Session(newClient() as Client, { ...address, database }, options);
      try {
        await session.call((done) => session.client.connect(done));
        if (initCommand) await session.run(initCommand);
        await session.run(sessionSettings(options.purpose));
        session.server = known ?? (await askServer((sql) => session.rows(sql), options.purpose === "load"));
        if (options.purpose === "load" && session.server.has("loose keys only on request"))
          await session.run(ALLOW_LOOSE_KEYS).catch(() => {});
        return session;
      } catch (error) {
        await session.close();
        throw error;
      }
    };
    return openClient(address, options.purpose, attempt);
  }

  get database(): string {
    return this.address.database ?? "";
  }

  get backslashEscapes(): boolean {
    return (this.client.serverStatus & NO_BACKSLASH_ESCAPES) === 0;
  }

  /** Another connection to the same database. */
  sibling(signal?: AbortSignal): Promise<Session> {
    return Session.open(this.address, { purpose: this.options.purpose, signal }, this.server);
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
    const result = await this.call<ResultSetHeader | unknown[]>((done) =>
      this.client.query({ ...options, sql }, (error, rows) => done(error, rows)),
    );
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
    return this.call((done) => this.client.query({ ...options, sql }, (error, rows) => done(error, rows)));
  }

  /** Stops the running statement, through another connection. */
  async interrupt(): Promise<void> {
    const other = await this.sibling();
    await other.run(`KILL QUERY ${this.client.threadId}`).finally(() => other.close());
  }

  /** Nobody could tell whether a commit that was cut off took effect. */
  ignoreAbort(): void {
    this.options.signal?.removeEventListener("abort", this.abort);
  }

  async close(): Promise<void> {
    this.ignoreAbort();
    if (this.onLost.size === 0) await this.call((done) => this.client.end(done)).catch(() => {});
    this.destroy();
  }

  private destroy(): void {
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
