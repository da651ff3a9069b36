import pg from "pg";
import { exportData, importData, migrate, openDatabase, snapshot, verify } from "rowhaul";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { pgbouncerPrograms, startPgbouncer } from "../servers/pgbouncer.js";
import { failure } from "../support/command.js";
import { postgres } from "../support/engines.js";
import { fileOf, folderOf, newPath } from "../support/files.js";

const LEFT_BEHIND = `select pg_backend_pid()::text
  union all select name || setting from pg_settings where name <> 'application_name'
  union all select name from pg_prepared_statements
  union all select relname from pg_class where relpersistence = 't'
  union all select objid::text from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()`;
const SCHEMA = `create schema "a b"; create table "a b".fig (id serial primary key, at timestamptz, span interval, x float8, b bytea);
  insert into "a b".fig values (1, '2020-03-04 05:06:07Z', '1 day 2 hours', 0.1::float8 + 0.2, '\\x00ff')`;

async function leftBehind(url) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(LEFT_BEHIND).finally(() => client.end())).rows;
}

describe.runIf(inject("postgres") && (pgbouncerPrograms || process.env.CI))("through a pool of one", () => {
  let pool;
  beforeAll(async () => {
    pool = await startPgbouncer(inject("postgres").url);
  });
  afterAll(() => pool.stop());

  test("every job is exact, and leaves the server's connection as it was", async () => {
    const databases = [await postgres.create(SCHEMA), await postgres.create()];
    const [from, to] = databases.map(({ url }) => pool.through(url));
    const before = [await leftBehind(from), await leftBehind(to)];
    const options = { schema: "a b", lockTimeout: 20 };
    await migrate(from, to, { ...options, verify: true });
    await migrate(from, to, { ...options, ifExists: "upsert", resume: true });
    const { path } = await snapshot(from, folderOf(), options);
    await importData(path, to, { ...options, ifExists: "replace" });
    await importData(path, to, { ...options, ifExists: "upsert" });
    expect((await failure(importData(path, to, { ...options, ifExists: "append" }))).kind).toBe("unique");
    await exportData(to, newPath("q.csv"), { query: { q: 'select span from "a b".fig' } });
    expect((await verify(from, to, options)).equal).toBe(true);
    expect((await verify(databases[0].url, databases[1].url)).equal).toBe(true);
    expect([await leftBehind(from), await leftBehind(to)]).toEqual(before);
  });

  test("a program's statements work in and out of transactions, between those of others", async () => {
    const url = pool.through((await postgres.create(SCHEMA)).url);
    const before = await leftBehind(url);
    const database = await openDatabase(url);
    const statement = await database.prepare('select at, span, x from "a b".fig where id = ?d');
    const read = async () => (await (await statement.query(1)).all()).map((row) => Object.values(row).map(String));
    const wanted = [[expect.stringMatching(/^2020-03-04.05:06:07/), expect.any(String), "0.30000000000000004"]];
    expect(await read()).toEqual(wanted);
    expect(await leftBehind(url)).toEqual(before);
    await database.transaction(async () => {
      await database.execute("set transaction isolation level serializable");
      expect(await read()).toEqual(wanted);
    });
    await database.execute("vacuum");
    await database.close();
    expect(await leftBehind(url)).toEqual(before);
  });

  test("a slow source outlasts the role's timeouts", async () => {
    const database = await postgres.create("create table slow (id int)");
    const name = new URL(database.url).pathname.slice(1);
    await database.run(`create function nap() returns trigger language plpgsql as 'begin perform pg_sleep(0.5); return new; end';
      create trigger nap before insert on slow for each row execute function nap();
      alter database ${name} set statement_timeout = 300; alter database ${name} set idle_in_transaction_session_timeout = 300`);
    const onProgress = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
    const { tables } = await importData(fileOf("slow.csv", "id\n1\n"), pool.through(database.url), { onProgress });
    expect(tables[0].rows).toBe(1);
  });
});
