import { setTimeout } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import mysql from "mysql2/promise";
import pg from "pg";
import { exportData, importData } from "rowhaul";
import { describe, expect, test, vi } from "vitest";
import { failure, rowhaul, startCommand } from "../support/command.js";
import { mariadb, mysql8, postgres, running, sqlite } from "../support/engines.js";
import { fileOf, newPath } from "../support/files.js";

const TABLE = "create table plum (id int primary key, n int); insert into plum values (1, 1)";
const plums = () => fileOf("plum.csv", "id,n\n1,2\n");
const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 100 });

/** A session that has run some statements, and stays in their transaction. */
async function holder(engine, { url }, ...statements) {
  const client = engine.isMysqlFamily
    ? await mysql.createConnection({ uri: url, allowPublicKeyRetrieval: true })
    : new pg.Client({ connectionString: url, application_name: "till" });
  if (!engine.isMysqlFamily) await client.connect();
  for (const sql of ["begin", ...statements]) await client.query(sql);
  const name = engine.isMysqlFamily ? `connection ${client.threadId} (` : `process ${client.processID} (`;
  return { name, end: () => client.end() };
}

function watched(args) {
  const command = { ...startCommand(args), said: "" };
  command.child.stderr.on("data", (chunk) => (command.said += chunk));
  return command;
}

async function waitersOf(engine, database) {
  const sql = engine.isMysqlFamily
    ? "select id from information_schema.processlist where db = database() and command <> 'Sleep' and id <> connection_id()"
    : "select pid from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
  return (await database.rows(sql)).length;
}

vi.setConfig({ maxConcurrency: 10 });

describe.concurrent("behind a lock", () => {
  const WAITS = running(postgres, mariadb, mysql8).flatMap((engine) => [
    [engine.name, "table", engine, "select 'hush' from plum", "replace"],
    [engine.name, "row", engine, "update plum set n = length('hush')", "upsert"],
  ]);

  test.for(running(postgres, mariadb, mysql8))(
    "$name has two runs take turns at a table without a key",
    async (engine) => {
      const database = await engine.create("create table plum (id int, n int)");
      const other = await holder(
        engine,
        database,
        engine.isMysqlFamily ? "select * from plum for update" : "lock plum in share mode",
      );
      const runs = [1, 2].map(() =>
        importData(plums(), database.url).then(
          () => "done",
          ({ code }) => code,
        ),
      );
      await eventually(async () => expect(await waitersOf(engine, database)).toBe(2));
      await other.end();
      expect([(await Promise.all(runs)).sort(), await database.rows("select n from plum")]).toEqual([
        ["TABLE_EXISTS", "done"],
        [["2"]],
      ]);
    },
  );

  test.each(WAITS)("%s names who holds a %s, and a kill leaves the queue", async (_, __, engine, sql, ifExists) => {
    const database = await engine.create(TABLE);
    const other = await holder(engine, database, sql);
    // A table that keeps its columns is refilled, which in MySQL waits for no reader.
    const file = ifExists === "replace" ? fileOf("plum.csv", "id,n,more\n1,2,3\n") : plums();
    const command = watched(["import", file, database.url, "--if-exists", ifExists, "--lock-timeout", "3m"]);
    try {
      await eventually(() => expect(command.said).toContain(other.name));
      expect(command.said).toMatch(/^warning: .*waiting for a .*user "rowhaul.*idle in transaction, \d{1,3} s old/);
      expect(command.said).not.toContain("hush");
      await eventually(async () => expect(await waitersOf(engine, database)).toBe(1));
      command.child.kill("SIGKILL");
      await vi.waitFor(async () => expect(await waitersOf(engine, database)).toBe(0), { timeout: 6000, interval: 200 });
    } finally {
      command.child.kill("SIGKILL");
      await other.end();
    }
    expect(await database.rows("select n from plum")).toEqual([["1"]]);
  });

  test.each(running(postgres, mariadb, mysql8))("$name gives up, is stopped, or goes on", async (engine) => {
    const database = await engine.create(TABLE);
    const other = await holder(engine, database, "select * from plum", "insert into plum values (2, 2)");
    const load = (options) => importData(fileOf("plum.csv", "id,n\n2,7\n"), database.url, options);
    const late = await failure(load({ ifExists: "replace", lockTimeout: "300ms" }));
    expect([late.kind, late.remedy]).toEqual(["busy", expect.stringContaining("--lock-timeout")]);

    const stop = new AbortController();
    const stopped = failure(load({ ifExists: "replace", signal: stop.signal }));
    await setTimeout(700);
    stop.abort();
    expect([(await stopped).code, await database.tables()]).toEqual(["ABORTED", ["plum"]]);

    // This outlasts several of the short waits that MySQL is asked for.
    const patient = load({ ifExists: "append", lockTimeout: 31 });
    await setTimeout(2500);
    await other.end();
    await patient;
    expect(await database.rows("select n from plum order by id")).toEqual([["1"], ["7"]]);
  });

  test("SQLite names the process, and waits as long as it is told to", async () => {
    const database = await sqlite.create(TABLE);
    const other = new Sqlite(database.url).exec("begin exclusive");
    const named = process.platform === "linux" ? `process ${process.pid} (user` : "another connection";
    const command = watched(["import", plums(), database.url, "--if-exists", "upsert", "--lock-timeout", "40"]);
    const hasty = await rowhaul(["export", database.url, newPath("a.zip"), "--lock-timeout", "0"]);
    expect([hasty.status, hasty.stderr]).toEqual([1, expect.stringContaining(`locked by ${named}`)]);
    await eventually(() => expect(command.said).toContain(`behind ${named}`)).finally(() => other.close());
    expect([(await command.result).status, await database.rows("select n from plum")]).toEqual([0, [["2"]]]);
  });
});

test.each(["soon", "-1", "5 days", ""])("a lock timeout of %j is wrong usage", async (lockTimeout) => {
  expect((await failure(exportData("a.db", newPath("a.zip"), { lockTimeout }))).code).toBe("USAGE");
});
