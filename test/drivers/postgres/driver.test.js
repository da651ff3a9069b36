import { chmodSync } from "node:fs";
import { exportData, importData, openDatabase, Time } from "rowhaul";
import { describe, expect, test } from "vitest";
import { PASSWORD } from "../../servers/postgres.js";
import { csvOf, failure, rowhaul } from "../../support/command.js";
import { postgres, serverNamed, sqlite } from "../../support/engines.js";
import { fileOf, newPath } from "../../support/files.js";

const TYPES =
  "select attname, format_type(atttypid, atttypmod) from pg_attribute where attrelid = 't'::regclass and attnum > 0";

describe("every type comes back the same", () => {
  const SCALARS = {
    numeric: ["NaN", "-Infinity", "0.000", "-0.00001", "123456789012345678901234567890.10", "10000"],
    "numeric(6,3)": ["-999.999", "0.5"],
    float8: ["NaN", "-0", "Infinity", "1e-320", "1e22", "5e22", "0.1"],
    float4: ["1234567", "3.4028235e38", "0.1", "1e-45"],
    date: ["0044-03-15 BC", "0001-01-01 BC", "infinity", "-infinity", "5874897-12-31"],
    timestamp: [
      "4713-01-01 00:00:00.000001 BC",
      "294276-12-31 23:59:59.999999",
      "-infinity",
      "1999-12-31 23:59:59.999999",
    ],
    "timestamptz(3)": ["1800-01-01 00:00:00.5+05:30", "0001-01-01 00:00:00+01", "infinity"],
    time: ["24:00:00", "00:00:00.000001"],
    interval: ["1 year -2 days 00:00:00.000001", "-0.5 seconds", "0", "100:00:00"],
    bytea: ["", "\\x5c0a00ff"],
    "char(3)": ["a"],
    json: ['{"a": 1.10,  "a":9007199254740993}'],
    jsonb: ['{"b": "\\n"}'],
    "public.mood": ["it''s", ""],
  };
  const OTHERS = {
    "int[]": ["{}", "{{1,NULL},{3,4}}", "[0:2]={1,2,3}", "[1:1][-1:0]={{1,NULL}}"],
    "text[]": ['{"NULL",NULL,"","a\\"b\\\\c","{x}, y"}', '[7:11]={"NULL",NULL,"","a\\"b\\\\c"," {x}"}'],
    "timestamp[]": ['{"0044-03-15 12:00:00 BC"}', '[0:0]={"0044-03-15 12:00:00 BC"}'],
    "jsonb[]": ['{"{\\"a\\": null}","null"}'],
    "mood[]": ["{it''s}"],
    "box[]": ["{(1,1),(0,0);(2,2),(0,0)}"],
    inet: ["192.0.2.1/24"],
    money: ["12.34"],
    timetz: ["09:30+05:45"],
    "bit varying(5)": ["101"],
    "numeric(2,-3)": ["12000"],
    "interval day to second(0)": ["1 day"],
    tstzrange: ["[2024-01-01 00:00+00,)"],
  };

  test.each([
    ["binary", SCALARS],
    ["text", { ...SCALARS, ...OTHERS }],
  ])("through COPY in %s", async (_, columns) => {
    const rows = Array.from(
      { length: 8 },
      (_, row) => `(${Object.values(columns).map((values) => (row in values ? `'${values[row]}'` : "null"))})`,
    );
    const db = await postgres.create(`
      create type mood as enum ('it''s', '');
      create table t (${Object.keys(columns).map((type, index) => `c${index} ${type}`)});
      insert into t values ${rows}`);
    const [path, copy] = [newPath("a.zip"), await postgres.create()];
    await exportData(db.url, path);
    await importData(path, copy.url);
    for (const sql of ["select * from t", TYPES]) expect(await copy.rows(sql)).toEqual(await db.rows(sql));
  });
});

test("times, durations and arrays are exported in ISO 8601 and JSON", async () => {
  const db =
    await postgres.create(`create table t as select '2024-03-01 09:30+01'::timestamptz a, '0044-03-15 BC'::date b,
    '1 year 2 mons 3 days 04:05:06.5'::interval c, '{1,2}'::int[] d, 1e20::float8 e`);
  expect(await csvOf(db.url)).toBe(
    'a,b,c,d,e\n2024-03-01T08:30:00Z,-0043-03-15,P1Y2M3DT4H5M6.5S,"[1,2]",100000000000000000000\n',
  );
});

test("each row of a partitioned or inherited table is exported once, and schemas are kept", async () => {
  const db = await postgres.create(`
    create table p (a int) partition by list (a); create table p1 partition of p for values in (1); insert into p values (1);
    create schema other; create table other.base (a int); create table heir () inherits (other.base); insert into heir values (2)`);
  const path = newPath("a.tar");
  const counts = ({ tables }) => Object.fromEntries(tables.map(({ name, rows }) => [name, rows]));
  expect(counts(await exportData(db.url, path))).toEqual({ p: 1, heir: 1, "other.base": 0 });
  for (const engine of [postgres, sqlite])
    expect(counts(await importData(path, (await engine.create()).url))).toEqual({ p: 1, heir: 1, "other.base": 0 });
});

