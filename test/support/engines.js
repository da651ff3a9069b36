import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import Sqlite from "better-sqlite3";
import pg from "pg";
import { inject, TestRunner } from "vitest";
import { mysqlRows } from "../servers/mysql.js";
import { postgresRows } from "../servers/postgres.js";
import { newPath } from "./files.js";

const newName = () => `t_${randomBytes(6).toString("hex")}`;

/** A running server, by its name in the global setup. A test that asks for one that is not installed is skipped. */
export function serverNamed(name) {
  return inject(name) ?? TestRunner.getCurrentTest().context.skip(`it needs ${name}`);
}

// Each `create` gives a new database, with `run` and `rows` that go through the plain client, not through rowhaul.

export const sqlite = {
  name: "SQLite",
  dialect: "sqlite",
  types: {
    text: "text",
    binary: "blob",
    identity: "integer primary key autoincrement",
    exactly: "",
    json: "json_text",
    wideDecimal: "decimal_text(38,10)",
    timestamp: "timestamp",
    instant: "timestamptz",
    duration: "duration",
  },
  maxParameters: 32_766,
  stringModes: [],
  enableConcurrentWrites: "pragma journal_mode = wal",
  async create(setup) {
    const url = newPath("test.db");
    const using = (work) => {
      const database = new Sqlite(url).defaultSafeIntegers(true);
      try {
        return work(database);
      } finally {
        database.close();
      }
    };
    const runNow = (sql) => void using((database) => database.exec(sql));
    const run = async (sql) => runNow(sql);
    const values = async (sql) => using((database) => database.prepare(sql).raw(true).all());
    const rows = async (sql) =>
      (await values(sql)).map((row) => row.map((value) => (value === null ? null : String(value))));
    if (setup) await run(setup);
    return {
      url,
      run,
      runNow,
      rows,
      values,
      tables: async () => (await rows("select name from sqlite_schema where type = 'table' order by 1")).flat(),
    };
  },
};

export const postgres = {
  name: "PostgreSQL",
  server: "postgres",
  dialect: "postgres",
  types: {
    text: "text",
    binary: "bytea",
    identity: "serial primary key",
    exactly: "",
    json: "json",
    wideDecimal: "decimal(38,10)",
    timestamp: "timestamp",
    instant: "timestamptz",
    duration: "interval",
  },
  maxParameters: 65_535,
  stringModes: ["set standard_conforming_strings = off"],
  async create(setup) {
    const name = newName();
    const server = serverNamed(this.server).url;
    await createDatabase(server, name);
    const url = server + name;
    const rows = (sql) => postgresRows(url, sql);
    if (setup) await rows(setup);
    return {
      url,
      run: rows,
      runNow: (sql) => callNow("postgres.js", "postgresRows", url, sql),
      rows,
      tables: async () => (await rows("select tablename from pg_tables where schemaname = 'public' order by 1")).flat(),
    };
  },
};

/** Calls a server's helper in another process, so that it has finished when this returns. */
function callNow(module, name, ...args) {
  const script = `import("./test/servers/${module}").then((server) => server.${name}(...process.argv.slice(1)))`;
  execFileSync(process.execPath, ["-e", script, ...args]);
}

async function createDatabase(server, name) {
  const client = new pg.Client(`${server}postgres`);
  await client.connect();
  await client.query(`create database ${name}`).finally(() => client.end());
}

export const mariadb = {
  name: "MariaDB",
  server: "mariadb",
  dialect: "mariadb",
  isMysqlFamily: true,
  types: {
    text: "text charset utf8mb4",
    identity: "int auto_increment primary key",
    exactly: "collate utf8mb4_bin",
    binary: "blob",
    json: "json",
    wideDecimal: "decimal(38,10)",
    timestamp: "datetime(6)",
    instant: "timestamp(6) null",
    duration: "varchar(50)",
  },
  maxParameters: 65_535,
  stringModes: ["set sql_mode = 'NO_BACKSLASH_ESCAPES'"],
  async create(setup) {
    const name = newName();
    const server = serverNamed(this.server).url;
    await mysqlRows(server, `create database ${name}`);
    const url = server + name;
    const rows = (sql) => mysqlRows(url, sql);
    if (setup) await rows(setup);
    const runNow = (sql) => callNow("mysql.js", "mysqlRows", url, sql);
    return { url, run: rows, runNow, rows, tables: async () => (await rows("show tables")).flat().sort() };
  },
};

export const postgres18 = { ...postgres, name: "PostgreSQL 18", server: "postgres18" };
export const mysql8 = { ...mariadb, name: "MySQL 8.4", server: "mysql8", dialect: "mysql" };
export const mysql9 = { ...mysql8, name: "MySQL 9", server: "mysql9" };

export const running = (...engines) => engines.filter(({ server }) => !server || inject(server));

/** The engines of the job suites. The newest versions get the conformance suite, and tests of what is their own. */
export const SERVERS = running(postgres, mariadb, mysql8);
export const ENGINES = [sqlite, ...SERVERS];

export const IS_LONG = Boolean(process.env.ROWHAUL_LONG);

/** One of some costly variants, such that neighbours in a list take different ones. A long run takes all. */
export const inTurn = (turn, items) => (IS_LONG ? items : items.filter((_, index) => index === turn % items.length));

/** An engine's part of some costly items, such that the engines together cover them. A long run gives each all. */
export function shareOf(engine, items, shift = 0) {
  const turns = Math.min(items.length, ENGINES.length);
  return items.filter((_, index) => IS_LONG || index % turns === (ENGINES.indexOf(engine) + shift) % turns);
}

/** Of some engines, all but one of MariaDB and MySQL 8.4, which costly suites take in turn. A long run takes both. */
export function withOneMysql(turn, engines = ENGINES) {
  const pair = engines.filter((engine) => engine === mariadb || engine === mysql8);
  return engines.filter((engine) => !pair.includes(engine) || inTurn(turn, pair).includes(engine));
}
