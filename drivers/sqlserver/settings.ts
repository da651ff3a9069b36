import type { ConnectionConfiguration } from "tedious";
import { checkChoice, RowhaulError } from "../../src/base/error.js";
import { type Address, refuseUnknownParameters } from "../../src/database/address.js";

const DEFAULT_PORT = 1433;
const CONNECT_MS = 30_000;
const CANCEL_MS = 30_000;
/** The largest that an encrypted connection takes, in whole sectors. */
const PACKET_BYTES = 15_872;
const LONGEST_LOB = 2 ** 31 - 1;

interface Server {
  readonly host?: string;
  readonly instance?: string;
  readonly port?: number;
}

/** The client's settings for an address. `environment` has the variables of sqlcmd. */
export function clientSettings(address: Address, environment = process.env): ConnectionConfiguration {
  refuseUnknownParameters(address, ["instance", "encrypt", "trustServerCertificate", "domain"]);
  const { user: userName = environment.SQLCMDUSER, password = environment.SQLCMDPASSWORD, parameters = {} } = address;
  if (!userName || !password) {
    const remedy = "Write sqlserver://user:password@host/database, or set SQLCMDUSER and SQLCMDPASSWORD.";
    throw new RowhaulError("USAGE", "SQL Server needs a user and a password", remedy);
  }
  const usual: Server = address.host ? {} : parseServer(environment.SQLCMDSERVER ?? "");
  const instanceName = parameters.instance || usual.instance;
  const port = address.port ?? (parameters.instance ? undefined : usual.port);
  const encrypt = checkChoice("encrypt", parameters.encrypt || "true", ["true", "false", "strict"]);
  const trusts = checkChoice("trustServerCertificate", parameters.trustServerCertificate || "false", ["true", "false"]);
  const { domain } = parameters;
  return {
    server: address.host ?? usual.host ?? "localhost",
    authentication: domain
      ? { type: "ntlm", options: { userName, password, domain } }
      : { type: "default", options: { userName, password } },
    options: {
      // An instance's name serves only to look up its port.
      ...(instanceName && !port ? { instanceName } : { port: port ?? DEFAULT_PORT }),
      database: address.database ?? (environment.SQLCMDDBNAME || undefined),
      encrypt: encrypt === "strict" ? encrypt : encrypt === "true",
      trustServerCertificate: trusts === "true",
      appName: "rowhaul",
      connectTimeout: CONNECT_MS,
      cancelTimeout: CANCEL_MS,
      requestTimeout: 0,
      packetSize: PACKET_BYTES,
      textsize: LONGEST_LOB,
      // Errors are told apart by their words where their numbers are the same.
      language: "us_english",
      dateFormat: "ymd",
      // A column that is made without it trims its values for good.
      enableAnsiPadding: true,
      useUTC: true,
      lowerCaseGuids: true,
      // With XACT_ABORT, a refused row or a cursor that is left early would end the transaction.
      abortTransactionOnError: false,
    },
  };
}

/** Reads `[tcp:]host[\instance][,port]`. */
function parseServer(text: string): Server {
  const match = /^(?:tcp:)?([^\\,]*)(?:\\([^\\,]+))?(?:,\s*(\d{1,5}))?$/i.exec(text.trim());
  if (!match || /^(np|lpc|admin):/i.test(match[1]) || Number(match[3]) > 65_535)
    throw new RowhaulError("USAGE", "SQLCMDSERVER is not a TCP address", "Write host, host,port or host\\instance.");
  const [, host, instance, port] = match;
  return {
    host: /^(|\.|\(local\))$/i.test(host) ? undefined : host.replace(/^\[(.*)\]$/, "$1"),
    instance,
    port: Number(port) || undefined,
  };
}
