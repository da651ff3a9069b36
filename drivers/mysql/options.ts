import { access } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { type Address, refuseUnknownParameters } from "../../src/database/address.js";
import { ConnectionSettings, IN_URL, refusal, type Setting } from "../../src/database/connection-settings.js";
import { explained } from "../../src/io/io-error.js";
import { type Entry, fromHome, type Notify, readLoginFile, readOptionFile } from "./option-files.js";

/** MariaDB's client takes the first letters of these, and old files rely on it. */
const BASIC = ["host", "port", "socket", "protocol", "database", "user", "password"] as const;
const HONOURED = [
  ...BASIC,
  "password2",
  "password3",
  "bind-address",
  "connect-timeout",
  "init-command",
  "init-command-add",
  "enable-cleartext-plugin",
  "get-server-public-key",
  "server-public-key-path",
  "ssl",
  "ssl-mode",
  "ssl-verify-server-cert",
  "ssl-ca",
  "ssl-capath",
  "ssl-crl",
  "ssl-crlpath",
  "ssl-cert",
  "ssl-key",
  "ssl-cipher",
  "tls-ciphersuites",
  "tls-version",
  "tls-sni-servername",
] as const;
/** These choose the files, so only a URL can have them. */
const OF_FILES = [
  "no-defaults",
  "defaults-file",
  "defaults-extra-file",
  "defaults-group-suffix",
  "login-path",
] as const;
/** What else decides which server is reached, or how safely. All other options of a file are the clients' own affair. */
const REFUSED: readonly (readonly [name: RegExp, remedy: string])[] = [
  [/^(dns-srv-name|network-namespace|pipe|shared-memory-base-name)$/, "Give a host or a socket instead."],
  [/^(ssl|tls)-(fp|fplist|fips-mode|passphrase)$/, "A server is verified with ssl-mode and ssl-ca."],
];
const OF_TLS = /^(ssl|tls)(-(?!session-data)|$)/;
const OF_PATHS = /^(ssl-(ca|crl)(path)?|ssl-(cert|key)|server-public-key-path|defaults-(extra-)?file)$/;
const VARIABLES = {
  host: "MYSQL_HOST",
  port: "MYSQL_TCP_PORT",
  socket: "MYSQL_UNIX_PORT",
  password: "MYSQL_PWD",
  "defaults-group-suffix": "MYSQL_GROUP_SUFFIX",
};
const GROUPS = ["client", "client-server", "client-mariadb"];
/** Of the interactive client. */
const SHELL_GROUPS = ["mysql", "mariadb-client"];
const SYSTEM_FILES = ["/etc/my.cnf", "/etc/mysql/my.cnf"];

export type OptionName = (typeof HONOURED)[number] | (typeof OF_FILES)[number];
export type Options = ConnectionSettings<OptionName>;

/** The options by where they come from, with the strongest last, and all of them together. */
export type Layers = Readonly<Record<"system" | "variables" | "user" | "url" | "all", Options>> & {
  readonly initCommands: readonly string[];
};

/** The clients rank the system's files above the variables. Here a file that came with a package cannot overrule one. */
export async function readOptions(address: Address, notify?: Notify): Promise<Layers> {
  const [variables, url] = [inVariables(), inUrl(address)];
  const [system, user] = await inFiles(new ConnectionSettings([...variables, ...url]), notify);
  const all = [...system, ...variables, ...user, ...url];
  // As in the client, init-command starts the list anew.
  const commands = all.slice(
    Math.max(
      all.findLastIndex(({ name }) => name === "init-command"),
      0,
    ),
  );
  return {
    initCommands: commands.filter(({ name }) => name.startsWith("init-command")).map(({ value }) => value),
    system: new ConnectionSettings(system),
    variables: new ConnectionSettings(variables),
    user: new ConnectionSettings(user),
    url: new ConnectionSettings(url),
    all: new ConnectionSettings(all),
  };
}

function inVariables(): Setting[] {
  const cleartext = "LIBMYSQL_ENABLE_CLEARTEXT_PLUGIN";
  return [
    ...Object.entries(VARIABLES).map(([name, source]) => ({ name, value: process.env[source] ?? "", source })),
    {
      name: "enable-cleartext-plugin",
      value: /^[1y]/i.test(process.env[cleartext] ?? "") ? "1" : "",
      source: cleartext,
    },
  ].filter(({ value }) => value);
}

