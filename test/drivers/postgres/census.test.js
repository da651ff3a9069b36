import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { exportData, importData, migrate } from "rowhaul";
import { expect, test } from "vitest";
import { postgresRows } from "../../servers/postgres.js";
import { runClient } from "../../support/clients.js";
import { failure } from "../../support/command.js";
import { postgres, postgres18, sqlite } from "../../support/engines.js";
import { newPath } from "../../support/files.js";
import { listed, throughSnapshot } from "../../support/routes.js";

const nameOf = ({ url }) => new URL(url).pathname.slice(1);

async function readerOf(db, grants) {
  const role = `r_${randomBytes(6).toString("hex")}`;
  await db.run(`create role ${role} login password 'p'; ${grants} to ${role}`);
  return { role, url: db.url.replace(/\/\/[^@]*@/, `//${role}:p@`) };
}

test("a snapshot lists what it leaves behind, and the rest restores", async () => {
  const source = await postgres.create(`
    create schema tools; create extension citext schema tools;
    create type raw;
    create function raw_in(cstring) returns raw language internal immutable strict as 'textin';
    create function raw_out(raw) returns cstring language internal immutable strict as 'textout';
    create type raw (input = raw_in, output = raw_out, like = text);
    create table visit (id int, mail tools.citext, note raw default 'none', due timestamptz constraint ahead check (due > clock_timestamp()),
      zone text constraint same check (zone = current_setting('application_name')));
    set application_name = 'then'; insert into visit values (1, 'A@b', 'x', null, 'then'), (1, null, null, null, null);
    create index broken on visit (id); update pg_index set indisvalid = false where indexrelid = 'broken'::regclass;
    select lo_create(0); create temp table gone (a int primary key);`);
  await source.run(
    `alter database ${nameOf(source)} set search_path = public, tools; alter database ${nameOf(source)} set app.key = 'hush'`,
  );
  const [path, target] = [newPath("a.zip"), await postgres.create()];

  const taken = await exportData(source.url, path);
  expect(listed(taken)).toEqual([
    "check visit.same",
    "database setting app.key",
    "database setting search_path",
    "default visit.note",
    "function raw_in(cstring)",
    "function raw_out(raw)",
    "index broken",
    "large objects pg_largeobject",
    "type raw",
  ]);
  expect(JSON.stringify(taken)).not.toContain("hush");
  await importData(path, target.url);
  expect(await target.rows("select pg_typeof(mail), note from visit where mail is not null")).toEqual([
    ["tools.citext", "x"],
  ]);
  expect(
    await target.rows("select conname, convalidated from pg_constraint where conrelid = 'visit'::regclass order by 1"),
  ).toEqual([
    ["ahead", "t"],
    ["same", "f"],
  ]);
});

test("a reader takes a snapshot without a right on sequences, but not under row security", async () => {
  const source = await postgres18.create(`
    create table up (id serial, down int generated always as identity (increment -1)); insert into up select from generate_series(1, 3);
    create table secret (a int); alter table secret enable row level security; create policy some_rows on secret using (a > 0)`);
  const { url } = await readerOf(source, "grant select on all tables in schema public");
  const [path, csv, target] = [newPath("a.zip"), newPath("up.csv"), await postgres18.create()];

  await expect(exportData(url, path)).rejects.toThrow(/secret.*row-level security.*BYPASSRLS/s);
  expect((await exportData(url, csv, { table: "up" })).warnings).toEqual([]);
  expect(readFileSync(csv, "utf8")).toBe("id,down\n1,-1\n2,-2\n3,-3\n");
  const taken = await exportData(url, path, { table: "up" });
  expect(listed(taken)).toEqual(["counter up_down_seq", "counter up_id_seq"]);
  expect(taken.warnings).toEqual([expect.stringContaining("GRANT SELECT ON ALL SEQUENCES")]);
  await importData(path, target.url);
  expect(await target.rows("insert into up default values returning id, down")).toEqual([["4", "-4"]]);
});

