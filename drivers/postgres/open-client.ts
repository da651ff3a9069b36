import { lookup } from "node:dns/promises";
import { userInfo } from "node:os";
import type { ConnectionOptions, TLSSocket } from "node:tls";
import pg from "pg";
import { codeOf, messageOf, printable, RowhaulError } from "../../src/base/error.js";
import type { Address } from "../../src/database/address.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { postgresError } from "./errors.js";
import { LoginGuard } from "./login-guard.js";
import { passwordFromFile } from "./password-file.js";
import { mayHaveBeenPrepared, useRawPassword } from "./raw-password.js";
import { isSocket, readSettings, type Settings, type Target, targetsOf } from "./settings.js";
import { startsWithTls, tlsAttempts } from "./tls.js";

/** Takes charge of a new client, calls `logIn`, and closes the client if that fails. */
export type Adopt<T> = (client: pg.Client, logIn: () => Promise<void>) => Promise<T>;

const ROLES = ["any", "read-write", "read-only", "primary", "standby", "prefer-standby"] as const;
type Role = (typeof ROLES)[number];
const ROLES_OF_SERVER = `SELECT CASE WHEN pg_catalog.pg_is_in_recovery() THEN 'standby' ELSE 'primary' END,
  CASE pg_catalog.current_setting('transaction_read_only') WHEN 'on' THEN 'read-only' ELSE 'read-write' END`;
const NOT_IN_HBA = "28000";
const WRONG_PASSWORD = "28P01";
/** pg can bind a login only to a certificate that is signed with one of the common digests. */
const UNKNOWN_DIGEST = /^SASL channel binding: |Unrecognized (algorithm )?name/;
const NOT_READY = "57P03";
const WRONG_ROLE = "WRONG_ROLE";

/** All connections of a job must reach the server that its first one reached. */
const reached = new WeakMap<Address, Target>();

/** Logs in to the server that psql would reach with the same URL, files and environment. */
export async function openClient<T>(address: Address, adopt: Adopt<T>): Promise<T> {
  const settings = await readSettings(address);
  const known = reached.get(address);
  const targets = known ? [known] : targetsOf(settings);
  const wanted = settings.choice("target_session_attrs", ROLES) ?? "any";
  const failures = new Map<Target, RowhaulError>();
  for (const role of wanted === "prefer-standby" ? (["standby", "any"] as const) : [wanted]) {
    for (const target of targets) {
      try {
        const opened = await openTarget(settings, target, role, adopt);
        reached.set(address, target);
        return opened;
      } catch (error) {
        if (!leavesOtherHosts(error)) throw postgresError(error);
        failures.set(target, postgresError(error));
      }
    }
  }
  if (failures.size === 1) throw failures.get(targets[0]);
  const each = [...failures].map(([{ host, port }, { problem }]) => `${printable(host)} port ${port}: ${problem}`);
  throw new DatabaseError("connection", undefined, `none of the servers will do: ${each.join("; ")}`);
}

/** As in libpq, a server that refuses the login ends the search. */
function leavesOtherHosts(error: unknown): boolean {
  if (error instanceof DatabaseError) return error.engineCode === WRONG_ROLE;
  const isAway = error instanceof AggregateError || (error instanceof Error && "syscall" in error);
  return isAway || codeOf(error) === NOT_READY || /^(timeout expired|Connection terminated)/.test(messageOf(error));
}

