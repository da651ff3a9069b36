import type { Cursor, NativeStatement, Parameter, StatementHints } from "../../src/database/driver.js";
import { RequestCursor } from "./cursor.js";
import { type BoundValue, bind } from "./parameters.js";
import type { SqlServerSession } from "./session.js";
import { mayWrite, nullInliner } from "./statement-text.js";

/** Holds nothing on the server, which finds a statement's plan by its text. */
export class SqlServerStatement implements NativeStatement {
  private readonly sqlFor: (values: readonly Parameter[]) => string;

  constructor(
    private readonly session: SqlServerSession,
    private readonly sql: string,
    private readonly hints: StatementHints = {},
  ) {
    this.sqlFor = nullInliner(sql);
  }

  async execute(values: readonly Parameter[]): Promise<number> {
    return this.session.run(this.sqlFor(values), await this.bound(values));
  }

  async query(values: readonly Parameter[]): Promise<Cursor> {
    const bound = await this.bound(values);
    return RequestCursor.open((watch) => this.session.run(this.sqlFor(values), bound, watch), {
      results: this.hints.results,
      writes: mayWrite(this.sql),
    });
  }

  async close(): Promise<void> {}

  private async bound(values: readonly Parameter[]): Promise<BoundValue[]> {
    const { session } = this;
    await session.learnCollations(values.map((value) => value?.column));
    return values.flatMap((value, index) => (value ? bind(`p${index}`, value, session.collationOf(value.column)) : []));
  }
}

/** A row of a catalog query by its columns' names. A bit is `true` or `false`, and NULL is absent. */
export type CatalogRow = Readonly<Record<string, string | undefined>>;
export type CatalogReader = <Row extends CatalogRow>(sql: string, ...texts: string[]) => Promise<Row[]>;

export function catalogReader(session: SqlServerSession): CatalogReader {
  return async <Row extends CatalogRow>(sql: string, ...texts: string[]) => {
    const cursor = await new SqlServerStatement(session, sql).query(texts.map((text) => ({ kind: "text", text })));
    const all: Row[] = [];
    for (let rows = await cursor.next(); rows; rows = await cursor.next())
      for (const row of rows)
        all.push(Object.fromEntries(row.map((cell, index) => [cursor.columnNames[index], cell?.text])) as Row);
    return all;
  };
}
