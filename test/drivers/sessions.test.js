// A job's session beside other clients and under their settings.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import pg from "pg";
import { exportData, importData, migrate } from "rowhaul";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { postgresRows, startPostgres } from "../servers/postgres.js";
import { freePort, runAsServer, serverFolder, startServer } from "../servers/process.js";
import { failure } from "../support/command.js";
import { IS_LONG, mariadb, mysql8, postgres, running, serverNamed, sqlite } from "../support/engines.js";
import { fileOf, newPath } from "../support/files.js";

/** The lines of the one result that the options choose, without the header. */
async function exported(url, options) {
  const path = newPath("rows.csv");
  await exportData(url, path, options);
  return readFileSync(path, "utf8").trim().split(/\r?\n/).slice(1);
}

async function inTransaction(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(`begin; ${sql}`);
  return client;
}

describe.each(running(postgres))("$name", (engine) => {
  test("a read that has waited for a lock sees what the holder has left, and waits for no other table", async () => {
    const { url } = await engine.create(`create table fig as select 1 n; create table kept as select 2 n;
      create table old as select 1 n; create table fresh (n int); create table gone as select 1 n;
      create table tree (n serial) partition by list (n); create table leaf partition of tree default;
      insert into tree values (1); create materialized view sums as select sum(n) from fig; create view figs as table fig;
      create function top() returns int language plpgsql as 'begin return (select max(n) from fig); end'`);
    const other = await inTransaction(
      url,
      `truncate fig, leaf; insert into fig values (2); insert into leaf values (2); refresh materialized view sums;
      insert into fresh values (2); alter table old rename to older; alter table fresh rename to old;
      drop table gone; create table gone as select 2 n`,
    );
    const { tables } = await exportData(url, newPath("a.zip"), { table: ["kept"], lockTimeout: 0 });
    expect(tables.map(({ rows }) => rows)).toEqual([1]);

    const reads = [
      ...["fig", "old", "gone"].map((name) => ({ table: [name] })),
      ...["table tree", "table sums"].map((q) => ({ query: { q } })),
      { table: ["kept"], where: { kept: "n in (table figs)" } },
    ].map((options) => exported(url, options));
    const late = failure(exported(url, { query: { q: "select top()" } }));
    const waiters = `select count(*) from pg_locks join pg_database d on d.oid = database
      where not granted and datname = current_database()`;
    await vi.waitFor(async () => expect((await other.query(waiters)).rows[0].count).toBe("7"), 60_000);
    await other.query("commit");
    expect(await Promise.all(reads)).toEqual(Array(6).fill(["2"]));
    expect((await late).problem).toBe("a table was replaced as the run began (public.fig)");
  });

  test("the user's SQL and the target's defaults see the session's zone, and values do not", async () => {
    const instants = ["2021-05-09T22:00:00.5Z", "2021-05-10T01:00:00Z", "2021-06-01T01:00:00Z", "1850-01-01T00:00:00Z"];
    const database = await engine.create(`create table visit (at timestamptz, stay tstzrange[]);
      insert into visit select at, array[tstzrange(at, null)] from unnest('{${instants}}'::timestamptz[]) at;
      create table note (n int, zone text default current_setting('TimeZone'))`);
    const inUtc = await exported(database.url, { table: ["visit"] });
    onTestFinished(() => vi.unstubAllEnvs());
    vi.stubEnv("PGTZ", "America/St_Johns").stubEnv("PGDATESTYLE", "German");
    expect(await exported(database.url, { table: ["visit"] })).toEqual(inUtc);
    const where = { visit: "at::date = '09.05.2021'" };
    expect(await exported(database.url, { table: ["visit"], where })).toEqual(inUtc.slice(0, 2));
    await importData(fileOf("note.csv", "n\n1\n"), database.url);
    expect(await database.rows("select zone from note")).toEqual([["America/St_Johns"]]);
  });

  test.runIf(IS_LONG)("a standby gives what it has, and its reason for ending a read", async () => {
    const { programs } = serverNamed(engine.server);
    const primary = await startPostgres(programs);
    onTestFinished(primary.stop);
    const run = (sql) => postgresRows(`${primary.url}postgres`, sql);
    await run(`create unlogged table cache (id serial, n int check (n < extract(year from now()))); insert into cache (n) values (1);
      create unlogged sequence tickets; create table sale (id int default nextval('tickets'), n int) partition by list (n);
      create table s1 partition of sale for values in (1); create unlogged table s2 partition of sale default;
      insert into sale (n) values (1), (2); create table long as select repeat('x', 999) from generate_series(1, 99999)`);
    const [folder, port, env] = [serverFolder("standby"), await freePort(), { LC_ALL: "C" }];
    await runAsServer(join(programs, "pg_basebackup"), ["-d", primary.url, "-RD", "data", "-cfast"], folder, env);
    const url = `${primary.url.replace(/\d+\/$/, port)}/postgres`;
    const args = ["-D", "data", "-h127.0.0.1", `-p${port}`, `-k${folder}`, "--max_standby_streaming_delay=0"];
    const probe = () => postgresRows(url, "select 1");
    const command = join(programs, "postgres");
    onTestFinished(await startServer({ command, args, folder, env, stopSignal: "SIGQUIT", probe }));

    const copy = await engine.create();
    const { notCarried } = await migrate(url, copy.url, { excludeTable: ["long"], verify: true });
    expect(
      notCarried
        .filter(({ reason }) => /standby/.test(reason))
        .map(({ name }) => name)
        .sort(),
    ).toEqual(["cache", "cache_id_seq", "s2", "tickets"]);
    expect(await copy.rows("select n from sale union all select n from cache")).toEqual([["1"]]);

    const reading = failure(exportData(url, newPath("a.csv"), { query: { q: "select pg_sleep(1), * from long" } }));
    const sleepers = "select 1 from pg_stat_activity where wait_event = 'PgSleep'";
    await vi.waitFor(async () => expect(await postgresRows(url, sleepers)).toHaveLength(1), 60_000);
    await run("truncate long");
    expect((await reading).message).toMatch(/conflict with recovery.*hot_standby_feedback/);
  });
});

