import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hasFirebird, startFirebird } from "./firebird.js";
import { startMinio } from "./minio.js";
import { startMariadb, startMysql } from "./mysql.js";
import { hasOdbc } from "./odbc.js";
import { startPostgres } from "./postgres.js";
import { condaPrograms, systemPrograms } from "./programs.js";

/** Besides sparing the disk, these are defaults that would change the text of values if a driver relied on them. */
const POSTGRES_SETTINGS = {
  timezone: "America/St_Johns",
  datestyle: "German, DMY",
  intervalstyle: "postgres_verbose",
  extra_float_digits: "-3",
  bytea_output: "escape",
  fsync: "off",
  autovacuum: "off",
};
const FAMILY_SETTINGS = { "default-time-zone": "-03:30", "sql-mode": "", "innodb-flush-log-at-trx-commit": 0 };
const MYSQL_SETTINGS = {
  ...FAMILY_SETTINGS,
  "innodb-flush-method": "nosync",
  "innodb-doublewrite": "OFF",
  "sync-binlog": 0,
  // These would take the few cores from the tests.
  "performance-schema": "OFF",
  "innodb-log-writer-threads": "OFF",
  "innodb-log-spin-cpu-pct-hwm": 0,
};

const FROM_CONDA = "Run npm run servers.";
const fromDebian = (packages) => `On Debian, install ${packages}.`;

/** By the names that `inject` and ROWHAUL_SERVERS know them by. */
const SERVERS = {
  postgres: {
    title: "PostgreSQL",
    programs: condaPrograms("postgres") ?? systemPrograms("initdb"),
    start: (programs) => startPostgres(programs, POSTGRES_SETTINGS),
  },
  postgres18: {
    title: "PostgreSQL 18",
    programs: condaPrograms("postgres18"),
    start: (programs) => startPostgres(programs, POSTGRES_SETTINGS),
  },
  mariadb: {
    title: "MariaDB",
    programs: systemPrograms("mariadbd"),
    remedy: fromDebian("mariadb-server"),
    start: (programs) => startMariadb(programs, { ...FAMILY_SETTINGS, "debug-no-sync": 1 }),
  },
  // Only the second has the defaults of MySQL, which are a binary log and no LOAD DATA LOCAL.
  mysql8: {
    title: "MySQL 8.4",
    programs: condaPrograms("mysql8"),
    start: (programs) => startMysql(programs, { ...MYSQL_SETTINGS, "local-infile": 1, "skip-log-bin": 1 }),
  },
  mysql9: {
    title: "MySQL 9",
    programs: condaPrograms("mysql9"),
    start: (programs) => startMysql(programs, MYSQL_SETTINGS),
  },
  firebird: {
    title: "Firebird",
    programs: hasFirebird,
    remedy: fromDebian("firebird3.0-server and firebird3.0-utils"),
    start: startFirebird,
  },
  minio: { title: "MinIO", programs: condaPrograms("minio"), start: startMinio },
};

function reportMissing(title, remedy = FROM_CONDA) {
  if (process.env.CI) throw new Error(`CI needs ${title}. ${remedy}`);
  console.log(`Skipping the tests on ${title}. ${remedy}`);
}

export default async function setup({ provide }) {
  const chosen = process.env.ROWHAUL_SERVERS?.split(",").filter(Boolean) ?? Object.keys(SERVERS);
  const unknown = chosen.find((name) => !(name in SERVERS));
  if (unknown) throw new Error(`ROWHAUL_SERVERS takes ${Object.keys(SERVERS)}, and not ${unknown}.`);
  for (const { title, programs, remedy } of chosen.map((name) => SERVERS[name]))
    if (!programs) reportMissing(title, remedy);
  if (!hasOdbc)
    reportMissing("ODBC", `${fromDebian("unixodbc-dev, odbc-postgresql and libsqliteodbc")} Then run bash .ci/odbc.`);
  if (!process.env.ROWHAUL_CORPUS) console.log("Skipping the tests on public files: ROWHAUL_CORPUS is not set.");

  const stops = await Promise.all(
    Object.entries(SERVERS).map(async ([name, { programs, start }]) => {
      const { stop, ...facts } = programs && chosen.includes(name) ? await start(programs) : {};
      provide(name, stop ? { programs, ...facts } : null);
      return stop;
    }),
  );
  const scratch = mkdtempSync(join(tmpdir(), "rowhaul-test-"));
  provide("hasOdbc", hasOdbc);
  provide("scratch", scratch);
  return async () => {
    await Promise.all(stops.map((stop) => stop?.()));
    rmSync(scratch, { recursive: true, force: true });
  };
}
