import { exportData, importData, migrate, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { csvOf, failure, typesOf } from "../support/command.js";
import { ENGINES, mariadb, mysql8, postgres, running, sqlite } from "../support/engines.js";
import { fileOf, newPath } from "../support/files.js";

const omitted = ({ notCarried }) => notCarried.map(({ kind, name }) => `${kind} ${name}`).sort();

describe("from PostgreSQL", () => {
  const RICH = `
    create extension citext; create schema other; create collation loose (provider = libc, locale = 'C');
    create type mood as enum ('ok', 'sad'); create domain positive as int not null check (value > 0); create type pair as (a int, m mood);
    create sequence tickets start 100; select nextval('tickets');
    create function double_it(n int) returns int immutable language sql as 'select n * 2';
    create table other.person (id serial primary key, mail citext unique, mood mood default 'ok', age positive, tags text[] default '{}', p pair,
      ticket bigint default nextval('tickets'), name text collate loose, check (double_it(age) < 300));
    comment on table other.person is 'people'; comment on column other.person.age is 'in years';
    create index by_name on other.person (lower(name)) where age > 17;
    create table event (id int generated always as identity, day date, person_id int references other.person deferrable initially deferred, primary key (id, day)) partition by range (day);
    create table event_old partition of event for values from (minvalue) to ('2024-01-01'); create table event_new partition of event default;
    create table log (what text); create table sublog () inherits (log);
    create function note() returns trigger language plpgsql as $$ begin insert into log values ('noted'); return new; end $$;
    create trigger notes after insert on other.person for each row execute function note();
    create view z_base as select id, age from other.person; create view a_top as select age from z_base where age in (30, 31);
    create function oldest() returns setof z_base language sql begin atomic select * from z_base; end;
    create materialized view counted as select count(*) from event;
    insert into other.person (mail, age, tags, p) values ('A@x', 30, '{a}', '(1,sad)'); insert into event (day, person_id) values ('2023-01-01', 1), ('2025-01-01', 1);
    insert into sublog values ('inherited'); refresh materialized view counted`;

  test.each(["directly", "through a zip"])("everything reaches PostgreSQL %s", async (way) => {
    const [source, target, zip] = [await postgres.create(RICH), await postgres.create(), newPath("a.zip")];
    await exportData(source.url, zip);
    for (const ifExists of ["fail", "replace"]) {
      if (ifExists === "replace") await target.run("drop function oldest");
      const summary = await (way === "directly"
        ? migrate(source.url, target.url, { ifExists })
        : importData(zip, target.url, { ifExists }));
      expect([summary.notCarried, (await verify(source.url, target.url)).differences]).toEqual([[], []]);
      expect(
        await target.rows("insert into other.person (mail, age) values ('b', 31) returning id, ticket, mood"),
      ).toEqual([["2", "102", "ok"]]);
      const counts = ["event_old", "log", "a_top", "oldest()", "other.person where mail = 'a@X'"].map(
        (from) => `(select count(*) from ${from})`,
      );
      expect(await target.rows(`select ${counts}, (table counted), obj_description('other.person'::regclass)`)).toEqual(
        [["1", "3", "2", "2", "1", "2", "people"]],
      );
      expect(await target.rows("insert into event (day) values ('2020-01-01') returning id")).toEqual([["3"]]);
      for (const age of [0, 200])
        await expect(target.run(`insert into other.person (age) values (${age})`)).rejects.toThrow(/check/);
    }
  });

  test("SQLite gets what it can have, and the rest is listed", async () => {
    const [source, target] = [await postgres.create(RICH), await sqlite.create()];
    expect(omitted(await migrate(source.url, target.url, { verify: true }))).toEqual(
      expect.arrayContaining([
        "check other.person.person_age_check",
        "comment other.person",
        "extension citext",
        "function note()",
        "identity event.id",
        "identity other.person.ticket",
        "index other.person.by_name",
        "materialized view counted",
        "partitioning event",
        "trigger other.person.notes",
        "type other.person.tags",
      ]),
    );
    await target.run(`insert into "other.person" (age) values (31)`);
    expect([
      await target.rows(`select id, mood, tags from "other.person"`),
      await target.rows("select * from a_top"),
    ]).toEqual([
      [
        ["1", "ok", '["a"]'],
        ["2", "ok", "[]"],
      ],
      [["30"], ["31"]],
    ]);
    for (const values of ["(0, 'ok')", "(null, 'ok')", "(1, 'other')"])
      await expect(target.run(`insert into "other.person" (age, mood) values ${values}`)).rejects.toThrow(/constraint/);
  });

  test("--schema picks a schema at either end, and --exclude-code leaves code out", async () => {
    const [source, middle, target] = [
      await postgres.create(RICH),
      await sqlite.create(),
      await postgres.create("create table person (other int)"),
    ];
    await migrate(source.url, middle.url, { schema: "other" });
    await migrate(middle.url, target.url, { schema: "app" });
    expect(await target.rows("select age from app.person")).toEqual([["30"]]);
    const plain = await postgres.create();
    await migrate(source.url, plain.url, { table: ["log", "a_top", "z_base"], excludeCode: true });
    expect(await plain.rows("select count(*) from pg_views where schemaname = 'public'")).toEqual([["0"]]);
  });

  test("a restore into inherited tables keeps every row", async () => {
    const [db, zip] = [
      await postgres.create(
        "create table parent (a int); create table child () inherits (parent); insert into child values (1)",
      ),
      newPath("a.zip"),
    ];
    await exportData(db.url, zip);
    await importData(zip, db.url, { dataOnly: true, ifExists: "replace" });
    expect(await db.rows("select * from child")).toEqual([["1"]]);
  });

  test.each([
    [sqlite, "NaN"],
    [mariadb, "NaN"],
    [mysql8, "Infinity"],
  ])("a float that the target lacks is named by its key", async (engine, value) => {
    const source = await postgres.create(
      `create table t (k text primary key, x float8); insert into t values ('a', 1), ('b', '${value}')`,
    );
    expect(await failure(migrate(source.url, (await engine.create()).url))).toMatchObject({
      code: "VALUE_RANGE",
      place: { table: "t", key: { k: "b" }, column: "x" },
    });
  });
});

describe("from SQLite", () => {
  test("SQLite gets triggers, collations and table options", async () => {
    const source = await sqlite.create(`
      create table [a b] (id integer primary key, v text collate nocase unique) without rowid; create table s (x any) strict; create table d (id integer primary key desc);
      create trigger t after insert on [a b] begin insert into s values ('007'); end; create index i on [a b] (lower(v)) where v > 'a';
      insert into [a b] values ('abc', 'X'); insert into d values (null)`);
    const target = await sqlite.create();
    await migrate(source.url, target.url, { strict: true, verify: true });
    await target.run("insert into [a b] values (2, 'y')");
    expect(await target.values("select x from s")).toEqual([["007"], ["007"]]);
    await expect(target.run("insert into [a b] values (3, 'x')")).rejects.toThrow(/UNIQUE/);
  });

  test("NUL is named by its key, and a cast lets it through", async () => {
    const source = await sqlite.create(
      "create table t (id integer primary key, a text); insert into t values (7, 'a' || char(0))",
    );
    const target = await postgres.create();
    expect(await failure(migrate(source.url, target.url))).toMatchObject({
      code: "VALUE_RANGE",
      place: { key: { id: "7" }, column: "a" },
    });
    await migrate(source.url, target.url, { cast: { "t.a": "binary" } });
    expect(await target.rows("select a from t")).toEqual([["\\x6100"]]);
  });

  test("what would mean something else is not carried", async () => {
    const source =
      await sqlite.create(`create table t (a int check (a / 2 > 0), b text check (b like 'x%'), c decimal(5,2), d decimal(5,2) as (c * 3), e int default (random()));
      insert into t (a, b, c) values (2, 'X', 1); create view v as select a from t limit 1`);
    const summary = await migrate(source.url, (await postgres.create()).url, { verify: true });
    expect(omitted(summary)).toEqual([
      "check t.(a / 2 > 0)",
      "check t.(b like 'x%')",
      "default t.e",
      "generated column t.d",
      "view v",
    ]);
  });

  test("a column without a type takes a file's values as they are, also late ones", async () => {
    const db = await sqlite.create("create table t (zip)");
    await importData(fileOf("t.csv", `zip\n${"12345\n".repeat(300_000)}02134\n`), db.url);
    expect(await db.values("select count(*), min(zip) from t")).toEqual([[300_001n, "02134"]]);
  });

  test("a new orphan is found although an old one is gone", async () => {
    const db = await sqlite.create(
      "pragma foreign_keys = off; create table p (id int primary key); create table c (id references p); insert into p values (1); insert into c values (1), (2)",
    );
    expect(
      await failure(importData(fileOf("p.csv", "id\n2\n"), db.url, { ifExists: "replace", dataOnly: true })),
    ).toMatchObject({ kind: "foreign-key" });
  });

  test("replacing a table by a file reports the key that goes with its column", async () => {
    const db = await sqlite.create("create table t (a int primary key)");
    expect(omitted(await importData(fileOf("t.csv", "b\n1\n"), db.url, { ifExists: "replace" }))).toEqual(["schema t"]);
  });
});

describe.each(running(mariadb, mysql8))("with $name", (own) => {
  test.each(ENGINES)("its own types reach $name exactly", async (engine) => {
    const source = await own.create(`
      create table t (id bigint unsigned auto_increment primary key, big bigint unsigned, at datetime, flag tinyint(1), f float, span time, bits bit(9), s set('a','b'), y year,
        e enum('x','y') default 'y', j json, key same (at)) comment 'it''s';
      create table u (a int, key same (a));
      insert into t values (5, 18446744073709551615, '2024-03-31 02:30:00', 2, 1234567, '100:00:01', 257, 'a,b', 2024, 'x', '{"n": 1.5}')`);
    const target = await engine.create();
    await migrate(source.url, target.url, { verify: true });
    expect(await csvOf(target.url, "t")).toBe(
      'id,big,at,flag,f,span,bits,s,y,e,j\n5,18446744073709551615,2024-03-31T02:30:00,2,1234567,PT100H1S,257,"a,b",2024,x,"{""n"": 1.5}"\n',
    );
    await target.run("insert into t (flag) values (3)");
    expect(await target.rows("select id, e from t where flag = 3")).toEqual([["6", "y"]]);
  });

  test("zero dates are refused with a remedy that works", async () => {
    const source = await own.create(
      "set sql_mode = ''; create table t (id int primary key, d date not null default '0000-00-00'); insert into t (id) values (3)",
    );
    const target = await postgres.create();
    expect(await failure(migrate(source.url, target.url))).toMatchObject({
      place: { key: { id: "3" }, column: "d" },
      remedy: expect.stringContaining("--zero-dates null"),
    });
    expect(omitted(await migrate(source.url, target.url, { zeroDates: "null" }))).toEqual([
      "default t.d",
      "not null t.d",
    ]);
    expect(await target.rows("select d from t")).toEqual([[null]]);
  });

  test("long text keys work, and one that is too long is named", async () => {
    // Only MariaDB has unique keys of any length.
    const unique = own === mariadb ? 2000 : 700;
    const source =
      await postgres.create(`create table p (k text primary key, u text unique); create table c (k text references p, note text); create index on c (note);
      insert into p values ('a', repeat('x', ${unique})), ('A', repeat('x', ${unique}) || 'y'), (repeat('é', 700), null); insert into c values ('A', 'n')`);
    await migrate(source.url, (await own.create()).url, { verify: true });
    await source.run("insert into p values (repeat('z', 800))");
    expect(await failure(migrate(source.url, (await own.create()).url))).toMatchObject({
      code: "VALUE_RANGE",
      place: { table: "p", column: "k" },
    });
  });
});

describe("with MariaDB alone", () => {
  test("MariaDB gets routines, triggers, sequences, collations and partitions", async () => {
    const source = await mariadb.create(`
      create sequence tickets start with 50 nocache;
      create table t (id int primary key, name varchar(9) collate utf8mb4_general_ci unique, ticket int default (nextval(tickets)), body text, fulltext key words (body),
        changed timestamp default current_timestamp on update current_timestamp);
      create table parts (a int) partition by hash (a) partitions 3;
      create function twice(n int) returns int deterministic return n * 2;
      create trigger shout before insert on t for each row set new.name = upper(new.name);
      create view z as select twice(id) as n from t; create view a as select n from z;
      insert into t (id, name, body) values (1, 'a', 'hello world')`);
    const target = await mariadb.create();
    for (const ifExists of ["fail", "replace"]) {
      await migrate(source.url, target.url, { ifExists, strict: true });
      await target.run("insert into t (id, name) values (2, 'b')");
      expect(
        await target.rows(
          "select name, ticket, (select max(n) from a), (select count(*) from parts partition (p2)) from t where name = 'b'",
        ),
      ).toEqual([["B", "51", "4", "0"]]);
      expect(await target.rows("select id from t where match (body) against ('hello')")).toEqual([["1"]]);
    }
    await source.run("create table old (a int) with system versioning");
    await failure(migrate(source.url, target.url, { ifExists: "replace", strict: true }));
    expect(typesOf(await migrate(source.url, (await sqlite.create()).url, { table: "t" })).changed).toBe(
      "timestamp(0) with zone",
    );
    expect(await target.rows("select count(*) from t")).toEqual([["2"]]);
  });
});
