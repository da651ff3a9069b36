import { existsSync } from "node:fs";
import { isIP } from "node:net";
import { join } from "node:path";
import { type Address, refuseUnknownParameters, serversOf } from "../../src/database/address.js";
import { ConnectionSettings, IN_URL, type Setting } from "../../src/database/connection-settings.js";
import { PARAMETERS, type Parameter, type ParameterName } from "./parameters.js";
import { readService } from "./service-file.js";

export type Settings = ConnectionSettings<ParameterName>;

/** One of the servers that the settings list. */
export interface Target {
  /** A name, an address or a socket's folder. Certificates and the password file go by it. */
  readonly host: string;
  /** Where to connect, without looking up `host`. */
  readonly hostaddr?: string;
  readonly port: number;
}

const DEFAULT_PORT = 5432;
const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];
const ALL = Object.entries(PARAMETERS) as [ParameterName, Parameter][];

/** As in libpq, the URL comes before the service, and the service before the variables. */
export async function readSettings(address: Address): Promise<Settings> {
  const [variables, url] = [inVariables(), inUrl(address)];
  const service = [...variables, ...url].findLast(({ name }) => name === "service");
  const settings: Settings = new ConnectionSettings([
    ...variables,
    ...(service ? await readService(service) : []),
    ...url,
  ]);
  for (const [name, { refused }] of ALL)
    if (refused?.values.test(settings.text(name) ?? ""))
      throw settings.refusal(name, "cannot be honoured", refused.remedy);
  return settings;
}

function inVariables(): Setting[] {
  const old = process.env.PGREQUIRESSL?.startsWith("1") ? "require" : "";
  return [
    { name: "sslmode", value: old, source: "PGREQUIRESSL" },
    ...ALL.map(([name, { variable = "" }]) => ({ name, value: process.env[variable] ?? "", source: variable })),
  ].filter(({ value }) => value);
}

function inUrl(address: Address): Setting[] {
  const servers = serversOf(address);
  const parts = {
    host: servers.map(({ host }) => host).join(),
    port: servers.map(({ port }) => port).join(),
    dbname: address.database,
    user: address.user,
    password: address.password,
  };
  const parameters = Object.entries(address.parameters ?? {}).map(([name, value]) => {
    // libpq takes JDBC's spelling, and its own old one.
    if (name === "ssl" && value === "true") return ["sslmode", "require"];
    return name === "requiressl" ? ["sslmode", value.startsWith("1") ? "require" : "prefer"] : [name, value];
  });
  refuseUnknownParameters({ ...address, parameters: Object.fromEntries(parameters) }, Object.keys(PARAMETERS));
  return [...Object.entries(parts), ...parameters].flatMap(([name = "", value]) =>
    value ? { name, value, source: IN_URL } : [],
  );
}

/** In the order in which they are tried. */
export function targetsOf(settings: Settings): Target[] {
  const [hosts, addresses, ports] = (["host", "hostaddr", "port"] as const).map(
    (name) => settings.text(name)?.split(",") ?? [],
  );
  const count = addresses.length || hosts.length || 1;
  if (hosts.length > 0 && hosts.length !== count)
    throw settings.refusal("hostaddr", `has ${count} addresses for ${hosts.length} hosts`, "Give one for each host.");
  if (ports.length > 1 && ports.length !== count)
    throw settings.refusal("port", `has ${ports.length} ports for ${count} hosts`, "Give one, or one for each host.");
  const targets = Array.from({ length: count }, (_, index): Target => {
    const port = settings.port("port", ports[ports.length > 1 ? index : 0] ?? "") ?? DEFAULT_PORT;
    const hostaddr = addresses[index] || undefined;
    const host = hosts[index] || (hostaddr ?? usualHost(port));
    if (hostaddr && !isIP(hostaddr)) throw settings.refusal("hostaddr", "is not an IP address", "Put a name in host.");
    if (!hostaddr && host.startsWith("@"))
      throw settings.refusal("host", "names an abstract socket", "Give a socket's folder, or connect by TCP.");
    return { host, hostaddr, port };
  });
  if (settings.choice("load_balance_hosts", ["disable", "random"]) !== "random") return targets;
  return Array.from({ length: count }, () => targets.splice(Math.floor(Math.random() * targets.length), 1)[0]);
}

export function isSocket({ host, hostaddr }: Target): boolean {
  return hostaddr === undefined && host.startsWith("/");
}

function usualHost(port: number): string {
  return SOCKET_FOLDERS.find((folder) => existsSync(join(folder, `.s.PGSQL.${port}`))) ?? "localhost";
}
