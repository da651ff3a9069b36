import type { ConnectionAttributes } from "oracledb";
import { checkChoice, RowhaulError } from "../../src/base/error.js";
import { type Address, refuseUnknownParameters } from "../../src/database/address.js";

const PARAMETERS = ["sid", "configDir", "schema", "ssl", "sslServerCertDN", "walletLocation", "sslpassword"];
const DEFAULT_PORT = 1521;
const CONNECT_SECONDS = 30;
const LOCK_WAIT_SECONDS = 30;
const FORMS = "oracle://user:password@host:1521/service, …@host:1521?sid=ORCL, or …@/alias for tnsnames.ora";

/** Overrides what a server or a logon trigger may have set. The language goes first, because it resets others. */
const SETTINGS = [
  "NLS_LANGUAGE = 'AMERICAN' NLS_TERRITORY = 'AMERICA'",
  `NLS_CALENDAR = 'GREGORIAN' NLS_NUMERIC_CHARACTERS = '.,' NLS_SORT = 'BINARY' NLS_COMP = 'BINARY'
    NLS_NCHAR_CONV_EXCP = 'TRUE' NLS_DATE_FORMAT = 'YYYY-MM-DD HH24:MI:SS'
    NLS_TIMESTAMP_FORMAT = 'YYYY-MM-DD HH24:MI:SS.FF' NLS_TIMESTAMP_TZ_FORMAT = 'YYYY-MM-DD HH24:MI:SS.FF TZH:TZM'`,
  "TIME_ZONE = '+00:00'",
  `DDL_LOCK_TIMEOUT = ${LOCK_WAIT_SECONDS}`,
];

export const SESSION_SQL: readonly string[] = [
  ...SETTINGS.map((settings) => `ALTER SESSION SET ${settings}`),
  // A transaction cannot touch a table again that it has changed in parallel, and some services have that on.
  "ALTER SESSION DISABLE PARALLEL DML",
];

export function clientSettings(address: Address): ConnectionAttributes {
  const { user = process.env.ORACLE_USER, password = process.env.ORACLE_PASSWORD, parameters = {} } = address;
  // SQL*Plus writes user/password. The place is given here, because the usual one shows the user.
  if (user?.includes("/"))
    throw new RowhaulError("USAGE", "the user has a / in it", `Write ${FORMS}.`, { place: { path: ["oracle://…"] } });
  refuseUnknownParameters(address, PARAMETERS);
  if (!user || !password)
    throw usage("Oracle needs a user and a password", "Put them in the URL, or set ORACLE_USER and ORACLE_PASSWORD.");
  return {
    user,
    password,
    connectString: address.host ? descriptor(address.host, address) : alias(address),
    configDir: parameters.configDir,
    walletLocation: parameters.walletLocation,
    walletPassword: parameters.sslpassword,
    sslServerCertDN: parameters.sslServerCertDN,
    sslServerDNMatch: true,
    connectTimeout: CONNECT_SECONDS,
  };
}

function descriptor(host: string, { port = DEFAULT_PORT, database, parameters = {} }: Address): string {
  const { sid, ssl, sslServerCertDN, walletLocation, sslpassword } = parameters;
  const isSecure = checkChoice("ssl", ssl, ["true", "false"]) === "true";
  if (!isSecure && (sslServerCertDN ?? walletLocation ?? sslpassword) !== undefined)
    throw usage("the URL has settings for TLS, which is off", "Add ssl=true.");
  if (database && sid !== undefined) throw usage("the URL has both a service and a SID", "Leave one of them out.");
  const target = sid === undefined ? `SERVICE_NAME=${plain(database, "service")}` : `SID=${plain(sid, "SID")}`;
  const place = `(PROTOCOL=${isSecure ? "TCPS" : "TCP"})(HOST=${plain(host, "host", /^[\w.:%-]+$/)})(PORT=${port})`;
  return `(DESCRIPTION=(ADDRESS=${place})(CONNECT_DATA=(${target})))`;
}

function alias({ database, port, parameters = {} }: Address): string {
  if ((port ?? parameters.sid ?? parameters.ssl) !== undefined)
    throw usage("a port, sid or ssl needs a host", "Name the host, or set them in the alias's entry in tnsnames.ora.");
  return plain(database, "alias");
}

/** A descriptor has no escapes. The text is left out of the message: a password may have slipped into it. */
function plain(text: string | undefined, what: string, allowed = /^[\w.$#+-]+$/): string {
  if (text !== undefined && allowed.test(text)) return text;
  throw usage(`the ${what} is missing or not valid`, `Write ${FORMS}.`);
}

function usage(problem: string, remedy: string): RowhaulError {
  return new RowhaulError("USAGE", problem, remedy);
}