describe.each(running(mariadb, mysql8))("$name", (engine) => {
  test("the user's SQL and the target's defaults see the session's zone, and a cut result fails", async () => {
    const database =
      await engine.create(`create table visit (id int primary key, at timestamp(1) null, made datetime default now());
      insert into visit values (1, '2021-05-09 22:00:00.5', null), (2, '2021-05-09 12:00', null);
      create table note (id int primary key, made datetime default now())`);
    const url = `${database.url}?init-command=${encodeURIComponent("set time_zone = '+05:00', completion_type = 2")}`;
    const late = "at >= '2021-05-10'";
    expect(await exported(url, { table: ["visit"], where: { visit: late } })).toEqual(["1,2021-05-09T22:00:00.5Z,"]);
    const q = `select hour(at), at from visit where ${late}`;
    expect(await exported(url, { query: { q } })).toEqual(["3,2021-05-09T22:00:00.5Z"]);

    await importData(fileOf("note.csv", "id\n1\n"), url);
    await importData(fileOf("note.csv", "id\n2\n"), url, { ifExists: "upsert" });
    const ahead = "select round(timestampdiff(minute, now(), made) / 60) from note";
    expect(await database.rows(ahead)).toEqual([["5"], ["5"]]);
    const { warnings } = await importData(fileOf("visit.csv", "id,at\n3,2021-05-09T01:00:00Z\n"), url, {
      ifExists: "append",
    });
    expect(warnings).toEqual([expect.stringContaining('column "made" sees UTC and not the time zone +05:00')]);
    expect(await database.rows("select hour(at) from visit where id = 3")).toEqual([["1"]]);

    const cut = await failure(exported(url, { query: { q: "select repeat('ab', 1e9 + id) from visit" } }));
    expect([cut.code, cut.engineCode]).toEqual(["VALUE_RANGE", "1301"]);
  });
});

test("a SQLite load that is stopped while its commit waits has changed nothing", async () => {
  const database = await sqlite.create("create table fig (n int)");
  const reader = new Sqlite(database.url).exec("begin; select * from fig");
  const signal = AbortSignal.timeout(300);
  const error = await failure(importData(fileOf("fig.csv", "n\n1\n"), database.url, { signal }));
  reader.close();
  expect([error.code, await database.rows("select * from fig")]).toEqual(["ABORTED", []]);
});
