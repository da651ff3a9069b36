import type { ConnectOptions } from "../../src/database/driver.js";
import type { Queries } from "./queries.js";

export type Settings = Readonly<Record<string, string>>;

/** With these, values have the same text whatever the server's defaults are. */
const TEXT_SETTINGS = {
  client_encoding: "UTF8",
  // This leaves the order in which the user's SQL has day and month.
  DateStyle: "ISO",
  IntervalStyle: "iso_8601",
  extra_float_digits: "3",
  bytea_output: "hex",
  lc_monetary: "C",
  standard_conforming_strings: "on",
  array_nulls: "on",
};
const PROGRAM_SETTINGS = { DateStyle: "ISO, MDY", TimeZone: "UTC" };
/** A job takes as long as its data needs, and fails rather than miss the rows that a policy hides. */
const JOB_SETTINGS = {
  statement_timeout: "0",
  idle_in_transaction_session_timeout: "0",
  idle_session_timeout: "0",
  transaction_timeout: "0",
  row_security: "off",
  // Compiling a query on the catalog takes longer than running it.
  jit: "off",
  synchronize_seqscans: "off",
  check_function_bodies: "off",
};
/** The old path stays behind the chosen schema, for the types of extensions. */
const FACTS = `SELECT current_setting('server_version_num')::int / 10000, pg_backend_pid(),
  quote_ident($2) || ', ' || current_setting('search_path'),
  (SELECT json_object_agg(key, value) FROM json_each_text($1) WHERE current_setting(key, true) IS NOT NULL)`;

export const BEGIN = { read: "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY", write: "BEGIN" };

/** Takes the settings as JSON. */
export const applySql = (scope: "session" | "transaction"): string =>
  `SELECT count(set_config(key, value, ${scope === "transaction"})) FROM json_each_text($1)`;

export interface ServerFacts {
  /** The major version. */
  readonly version: number;
  readonly backend: number;
  /** Those that the options call for and the server has. */
  readonly settings: Settings;
}

/** Changes nothing. */
export async function askServer(session: Queries, options: ConnectOptions): Promise<ServerFacts> {
  const { purpose, schema, lockTimeoutMs } = options;
  const wanted = {
    ...TEXT_SETTINGS,
    ...(purpose === "session" ? PROGRAM_SETTINGS : JOB_SETTINGS),
    // To the server, 0 is no limit.
    ...(lockTimeoutMs !== undefined && { lock_timeout: String(Math.max(1, lockTimeoutMs)) }),
  };
  const [[version, backend, path, known]] = (await session.run(FACTS, JSON.stringify(wanted), schema ?? null)).rows;
  const settings = { ...JSON.parse(known ?? "{}"), ...(path !== null && { search_path: path }) };
  return { version: Number(version), backend: Number(backend), settings };
}

/** With this, a statement whose client was killed leaves the lock queue. Older servers, and some systems, refuse it. */
export async function clientCheck(session: Queries): Promise<Settings> {
  const settings = { client_connection_check_interval: "1000" };
  return session.run(applySql("transaction"), JSON.stringify(settings)).then(
    () => settings,
    () => ({}),
  );
}

/** For a connection that is the client's own. Returns the major version of the server. */
export async function setUp(session: Queries, options: ConnectOptions): Promise<number> {
  const { version, settings } = await askServer(session, options);
  await session.run(applySql("session"), JSON.stringify(settings));
  return version;
}
