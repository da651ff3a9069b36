import { printable, RowhaulError } from "../../../src/base/error.js";
import { DatabaseError } from "../../../src/database/database-error.js";
import type { Dialect } from "../../../src/database/dialect.js";
import type { Cell, Connection, Cursor, NativeStatement, StatementHints } from "../../../src/database/driver.js";
import { cursorOfResult, cursorOver } from "../../../src/database/odbc/cursors.js";
import type { OdbcServer } from "../../../src/database/odbc/server.js";
import type { OdbcSession } from "../../../src/database/odbc/session.js";
import { SqlText } from "../../../src/database/odbc/sql-text.js";
import type { Column } from "../../../src/table/catalog.js";
import { failedTransaction, meaningOf } from "../errors.js";
import { PostgresForeignKeys } from "../foreign-keys.js";
import { PostgresIntrospection } from "../introspection.js";
import { BEGIN } from "../session-setup.js";
import { TypeResolver } from "../type-resolver.js";
import { toCell } from "../values.js";
import { PostgresOdbcQueries } from "./queries.js";

export const server: OdbcServer = {
  // No savepoint around each statement, no cursors of the driver's, and text as it is, at any length.
  attributes: {
    Protocol: "7.4-0",
    UseDeclareFetch: "0",
    UseServerSidePrepare: "0",
    LFConversion: "0",
    TextAsLongVarchar: "1",
  },
  explain({ state, message }) {
    if (message.includes("parameter markers")) {
      const remedy = "Write jsonb_exists or its kin in its place, or use a postgres:// URL.";
      return new DatabaseError("syntax", state, "the ODBC driver takes the operator ? for a parameter", { remedy });
    }
    const { kind, remedy } = meaningOf(state);
    const plain = message
      .replace(/^\w+: +/, "")
      .replace(/;?\nError while \w+ .*$/s, "")
      .replaceAll("\n", "; ");
    return new DatabaseError(kind, state, printable(plain), { remedy });
  },
  async connect(session, options) {
    const queries = new PostgresOdbcQueries(session);
    await queries.setUp(options);
    return new PostgresOdbcConnection(session, queries, options.schema);
  },
};

class PostgresOdbcConnection implements Connection {
  readonly limitsLockWaits = true;
  readonly schema: PostgresIntrospection;
  foreignKeys: PostgresForeignKeys | undefined;
  private readonly types: TypeResolver;

  constructor(
    private readonly session: OdbcSession,
    private readonly queries: PostgresOdbcQueries,
    schema: string | undefined,
  ) {
    this.types = new TypeResolver(queries);
    this.schema = new PostgresIntrospection(queries, this.types, schema, async (sql) => {
      const text = new SqlText(sql, this.dialect);
      return text.isQuery ? this.resultColumns(text.fill()) : [];
    });
  }

  get dialect(): Dialect {
    return this.queries.dialect;
  }

  async prepare(sql: string, { results }: StatementHints = {}): Promise<NativeStatement> {
    const text = new SqlText(sql, this.dialect);
    return {
      execute: async (values) => text.rowsChanged(await this.queries.execute(text, text.fill(values))),
      query: async (values) => {
        if (text.isQuery) return this.open(text.fill(values), results);
        if (text.words.includes("RETURNING") || /^(CALL|EXECUTE|FETCH|WITH)$/.test(text.words[0]))
          throw new RowhaulError(
            "UNSUPPORTED",
            "the ODBC driver would alter what this statement returns",
            "Use a postgres:// URL.",
          );
        return cursorOfResult(await this.queries.execute(text, text.fill(values)));
      },
      close: async () => {},
    };
  }

  async execute(sql: string): Promise<number> {
    return (await this.prepare(sql)).execute([]);
  }

  async begin(mode: "read" | "write"): Promise<void> {
    await this.execute(BEGIN[mode]);
    this.foreignKeys = new PostgresForeignKeys(this.queries);
  }

  async commit(): Promise<void> {
    // The driver does not say when the server answers a COMMIT with a rollback.
    await this.session.run("SELECT 1").catch(async (error: unknown) => {
      await this.rollback();
      throw error instanceof DatabaseError && error.engineCode === "25P02" ? failedTransaction() : error;
    });
    await this.session.uninterrupted(() => this.execute("COMMIT"));
  }

  async rollback(): Promise<void> {
    await this.execute("ROLLBACK");
  }

  close(): Promise<void> {
    return this.session.close("ROLLBACK");
  }

  private async open(sql: string, known?: readonly Column[]): Promise<Cursor> {
    const columns = known ?? (await this.resultColumns(sql));
    const groups = this.queries.groups(sql);
    async function* cells(): AsyncGenerator<Cell[][]> {
      for await (const rows of groups) yield rows.map((row) => columns.map((column, at) => toCell(row[at], column)));
    }
    return cursorOver(
      columns.map(({ name }) => name),
      cells(),
    );
  }

  /** The lengths and precisions of the types cannot be learnt this way. */
  private async resultColumns(sql: string): Promise<Column[]> {
    const empty = `SELECT * FROM (${sql}) rowhaul_row LIMIT 0`;
    const names = (await this.session.run(empty)).columns.map(({ name }) => name);
    if (names.length === 0) return [];
    const aliases = names.map((_, index) => `c${index}`);
    const typesSql = `SELECT ${aliases.map((alias) => `pg_typeof(${alias})::oid::int8`)} FROM (SELECT) one LEFT JOIN (${empty}) r (${aliases}) ON true`;
    const [oids] = await this.session.run(typesSql);
    const columns: Column[] = [];
    for (const [index, name] of names.entries())
      columns.push({ name, ...(await this.types.resolve(Number(oids[index]), -1)) });
    return columns;
  }
}
