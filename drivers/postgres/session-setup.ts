import type { ConnectOptions } from "../../src/database/driver.js";
import type { Queries } from "./queries.js";

/** With these, values have the same text whatever the server's defaults are. */
const TEXT_SETTINGS = {
  client_encoding: "UTF8",
  DateStyle: "ISO, MDY",
  IntervalStyle: "iso_8601",
  TimeZone: "UTC",
  extra_float_digits: "3",
  bytea_output: "hex",
  lc_monetary: "C",
  standard_conforming_strings: "on",
  array_nulls: "on",
};
/** A job takes as long as its data needs, and fails rather than miss the rows that a policy hides. */
const JOB_SETTINGS = {
  statement_timeout: "0",
  idle_in_transaction_session_timeout: "0",
  transaction_timeout: "0",
  row_security: "off",
  // Compiling a query on the catalog takes longer than running it.
  jit: "off",
  synchronize_seqscans: "off",
  check_function_bodies: "off",
};
const APPLY_SETTINGS = `SELECT current_setting('server_version_num')::int / 10000, count(set_config(key, value, false))
  FROM json_each_text($1) WHERE current_setting(key, true) IS NOT NULL`;

export const BEGIN = { read: "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY", write: "BEGIN" };

/** Returns the major version of the server. */
export async function setUp(session: Queries, { purpose, schema }: ConnectOptions): Promise<number> {
  const { rows } = await session.run(
    APPLY_SETTINGS,
    JSON.stringify({ ...TEXT_SETTINGS, ...(purpose !== "session" && JOB_SETTINGS) }),
  );
  const version = Number(rows[0][0]);
  if (schema === undefined) return version;
  // The old path stays behind it, for the types of extensions.
  await session.run(
    "SELECT set_config('search_path', quote_ident($1) || ', ' || current_setting('search_path'), false)",
    schema,
  );
  return version;
}
