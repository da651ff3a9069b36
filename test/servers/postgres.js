import { writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { freePort, runAsServer, serverFolder, startServer } from "./process.js";

export const PASSWORD = "s3cret-of-the-test";

/** Starts a throwaway PostgreSQL on loopback. `url` lacks only a database's name. */
export async function startPostgres(programs, settings = {}) {
  const folder = serverFolder("postgres");
  const data = join(folder, "data");
  writeFileSync(join(folder, "password"), PASSWORD, { mode: 0o644 });
  const env = { PATH: process.env.PATH, LC_ALL: "C" };
  const initdb = ["-D", data, "-U", "rowhaul", "-E", "UTF8", "--pwfile=password", "--auth=scram-sha-256", "--no-sync"];
  await runAsServer(join(programs, "initdb"), initdb, folder, env);

  const port = await freePort();
  const url = `postgres://rowhaul:${PASSWORD}@127.0.0.1:${port}/`;
  const all = { listen_addresses: "127.0.0.1", port, unix_socket_directories: folder, ...settings };
  const stop = await startServer({
    command: join(programs, "postgres"),
    args: ["-D", data, ...Object.entries(all).flatMap(([name, value]) => ["-c", `${name}=${value}`])],
    folder,
    env,
    stopSignal: "SIGQUIT",
    probe: () => postgresRows(`${url}postgres`, "select 1"),
  });
  return { url, socketFolder: folder, stop };
}

/** Runs SQL with the plain client, and returns the last statement's rows as the server's text. */
export async function postgresRows(url, sql) {
  const client = new pg.Client({ connectionString: url, types: { getTypeParser: () => (text) => text } });
  await client.connect();
  try {
    const text = `set datestyle = iso; set timezone = utc; set extra_float_digits = 3; set bytea_output = hex; ${sql}`;
    return (await client.query({ text, rowMode: "array" })).at(-1).rows;
  } finally {
    await client.end();
  }
}
