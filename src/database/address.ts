import { quoted, RowhaulError } from "../base/error.js";

/** Where a database is. What is absent comes from the engine's environment variables and defaults. */
export interface Address {
  /** The scheme of the engine's URLs, such as `postgres`. */
  readonly driver: string;
  /** PostgreSQL also takes a list, such as `one:5432,other:5433`. */
  readonly host?: string;
  readonly port?: number;
  /** The database's name, or its file. */
  readonly database?: string;
  readonly user?: string;
  readonly password?: string;
  /** The parameters of the URL, such as `sslmode`. */
  readonly parameters?: Readonly<Record<string, string>>;
}

/**
 * Reads what follows `scheme://`. Unlike the URL class it takes a socket's folder as the host, an empty host after a
 * user, and a password with `/`, `#` or `?` in it.
 */
export function parseServerUrl(driver: string, rest: string): Address {
  const query = rest.search(/\?[\w-]+=(?:[^@]*$|(?<=^[^/]*\/[^@]*))/);
  const location = query < 0 ? rest : rest.slice(0, query);
  const at = location.lastIndexOf("@");
  const [user, password] = at < 0 ? [] : splitOnce(location.slice(0, at), ":");
  const [server, database] = splitOnce(location.slice(at + 1), "/");
  const pairs = query < 0 ? [] : rest.slice(query + 1).split("&");
  return {
    driver,
    ...parseHostAndPort(server),
    database: decoded(database),
    user: decoded(user),
    password: decoded(password),
    parameters: Object.fromEntries(
      pairs.filter(Boolean).map((pair) => splitOnce(pair, "=").map((part) => decoded(part) ?? "")),
    ),
  };
}

/** Reads `name`, `host/name` or `host:port/name`, after an optional `user:password@`. */
export function parseServerPath(path: string): Omit<Address, "driver"> {
  const { driver: _, ...address } = parseServerUrl("", path.replace(/(^|@)([^/@]*)$/, "$1/$2"));
  return address;
}

/** Reads `host:port:name`, of which any field may be empty or, at the end, absent. */
export function parseColonFields(driver: string, fields: string): Address {
  const [, server = "", database] = /^((?:\[.*\]|[^:]*)(?::[^:]*)?)(?::(.*))?$/s.exec(fields) ?? [];
  return { driver, ...parseHostAndPort(server), database: database || undefined };
}

/** The servers of an address. One that lists several has them in `host`, as `one:5432,other:5433`. */
export function serversOf({ host, port }: Address): Pick<Address, "host" | "port">[] {
  if (!host?.includes(",")) return [{ host, port }];
  return host
    .split(",")
    .map(parseHostAndPort)
    .map((server) => ({ host: server.host, port: server.port ?? port }));
}

function parseHostAndPort(server: string): Pick<Address, "host" | "port"> {
  if (server.includes(",") && server.split(",").every(parseHostAndPort)) return { host: server };
  const match = /^(?:\[([^\]]*)\]|([^:[\]]*))(?::(\d{0,5}))?$/.exec(server);
  // The text is left out of the message: a password may have slipped into it.
  if (!match || Number(match[3]) > 65_535) {
    const remedy = "Write host or host:port, with an IPv6 address in brackets.";
    throw new RowhaulError("USAGE", "the database's host or port is not valid", remedy);
  }
  return { host: decoded(match[1] ?? match[2]), port: Number(match[3]) || undefined };
}

function splitOnce(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

/** A `%` that starts no escape stands for itself. */
function decoded(part: string | undefined): string | undefined {
  try {
    return part ? decodeURIComponent(part) : undefined;
  } catch {
    return part;
  }
}

/** The name of a database in messages. It has no password, nor one written as `user/password`. */
export function describeAddress({ driver, host, port, database = "", user }: Address): string {
  const server = `${host?.includes(":") && !host.includes(",") ? `[${host}]` : (host ?? "")}${port ? `:${port}` : ""}`;
  return `${driver}://${user ? `${user.split("/")[0]}@` : ""}${server}/${database}`;
}

export function refuseUnknownParameters({ parameters = {} }: Address, known: readonly string[]): void {
  const unknown = Object.keys(parameters).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new RowhaulError("USAGE", `the URL parameter ${quoted(unknown)} is not known`, `Use ${known.join(", ")}.`);
}
