import { quoted, RowhaulError } from "../../base/error.js";
import { DatabaseError } from "../database-error.js";
import type { ConnectOptions } from "../driver.js";
import type { OdbcServer } from "./server.js";
import type { OdbcSession } from "./session.js";

/** How one kind of server is recognised. */
export interface ServerProbe {
  /** Changes nothing, and fails on other servers or gives another answer. */
  readonly sql: string;
  readonly answer: RegExp;
  /** Loads the support, or is the scheme of the driver that has to be used. */
  readonly server: (() => Promise<{ server: OdbcServer }>) | string;
  /** The name of an engine whose support has never been run against a server. */
  readonly untried?: string;
}

export async function identify(
  session: OdbcSession,
  probes: readonly ServerProbe[],
  { onUntried }: ConnectOptions,
): Promise<OdbcServer> {
  let firstAnswer = "";
  for (const { sql, answer, server, untried } of probes) {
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
