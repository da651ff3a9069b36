import { grammar as db2Grammar } from "../../drivers/db2/grammar.js";
import { grammar as firebirdGrammar } from "../../drivers/firebird/grammar.js";
import { grammar as interbaseGrammar } from "../../drivers/firebird/interbase/grammar.js";
import { grammar as informixGrammar } from "../../drivers/informix/grammar.js";
import { grammar as mysqlGrammar } from "../../drivers/mysql/grammar.js";
import { grammar as oracleGrammar } from "../../drivers/oracle/grammar.js";
import { defaultPlace as postgresPlace } from "../../drivers/postgres/default-place.js";
import { grammar as postgresGrammar } from "../../drivers/postgres/grammar.js";
import { grammar as sqliteGrammar } from "../../drivers/sqlite/grammar.js";
import { grammar as sqlserverGrammar } from "../../drivers/sqlserver/grammar.js";
import { grammar as sybaseGrammar } from "../../drivers/sybase/grammar.js";
import { located, quoted, RowhaulError } from "../base/error.js";
import {
  type Address,
  describeAddress,
  parseColonFields,
  parseServerPath,
  parseServerUrl,
} from "../database/address.js";
import type { Connection, ConnectOptions, Driver } from "../database/driver.js";
import { parseConnectionString } from "../database/odbc/settings.js";
import { type Grammar, STANDARD_GRAMMAR } from "../sql/grammar.js";

/** A database by its parts. */
export interface DatabaseOptions extends Address {
  /** In place of host, port and database: `name`, `host/name` or `host:port/name`, after an optional `user:password@`. */
  readonly path?: string;
}

/** Loads an engine's client only when its URL is used. */
function lazy(load: () => Promise<{ driver: Driver }>, traits: Omit<Driver, "connect">): Driver {
  return { ...traits, connect: async (address, options) => (await load()).driver.connect(address, options) };
}

/** Says so first, so that the user also hears of it when connecting fails. */
function untried(engine: string, driver: Driver): Driver {
  return {
    ...driver,
    connect(address, options) {
      options.onUntried?.(engine);
      return driver.connect(address, options);
    },
  };
}

const sqlite = lazy(() => import("../../drivers/sqlite/connection.js"), { grammar: sqliteGrammar, isFile: true });
const postgres = lazy(() => import("../../drivers/postgres/connection.js"), {
  grammar: postgresGrammar,
  defaultPlace: postgresPlace,
});
const mysql = lazy(() => import("../../drivers/mysql/connection.js"), { grammar: mysqlGrammar });
const firebird = lazy(() => import("../../drivers/firebird/connection.js"), { grammar: firebirdGrammar });
const sqlserver = lazy(() => import("../../drivers/sqlserver/connection.js"), { grammar: sqlserverGrammar });
const oracle = lazy(() => import("../../drivers/oracle/connection.js"), { grammar: oracleGrammar });
const odbc = lazy(() => import("./odbc-servers.js"), { parseAddress: parseConnectionString });

const DRIVERS = new Map(
  Object.entries({
    sqlite,
    sqlite3: sqlite,
    postgres,
    postgresql: postgres,
    pgsql: postgres,
    mysql,
    mariadb: mysql,
    firebird,
    sqlserver: untried("SQL Server", sqlserver),
    oracle: untried("Oracle", oracle),
    odbc,
  }),
);
/** Of the engines that have no scheme of their own. */
const OTHER_GRAMMARS = new Map(
  Object.entries({
    db2: db2Grammar,
    informix: informixGrammar,
    interbase: interbaseGrammar,
    sybase: sybaseGrammar,
    standard: STANDARD_GRAMMAR,
  }),
);
const SQLITE_FILE = /\.(db|sqlite3?)$/i;
const SCHEME = /^[a-z][a-z\d+-]+$/;