function inUrl(address: Address): Setting[] {
  const { host, port, database, user, password } = address;
  const parameters = Object.entries(address.parameters ?? {}).map(([name, value]) => normalized(name, value));
  refuseUnknownParameters({ ...address, parameters: Object.fromEntries(parameters) }, [...HONOURED, ...OF_FILES]);
  const parts = Object.entries({ host, port: port?.toString(), database, user, password });
  return [...parts, ...parameters].flatMap(([name, value]) =>
    value || (value === "" && !BASIC.some((basic) => basic === name)) ? { name, value, source: IN_URL } : [],
  );
}

/** What the system's files and the user's own have. */
async function inFiles(given: Options, notify: Notify): Promise<Setting[][]> {
  const [only, extra] = [given.text("defaults-file"), given.text("defaults-extra-file")];
  for (const path of [only, extra]) if (path) await explained(path, access(path));
  const { MARIADB_HOME, MYSQL_HOME, MYSQL_TEST_LOGIN_FILE } = process.env;
  const serverHome = MARIADB_HOME || MYSQL_HOME;
  const usual = [
    [...SYSTEM_FILES, serverHome && join(serverHome, "my.cnf")],
    [extra, join(homedir(), ".my.cnf")],
  ];
  const [loginPath, readsNone] = [given.text("login-path"), given.flag("no-defaults")];
  const [system, user] = await Promise.all(
    (readsNone ? [[], []] : only ? [[], [only]] : usual).map(async (paths) =>
      (await Promise.all(paths.map((path) => (path ? readOptionFile(path, notify) : [])))).flat(),
    ),
  );
  if (loginPath || !readsNone)
    user.push(...(await readLoginFile(MYSQL_TEST_LOGIN_FILE || join(homedir(), ".mylogin.cnf"))));

  const suffix = given.text("defaults-group-suffix") ?? "";
  const named = (groups: string[]): string[] =>
    groups.flatMap((group) => [group, group + suffix]).map((group) => group.toLowerCase());
  const paths = named(loginPath ? [loginPath] : []);
  if (loginPath && ![...system, ...user].some(({ group }) => paths.includes(group)))
    throw given.refusal("login-path", "names a group that no file has", "See mysql_config_editor print --all.");
  const [groups, shellGroups] = [[...named(GROUPS), ...paths], named(SHELL_GROUPS)];
  // What prepares a session for typing in it is not meant for a job.
  const applies = ({ group, name }: Entry): boolean =>
    groups.includes(group) || (shellGroups.includes(group) && !/init.command/.test(name));
  return [system, user].map((entries) => entries.filter(applies).flatMap((entry) => settingOf(entry, notify)));
}

function settingOf({ source, isUnsafe, ...entry }: Entry, notify: Notify): Setting[] {
  const [written, value] = normalized(entry.name, entry.value ?? "");
  const name = BASIC.find((basic) => written.length > 2 && basic.startsWith(written)) ?? written;
  // A bare `password` asks for a prompt.
  if (name === "password" && entry.value === undefined) return [];
  if (HONOURED.some((known) => known === name)) {
    if (!isUnsafe) return [{ name, value, source }];
    const distrust = refusal(
      { name, source },
      "is not trusted, because anyone may write to the file",
      "Run chmod o-w on it.",
    );
    // The clients pass over such a file. To pass over a demand for TLS would be less safe than to stop.
    if (OF_TLS.test(name)) throw distrust;
    notify?.(distrust.message);
    return [];
  }
  // `loose` asks a client to pass over a name that it does not know.
  const isMisspelt = OF_TLS.test(name) && !/^loose[-_]/.test(entry.name);
  const remedy = isMisspelt
    ? "Check the name. A server is verified with ssl-mode and ssl-ca."
    : REFUSED.find(([pattern]) => pattern.test(name))?.[1];
  const isOff = entry.value === "" || /^(0|off|false)$/i.test(value);
  if (remedy && !isOff) throw refusal({ name, source }, "cannot be honoured", remedy);
  return [];
}

/** Undoes the other spellings of an option: underscores, and the prefixes `loose`, `skip`, `disable` and `enable`. */
function normalized(written: string, value: string): [name: string, value: string] {
  const name = written.replaceAll("_", "-").replace(/^loose-/, "");
  const [, prefix, rest] = /^(skip|disable|enable)-(ssl.*|get-server-public-key|enable-.*)$/.exec(name) ?? [];
  if (OF_PATHS.test(name)) return [name, fromHome(value)];
  if (!prefix) return [name === "password1" ? "password" : name, value];
  return [rest, (prefix === "enable") === /^(0|off|false)$/i.test(value) ? "0" : "1"];
}
