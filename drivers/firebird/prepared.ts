import type Statement from "node-firebird/lib/wire/statement.js";
import { located, quoted, RowhaulError } from "../../src/base/error.js";
import type { Parameter } from "../../src/database/driver.js";
import { writeBlob } from "./blobs.js";
import { ASK_PARAMETERS, ASK_RESULTS, CODES, parseFields } from "./fields.js";
import type { FirebirdSession, Transaction } from "./session.js";
import { FieldCodec, WireColumn, type WireParameter, type WireValue } from "./values.js";

const OPERATIONS = { allocate: 62, execute: 63, prepare: 68, executeForRow: 76 };
const ASK_KIND = 21;
const ASK_COUNTS = 23;
const SELECT_COUNT = 13;
const KINDS = { cursor: [1, 12], transaction: [9, 10, 11], changing: [2, 3, 4, 8] };
const LAST_STATEMENT = 0xffff;
const SQL_DIALECT = 3;
const ANSWER_BYTES = 65_535;
const PROTOCOL_WITH_FLAGS = 0x8000 | 20;
/** The server takes a string for a blob, which saves three round trips. All strings of a row share 64 KB. */
const INLINE_BYTES = 30_000;

interface Answer {
  readonly handle: number;
  readonly buffer: Buffer;
}

/** A statement on the server. */
export class PreparedStatement {
  private constructor(
    readonly session: FirebirdSession,
    private readonly statement: Statement,
    private readonly kind: number,
    private readonly parameters: readonly FieldCodec[],
    readonly results: readonly FieldCodec[],
  ) {}

  /** The client's own way asks for so much about each column that a wide table overflows the answer, and it hangs. */
  static async open(session: FirebirdSession, transaction: Transaction, sql: string): Promise<PreparedStatement> {
    const { wire } = session;
    const { _msg: message, _blr: items } = wire;
    const { handle, buffer } = await session.call<Answer>((done) => {
      [message.pos, items.pos] = [0, 0];
      const words = [OPERATIONS.allocate, wire.dbhandle ?? 0, OPERATIONS.prepare, transaction.handle];
      for (const word of [...words, LAST_STATEMENT, SQL_DIALECT]) message.addInt(word);
      message.addStringBuffer(Buffer.from(sql));
      items.addByte(ASK_KIND);
      message.addBlr(items);
      message.addInt(ANSWER_BYTES);
      if (wire.accept.protocolVersion >= PROTOCOL_WITH_FLAGS) message.addInt(0);
      wire._queueEvent(Object.assign(done, { lazy_count: 2 }));
    });
    const statement = { handle, connection: wire } as Statement;
    try {
      const kind = buffer.readInt32LE(3);
      if (KINDS.transaction.includes(kind))
        throw new RowhaulError(
          "USAGE",
          "SQL cannot begin or end a transaction here",
          "Call begin, commit or rollback.",
        );
      const [parameters, results] = await Promise.all(
        [ASK_PARAMETERS, ASK_RESULTS].map(async (ask) => {
          const answer = await session.call<Answer>((done) => wire.statementInfo(statement, ask, done));
          return parseFields(answer.buffer).map((field) => new FieldCodec(field, session.address.parameters?.encoding));
        }),
      );
      const array = results.find(({ field }) => field.code === CODES.array)?.field.name;
      if (array !== undefined)
        throw new RowhaulError("UNSUPPORTED", `${quoted(array)} is an array`, "Select its elements in a query.");
      Object.assign(statement, { output: results.map(({ field }) => new WireColumn(field)) });
      return new PreparedStatement(session, statement, kind, parameters, results);
    } catch (error) {
      wire.dropStatement(statement, undefined);
      throw error;
    }
  }

  /** Otherwise it gives at most one row. */
  get hasCursor(): boolean {
    return KINDS.cursor.includes(this.kind);
  }

  /** Returns a promise only if a long value has to be sent ahead. */
  bind(transaction: Transaction, values: readonly Parameter[]): WireParameter[] | Promise<WireParameter[]> {
    const bound = values.map((value, index) => {
      try {
        return this.parameters[index].toWire(value);
      } catch (error) {
        throw located(error, { column: value?.column?.name });
      }
    });
    let room = INLINE_BYTES;
    const uploads: Promise<unknown>[] = [];
    for (const [index, parameter] of bound.entries()) {
      const { value } = parameter;
      if (!(value instanceof Buffer)) continue;
      const isLong = value.length > room;
      if (!isLong) room -= value.length;
      else if (this.parameters[index].field.code === CODES.blob || value.length > ANSWER_BYTES / 2)
        uploads.push(writeBlob(this.session, transaction, value).then((id) => (parameter.value = id)));
    }
    return uploads.length === 0 ? bound : Promise.all(uploads).then(() => bound);
  }

  /** Resolves to the one row of a statement that has no cursor, if it has results. */
  async run(transaction: Transaction, bound: WireParameter[]): Promise<WireValue[][]> {
    const operation = this.results.length > 0 && !this.hasCursor ? OPERATIONS.executeForRow : OPERATIONS.execute;
    const { data = [] } = await this.session.call<{ data?: WireValue[][] }>((done) =>
      this.session.wire.sendExecute(operation, this.statement, transaction, done, bound),
    );
    return data;
  }

  fetch(transaction: Transaction, rows: number): Promise<{ data: WireValue[][]; fetched: boolean }> {
    return this.session.call((done) => this.session.wire.fetch(this.statement, transaction, rows, done));
  }

  async rowsChanged(): Promise<number> {
    if (!KINDS.changing.includes(this.kind)) return 0;
    const { buffer } = await this.session.call<Answer>((done) =>
      this.session.wire.statementInfo(this.statement, [ASK_COUNTS], done),
    );
    let rows = 0;
    for (let at = 3; buffer[at] >= SELECT_COUNT; at += 7)
      if (buffer[at] !== SELECT_COUNT) rows += buffer.readInt32LE(at + 3);
    return rows;
  }

  // These two go out with the next request.
  closeCursor(): void {
    if (this.hasCursor) this.session.wire.closeStatement(this.statement, undefined);
  }

  free(): void {
    this.session.wire.dropStatement(this.statement, undefined);
  }
}

/** Runs a statement that has no parameters. */
export async function execute(session: FirebirdSession, transaction: Transaction, sql: string): Promise<number> {
  const prepared = await PreparedStatement.open(session, transaction, sql);
  try {
    await prepared.run(transaction, []);
    return await prepared.rowsChanged();
  } finally {
    prepared.free();
  }
}
