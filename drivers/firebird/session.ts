import type { Socket } from "node:net";
import type Wire from "node-firebird/lib/wire/connection.js";
import type Transaction from "node-firebird/lib/wire/transaction.js";
import { RowhaulError } from "../../src/base/error.js";
import { optionalPackage } from "../../src/base/optional-package.js";
import { AbortableSession } from "../../src/database/abortable-session.js";
import { type Address, refuseUnknownParameters } from "../../src/database/address.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { firebirdError } from "./errors.js";

export type { Transaction, Wire };
export type Callback<T> = (error: unknown, result?: T) => void;

const DEFAULT_PORT = 3050;
const CONNECT_SECONDS = 30;
const LOCK_WAIT_SECONDS = 30;
const LARGEST_SEGMENT = 65_535;
/** The largest that Firebird 3 has, which allows the longest keys. */
const PAGE_BYTES = 16_384;
const SNAPSHOT = [2];
const READ_COMMITTED = [15, 17];
const OVERWRITE = 54;
const CLOSE_WAIT_MS = 5000;

/**
 * One attachment. It uses the client's wire layer, because the layer above turns numbers into doubles and times into
 * local Dates.
 */
export class FirebirdSession extends AbortableSession {
  /** The transaction that `begin` has opened. */
  transaction: Transaction | undefined;
  wire!: Wire;
  lockWaitSeconds = LOCK_WAIT_SECONDS;
  private readonly waiting = new Set<(error: unknown) => void>();
  private failure: RowhaulError | undefined;
  protected readonly abort = (): void => this.destroy();

  private constructor(
    readonly address: Address,
    signal?: AbortSignal,
  ) {
    super(signal);
  }

  static async open(address: Address, signal?: AbortSignal, creates = false): Promise<FirebirdSession> {
    const { default: Client } = await optionalPackage(
      "node-firebird",
      "Firebird",
      () => import("node-firebird/lib/wire/connection.js"),
    );
    const options = clientOptions(address);
    const session = new FirebirdSession(address, signal);
    signal?.throwIfAborted();
    const timer = setTimeout(session.abort, CONNECT_SECONDS * 1000);
    try {
      await session.call((done) => {
        session.wire = new Client(address.host ?? "localhost", address.port ?? DEFAULT_PORT, done, options);
        session.wire._socket.on("close", session.abort);
      });
      await session.call((done) => session.wire.connect(options, done));
      if (creates) forbidOverwrite(session.wire);
      await session.call((done) => session.wire[creates ? "createDatabase" : "attach"](options, done));
      return session;
    } catch (error) {
      session.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  /** Sends a request. Several may be on their way, and are answered in order. */
  call<T = unknown>(send: (done: Callback<T>) => unknown): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.waiting.add(reject);
      send((error, result) => {
        this.waiting.delete(reject);
        if (error) reject(firebirdError(error));
        else resolve(result as T);
      });
    });
  }

  start(mode: "read" | "write", waitSeconds = this.lockWaitSeconds): Promise<Transaction> {
    const options = {
      isolation: mode === "read" ? SNAPSHOT : READ_COMMITTED,
      readOnly: mode === "read",
      wait: waitSeconds > 0,
      waitTimeout: waitSeconds,
    };
    return this.call((done) => this.wire.startTransaction(options, done));
  }

  /** A commit that fails leaves nothing open. */
  async end(transaction: Transaction, how: "commit" | "rollback"): Promise<void> {
    await this.call((done) => this.wire[how](transaction, done)).catch(async (error: unknown) => {
      if (how === "commit") await this.end(transaction, "rollback").catch(() => {});
      throw error;
    });
  }

  /** Runs `work` in the open transaction, or else in one of its own. */
  within<T>(work: (transaction: Transaction) => Promise<T>): Promise<T> {
    return this.transaction ? work(this.transaction) : this.apart(work);
  }

  /** Runs `work` in a transaction of its own, and commits that. */
  async apart<T>(work: (transaction: Transaction) => Promise<T>, waitSeconds?: number): Promise<T> {
    const transaction = await this.start("write", waitSeconds);
    const result = await work(transaction).catch(async (error: unknown) => {
      await this.end(transaction, "rollback").catch(() => {});
      throw error;
    });
    await this.end(transaction, "commit");
    return result;
  }

  async close(how: "detach" | "dropDatabase" = "detach"): Promise<void> {
    const timer = setTimeout(this.abort, CLOSE_WAIT_MS);
    await this.call((done) => this.wire[how](done)).catch(() => {});
    clearTimeout(timer);
    this.destroy();
  }

  /** Sends the requests of this tick in one write. */
  gather(): void {
    this.socket?.cork();
    process.nextTick(() => this.socket?.uncork());
  }

  /** The client's socket is a proxy for Node's. */
  private get socket(): Socket | undefined {
    return this.wire?._socket as unknown as Socket | undefined;
  }

  private destroy(): void {
    this.ignoreAbort();
    this.failure ??= new DatabaseError("connection", undefined, "the connection was lost");
    this.socket?.destroy();
    for (const reject of this.waiting) reject(this.failure);
    this.waiting.clear();
  }
}

/** The client always asks the server to write over a database that exists. */
function forbidOverwrite({ _blr: options }: Wire): void {
  const add = options.addNumeric.bind(options);
  options.addNumeric = (option, value) => add(option, option === OVERWRITE ? 0 : value);
}

function clientOptions(address: Address): Wire["options"] {
  refuseUnknownParameters(address, ["role", "encoding"]);
  const { database, user = process.env.ISC_USER, password = process.env.ISC_PASSWORD } = address;
  // Without them the client would try the factory's password.
  if (!database || !user || !password) {
    const remedy = "Write firebird://user:password@host//path/name.fdb, or set ISC_USER and ISC_PASSWORD.";
    throw new RowhaulError("USAGE", "Firebird needs a user, a password and a database", remedy);
  }
  return {
    database,
    user,
    password,
    role: address.parameters?.role,
    encoding: "UTF8",
    pageSize: PAGE_BYTES,
    blobChunkSize: LARGEST_SEGMENT - 2,
    blobReadChunkSize: LARGEST_SEGMENT,
    // Otherwise it connects again after a loss, and goes on outside the transaction.
    isPool: true,
  };
}
