import { quoted, RowhaulError } from "../../base/error.js";
import { DatabaseError } from "../database-error.js";
import type { ConnectOptions } from "../driver.js";
import type { OdbcServer } from "./server.js";
import type { OdbcSession } from "./session.js";

interface Probe {
  /** Changes nothing, and fails on other servers or gives another answer. */
  readonly sql: string;
  readonly answer: RegExp;
  /** Loads the support, or is the scheme of the driver that has to be used. */
  readonly server: (() => Promise<{ server: OdbcServer }>) | string;
  /** The name of an engine whose support has never been run against a server. */
  readonly untried?: string;
}

/** The package does not pass on SQLGetInfo, so the server is asked in SQL. The first match counts. */
const PROBES: readonly Probe[] = [
  {
    sql: "SELECT version()",
    answer: /^PostgreSQL /,
    server: () => import("../../../drivers/postgres/odbc/connection.js"),
  },
  {
    sql: "SELECT sqlite_version()",
    answer: /^3\./,
    server: () => import("../../../drivers/sqlite/odbc/connection.js"),
  },
  { sql: "SELECT @@version", answer: /^Microsoft SQL/, server: "sqlserver" },
  {
    sql: "SELECT @@version",
    answer: /^Adaptive Server Enterprise/,
    server: () => import("../../../drivers/sybase/connection.js"),
    untried: "Sybase ASE",
  },
  { sql: "SELECT @@version_comment", answer: /./, server: "mysql" },
  { sql: "SELECT product FROM product_component_version", answer: /Oracle|NLSRTL|PL\/SQL|TNS/, server: "oracle" },
  { sql: "SELECT RDB$GET_CONTEXT('SYSTEM', 'ENGINE_VERSION') FROM rdb$database", answer: /./, server: "firebird" },
  // Firebird would answer this too.
  {
    sql: "SELECT 1 FROM rdb$database",
    answer: /^1$/,
    server: () => import("../../../drivers/firebird/interbase/connection.js"),
    untried: "InterBase",
  },
  // Db2 for z/OS and for i have other catalogs.
  {
    sql: "SELECT 1 FROM syscat.tables FETCH FIRST 1 ROWS ONLY",
    answer: /^1$/,
    server: () => import("../../../drivers/db2/connection.js"),
    untried: "Db2",
  },
  {
    sql: "SELECT DBINFO('version', 'full') FROM systables WHERE tabid = 1",
    answer: /Informix/i,
    server: () => import("../../../drivers/informix/connection.js"),
    untried: "Informix",
  },
];

export async function identify(session: OdbcSession, { onUntried }: ConnectOptions): Promise<OdbcServer> {
  let firstAnswer = "";
  for (const { sql, answer, server, untried } of PROBES) {
    const result = await session.run(sql).catch((error: unknown) => {
      if (error instanceof DatabaseError && !isFatal(error)) return undefined;
      throw error;
    });
    const said = String(result?.at(0)?.[0] ?? "");
    firstAnswer ||= said;
    if (!answer.test(said)) continue;
    if (untried) onUntried?.(untried);
    if (typeof server !== "string") return (await server()).server;
    throw new RowhaulError("UNSUPPORTED", "this engine has a driver of its own", `Use a ${server}:// URL.`);
  }
  throw new RowhaulError(
    "UNSUPPORTED",
    `the server behind the ODBC driver is not one whose values can be kept exact${firstAnswer && ` (${quoted(firstAnswer)})`}`,
    "Use PostgreSQL, SQLite, Db2, Informix, Sybase ASE or InterBase, or export the data to files first.",
  );
}

function isFatal({ kind, problem }: DatabaseError): boolean {
  return kind === "connection" || /not a database|database is locked/.test(problem);
}
