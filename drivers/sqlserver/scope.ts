import { quoted, RowhaulError } from "../../src/base/error.js";
import type { ConnectOptions } from "../../src/database/driver.js";

/** What a connection sees of its database, and how. */
export interface ConnectionScope {
  /** The schema of the tables whose names have none. */
  readonly home: string;
  /** Whether the server, too, takes `home` for the default. */
  readonly isUsersOwn: boolean;
  readonly seesOnlyHome: boolean;
  readonly hasSnapshots: boolean;
}

/** @p0 is the schema that was asked for. */
export const SCOPE = `
  SELECT SCHEMA_NAME() AS usual, (SELECT name FROM sys.schemas WHERE name = @p0) AS chosen,
    (SELECT 1 FROM sys.databases WHERE name = DB_NAME() AND snapshot_isolation_state = 1) AS hasSnapshots`;

export type ScopeRow = { readonly usual?: string; readonly chosen?: string; readonly hasSnapshots?: string };

export function scopeOf(
  { usual = "dbo", chosen, hasSnapshots }: ScopeRow,
  { purpose, schema }: ConnectOptions,
): ConnectionScope {
  if (purpose !== "read" && schema !== undefined && chosen !== usual) {
    throw new RowhaulError(
      "UNSUPPORTED",
      `SQL Server cannot make ${quoted(schema)} the default schema of one session`,
      "Connect as a user whose DEFAULT_SCHEMA it is.",
    );
  }
  const home = chosen ?? usual;
  return {
    home,
    isUsersOwn: home === usual,
    seesOnlyHome: purpose === "read" && chosen !== undefined,
    hasSnapshots: hasSnapshots !== undefined,
  };
}

/** Locks that are held to the end also give one state of all tables, but writers wait for them. */
export function beginSql(mode: "read" | "write", { hasSnapshots }: ConnectionScope): string {
  const level = mode === "write" ? "READ COMMITTED" : hasSnapshots ? "SNAPSHOT" : "SERIALIZABLE";
  return `SET TRANSACTION ISOLATION LEVEL ${level}; BEGIN TRANSACTION`;
}
