import { RowhaulError } from "../../base/error.js";
import type { Address } from "../address.js";

export type Attributes = Readonly<Record<string, string>>;

const ATTRIBUTE = /[\s;]*([^=;]+?)\s*=\s*(?:\{((?:[^}]|\}\})*)\}\s*|((?:[^;{][^;]*)?))(?:;[\s;]*|$)/y;
const SECRET = /pwd|pass|secret|token|key/i;
const NAMES = {
  host: /^(server|servername|host|hostname)$/i,
  port: /^port$/i,
  database: /^(database|dbname|db)$/i,
  user: /^(uid|user|username)$/i,
  password: /^(pwd|password)$/i,
  source: /^(dsn|filedsn|driver)$/i,
};

function attributeOf(attributes: Attributes, name: RegExp): string | undefined {
  return Object.entries(attributes).find(([key]) => name.test(key))?.[1];
}

/** Reads a data source's name or a connection string, whose attributes become the parameters. */
export function parseConnectionString(text: string): Omit<Address, "driver"> {
  if (!text.includes("=")) return { database: text };
  const parameters: Record<string, string> = {};
  for (ATTRIBUTE.lastIndex = 0; ATTRIBUTE.lastIndex < text.length; ) {
    const [, key, braced, plain] = ATTRIBUTE.exec(text) ?? [];
    // The text is left out of the message, for the password in it.
    if (key === undefined) {
      const remedy = "Write NAME=VALUE;… and put a value that has a semicolon in braces.";
      throw new RowhaulError("USAGE", "the ODBC connection string is not valid", remedy);
    }
    parameters[key] ??= braced?.replaceAll("}}", "}") ?? plain.trim();
  }
  return {
    host: attributeOf(parameters, NAMES.host),
    port: Number(attributeOf(parameters, NAMES.port)) || undefined,
    database: attributeOf(parameters, NAMES.database) ?? attributeOf(parameters, /^dsn$/i),
    user: attributeOf(parameters, NAMES.user),
    parameters,
  };
}

/** `required` overrides the address. Without a driver or a data source among the parameters, `database` is the latter. */
export function connectionString(address: Address, required: Attributes = {}): string {
  const { host, port, database, user, password, parameters = {} } = address;
  const hasSource = attributeOf(parameters, NAMES.source) !== undefined;
  if (!hasSource && !database) {
    throw new RowhaulError("USAGE", "no ODBC data source is named", "Write odbc:NAME or odbc:Driver=…;Database=….");
  }
  const isRequired = (key: string): boolean =>
    Object.keys(required).some((other) => other.toLowerCase() === key.toLowerCase());
  const unlessGiven = (key: string, name: RegExp, value: string | number | undefined): [string, string][] =>
    value === undefined || attributeOf(parameters, name) !== undefined ? [] : [[key, String(value)]];
  const isSourceName = !hasSource || database === attributeOf(parameters, /^dsn$/i);
  return [
    ...unlessGiven("DSN", NAMES.source, database),
    ...Object.entries(parameters).filter(([key]) => !isRequired(key)),
    ...unlessGiven("Server", NAMES.host, host),
    ...unlessGiven("Port", NAMES.port, port),
    ...unlessGiven("Database", NAMES.database, isSourceName ? undefined : database),
    ...unlessGiven("UID", NAMES.user, user),
    ...unlessGiven("PWD", NAMES.password, password),
    ...Object.entries(required),
  ]
    .map(([key, value]) => `${key}=${/[;{}]|^\s|\s$/.test(value) ? `{${value.replaceAll("}", "}}")}}` : value}`)
    .join(";");
}

/** What a driver's message must not repeat. */
export function secretsOf({ password, parameters = {} }: Address): string[] {
  const values = Object.entries(parameters).flatMap(([key, value]) => (SECRET.test(key) ? value : []));
  return [password ?? "", ...values].filter(Boolean);
}
