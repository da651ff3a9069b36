import type { ConnectOptions } from "../../src/database/driver.js";

const EXACT_MODES = "STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION";
const DAY_SECONDS = 86_400;

/** A program's session keeps the server's modes, but for those that change values, and reads `"` and `||` as all engines do. */
export function sessionSettings(purpose: ConnectOptions["purpose"]): string {
  const common =
    "SET NAMES utf8mb4, time_zone = '+00:00', sql_select_limit = 18446744073709551615, autocommit = 1, completion_type = 0";
  if (purpose === "session") {
    const kept = "REPLACE(REPLACE(@@sql_mode, 'EMPTY_STRING_IS_NULL', ''), 'PAD_CHAR_TO_FULL_LENGTH', '')";
    return `${common}, sql_mode = CONCAT('${EXACT_MODES},ANSI_QUOTES,PIPES_AS_CONCAT,', ${kept})`;
  }
  const patience = ["net_read_timeout", "net_write_timeout", "wait_timeout"].map(
    (name) => `${name} = ${7 * DAY_SECONDS}`,
  );
  const noLimits = "sql_big_selects = 1 /*!50708 , max_execution_time = 0 */ /*M!100101 , max_statement_time = 0 */";
  return `${common}, sql_mode = '${EXACT_MODES},ALLOW_INVALID_DATES', sql_notes = 1, sql_safe_updates = 0, sql_quote_show_create = 1, lock_wait_timeout = 60, group_concat_max_len = 1073741824, ${patience.join(", ")}, ${noLimits}`;
}
