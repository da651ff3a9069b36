import { writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import mysql from "mysql2/promise";
import { PASSWORD } from "./postgres.js";
import { freePort, runAsServer, serverFolder, startServer } from "./process.js";

const flagsOf = (settings) => Object.entries(settings).map(([name, value]) => `--${name}=${value}`);

/** Starts a throwaway MariaDB on loopback. `url` lacks only a database's name. */
export async function startMariadb(programs, settings = {}) {
  const folder = serverFolder("mariadb");
  const env = { PATH: [programs, process.env.PATH].join(delimiter), TMPDIR: folder };
  const common = ["--no-defaults", `--datadir=${join(folder, "data")}`];
  const install = [...common, "--skip-test-db", "--skip-name-resolve", "--auth-root-authentication-method=socket"];
  await runAsServer("mariadb-install-db", install, folder, env);
  return serve(join(programs, "mariadbd"), [...common, ...flagsOf(settings)], folder, env);
}

/** Starts a throwaway MySQL on loopback, in the character set that Oracle's own builds have. */
export async function startMysql(programs, settings = {}) {
  const folder = serverFolder("mysql");
  const env = { PATH: process.env.PATH, TMPDIR: folder };
  const all = { "character-set-server": "utf8mb4", "collation-server": "utf8mb4_0900_ai_ci", ...settings };
  const common = ["--no-defaults", `--datadir=${join(folder, "data")}`, ...flagsOf(all)];
  await runAsServer(join(programs, "mysqld"), [...common, "--initialize-insecure"], folder, env);
  return serve(join(programs, "mysqld"), [...common, "--mysqlx=OFF"], folder, env);
}

async function serve(command, args, folder, env) {
  const users = ["rowhaul@'127.0.0.1'", "rowhaul@localhost"].map(
    (user) => `create user ${user} identified by '${PASSWORD}';\ngrant all on *.* to ${user} with grant option;\n`,
  );
  writeFileSync(join(folder, "init.sql"), users.join(""), { mode: 0o644 });
  const port = await freePort();
  const socket = join(folder, "socket");
  const url = `mysql://rowhaul:${PASSWORD}@127.0.0.1:${port}/`;
  const place = { "bind-address": "127.0.0.1", port, socket, "init-file": join(folder, "init.sql") };
  const stop = await startServer({
    command,
    args: [...args, ...flagsOf(place), "--skip-name-resolve"],
    folder,
    env,
    stopSignal: "SIGKILL",
    probe: () => mysqlRows(url, "select 1"),
  });
  return { url, socket, dataFolder: join(folder, "data"), stop };
}

/** Runs SQL with the plain client, and returns the last statement's rows as the server's text. */
export async function mysqlRows(url, sql) {
  const client = await mysql.createConnection({
    uri: url,
    multipleStatements: true,
    rowsAsArray: true,
    typeCast: (field) => field.string("utf8"),
    allowPublicKeyRetrieval: true,
  });
  try {
    const [results] = await client.query(
      `set time_zone = '+00:00', sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES'; ${sql}`,
    );
    return results.at(-1);
  } finally {
    await client.end();
  }
}
