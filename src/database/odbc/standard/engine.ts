import type { Column, Table } from "../../../table/catalog.js";
import type { Attributes } from "../settings.js";
import type { EngineCatalog, Row } from "./catalog.js";
import type { CheckedDialect } from "./dialect.js";
import type { ErrorTable } from "./errors.js";

/** ODBC's SQL_TXN_ constants. */
export const ISOLATION = { readCommitted: 2, repeatableRead: 4, serializable: 8 } as const;

/** What sets one engine apart, for the connection that they share. */
export interface OdbcEngine {
  readonly dialect: CheckedDialect;
  readonly attributes: Attributes;
  readonly errors: ErrorTable;
  /** Gives `literal` back only if the server takes it for so many characters, and so can store any text. */
  unicodeProbeSql(literal: string, characters: number): string;
  /** Prepares a new session, and throws where values could not be kept exact in it. */
  setUp(context: SetupContext): Promise<SessionSetup>;
  /** The level at which a transaction sees one state of the database. */
  readonly readIsolation: number;
  /** For an engine whose transactions begin only with some statements: one of those. */
  readonly openingSql?: string;
  /** For an engine whose tables must be committed before they take rows. */
  readonly commitsNewTables?: boolean;
  /** SQL for a column's values in a form that the package keeps. Undefined where it keeps them as they are. */
  readSql(name: string, column: Column): string | undefined;
  /** A condition that a text has U+0000, at which the package would end it. */
  hasNulSql?(name: string): string;
  /** Whether a column's values are bound, because no literal gives all of them. Only texts, bytes and floats can be. */
  binds(column: Column): boolean;
  /** For an engine that has to be told when an INSERT gives a counted column its values. */
  givenIdentitiesSql?(table: Table, allowed: boolean): string;
  /** For an engine whose counters do not notice given values. */
  restartIdentitySql?(table: Table, column: Column, next: bigint): string;
}

export interface SetupContext {
  readonly schema: string | undefined;
  /** Whether the probe came back. */
  readonly carriesUnicode: boolean;
  rows(sql: string): Promise<Row[]>;
}

export interface SessionSetup {
  readonly catalog: EngineCatalog;
  /** Set for a database without transactions: how to give it some. */
  readonly transactionsRemedy?: string;
}
