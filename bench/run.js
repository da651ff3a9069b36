import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { mysqlRows, startMariadb, startMysql } from "../test/servers/mysql.js";
import { startPostgres } from "../test/servers/postgres.js";
import { condaPrograms, systemPrograms } from "../test/servers/programs.js";
import { SHAPES, writeTarball } from "./data.js";
import { JOBS } from "./jobs.js";
import { compare, shell } from "./measure.js";
import { jobsFor } from "./shape-jobs.js";
import { startupCosts } from "./startup.js";

const { values: flags } = parseArgs({
  options: {
    rows: { type: "string", default: "1000000" },
    runs: { type: "string", default: "5" },
    only: { type: "string", default: "" },
  },
});

/** pg_dump needs a server that is no newer than itself. */
const systemPostgres = () => shell("pg_config --bindir");

function loginFlags(url) {
  const { port, username, password } = new URL(url);
  return `--no-defaults -h127.0.0.1 -P${port} -u${username} -p${password} bench`;
}

const isWanted = (name) => new RegExp(flags.only).test(name);

function printRow({ name, peerName }, { ours, peer, ratio, megabytes, sizeRatio }) {
  const cells = [
    `${ours.toFixed(2)} s`,
    `${peer.toFixed(2)} s`,
    `${ratio.toFixed(2)}×${sizeRatio ? `, file ${sizeRatio.toFixed(2)}×` : ""}`,
    `${Math.round(megabytes)} MB`,
  ];
  console.log(`| ${name} | \`${peerName.replaceAll("|", "\\|")}\` | ${cells.join(" | ")} |`);
}

const mysqlPrograms = condaPrograms("mysql8");
if (!mysqlPrograms) throw new Error("The benchmark needs MySQL 8.4. Run npm run servers.");
const folder = mkdtempSync(join(tmpdir(), "rowhaul-bench-"));
const servers = await Promise.all([
  startPostgres(systemPostgres()),
  startMariadb(systemPrograms("mariadbd")),
  startMysql(mysqlPrograms),
]);
const [postgres, mariadb, mysql] = servers;
try {
  for (const { url } of [mariadb, mysql]) await mysqlRows(url, "create database bench");
  const env = {
    MARIADB: `${mariadb.url}bench`,
    MARIADB_FLAGS: loginFlags(mariadb.url),
    MYSQL: `${mysql.url}bench`,
    MYSQL_FLAGS: loginFlags(mysql.url),
    MYSQL_PROGRAMS: mysqlPrograms,
    OUT: join(folder, "out"),
    ROWHAUL: resolve("dist/src/cli/main.js"),
    POSTGRES_SERVER: `${postgres.url}postgres`,
    POSTGRES: `${postgres.url}bench`,
    SQLITE: join(folder, "bench.db"),
  };
  console.log(`${flags.rows} rows, medians of ${flags.runs} runs`);
  console.log(`Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0].model}\n`);
  console.log("| Job | Peer | rowhaul | Peer's time | Ratio | Peak memory |\n|---|---|---|---|---|---|");
  for (const [title, shape] of Object.entries(SHAPES)) {
    const jobs = (title === "orders" ? JOBS : jobsFor(title, shape, folder)).filter(({ name }) => isWanted(name));
    if (jobs.length > 0) env.TARBALL = writeTarball(folder, shape, Number(flags.rows));
    for (const job of jobs) printRow(job, compare(job, { env, folder, runs: Number(flags.runs) }));
  }
  if (isWanted("startup"))
    for (const [name, cost] of startupCosts(env.ROWHAUL, folder))
      console.log(`${name}: ${Math.round(cost)} ms more than node`);
} finally {
  await Promise.all(servers.map(({ stop }) => stop()));
  rmSync(folder, { recursive: true });
}
