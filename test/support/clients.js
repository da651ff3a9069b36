import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { inject } from "vitest";

/** The programs that came with the server of a URL. MariaDB's clients are on the path. */
function programOf(url, name) {
  const server = ["postgres", "postgres18", "mysql8", "mysql9"]
    .map((server) => inject(server))
    .find((server) => server && new URL(server.url).port === new URL(url).port);
  return server ? join(server.programs, name) : name.replace("mysqldump", "mariadb-dump").replace("mysql", "mariadb");
}

export function mysqlFlags(url) {
  const { port, username, password, pathname } = new URL(url);
  const login = ["--no-defaults", "-h127.0.0.1", `-P${port}`, `-u${username}`, `-p${password}`];
  return [...login, "--default-character-set=utf8mb4", pathname.slice(1)];
}

const run = ([command, ...args], input) => execFileSync(command, args, { input, stdio: "pipe", maxBuffer: 1 << 28 });

/** Gives a script to the engine's own client. */
export function runClient(url, script, { stopsAtError = true } = {}) {
  if (url.startsWith("postgres:"))
    return run([programOf(url, "psql"), "-Xq", `-vON_ERROR_STOP=${Number(stopsAtError)}`, url], script);
  return run(
    url.startsWith("mysql:")
      ? [programOf(url, "mysql"), ...mysqlFlags(url)]
      : ["sqlite3", "-bail", "-cmd", "pragma synchronous = off", url],
    script,
  );
}

/** What the engine's own tool dumps. */
export function nativeDump(url, ...flags) {
  if (url.startsWith("postgres:")) return run([programOf(url, "pg_dump"), ...flags, url]);
  return run(
    url.startsWith("mysql:")
      ? [programOf(url, "mysqldump"), ...mysqlFlags(url), ...flags]
      : ["sqlite3", url, [".dump", ...flags].join(" ")],
  );
}
