import type OracleDB from "oracledb";
import type { RowhaulError } from "../../src/base/error.js";
import { optionalPackage } from "../../src/base/optional-package.js";
import { AbortableSession } from "../../src/database/abortable-session.js";
import type { Address } from "../../src/database/address.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { dialect } from "./dialect.js";
import type { DictionaryRow } from "./dictionary.js";
import { connectError, oracleError } from "./errors.js";
import { fetchOptions } from "./fields.js";
import { clientSettings, SESSION_SQL } from "./settings.js";
import { StorableCharacters } from "./storable-characters.js";
import { dropSocket, type OracleClient, readExactly } from "./wire.js";

const CLOSE_WAIT_MS = 5000;
const CHARACTER_SET = "SELECT value FROM nls_database_parameters WHERE parameter = 'NLS_CHARACTERSET'";

/** One connection of the client, with its errors in our terms and its calls open to a signal. */
export class OracleSession extends AbortableSession {
  /** Without one, each statement commits. */
  inTransaction = false;
  characters!: StorableCharacters;
  private native: OracleDB.Connection | undefined;
  private readonly waiting = new Set<(error: unknown) => void>();
  private failure: RowhaulError | undefined;
  private closing: Promise<void> | undefined;
  protected readonly abort = (): void => void this.close();

  private constructor(
    readonly client: OracleClient,
    readonly address: Address,
    signal?: AbortSignal,
  ) {
    super(signal);
  }

  static async open(address: Address, signal?: AbortSignal): Promise<OracleSession> {
    const settings = clientSettings(address);
    const { default: client } = await optionalPackage("oracledb", "Oracle", () => import("oracledb"));
    const session = new OracleSession(client, address, signal);
    signal?.throwIfAborted();
    try {
      await session.interruptible(session.logOn(settings));
      await session.setUp();
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  /** 30 before 12.2, and on a later server that is kept compatible with that. */
  get nameBytes(): number {
    return this.native?.maxIdentifierLength ?? 30;
  }

  get options(): OracleDB.ExecuteOptions {
    return { ...fetchOptions(this.client), autoCommit: !this.inTransaction };
  }

  async call<T>(work: (native: OracleDB.Connection) => Promise<T>): Promise<T> {
    if (this.failure || !this.native) throw this.failure;
    return this.interruptible(work(this.native).catch((error: unknown) => Promise.reject(oracleError(error))));
  }

  /** Resolves to the rows changed. */
  async run(sql: string, binds: OracleDB.BindParameters = []): Promise<number> {
    const { rowsAffected = 0, resultSet } = await this.call((native) =>
      native.execute(sql, binds, { ...this.options, resultSet: true }),
    );
    if (resultSet) await this.call(() => resultSet.close());
    return rowsAffected;
  }

  /** The whole of a small result of strings and numbers. */
  async rows(sql: string, binds: Readonly<Record<string, string | null>> = {}): Promise<DictionaryRow[]> {
    const { rows = [], metaData = [] } = await this.call((native) =>
      native.execute<unknown[]>(sql, { ...binds }, this.options),
    );
    const names = metaData.map(({ name }) => name.toLowerCase());
    return rows.map((row) => Object.fromEntries(row.map((value, index) => [names[index], String(value ?? "")])));
  }

  async end(how: "commit" | "rollback"): Promise<void> {
    this.inTransaction = false;
    await this.call((native) => native[how]());
  }

  /** An abort that has had to wait closes the session afterwards. */
  override uninterrupted<T>(work: () => Promise<T>): Promise<T> {
    return super.uninterrupted(work).finally(() => {
      if (this.signal?.aborted) this.abort();
    });
  }

  /** Ends the running statement and undoes the transaction. Never throws. */
  close(): Promise<void> {
    this.closing ??= this.logOff();
    return this.closing;
  }

  private async logOn(settings: OracleDB.ConnectionAttributes): Promise<void> {
    try {
      const native = await this.client.getConnection(settings);
      if (this.isOpen) this.native = native;
      else await native.close();
    } catch (error) {
      throw connectError(error);
    }
  }

  private async setUp(): Promise<void> {
    await this.call(async (native) => readExactly(native));
    for (const sql of SESSION_SQL) await this.run(sql);
    const schema = this.address.parameters?.schema;
    if (schema) await this.run(`ALTER SESSION SET CURRENT_SCHEMA = ${dialect.quoteName(schema)}`);
    const [{ value }] = await this.rows(CHARACTER_SET);
    this.characters = new StorableCharacters(
      value,
      async (character) => (await this.rows("SELECT :sent AS echo FROM dual", { sent: character }))[0].echo,
    );
  }

  private async logOff(): Promise<void> {
    const { native } = this;
    const isBusy = this.waiting.size > 0;
    this.ignoreAbort();
    this.failure = new DatabaseError("connection", undefined, "the connection is closed");
    for (const reject of this.waiting) reject(this.failure);
    if (!native) return;
    let timer: NodeJS.Timeout | undefined;
    const patience = new Promise<void>((resolve) => {
      timer = setTimeout(() => resolve(dropSocket(native)), CLOSE_WAIT_MS);
    });
    const leave = async (): Promise<void> => {
      if (isBusy) await native.break().catch(() => {});
      await native.rollback().catch(() => {});
      await native.close();
    };
    await Promise.race([leave().catch(() => {}), patience]);
    clearTimeout(timer);
  }

  private interruptible<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.waiting.add(reject);
      work.finally(() => this.waiting.delete(reject)).then(resolve, reject);
    });
  }
}