/** Adds an engine, for `openDatabase` and every job, under the scheme of its URLs. */
export function registerDriver(scheme: string, driver: Driver): void {
  if (!SCHEME.test(scheme) || DRIVERS.has(scheme)) {
    throw new RowhaulError(
      "USAGE",
      `${quoted(scheme)} is taken or is not a scheme`,
      "Choose a new name in lower case.",
    );
  }
  DRIVERS.set(scheme, driver);
}

function driverOf(scheme: string): Driver {
  const driver = DRIVERS.get(scheme);
  if (driver) return driver;
  throw new RowhaulError(
    "USAGE",
    `there is no driver for ${quoted(String(scheme))}`,
    `Use ${[...DRIVERS.keys()].join(", ")}.`,
  );
}

export function parseAddress(database: string | DatabaseOptions): Address {
  if (typeof database !== "string") return addressOfOptions(database);
  const [, scheme = "", rest = ""] = /^([a-z][a-z\d+-]+):(.*)$/is.exec(database) ?? [];
  const driver = scheme.toLowerCase();
  if (!DRIVERS.has(driver) && !rest.startsWith("//")) {
    if (SQLITE_FILE.test(database)) return { driver: "sqlite", database };
    const remedy =
      "Give a path that ends in .db, sqlite:PATH, a URL such as postgres://host/name, or odbc:CONNECTION-STRING.";
    throw new RowhaulError(
      "USAGE",
      `${quoted(database.replace(/.*@/s, "…@").replace(/=.*/s, "=…"))} is not a database`,
      remedy,
    );
  }
  if (driverOf(driver).isFile) return { driver, database: rest.replace(/^\/\//, "") };
  const own = rest.startsWith("//") ? undefined : driverOf(driver).parseAddress?.(rest);
  if (own) return { driver, ...own };
  if (rest.startsWith("//") || /[/@]/.test(rest)) return parseServerUrl(driver, rest.replace(/^\/\//, ""));
  return parseColonFields(driver, rest);
}

/** Whether one end of a job is a database rather than a file. */
export function isDatabase(end: unknown): end is DatabaseOptions | `${string}:${string}` {
  if (typeof end !== "string") return typeof end === "object" && end !== null && "driver" in end;
  return DRIVERS.has(end.split(":")[0].toLowerCase()) ? end.includes(":") : SQLITE_FILE.test(end);
}

export function grammarOf(engine: string | undefined): Grammar | undefined {
  return DRIVERS.get(engine ?? "")?.grammar ?? OTHER_GRAMMARS.get(engine ?? "");
}

function addressOfOptions({ path, ...options }: DatabaseOptions): Address {
  const { isFile } = driverOf(options.driver);
  const inPath = path === undefined ? {} : isFile ? { database: path } : parseServerPath(path);
  // An empty host and port 0 ask for the defaults.
  const given = Object.entries({ ...options, host: options.host?.replace(/^\[(.*)\]$/, "$1") }).filter(
    ([, value]) => value,
  );
  return { driver: options.driver, ...inPath, ...Object.fromEntries(given) };
}

/** The file that holds a database, if it is in one. */
export function fileOf({ driver, database }: Address): string | undefined {
  return driverOf(driver).isFile ? database : undefined;
}

/** Snapshots of every engine have PostgreSQL's default host in the hash of their series, which must not change. */
export function defaultPlaceOf({ driver }: Address): ReturnType<typeof postgresPlace> {
  return driverOf(driver).defaultPlace?.() ?? { host: postgresPlace().host };
}

/** The path that a database may have on this machine, which no output is to replace. */
export function possibleFileOf(address: Address): string | undefined {
  return driverOf(address.driver).parseAddress && !address.host ? address.database : fileOf(address);
}

/** The name of a database in messages. */
export function labelOf(address: Address): string {
  const name = possibleFileOf(address);
  return fileOf(address) ?? (name === undefined ? describeAddress(address) : `${address.driver}:${name}`);
}

export async function connect(address: Address, options: ConnectOptions): Promise<Connection> {
  try {
    return await driverOf(address.driver).connect(address, options);
  } catch (error) {
    throw located(error, { path: [labelOf(address)] });
  }
}
