import { createRequire } from "node:module";
import { optionalPackage } from "../../base/optional-package.js";

// The package needs a compiler to install, so what is used of it is declared here.

export type OdbcValue = null | string | number | bigint | ArrayBuffer;

export interface OdbcColumn {
  readonly name: string;
  /** Such as `SQL_VARCHAR`. */
  readonly dataTypeName: string;
  readonly columnSize: number;
  readonly decimalDigits: number;
}

export interface OdbcResult extends Array<OdbcValue[]> {
  readonly count: number;
  readonly columns: readonly OdbcColumn[];
}

export interface OdbcCursor {
  readonly noData: boolean;
  fetch(): Promise<OdbcResult>;
  close(): Promise<void>;
}

export interface OdbcClient {
  query(sql: string, parameters?: readonly (string | number | Buffer | null)[]): Promise<OdbcResult>;
  query(sql: string, options: { cursor: true; fetchSize: number }): Promise<OdbcCursor>;
  beginTransaction(): Promise<void>;
  setIsolationLevel(level: number): Promise<void>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  cancel(): Promise<void>;
  close(): Promise<void>;
}

interface OdbcPackage {
  connect(options: { connectionString: string; fetchArray: true; loginTimeout: number }): Promise<OdbcClient>;
}

export function loadOdbc(): Promise<OdbcPackage> {
  return optionalPackage("odbc", "ODBC", async () => createRequire(import.meta.url)("odbc"));
}
