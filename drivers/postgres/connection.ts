import type { Dialect } from "../../src/database/dialect.js";
import type { Connection, Driver, NativeStatement, StatementHints } from "../../src/database/driver.js";
import { PostgresBulk } from "./bulk.js";
import { dialectsOf, type ServerDialects } from "./dialect.js";
import { failedTransaction } from "./errors.js";
import { rowsChanged } from "./exchange.js";
import { PostgresForeignKeys } from "./foreign-keys.js";
import { PostgresIntrospection } from "./introspection.js";
import { PostgresRefill } from "./refill.js";
import { Session } from "./session.js";
import { BEGIN, setUp } from "./session-setup.js";
import { PostgresStatement, parseAndDescribe } from "./statement.js";
import { TypeResolver } from "./type-resolver.js";

export const driver: Driver = {
  async connect(address, options) {
    const session = await Session.open(address, options.signal);
    try {
      return new PostgresConnection(session, await setUp(session, options), options.schema);
    } catch (error) {
      await session.close();
      throw error;
    }
  },
};

class PostgresConnection implements Connection {
  readonly schema: PostgresIntrospection;
  readonly bulk: PostgresBulk;
  readonly refill: PostgresRefill;
  foreignKeys: PostgresForeignKeys | undefined;
  private readonly types: TypeResolver;
  private readonly dialects: ServerDialects;

  constructor(
    private readonly session: Session,
    private readonly version: number,
    schema: string | undefined,
  ) {
    this.dialects = dialectsOf(version);
    this.types = new TypeResolver(session);
    this.schema = new PostgresIntrospection(session, this.types, schema, (sql) =>
      parseAndDescribe(session, this.types, "", sql),
    );
    this.refill = new PostgresRefill(session);
    this.bulk = new PostgresBulk(session, version);
  }

  get dialect(): Dialect {
    return this.session.hasStandardStrings ? this.dialects.standard : this.dialects.backslash;
  }

  async prepare(sql: string, hints: StatementHints = {}): Promise<NativeStatement> {
    const statement = new PostgresStatement(this.session, this.types, this.version, sql, hints);
    await statement.parse();
    return statement;
  }

  async execute(sql: string): Promise<number> {
    return rowsChanged((await this.session.run(sql)).exchange);
  }

  async begin(mode: "read" | "write"): Promise<void> {
    await this.execute(BEGIN[mode]);
    this.foreignKeys = new PostgresForeignKeys(this.session);
  }

  async commit(): Promise<void> {
    const { exchange } = await this.session.uninterrupted(() => this.session.run("COMMIT"));
    if (exchange.tag !== "COMMIT") throw failedTransaction();
  }

  async rollback(): Promise<void> {
    await this.execute("ROLLBACK");
  }

  close(): Promise<void> {
    return this.session.close();
  }
}
