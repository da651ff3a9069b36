import mysql, { type PrepareStatementInfo, type Query, type ResultSetHeader } from "mysql2";
import { located } from "../../src/base/error.js";
import type { Cell, Cursor, NativeStatement, Parameter, StatementHints } from "../../src/database/driver.js";
import type { Column } from "../../src/table/catalog.js";
import { fitsInteger, reducedDecimal } from "../../src/values/decimal-text.js";
import { type Field, GEOMETRY, typeOfField, VECTOR } from "./fields.js";
import { doubtfulNumbers, isParsedJson, roundedNumber } from "./json-numbers.js";
import { RowStream } from "./row-stream.js";
import type { Server } from "./server.js";
import type { MysqlSession } from "./session.js";
import { type Received, refuseTooLong, toCell, toCellOfType, toServerText } from "./values.js";

const VALUE_BYTES = 32;
const BLOB = 252;

export type Prepared = PrepareStatementInfo & { readonly columns: readonly Field[] };

export async function prepare(session: MysqlSession, sql: string): Promise<Prepared> {
  session.refuseLongPacket(Buffer.byteLength(sql) + 1, "statement");
  return session.patiently(() =>
    session.call((done) => session.client.prepare(sql, (error, prepared) => done(error, prepared as Prepared))),
  );
}

export class MysqlStatement implements NativeStatement {
  constructor(
    private readonly session: MysqlSession,
    private readonly sql: string,
    private readonly prepared: Prepared,
    private readonly hints: StatementHints,
  ) {}

  async execute(parameters: readonly Parameter[]): Promise<number> {
    const { stream, first } = await this.start(parameters);
    let returned = 0;
    for (let rows = first; rows; rows = await stream.next()) returned += rows.length;
    // With RETURNING there are rows in place of a count.
    return this.session.affectedRows(
      stream.header ?? ({ affectedRows: returned, warningStatus: 0 } as ResultSetHeader),
      this.sql,
    );
  }

  async query(parameters: readonly Parameter[]): Promise<Cursor> {
    let { stream, first } = await this.start(parameters);
    const columns =
      this.hints.results ?? stream.fields.map((field) => ({ name: field.name, type: typeOfField(field) }));
    return {
      columnNames: stream.fields.map(({ name }) => name),
      next: async () => {
        const rows = first ?? (await stream.next());
        first = undefined;
        return rows?.map((row) => row.map((value, index) => this.read(value, columns[index])));
      },
      close: () => stream.stop(/^[\s(]*(SELECT|WITH)\b/i.test(this.sql)),
    };
  }

  async close(): Promise<void> {
    await this.session.call((done) => done(null, this.prepared.close())).catch(() => {});
  }

  private async start(
    parameters: readonly Parameter[],
  ): Promise<{ stream: RowStream<Received[]>; first?: Received[][] }> {
    const values = parameters.map((parameter) => toBound(parameter, this.session.server));
    this.session.refuseLongPacket(
      values.reduce<number>((sum, value) => sum + boundBytes(value), 0),
      "row",
    );
    for (const parameter of parameters)
      if (parameter && isParsedJson(parameter.column, this.session.server)) await this.refuseRounded(parameter);
    return this.session.patiently(async () => {
      const stream = await this.session.call<RowStream<Received[]>>((done) => {
        const command = this.prepared.execute(values);
        keepBytes(command);
        done(null, new RowStream(this.session, command, sizeOf));
      });
      return { stream, first: await stream.next() };
    });
  }

  /** Bound JSON goes through the server's parser, so that is asked what it makes of the numbers in doubt. */
  private async refuseRounded({ text, column }: NonNullable<Parameter>): Promise<void> {
    try {
      const numbers = doubtfulNumbers(text, this.session.server).map((number) => number.text);
      if (numbers.length === 0) return;
      const [[parsed]] = await this.session.rows<[string]>(`SELECT CAST(CAST('[${numbers}]' AS JSON) AS CHAR)`);
      const held = parsed.slice(1, -1).split(", ");
      const changed = numbers.find((number, index) => reducedDecimal(number) !== reducedDecimal(held[index]));
      if (changed !== undefined) throw roundedNumber(changed);
    } catch (error) {
      throw located(error, { column: column?.name });
    }
  }

  private read(value: Received, { name, type }: Column): Cell {
    try {
      return this.hints.results ? toCellOfType(value, type) : toCell(value, type);
    } catch (error) {
      throw located(error, { column: name });
    }
  }
}

/** mysql2 would turn a geometry into objects, without its SRID, and a vector into numbers. */
function keepBytes(command: Query): void {
  command.once("fields", (fields: Field[] = []) => {
    for (const field of fields)
      if (field.columnType === GEOMETRY || field.columnType === VECTOR)
        Object.assign(field, { columnType: BLOB, characterSet: 63 });
  });
}

function toBound(parameter: Parameter, server: Server): unknown {
  if (parameter === null) return null;
  const { kind, column } = parameter;
  try {
    const text = toServerText(parameter, server);
    if (kind === "binary") return Buffer.from(text, "hex");
    if (kind === "float") return mysql.TypedParameter.DOUBLE(Number(text));
    if (kind !== "boolean" && kind !== "integer" && kind !== "decimal") return text;
    if (kind !== "decimal" && fitsInteger(BigInt(text), 64)) return mysql.TypedParameter.BIGINT(BigInt(text));
    if (kind !== "decimal" && fitsInteger(BigInt(text), 64, true))
      return mysql.TypedParameter.BIGINT.unsigned(BigInt(text));
    return mysql.TypedParameter.NEWDECIMAL(refuseTooLong(text));
  } catch (error) {
    throw located(error, { column: column?.name });
  }
}

/** With its type and its length. */
function boundBytes(value: unknown): number {
  return 3 + (typeof value === "string" || value instanceof Buffer ? Buffer.byteLength(value) : 0);
}

function sizeOf(row: readonly Received[]): number {
  return row.reduce<number>(
    (sum, value) => sum + VALUE_BYTES + (value === null || typeof value === "number" ? 0 : value.length),
    0,
  );
}
