// What a lax mode or an old server left in a database, and who may see and use it.
import { randomBytes } from "node:crypto";
import { exportData, importData, migrate, snapshot, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure } from "../../support/command.js";
import { mariadb, mysql8, postgres, running, sqlite } from "../../support/engines.js";
import { newPath } from "../../support/files.js";
import { throughScript } from "../../support/routes.js";

const listed = ({ notCarried }) => notCarried.map(({ kind, name }) => `${kind} ${name}`);
const snapshotOf = (url, options) => snapshot(url, newPath("snapshots"), options);
const newName = () => `u${randomBytes(5).toString("hex")}`;
const as = (user, { url }) => url.replace(/\/\/.*@/, `//${user}:p@`);

const DATES = `set sql_mode = 'ALLOW_INVALID_DATES';
  create table post (id int primary key, day date not null default '0000-00-00', at datetime(3) not null, seen timestamp null, born date not null);
  insert into post values (1, '0000-00-00', '2021-04-00 01:02:03.5', 0, '2000-01-01'), (2, '2023-02-30', '2024-02-29 00:00:00', null, '2000-01-01')`;

test("a snapshot's zero dates stay in SQLite, and elsewhere need the flag", async () => {
  const source = await mariadb.create(DATES);
  const [{ path }, lite, other] = [await snapshotOf(source.url), await sqlite.create(), await postgres.create()];
  await importData(path, lite.url, { verify: true });
  await lite.run("insert into post (id, at, born) values (3, '', '')");
  expect(await lite.rows("select day, at, seen from post")).toEqual([
    ["0000-00-00", "2021-04-00 01:02:03.5", "0000-00-00 00:00:00"],
    ["2023-02-30", "2024-02-29 00:00:00", null],
    ["0000-00-00", "", null],
  ]);
  const refusal = {
    code: "VALUE_RANGE",
    place: { column: "day" },
    remedy: expect.stringContaining("--zero-dates null"),
  };
  expect(await failure(importData(path, other.url))).toMatchObject(refusal);
  expect(await failure(snapshotOf(source.url, { zeroDates: "fail" }))).toMatchObject(refusal);
  expect(listed(await importData(path, other.url, { zeroDates: "null", verify: true }))).toEqual([
    "default post.day",
    "not null post.day",
    "not null post.at",
  ]);
  expect(await other.rows("select count(day), count(at), count(seen) from post")).toEqual([["0", "1", "0"]]);
  expect((await verify(source.url, other.url, { zeroDates: "null" })).equal).toBe(true);
});

test("MariaDB gets its odd tables back by a script too, and what it remembers in vain is listed", async () => {
  const source = await mariadb.create(`set sql_mode = '', check_constraint_checks = 0;
    create table k (id int primary key check (id > 1), p int, f float, g date as (f + interval p day) stored, foreign key (p) references k (id));
    insert into k (id, p, f) values (1, 1, 1.5);
    create table c (id int primary key, p int, g int as (p + 1) stored, check (id > 1), foreign key (p) references k (id));
    insert into c (id, p) values (1, 1);
    create table a (id int, key (id)) engine = aria page_checksum = 1 partition by hash (id);
    create table m (id int) engine = memory auto_increment = 9; create table y (id int) engine = myisam transactional = 1`);
  const [migrated, scripted] = [await mariadb.create(), await mariadb.create()];
  const ignored = "table option y: TRANSACTIONAL=1";
  expect(listed(await migrate(source.url, migrated.url))).toContain(ignored);
  expect(listed(await throughScript(source, scripted))).toEqual([ignored]);
  for (const copy of [migrated, scripted])
    for (const sql of ["show create table a", "show create table c", "show create table m", "select * from k"])
      expect(await copy.rows(sql)).toEqual(await source.rows(sql));
});

test("an ARCHIVE table's counter is listed if it is beyond the last row", async () => {
  const table = (name, next) =>
    `create table ${name} (id int auto_increment primary key) engine = archive auto_increment = ${next}`;
  const source = await mysql8.create(`${table("a", 9)}; ${table("b", 9)}; ${table("c", 1)}; insert into b values ()`);
  expect(listed(await snapshotOf(source.url))).toEqual(["table option a: AUTO_INCREMENT=9"]);
});