async function openTarget<T>(settings: Settings, target: Target, role: Role, adopt: Adopt<T>): Promise<T> {
  if (isSocket(target) && settings.text("requirepeer"))
    throw settings.refusal("requirepeer", "cannot be honoured", "Leave it out, or use TCP with sslmode=verify-full.");
  const guard = new LoginGuard(settings);
  const [first, second] = await tlsAttempts(settings, target);
  let hasBadCertificate = false;
  const attempt = async (ssl: ConnectionOptions | false, binds = guard.mayBind, isRaw = false): Promise<T> => {
    const client = await newClient(settings, target, ssl, binds);
    if (isRaw) useRawPassword(client);
    return adopt(client, async () => {
      await guard.logIn(client).finally(() => {
        const { authorizationError } = client.connection.stream as TLSSocket;
        hasBadCertificate = ssl !== false && ssl.rejectUnauthorized === true && Boolean(authorizationError);
      });
      await checkRole(client, role, settings);
    }).catch((error: unknown) => {
      if (binds && UNKNOWN_DIGEST.test(messageOf(error))) {
        guard.giveUpBinding();
        return attempt(ssl, false, isRaw);
      }
      if (!isRaw && codeOf(error) === WRONG_PASSWORD && mayHaveBeenPrepared(client)) return attempt(ssl, binds, true);
      throw error;
    });
  };
  return attempt(first).catch((error: unknown) => {
    // A root certificate that was named for this connection is not given up for plain text.
    const aboutTls = hasBadCertificate
      ? !settings.text("sslrootcert")
      : !(error instanceof RowhaulError) && (codeOf(error) === NOT_IN_HBA || /SSL/.test(messageOf(error)));
    if (second === undefined || !aboutTls) throw error;
    // Being turned away for the other kind of connection says less than the first failure.
    const hadTls = !/does not support SSL/.test(messageOf(error));
    return attempt(second).catch((later: unknown) => {
      const saysLess = codeOf(later) === NOT_IN_HBA || /does not support SSL/.test(messageOf(later));
      return Promise.reject(hadTls && saysLess ? error : later);
    });
  });
}

async function newClient(
  settings: Settings,
  { host, hostaddr, port }: Target,
  ssl: ConnectionOptions | false,
  mayBind: boolean,
): Promise<pg.Client> {
  const user = settings.text("user") ?? userInfo().username;
  const login = { host, port, user, database: settings.text("dbname") ?? user };
  const client = new pg.Client({
    ...login,
    // pg sends any name that it connects to as the TLS server name.
    host: hostaddr ?? (ssl && !ssl.servername ? (await lookup(host)).address : host),
    password: settings.text("password") ?? (() => passwordFromFile(login, settings.text("passfile"))),
    application_name: settings.text("application_name") ?? settings.text("fallback_application_name") ?? "rowhaul",
    connectionTimeoutMillis: settings.connectTimeout("connect_timeout"),
    keepAlive: settings.flag("keepalives") ?? true,
    keepAliveInitialDelayMillis: settings.milliseconds("keepalives_idle"),
    ssl,
    sslnegotiation: ssl && startsWithTls(settings) ? "direct" : "postgres",
    enableChannelBinding: Boolean(ssl) && mayBind,
  });
  // Where these are empty, pg would take them from variables that a service overrides or libpq does not have.
  const { connectionParameters } = client as pg.Client & { connectionParameters: object };
  Object.assign(connectionParameters, { options: settings.text("options"), replication: undefined });
  const starter = client as pg.Client & { getStartupConf(): object };
  const usual = starter.getStartupConf.bind(client);
  starter.getStartupConf = () => ({ ...usual(), ...sessionVariables() });
  return client;
}

/** libpq sends these as it logs in. */
function sessionVariables(): Record<string, string> {
  const all = Object.entries({ TimeZone: process.env.PGTZ ?? "", DateStyle: process.env.PGDATESTYLE ?? "" });
  return Object.fromEntries(all.filter(([, value]) => !/^(default)?$/i.test(value)));
}

async function checkRole(client: pg.Client, role: Role, settings: Settings): Promise<void> {
  if (role === "any") return;
  const [roles] = (await client.query<Role[]>({ text: ROLES_OF_SERVER, rowMode: "array" })).rows;
  if (roles.includes(role)) return;
  await client.end();
  const remedy = "Name a server of that kind.";
  const { problem } = settings.refusal("target_session_attrs", `is ${role}, and this is a ${roles[1]} ${roles[0]}`, "");
  throw new DatabaseError("connection", WRONG_ROLE, problem, { remedy });
}