test.each([
  ["numeric(5,2)", "1.005"],
  ["varchar(2)", "ab "],
  ["timestamp(0)", "2024-03-01 09:30:00.5"],
  ["timestamp", "2024-03-01 09:30:00+01"],
  ["timestamptz", "2024-03-01 09:30:00"],
  ["real", "16777217"],
  ["smallint", "32768"],
  ["text", "a\0b"],
  ["date", "-9999-01-01"],
  ["inet", "nowhere"],
  ["money", "1.239"],
  ["numeric(5,-2)", "12345"],
  ["interval(0)", "PT1.7S"],
  ["interval year", "P1Y2M"],
  ["timetz(0)", "10:00:00.7+01"],
  ["name", "n".repeat(64)],
  ['"char"', "ab"],
  ["jsonb", '"{""a"":1,""a"":2}"'],
])("a value that %s would alter or refuse is named: %j", async (type, value) => {
  const db = await postgres.create(`create table t (id int, a ${type})`);
  const error = await failure(importData(fileOf("t.csv", `id,a\n1,\n2,${value}\n`), db.url));
  expect(error).toMatchObject({ code: "VALUE_RANGE", place: { line: 3, column: "a" } });
});

test("long and reserved names are fitted with a warning, and a system table is never loaded", async () => {
  const db = await postgres.create();
  const long = "é".repeat(40);
  const { tables, warnings } = await importData(fileOf("t.csv", `xmin,${long}a,${long}b\n1,2,3\n`), db.url);
  expect([tables[0].columns.map(({ name }) => name), warnings.length]).toEqual([
    ["xmin_2", "é".repeat(31), `${"é".repeat(30)}_2`],
    3,
  ]);
  expect(
    await failure(importData(fileOf("pg_class.csv", "relname\nx\n"), db.url, { ifExists: "append" })),
  ).toMatchObject({ code: "TABLE_MISMATCH" });
});

test("a trigger that drops rows fails the run", async () => {
  const db =
    await postgres.create(`create table t (a int); create function drop_row() returns trigger language plpgsql as 'begin return null; end';
    create trigger drops before insert on t for each row execute function drop_row()`);
  expect((await failure(importData(fileOf("t.csv", "a\n1\n"), db.url))).message).toContain("kept 0 of 1 rows");
});

test("an abort ends a query that is still running", async () => {
  const options = { query: { slow: "select pg_sleep(100)::text" }, signal: AbortSignal.timeout(500) };
  expect(await failure(exportData((await postgres.create()).url, newPath("a.zip"), options))).toMatchObject({
    code: "ABORTED",
  });
});

test("a connection that drops in mid-export is an error", async () => {
  const query = {
    q: "select i, case when i = 200000 then pg_terminate_backend(pg_backend_pid()) end from generate_series(1, 900000) i",
  };
  expect(await failure(exportData((await postgres.create()).url, newPath("a.zip"), { query }))).toMatchObject({
    code: "CONNECTION",
  });
});

test("the usual variables, a socket and a password file work", async () => {
  const { port, pathname } = new URL((await postgres.create()).url);
  const passwordFile = fileOf("pgpass", `localhost:${port}:*:rowhaul:${PASSWORD}\n`);
  chmodSync(passwordFile, 0o600);
  const env = {
    PGHOST: serverNamed("postgres").socketFolder,
    PGPORT: port,
    PGUSER: "rowhaul",
    PGPASSFILE: passwordFile,
  };
  const { stdout, stderr } = await rowhaul(
    ["export", `postgres://${pathname}`, "-", "--query", "q=select inet_server_port() is null as socket", "--quiet"],
    { env },
  );
  expect([stdout, stderr]).toEqual(["socket\ntrue\n", ""]);
});

test("sslmode=require does not fall back to plain text", async () => {
  expect(await failure(csvOf(`${(await postgres.create()).url}?sslmode=require`))).toMatchObject({
    code: "CONNECTION",
  });
});

test("dollar quotes and nested comments hide tokens, and ?? is an operator", async () => {
  const db = await openDatabase((await postgres.create()).url);
  const result = await db.query(
    `select $x$?$$?$x$, E'\\'?', /* /* ? */ ? */ '{"k":1}'::jsonb ?? ?v, ?t`,
    "k",
    Time.parse("-0043-03-15"),
  );
  expect((await result.all())[0].map(String)).toEqual(["?$$?", "'?", "true", "-0043-03-15"]);
  await db.begin();
  await failure(db.execute("select 1 / 0"));
  expect((await failure(db.commit())).message).toContain("rolled back");
  await db.close();
});

test("a script's checks and indexes wait for the views that their functions read", async () => {
  const source =
    await postgres.create(`create table z (most int); insert into z values (5); create view v as select most from z;
    create function most() returns int immutable language plpgsql as 'begin return (select most from public.v); end';
    create function fits(n int) returns bool immutable language sql as 'select n <= public.most()';
    create table a (n int check (fits(n))); create index on a (n) where fits(n); insert into a values (1)`);
  const [path, target] = [newPath("a.sql"), await postgres.create()];
  await exportData(source.url, path);
  expect((await importData(path, target.url)).notCarried).toEqual([]);
  expect(await target.rows("select n, (select count(*) from pg_indexes where tablename = 'a') from a")).toEqual([
    ["1", "1"],
  ]);
  await expect(target.run("insert into a values (6)")).rejects.toThrow("a_n_check");
});
