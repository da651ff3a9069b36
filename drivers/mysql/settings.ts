import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { userInfo } from "node:os";
import type { ConnectionOptions } from "mysql2";
import { type Address, refuseUnknownParameters } from "../../src/database/address.js";
import type { ConnectOptions } from "../../src/database/driver.js";
import { explained } from "../../src/files/io-error.js";
import { RowhaulError } from "../../src/values/error.js";

const FILES = ["ssl-ca", "ssl-cert", "ssl-key", "server-public-key-path"];
const PARAMETERS = ["socket", "connect-timeout", "ssl-mode", "get-server-public-key", ...FILES];
const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/i;
const SSL_MODES = ["DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"];
const SOCKETS = ["/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock", "/tmp/mysql.sock"];
const DEFAULT_PORT = 3306;
const CONNECT_SECONDS = 30;

/** The configurations to try in turn, with the meaning that the mysql client gives to the same options and environment. */
export async function clientConfigs(
  address: Address,
  purpose: ConnectOptions["purpose"],
): Promise<ConnectionOptions[]> {
  refuseUnknownParameters(address, PARAMETERS);
  const { parameters = {} } = address;
  const { MYSQL_HOST, MYSQL_TCP_PORT, MYSQL_UNIX_PORT, MYSQL_PWD } = process.env;
  const host = address.host ?? (MYSQL_HOST || "localhost");
  const port = address.port ?? (Number(MYSQL_TCP_PORT) || undefined);
  const usualSocket =
    host === "localhost" && port === undefined ? MYSQL_UNIX_PORT || SOCKETS.find(existsSync) : undefined;
  const socketPath = parameters.socket || (host.startsWith("/") ? host : usualSocket);
  if (purpose !== "session" && !address.database)
    throw new RowhaulError("USAGE", "the URL names no database", "End it in /NAME.");
  const [ca, cert, key, serverPublicKey] = await Promise.all(
    FILES.map((name) => (parameters[name] ? explained(parameters[name], readFile(parameters[name])) : undefined)),
  );
  const asksForKey = parameters["get-server-public-key"] ?? String(LOOPBACK.test(host));
  if (!/^(true|false|1|0|)$/i.test(asksForKey))
    throw new RowhaulError("USAGE", "get-server-public-key is not valid", "Use true or false.");
  const config: ConnectionOptions = {
    ...(socketPath ? { socketPath } : { host, port: port ?? DEFAULT_PORT }),
    user: address.user ?? userInfo().username,
    password: address.password ?? MYSQL_PWD,
    database: address.database,
    connectTimeout: Number(parameters["connect-timeout"] ?? CONNECT_SECONDS) * 1000,
    // Without TLS, a first login encrypts the password with the server's key. A network could hand over another.
    allowPublicKeyRetrieval: !/^(false|0)$/i.test(asksForKey),
    serverPublicKey,
    charset: "UTF8MB4_GENERAL_CI",
    flags: ["-IGNORE_SPACE", ...(purpose === "load" ? [] : ["-LOCAL_FILES"])],
    rowsAsArray: true,
    dateStrings: true,
    jsonStrings: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
  };
  const mode =
    parameters["ssl-mode"]?.toUpperCase() ??
    (parameters["ssl-ca"] ? "VERIFY_CA" : socketPath ? "DISABLED" : "PREFERRED");
  if (!SSL_MODES.includes(mode))
    throw new RowhaulError("USAGE", "ssl-mode is not valid", `Use ${SSL_MODES.join(", ")}.`);
  if (mode === "DISABLED") return [config];
  const secure = {
    ...config,
    ssl: { ca, cert, key, rejectUnauthorized: mode.startsWith("VERIFY"), verifyIdentity: mode === "VERIFY_IDENTITY" },
  };
  return mode === "PREFERRED" ? [secure, config] : [secure];
}

const EXACT_MODES = "STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION";
const DAY_SECONDS = 86_400;

/** A program's session keeps the server's modes, but for those that change values, and reads `"` and `||` as all engines do. */
export function sessionSettings(purpose: ConnectOptions["purpose"]): string {
  const common = "SET NAMES utf8mb4, time_zone = '+00:00', sql_select_limit = 18446744073709551615, autocommit = 1";
  if (purpose === "session") {
    const kept = "REPLACE(REPLACE(@@sql_mode, 'EMPTY_STRING_IS_NULL', ''), 'PAD_CHAR_TO_FULL_LENGTH', '')";
    return `${common}, sql_mode = CONCAT('${EXACT_MODES},ANSI_QUOTES,PIPES_AS_CONCAT,', ${kept})`;
  }
  const patience = ["net_read_timeout", "net_write_timeout", "wait_timeout"].map(
    (name) => `${name} = ${7 * DAY_SECONDS}`,
  );
  const noLimits = "sql_big_selects = 1 /*!50708 , max_execution_time = 0 */ /*M!100101 , max_statement_time = 0 */";
  return `${common}, sql_mode = '${EXACT_MODES}', sql_notes = 1, sql_safe_updates = 0, sql_quote_show_create = 1, lock_wait_timeout = 60, group_concat_max_len = 1073741824, ${patience.join(", ")}, ${noLimits}`;
}
