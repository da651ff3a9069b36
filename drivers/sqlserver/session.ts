import type { EventEmitter } from "node:events";
import type { BulkLoad, Connection, ConnectionConfiguration, Request } from "tedious";
import type { Collation } from "tedious/lib/collation.js";
import type { ColumnMetadata } from "tedious/lib/token/colmetadata-token-parser.js";
import type { RowhaulError } from "../../src/base/error.js";
import { AbortableSession } from "../../src/database/abortable-session.js";
import type { Address } from "../../src/database/address.js";
import { DatabaseError } from "../../src/database/database-error.js";
import type { Column } from "../../src/table/catalog.js";
import { loadClient, type SqlServerClient } from "./client.js";
import { sqlServerError, transactionEnded } from "./errors.js";
import { type BoundValue, type CollationOf, codePageCollation } from "./parameters.js";
import { clientSettings } from "./settings.js";
import { passingType } from "./wire-types.js";

type Done = (error?: unknown) => void;

/** One connection to the server, which runs one request at a time. */
export class SqlServerSession extends AbortableSession {
  /** Whether requests belong in a transaction. They are refused once the server has ended it. */
  expectsTransaction = false;
  private readonly wire: Connection;
  private readonly collations = new Map<string, Collation | undefined>();
  private readonly waiting = new Set<Done>();
  private failure: RowhaulError | undefined;
  /** The error with which the transaction ended. */
  private fatalError: RowhaulError | undefined;
  protected readonly abort = (): void => this.close();

  private constructor(
    private readonly client: SqlServerClient,
    settings: ConnectionConfiguration,
    signal: AbortSignal | undefined,
  ) {
    super(signal);
    this.wire = new client.tedious.Connection({
      ...settings,
      options: { ...settings.options, ...client.exactOptions },
    });
    this.wire.on("error", (error) => this.close(sqlServerError(error)));
    this.wire.on("end", this.abort);
    // The client goes on with a login that was under way when it was closed.
    this.wire.on("connect", () => this.failure && this.wire.close());
    if (settings.options?.encrypt === true) this.insistOnEncryption();
  }

  static async open(address: Address, signal?: AbortSignal): Promise<SqlServerSession> {
    const settings = clientSettings(address);
    const client = await loadClient();
    signal?.throwIfAborted();
    const session = new SqlServerSession(client, settings, signal);
    await session
      .call((done) => session.wire.connect(done))
      .catch((error: unknown) => {
        session.close();
        throw error;
      });
    return session;
  }

  /** Resolves to the rows that the statement changed. `watch` sees the request before it is sent. */
  run(sql: string, values: readonly BoundValue[] = [], watch?: (request: Request) => void): Promise<number> {
    return this.counted((done) => {
      const request = new this.client.tedious.Request(sql, done);
      for (const { name, type, bytes } of values) request.addParameter(name, passingType(type), bytes);
      watch?.(request);
      // A statement with parameters has a scope of its own, with which its settings and temporary tables end.
      if (values.length > 0) this.wire.execSql(request);
      else this.wire.execSqlBatch(request);
      return request;
    });
  }

  /** Resolves to the rows that the table gained. `shape` says what they are. */
  loadInBulk(shape: (load: BulkLoad) => void, rows: readonly Buffer[][]): Promise<number> {
    return this.counted((done) => {
      const load = this.wire.newBulkLoad("", done);
      shape(load);
      this.wire.execBulkLoad(load, rows);
      return load;
    });
  }

  /** The columns of a query's result. */
  async fieldsOf(sql: string): Promise<ColumnMetadata[]> {
    let fields: ColumnMetadata[] = [];
    await this.run(sql, [], (request) =>
      request.on("columnMetadata", (columns) => {
        fields = Object.values(columns);
      }),
    );
    return fields;
  }

  /** Asks the server for the code pages that `collationOf` will need. */
  async learnCollations(columns: readonly (Column | undefined)[]): Promise<void> {
    for (const name of columns.map(codePageCollation)) {
      if (name === undefined || this.collations.has(name)) continue;
      const [field] = await this.fieldsOf(`SELECT CAST(NULL AS varchar(1)) COLLATE ${name}`);
      this.collations.set(name, field.collation);
    }
  }

  readonly collationOf: CollationOf = (column) => {
    const name = codePageCollation(column);
    return name === undefined ? this.wire.databaseCollation : this.collations.get(name);
  };

  /** The server then stops the running statement and undoes an open transaction. */
  close(reason: RowhaulError = new DatabaseError("connection", undefined, "the connection was lost")): void {
    this.ignoreAbort();
    this.failure ??= reason;
    for (const done of this.waiting) done(this.failure);
    this.wire.close();
  }

  /** The client adds the rows of triggers to a statement's own, which come last. */
  private async counted(send: (done: Done) => EventEmitter): Promise<number> {
    if (this.expectsTransaction && !this.wire.inTransaction && !this.failure) throw transactionEnded(this.fatalError);
    this.fatalError = undefined;
    let count = 0;
    const note = (rows: number | undefined): void => {
      count = rows ?? count;
    };
    await this.call((done) => send(done).on("done", note).on("doneInProc", note));
    return count;
  }

  private call(send: (done: Done) => unknown): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      const done: Done = (error) => {
        this.waiting.delete(done);
        if (!error) return resolve();
        this.fatalError = sqlServerError(error);
        reject(this.fatalError);
      };
      this.waiting.add(done);
      send(done);
    });
  }

  /** The client would send the password in the clear to a server that says it cannot encrypt. */
  private insistOnEncryption(): void {
    const { wire } = this;
    const logIn = wire.sendLogin7Packet.bind(wire);
    const remedy = "Give the server a certificate, or add ?encrypt=false.";
    wire.sendLogin7Packet = () =>
      wire.messageIo.tlsNegotiationComplete
        ? logIn()
        : this.close(new DatabaseError("connection", undefined, "the server does not encrypt", { remedy }));
  }
}
