import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import mysql from "mysql2/promise";
import { exportData, importData, migrate, verify } from "rowhaul";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { mysqlRows, startMariadb, startMysql } from "../../servers/mysql.js";
import { failure, startCommand } from "../../support/command.js";
import { IS_LONG } from "../../support/engines.js";
import { fileOf, newPath } from "../../support/files.js";
import { stoppingProxy } from "../../support/statement-proxy.js";

const LIMITS = { "max-allowed-packet": "32K", "wait-timeout": 1, "net-read-timeout": 1, "net-write-timeout": 1 };
const SERVERS = [
  ["mariadb", startMariadb, { "max-statement-time": 1, "idle-transaction-timeout": 1, "debug-no-sync": 1 }],
  ...(IS_LONG ? [["mysql8", startMysql, { "max-execution-time": 1000 }]] : []),
];

describe.each(SERVERS.filter(([name]) => inject(name)))("%s with tight limits", (name, start, settings) => {
  let server;
  beforeAll(async () => {
    server = await start(inject(name).programs, { ...LIMITS, ...settings });
  });
  afterAll(() => server.stop());

  async function create(database, sql) {
    await mysqlRows(server.url, `create database ${database}; use ${database}; ${sql}`);
    return server.url + database;
  }
  async function session(url) {
    const client = await mysql.createConnection({ uri: url, allowPublicKeyRetrieval: true });
    await client.query("set wait_timeout = 100 /*M! , idle_transaction_timeout = 0 */");
    return client;
  }

  test("rows that fit a packet arrive, and one that does not names the setting", async () => {
    const url = await create("packets", "create table nut (id int primary key, v longtext)");
    const rows = Array.from({ length: 3000 }, (_, id) => `${id},${"é".repeat(id % 90)}x\n`).join("");
    const file = fileOf("nut.csv", `id,v\n${rows}`);
    await importData(file, url);
    await importData(file, url, { ifExists: "upsert" });
    expect((await verify(file, url)).equal).toBe(true);
    await mysqlRows(url, "set global local_infile = 0");
    await importData(file, url, { ifExists: "replace", dataOnly: true });
    const long = fileOf("nut.csv", `id,v\n-1,a\n-2,${"x".repeat(40_000)}\n`);
    const error = await failure(importData(long, url, { ifExists: "append" }));
    expect(error.message).toMatch(/line 3.*max_allowed_packet/);
  });

  test("both ends outlast the idle timeouts", async () => {
    const from = await create("slow_a", "create table a (id int); insert into a values (1); create table b like a");
    const to = await create("slow_b", "create table a (id int)");
    const onProgress = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
    await migrate(from, to, { onProgress });
    const path = newPath("q.csv");
    await exportData(to, path, { query: { q: "select id, sleep(1.2) s from a" } });
    expect(readFileSync(path, "utf8")).toMatch(/^id,s\r?\n1,0/);
  });

  test.runIf(IS_LONG)("a commit behind a backup's lock keeps its rows", async () => {
    const url = await create("backup", "create table a (id int)");
    const backup = await session(url);
    const proxy = await stoppingProxy(url, /DO 0/, { isDelivered: false });
    const loading = importData(fileOf("a.csv", "id\n1\n"), proxy.url);
    const { resume } = await proxy.stopped;
    await backup.query("flush tables with read lock");
    resume();
    await setTimeout(3000);
    await backup.end();
    await loading.finally(proxy.close);
    expect(await mysqlRows(url, "select id from a")).toEqual([["1"]]);
  });

  test.runIf(name === "mysql8").each(["replace", "upsert"])("performance_schema names a holder to %s", async (mode) => {
    const url = await create(`held_${mode}`, "create table a (id int primary key, n int); insert into a values (1, 1)");
    const other = await session(url);
    for (const sql of ["begin", "update a set n = 2"]) await other.query(sql);
    const file = fileOf("a.csv", "id,n\n1,3\n");
    const { stderr } = await startCommand(["import", file, url, "--if-exists", mode, "--lock-timeout", "4"]).result;
    await other.end();
    expect(stderr).toContain(`lock, behind connection ${other.threadId} (`);
  });
});
