import type { BindParameter } from "oracledb";
import type { Cursor, NativeStatement, Parameter } from "../../src/database/driver.js";
import type { Column } from "../../src/table/catalog.js";
import { bindParameter, clientBinds, piecesOf, type SqlPieces, sqlWith } from "./binds.js";
import { OracleCursor } from "./cursor.js";
import type { OracleSession } from "./session.js";
import type { BoundParameter } from "./values.js";

/** The SQL depends on the kinds of the values, so the server first sees it when it runs. The client caches the cursors. */
export class OracleStatement implements NativeStatement {
  private readonly pieces: SqlPieces;

  constructor(
    private readonly session: OracleSession,
    private readonly sql: string,
    private readonly results?: readonly Column[],
  ) {
    this.pieces = piecesOf(sql);
  }

  async execute(values: readonly Parameter[]): Promise<number> {
    return this.session.run(...(await this.bind(values)));
  }

  async query(values: readonly Parameter[]): Promise<Cursor> {
    const { session } = this;
    const [sql, binds] = await this.bind(values);
    const { resultSet, metaData = [] } = await session.call((native) =>
      native.execute<unknown[]>(sql, binds, { ...session.options, resultSet: true, prefetchRows: 2 }),
    );
    try {
      return new OracleCursor(session, resultSet, metaData, this.results);
    } catch (error) {
      if (resultSet) await session.call(() => resultSet.close());
      throw error;
    }
  }

  async close(): Promise<void> {}

  private async bind(values: readonly Parameter[]): Promise<[string, BindParameter[]]> {
    const { client, characters } = this.session;
    await characters.refuseReplaced(this.sql);
    const bounds: BoundParameter[] = [];
    for (const value of values) bounds.push(await bindParameter(value, characters));
    const forms = bounds.map(({ form }) => form);
    return [sqlWith(this.pieces, forms), clientBinds(client, this.pieces, bounds)];
  }
}
