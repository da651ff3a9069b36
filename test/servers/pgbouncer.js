import { writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { PASSWORD } from "./postgres.js";
import { freePort, serverFolder, startServer } from "./process.js";
import { systemPrograms } from "./programs.js";

/** Undefined if PgBouncer is not installed. */
export const pgbouncerPrograms = systemPrograms("pgbouncer");

/**
 * Starts PgBouncer on loopback before the server of `url`, in transaction mode with a pool of one for each database and
 * role. Every role with a password can log in. `through` turns a URL of the server into one of the pool.
 */
export async function startPgbouncer(url, settings = {}) {
  const [folder, port] = [serverFolder("pgbouncer"), await freePort()];
  const all = {
    listen_addr: "127.0.0.1",
    listen_port: port,
    unix_socket_dir: "",
    auth_type: "scram-sha-256",
    auth_file: join(folder, "users.txt"),
    auth_user: "rowhaul",
    pool_mode: "transaction",
    default_pool_size: 1,
    ...settings,
  };
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}\n`);
  const config = `[databases]\n* = host=127.0.0.1 port=${new URL(url).port}\n[pgbouncer]\n${lines.join("")}`;
  writeFileSync(all.auth_file, `"rowhaul" "${PASSWORD}"\n`, { mode: 0o644 });
  writeFileSync(join(folder, "pgbouncer.ini"), config, { mode: 0o644 });
  const through = (direct) => Object.assign(new URL(direct), { port }).href;
  const stop = await startServer({
    command: join(pgbouncerPrograms, "pgbouncer"),
    args: ["pgbouncer.ini"],
    folder,
    env: {},
    stopSignal: "SIGKILL",
    async probe() {
      const client = new pg.Client(`postgres://rowhaul:${PASSWORD}@127.0.0.1:${port}/postgres`);
      await client.connect();
      await client.end();
    },
  });
  return { through, stop };
}