test("one table takes along what it needs without naming it, and tuning is one line for another engine", async () => {
  const source = await postgres.create(`
    create schema lib; create function lib.odd(int, int) returns bool immutable return $1 % $2 = 1;
    create operator lib.%% (function = lib.odd, leftarg = int, rightarg = int);
    create table coin (id int primary key check (id operator(lib.%%) 2)); insert into coin values (3);
    create table tuned (a int, b text); alter table tuned alter b set storage main, alter a set statistics 3;
    create statistics both_columns on a, b from tuned; create function unused() returns int return 1`);
  for (const options of [{ table: "coin" }, { schema: "public" }]) {
    const target = await postgres.create();
    expect(listed(await migrate(source.url, target.url, options))).toEqual([]);
    await expect(target.run("insert into coin values (4)")).rejects.toThrow("coin_id_check");
  }
  const summary = await migrate(source.url, (await sqlite.create()).url, { table: "tuned", strict: true });
  expect(listed(summary)).toEqual(["tuning storage and statistics"]);
});

test("the rows that an extension makes are left to it", async () => {
  const source = await postgres.create(`
    create extension citext; create table unit (name text, is_own bool); insert into unit values ('m', false), ('ell', true);
    alter extension citext add table unit;
    update pg_extension set extconfig = array['unit'::regclass], extcondition = '{"WHERE is_own"}' where extname = 'citext'`);
  const target = await postgres.create(
    "create table unit (name text, is_own bool); insert into unit values ('m', false)",
  );
  await migrate(source.url, target.url);
  expect(await target.rows("select name from unit order by 1")).toEqual([["ell"], ["m"]]);
});

test("unusual keys, hidden table names and values that name objects restore, or are listed", async () => {
  const source = await postgres.create(`
    create table seat (id int primary key deferrable); comment on constraint seat_pkey on seat is 'kept';
    create table log (id int) partition by list (id); create table log1 partition of log (unique (id)) default;
    create table remark (id int references log1 (id));
    create table pg_user (id serial primary key); insert into public.pg_user default values;
    create view seats as select id from seat; create domain sure as int not null;
    create table aim (later regclass[], own regclass, n sure); create view aims as select 1 from aim;
    insert into aim values ('{seats,seat_pkey,aim}', 'aims', (select n from aim))`);
  const target = await postgres.create();
  const summary = await throughSnapshot(source, target, { verify: true });
  expect([listed(summary), summary.warnings]).toEqual([["type aim.n", "type aim.own"], []]);
  const rules = `select conname, pg_get_constraintdef(oid), obj_description(oid) from pg_constraint
    where connamespace = 'public'::regnamespace order by 1`;
  for (const sql of [rules, "select *, pg_typeof(later) from aim", "table public.pg_user"])
    expect(await target.rows(sql)).toEqual(await source.rows(sql));
});

test("bytes that Unicode lacks go back into their own encoding, and characters with two codes are listed", async () => {
  const home = await postgres.create();
  const [source, target] = ["a", "b"].map((end) => ({ url: home.url + end }));
  for (const end of [source, target])
    runClient(home.url, `create database ${nameOf(end)} encoding 'EUC_JP' locale 'C' template template0`);
  await postgresRows(
    source.url,
    String.raw`create table t (odd varchar(4), twin text); insert into t values (E'\xa9\xa1\\\t', E'\xad\xf0')`,
  );
  expect(listed(await throughSnapshot(source, target))).toEqual(["values t.twin"]);
  expect(await postgresRows(target.url, "select convert_to(odd, 'EUC_JP')::text, pg_typeof(odd) from t")).toEqual([
    ["\\xa9a15c09", "character varying"],
  ]);
  expect(await failure(migrate(source.url, home.url))).toMatchObject({
    code: "BAD_ENCODING",
    place: { column: "odd" },
  });
});