describe.each(running(mariadb, mysql8))("$name", (engine) => {
  test("odd values also go into tables that exist", async () => {
    const schema =
      "create table t (e enum('a','b'), w varchar(3) charset cp1250, d datetime, k varchar(3) charset utf8mb4 not null default '😀')";
    const source = await engine.create(
      `set sql_mode = ''; ${schema}; insert into t (e, w, d) values ('c', x'81', 0), ('b', 'x', null)`,
    );
    const target = await engine.create(schema);
    await migrate(source.url, target.url, { dataOnly: true, verify: true });
    expect(await target.rows("select e + 0, hex(w), d from t")).toEqual([
      ["0", "81", "0000-00-00 00:00:00"],
      ["2", "78", null],
    ]);
  });

  test("an empty table keeps the emoji, bytes and digits of its defaults, and a key of 0 stays beside bytes", async () => {
    const source = await engine.create(`set sql_mode = 'NO_AUTO_VALUE_ON_ZERO';
      create table e (a varchar(3) charset utf8mb4 not null default 'a😀', b binary(2) default x'fe', f float not null default 7654321);
      create table z (id int auto_increment primary key, b blob); insert into z values (0, 'x')`);
    const target = await engine.create();
    await migrate(source.url, target.url);
    await target.run("insert into e values ()");
    expect(await target.rows("select a, hex(b), f + 0e0, id from e, (select id from z) z")).toEqual([
      ["a😀", "FE00", "7654321", "0"],
    ]);
  });

  test("numbers at the edges of their types restore, also those of a query", async () => {
    const source = await engine.create(`create table n (f float(9,1), z double, d decimal(55,0), s decimal(35,30));
      insert into n values (-99999999.9, -0e0, 1e45, 1.25)`);
    if (engine === mariadb) await source.run("create sequence q; create view v as select nextval(q)");
    const [path, target] = [newPath("a.zip"), await engine.create()];
    expect(listed(await migrate(source.url, target.url))).toEqual([]);
    await migrate(source.url, target.url, { dataOnly: true, ifExists: "replace" });
    await exportData(source.url, path, { query: { sums: "select d + s a, d + s / 3 b from n" } });
    await importData(path, target.url);
    for (const sql of ["select f, atan2(z, -1) from n", "show full tables like 'v'"])
      expect(await target.rows(sql)).toEqual(await source.rows(sql));
    expect(await target.rows("select concat(a), b from sums")).toEqual([
      [expect.stringMatching(/^10{44}1\.250*$/), expect.stringMatching(/^10{45}\.416{25}/)],
    ]);
  });

  test("labels that the catalog shows alike, or that count as equal, still restore", async () => {
    const labels = `(e enum('👍','👎','🎉','🔥') not null default '🎉', s set('👍','👎','🎉'), twin enum('e','É') collate utf8mb4_general_ci,
      raw ${engine === mysql8 ? "enum" : "set"}(x'fe', 'a') charset binary) charset utf8mb4 collate utf8mb4_bin`;
    const source = await engine.create(
      `set sql_mode = ''; create table t_full ${labels} engine = memory; create table t_none ${labels};
      insert into t_full values (2, 5, 2, 1), (2, 0, 1, 2)`,
    );
    const [taken, target] = [await snapshotOf(source.url), await engine.create()];
    expect(listed(await importData(taken.path, target.url, { verify: true }))).toEqual(listed(taken));
    const ofMysql = ["label t_full.e", "label t_none.e", "label t_none.s", "type t_none.raw"];
    expect(listed(taken).sort()).toEqual(
      [...(engine === mysql8 ? ofMysql : []), "type t_full.raw", "type t_full.twin", "type t_none.twin"].sort(),
    );
    const rows = "select e, e + 0, s, s + 0, twin, hex(raw) from t_full order by 4";
    for (const database of [source, target]) await database.run("insert into t_full (s) values (1)");
    expect(await target.rows(rows)).toEqual(await source.rows(rows));
  });

  test("an ordinary database lists nothing, and an odd one what it loses", async () => {
    const source =
      await engine.create(`create table a (id int primary key, j json, t text, e enum('yes', 'no') default 'no');
      insert into a values (1, '{"d": "2020-01-01", "n": 921.4057281326509}', 'é', 'yes'); create view v as select id from a`);
    expect(await snapshotOf(source.url, { strict: true })).toMatchObject({ warnings: [], notCarried: [] });
    await source.run(`create table m (s varchar(3) charset cp932) engine = MyISAM; insert into m values (x'8790');
      create table u (s varchar(3) charset cp932) engine = merge union = (m); update a set j = json_array(json_object('d', date '2020-01-01'))`);
    expect(listed(await snapshotOf(source.url))).toEqual([
      ...(engine === mysql8 ? ["values a.j"] : []),
      "values m.s",
      "table option u: ENGINE=MRG_MyISAM",
      "table option u: UNION=(`m`)",
      "values u.s",
    ]);
  });

  test("a reader is told each right that it lacks, until a role gives it", async () => {
    const [user, role] = [newName(), newName()];
    const source = await engine.create(`create table t (id int); create view v as select id from t;
      create trigger k before insert on t for each row set new.id = 1; create procedure p() select 1;
      create user ${user}@'127.0.0.1' identified by 'p'; grant select on * to ${user}@'127.0.0.1'; create role ${role}`);
    const routines = engine === mysql8 ? "SHOW_ROUTINE" : "SELECT on mysql.proc";
    const blind = await snapshotOf(as(user, source));
    expect(blind.warnings.map((text) => /right (.*?),/.exec(text)[1])).toEqual(["TRIGGER", routines, "EVENT"]);
    expect(blind.notCarried).toEqual([{ kind: "view", name: "v", reason: expect.stringContaining("SHOW VIEW") }]);
    const pattern = `${new URL(source.url).pathname.slice(1, -2)}%`;
    await source.run(`grant trigger, event, show view, select on \`${pattern}\`.* to ${role};
      grant ${engine === mysql8 ? "show_routine on *.*" : routines} to ${role}; grant ${role} to ${user}@'127.0.0.1';
      set default role ${role} ${engine === mysql8 ? "to" : "for"} ${user}@'127.0.0.1'`);
    expect(await snapshotOf(as(user, source))).toMatchObject({ warnings: [], notCarried: [] });
  });

  test("--privileges gives grants and definers, all or none, and makes no user", async () => {
    const [app, gone] = [`a${newName()}`, `z${newName()}`];
    const source = await engine.create(`create user ${app}, ${gone}; create table t (id int, \`a, b\` int);
      create definer = ${app} view v as select id from t; create definer = ${app} procedure p() select 1;
      create definer = ${app} trigger k2 before insert on t for each row set new.id = 1;
      create trigger k1 before insert on t for each row set new.id = 2;
      grant select, show view on * to ${app}; grant insert, update (\`a, b\`) on t to ${app} with grant option;
      grant select on v to ${app}; grant execute on procedure p to ${app}; grant delete on t to ${gone}`);
    const [{ path }, target] = [await snapshotOf(source.url), await engine.create(`grant select on * to ${app}`)];
    const grantsIn = async ({ url }) => {
      const name = new URL(url).pathname.slice(1);
      const lines = (await source.rows(`show grants for ${app}`)).flat();
      return lines.flatMap((line) => (line.includes(name) ? line.replace(name, "db") : [])).sort();
    };
    const before = await grantsIn(target);
    await source.run(`drop user ${gone}`);
    expect(await failure(importData(path, target.url, { privileges: true }))).toMatchObject({ code: "NOT_CARRIED" });
    expect([await grantsIn(target), await target.tables()]).toEqual([before, []]);
    await source.run(`create user ${gone}`);
    expect(listed(await importData(path, target.url, { privileges: true }))).toEqual([]);
    expect(await grantsIn(target)).toEqual(await grantsIn(source));
    const definers = `select definer, trigger_name, action_order from information_schema.triggers where trigger_schema = database()
      union all select definer, table_name, 0 from information_schema.views where table_schema = database()
      union all select definer, routine_name, 0 from information_schema.routines where routine_schema = database() order by 2`;
    expect(await target.rows(definers)).toEqual(await source.rows(definers));
    const plain = await importData(path, (await engine.create()).url, { strict: true });
    expect(listed(plain)).toEqual([`privileges ${app}@%`, `privileges ${gone}@%`]);
  });
});
