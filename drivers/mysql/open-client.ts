import { existsSync } from "node:fs";
import { connect } from "node:net";
import { userInfo } from "node:os";
import mysql, { type ConnectionOptions } from "mysql2";
import { codeOf, RowhaulError } from "../../src/base/error.js";
import type { Address } from "../../src/database/address.js";
import type { ConnectOptions } from "../../src/database/driver.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import { grammar } from "./grammar.js";
import { type Layers, readOptions } from "./options.js";
import { readOptionalFile, requireIdentity, tlsModeOf, tlsOptions } from "./tls.js";

const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/i;
const SOCKETS = ["/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock", "/tmp/mysql.sock"];
const DEFAULT_PORT = 3306;

/** One way to reach the server. */
export interface Route {
  /** Starts to connect. */
  newClient(): mysql.Connection;
  readonly database: string | undefined;
  /** What the user wants run first. */
  readonly initStatements: readonly string[];
}

/** Calls `attempt` for the server that the mysql client would reach with the same options, files and environment. */
export async function openClient<T>(
  address: Address,
  { purpose, onNotice }: ConnectOptions,
  attempt: (route: Route) => Promise<T>,
): Promise<T> {
  const layers = await readOptions(address, onNotice);
  const { all } = layers;
  const [host, database] = [all.text("host") ?? "localhost", all.text("database")];
  if (host.includes(",")) throw all.refusal("host", "lists several servers", "Name one.");
  if (purpose !== "session" && !database)
    throw new RowhaulError("USAGE", "the URL names no database", "End it in /NAME.");
  const socketPath = socketOf(host, layers);
  const config: ConnectionOptions = {
    ...(socketPath ? { socketPath } : overTcp(host, layers)),
    user: all.text("user") ?? userInfo().username,
    password: passwordOf(layers),
    password2: all.text("password2"),
    password3: all.text("password3"),
    database,
    connectTimeout: all.connectTimeout("connect-timeout"),
    enableCleartextPlugin: all.flag("enable-cleartext-plugin"),
    // Without TLS, a first login encrypts the password with the server's key. A network could hand over another.
    allowPublicKeyRetrieval: all.flag("get-server-public-key") ?? LOOPBACK.test(host),
    serverPublicKey: await readOptionalFile(all, "server-public-key-path"),
    charset: "UTF8MB4_GENERAL_CI",
    flags: ["-IGNORE_SPACE", ...(purpose === "load" ? [] : ["-LOCAL_FILES"])],
    rowsAsArray: true,
    dateStrings: true,
    jsonStrings: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
  };
  const mode = tlsModeOf(layers) ?? (socketPath ? "DISABLED" : "PREFERRED");
  const route = (ssl?: ConnectionOptions["ssl"]): Route => ({
    database,
    initStatements: layers.initCommands.flatMap(statementsOf),
    newClient() {
      const client = mysql.createConnection({ ...config, ssl });
      if (mode === "VERIFY_IDENTITY") requireIdentity(client, host.startsWith("/") ? "localhost" : host);
      return client;
    },
  });
  if (mode === "DISABLED") return attempt(route());
  return attempt(route(await tlsOptions(mode, all))).catch((error: Error) =>
    mode === "PREFERRED" && codeOf(error.cause) === "HANDSHAKE_NO_SSL_SUPPORT"
      ? attempt(route())
      : Promise.reject(error),
  );
}

function statementsOf(sql: string): string[] {
  const reader = readerFor(sql, grammar);
  const statements: string[] = [];
  while (!reader.atEnd) {
    const start = reader.position;
    while (!reader.atEnd && !reader.sees(";")) reader.position++;
    if (reader.position > start) statements.push(reader.textSince(start));
    reader.takes(";");
  }
  // The lexer takes /*!40101 SET … */ for a comment.
  return statements.length > 1 ? statements : [sql].filter(Boolean);
}

/** Undefined for TCP. */
function socketOf(host: string, { system, variables, user, url, all }: Layers): string | undefined {
  const protocol = all.choice("protocol", ["tcp", "socket"]);
  const named = url.text("socket") ?? (host.startsWith("/") ? host : undefined);
  if (named && url.choice("protocol", ["tcp", "socket"]) !== "tcp") return named;
  const usual = [system.text("socket"), ...SOCKETS].find((path) => path && existsSync(path));
  const chosen = user.text("socket") ?? variables.text("socket") ?? usual;
  const asksForTcp = url.port("port") !== undefined || (url.text("host") ?? "localhost") !== "localhost";
  if (asksForTcp && !url.text("protocol")) return undefined;
  if (protocol === "socket") {
    if (host === "localhost" && chosen) return chosen;
    throw all.refusal("protocol", "is socket, which needs the host localhost and a socket", "Add ?protocol=tcp.");
  }
  if (protocol === "tcp" || host !== "localhost") return undefined;
  return variables.port("port") && !user.text("socket") ? undefined : chosen;
}

function overTcp(host: string, { all }: Layers): ConnectionOptions {
  const [port, localAddress] = [all.port("port") ?? DEFAULT_PORT, all.text("bind-address")];
  return {
    // With a stream of our own, mysql2 uses this only as the TLS server name, and only if it is no IP address.
    host: all.text("tls-sni-servername") ?? host,
    port,
    stream: () => connect({ host, port, localAddress, noDelay: true, keepAlive: true }),
  };
}

/** A file's password is for the file's user, so it does not overrule MYSQL_PWD for another. */
function passwordOf({ variables, user, url, all }: Layers): string | undefined {
  const isOtherUser = user.text("user") !== undefined && user.text("user") !== all.text("user");
  return url.text("password") ?? (isOtherUser ? variables.text("password") : undefined) ?? all.text("password");
}
