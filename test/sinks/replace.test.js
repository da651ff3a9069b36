// A replace changes the data, and keeps what others attached to the table or refuses.

import { randomBytes } from "node:crypto";
import { exportData, importData, migrate } from "rowhaul";
import { describe, expect, test } from "vitest";
import { PASSWORD } from "../servers/postgres.js";
import { failure } from "../support/command.js";
import { mariadb, mysql8, postgres, running, sqlite, withOneMysql } from "../support/engines.js";
import { fileOf, newPath } from "../support/files.js";

const REPLACE = { ifExists: "replace", strict: true };
const csv = (text, name = "item") => fileOf(`${name}.csv`, text);
const ROWS = "id,label\n1,a\n2,b\n";

function loggingTrigger({ dialect }) {
  const log = "insert into log values (new.id)";
  if (dialect === "sqlite") return `create trigger noted after insert on item begin ${log}; end`;
  if (dialect !== "postgres") return `create trigger noted after insert on item for each row ${log}`;
  return `create function note() returns trigger language plpgsql as 'begin ${log}; return new; end';
    create trigger noted after insert on item for each row execute function note()`;
}

describe.each(withOneMysql(1))("$name", (engine) => {
  const TABLE = `create table item (id ${engine.types.identity}, label varchar(9) default 'none', size int);
    insert into item (label) values ('old');`;
  const ATTACHED = `create table log (id int); create unique index by_label on item (label); ${loggingTrigger(engine)}`;

  async function expectAttached(target, next) {
    expect(await target.rows("select id, label from item order by id")).toEqual([
      ["1", "a"],
      ["2", "b"],
    ]);
    expect(await target.rows("select * from log")).toEqual([]);
    await expect(target.run("insert into item (id, label) values (9, 'a')")).rejects.toThrow(/unique|duplicate/i);
    await target.run("insert into item (id, label) values (8, 'c')");
    expect(await target.rows("select * from log")).toEqual([["8"]]);
    if (!next) return;
    await target.run("delete from item where id = 8; insert into item (size) values (5)");
    expect(await target.rows("select label from item where id > 2")).toEqual([["none"]]);
  }

  test.each([
    ["the same columns", "id,label,size\n1,a,1\n2,b,2\n"],
    ["another column", "id,colour,label,size\n1,red,a,1\n2,blue,b,2\n"],
    ["values that outgrow a column", "id,label,size\n1,a,1\n2,b,2.5\n"],
    ["a leading zero in a column of numbers", "id,label,size\n1,a,1\n2,b,02134\n"],
  ])("a file with %s keeps the key, counter, default, index and trigger", async (_, text) => {
    const target = await engine.create(TABLE + ATTACHED);
    const { warnings } = await importData(csv(text), target.url, { ...REPLACE, verify: true });
    expect(warnings.join()).toContain("do not fire");
    expect(await target.rows("select size from item where id = 2")).toEqual([[text.trim().split(",").at(-1)]]);
    await expectAttached(target, true);
  });

  test("a snapshot, and another engine's database, keep the index, trigger and view that only the target has", async () => {
    const target = await engine.create(
      `${TABLE} delete from item; insert into item (id, label) values (1, 'a'), (2, 'b')`,
    );
    const path = newPath("a.zip");
    await exportData(target.url, path);
    await target.run(`update item set label = 'x' where id = 1; ${ATTACHED}`);
    await importData(path, target.url, REPLACE);
    await expectAttached(target);

    await target.run("delete from log; create view labels as select label from item");
    const other = await sqlite.create(
      "create table item (id integer primary key, label varchar(9), size int); insert into item values (1, 'a', 1), (2, 'b', 2)",
    );
    await migrate(other.url, target.url, { ifExists: "replace" });
    await expectAttached(target);
    expect(await target.rows("select count(*) from labels")).toEqual([["3"]]);
  });

  test("what cannot be kept is named, and nothing changes", async () => {
    const target = await engine.create(`${TABLE} ${ATTACHED}; create index by_size on item (size)`);
    const refusal = async (text, options) =>
      (await failure(importData(csv(text), target.url, { ...REPLACE, ...options }))).message;
    expect(await refusal(ROWS)).toMatch(/index "item.by_size" .*goes with the column "size"/);
    expect(await refusal("id,label,size\n1,a,1\n2,a,2\n")).toMatch(/by_label|item\.label/);
    expect(await refusal("id,label,size\n1,a,1\n", { resume: true })).toMatch(
      /--resume.*trigger .*noted.*index "by_label"/,
    );
    expect(await target.rows("select label from item")).toEqual([["old"]]);
    await target.run("insert into item (id, label) values (8, 'c')");
    expect(await target.rows("select * from log")).toEqual([["8"]]);
  });

  test("a view or trigger that needs a column which would go is named, and nothing changes", async () => {
    const target =
      await engine.create(`create table item (id int, label varchar(9)); insert into item values (5, 'old');
      create view every as select * from item; create view labels as select label from every`);
    const source = await sqlite.create("create table item (id int, more int); insert into item values (1, 2)");
    for (const from of [
      () => importData(csv("id,more\n1,2\n"), target.url, REPLACE),
      () => migrate(source.url, target.url, REPLACE),
    ])
      expect((await failure(from())).message).toMatch(/view "?(every|labels)|"more"/);
    await target.run(`drop view labels; drop view every; create table log (id int); ${loggingTrigger(engine)}`);
    expect((await failure(importData(csv("label\na\n"), target.url, REPLACE))).message).toMatch(
      /noted.* cannot be (kept|made again) .*id/,
    );
    expect(await target.rows("select * from item")).toEqual([["5", "old"]]);
  });

  test("a warning names what the source's definition lacks", async () => {
    const target = await engine.create("create table item (id int not null, label varchar(9) default 'x', size int)");
    const source = await engine.create("create table item (id int, label varchar(9))");
    const { warnings } = await migrate(source.url, target.url, { ifExists: "replace" });
    expect(warnings.join()).toContain('lacks its NOT NULL on "id", default of "label", column "size"');
  });

  test("a file keeps the way in which a table is stored", async () => {
    const [sql, shown, option] = {
      sqlite: ["create table item (id int) strict", "select sql from sqlite_schema", /strict/i],
      postgres: [
        "create unlogged table item (id int) with (fillfactor = 70)",
        "select relpersistence, reloptions from pg_class where relname = 'item'",
        /^u,{fillfactor=70}$/,
      ],
      mysql: [
        "create table item (id int) engine = MyISAM pack_keys = 1",
        "show create table item",
        /MyISAM.*PACK_KEYS=1/,
      ],
    }[engine.dialect.replace("mariadb", "mysql")];
    const target = await engine.create(sql);
    await importData(csv(ROWS), target.url, REPLACE);
    expect(String(await target.rows(shown))).toMatch(option);
    expect(await target.rows("select label from item where id = 2")).toEqual([["b"]]);
  });

  test("files replace a parent and its child, and the key between them stays", async () => {
    const target = await engine.create(`create table a (id int primary key); insert into a values (1);
      create table b (id int primary key, a int, foreign key (a) references a (id) on delete cascade); insert into b values (1, 1)`);
    await importData([csv("id\n7\n", "a"), csv("id,a\n2,7\n", "b")], target.url, REPLACE);
    expect(await target.rows("select * from b")).toEqual([["2", "7"]]);
    const error = await failure(importData(csv("id,a,more\n2,8,x\n", "b"), target.url, REPLACE));
    expect(error.kind).toBe("foreign-key");
  });
});

test.each(running(mariadb, mysql8))("$name keeps a trigger's definer and a table's grants", async (engine) => {
  const user = `u_${randomBytes(5).toString("hex")}@'127.0.0.1'`;
  const target =
    await engine.create(`create table item (id int, label text); create user ${user}; grant select, trigger on item to ${user};
    create definer = ${user} trigger noted after insert on item for each row set @seen = 1`);
  const state = async () => [
    await target.rows("select definer from information_schema.triggers where trigger_schema = database()"),
    await target.rows(`show grants for ${user}`),
  ];
  const before = await state();
  await importData(csv(ROWS), target.url, REPLACE);
  expect(await state()).toEqual(before);
});

test("a versioned table of MariaDB keeps its history", async () => {
  const target = await mariadb.create(
    "create table item (id int, label text) with system versioning; insert into item values (5, 'old')",
  );
  await importData(csv(ROWS), target.url, REPLACE);
  const path = newPath("a.zip");
  await exportData(target.url, path);
  await importData(path, target.url, { ifExists: "replace" });
  expect(
    await target.rows("select sum(id), (select count(*) from item for system_time all where id = 5) from item"),
  ).toEqual([["3", "1"]]);
});

test("a file fills a full-text table of SQLite, which still searches", async () => {
  const target = await sqlite.create(
    "create virtual table item using fts5 (id, label); insert into item values (5, 'b')",
  );
  await importData(csv(ROWS), target.url, REPLACE);
  expect(await target.rows("select id from item where item match 'b'")).toEqual([["2"]]);
});

test.each(["id,label\n1,a\n2,b\n", "id,label,more\n1,a,x\n2,b,y\n"])(
  "a full-text index follows its table's new rows: %j",
  async (text) => {
    const target =
      await sqlite.create(`create table item (id integer primary key, label text); insert into item values (5, 'b');
    create virtual table found using fts5 (label, content = item, content_rowid = id); insert into found (found) values ('rebuild');
    create table other (id int); create trigger copied after insert on other begin insert into item values (new.id, 'x'); end`);
    const { warnings } = await importData(csv(text), target.url, REPLACE);
    expect(await target.rows("select rowid from found where found match 'b'")).toEqual([["2"]]);
    expect(/check the target's trigger "copied"/.test(warnings)).toBe(text.includes("more"));
  },
);

describe("PostgreSQL", () => {
  const TABLE = "create table item (id int, label text); insert into item values (5, 'old');";

  test("row security and policies stay, also where the columns change", async () => {
    const target = await postgres.create(`${TABLE} alter table item enable row level security, force row level security;
      create policy low on item using (id < 2)`);
    const state = () =>
      target.rows("select relrowsecurity, relforcerowsecurity, qual from pg_class, pg_policies where relname = 'item'");
    await importData(csv("id,label,more\n1,a,x\n"), target.url, REPLACE);
    expect(await state()).toEqual([["t", "t", "(id < 2)"]]);
    const error = await failure(importData(csv("label\na\n"), target.url, REPLACE));
    expect(error.message).toMatch(/policy "item.low" cannot be kept .*column "id" does not exist/);
    expect(await state()).toEqual([["t", "t", "(id < 2)"]]);
  });

  test.each([
    [
      "create materialized view m as select * from item; create view v as select * from m",
      "materialized view m depends",
    ],
    ["create function f() returns setof item language sql as 'select * from item'", "function f() depends"],
    ["create publication p for table item", "publication p sends"],
    ["create publication p for all tables", "publication p sends"],
    [
      "create table whole (like item) partition by list (id); alter table whole attach partition item default",
      "of whole",
    ],
    [
      "create table other (id int); create policy p on other using (id in (select id from item))",
      "policy p on table other",
    ],
  ])("the table stays after %s", async (sql, pin) => {
    const source = await postgres.create(`${TABLE} create index by_id on item (id)`);
    const target = await postgres.create(TABLE + sql);
    const oid = await target.rows("select 'item'::regclass::oid");
    await importData(csv(ROWS), target.url, REPLACE);
    expect(await target.rows("select id from item order by 1")).toEqual([["1"], ["2"]]);
    const { warnings, notCarried } = await migrate(source.url, target.url, { ifExists: "replace" });
    expect([warnings.join(), notCarried[0].reason]).toEqual([
      expect.stringContaining(pin),
      expect.stringContaining("by_id"),
    ]);
    const error = await failure(importData(csv("id,more\n1,x\n"), target.url, REPLACE));
    expect(error.message).toContain(pin);
    expect(error.message).toContain('it has no column "more"');
    expect(await target.rows("select 'item'::regclass::oid, id from item")).toEqual([[oid[0][0], "5"]]);
  });

  test("a partitioned table keeps its partitions, and each trigger its state", async () => {
    const target =
      await postgres.create(`create table item (id int, label text) partition by list (id); create table log (id int);
      create table one partition of item for values in (1); create table rest partition of item default; ${loggingTrigger(postgres)};
      alter table one enable always trigger noted; alter table rest disable trigger noted`);
    const state = () => target.rows("select tgrelid::regclass::text, tgenabled from pg_trigger order by 1");
    const before = await state();
    await importData(csv(ROWS), target.url, REPLACE);
    expect([await state(), await target.rows("table one"), await target.rows("table log")]).toEqual([
      before,
      [["1", "a"]],
      [],
    ]);
  });

  test("the owner and the grants stay, and the schema's default privileges add none", async () => {
    const [owner, reader, barred] = ["o", "r", "b"].map((letter) => `${letter}_${randomBytes(5).toString("hex")}`);
    const target = await postgres.create(`create role ${owner}; create role ${reader}; create role ${barred};
      create table item (id serial, label text); create table bare (id int); create view v as select 1 one;
      alter table item owner to ${owner}; alter table bare owner to ${owner}; revoke truncate on bare from ${owner};
      grant select (label), insert on item to ${reader} with grant option; grant usage on sequence item_id_seq to ${reader};
      grant select on bare, v to ${reader}; alter default privileges grant select on tables to ${barred}`);
    const rights = () =>
      target.rows(`select relname, relowner, array(select unnest(relacl)::text order by 1), (select array_agg(attacl::text) from pg_attribute where attrelid = c.oid and attacl is not null)
        from pg_class c where relnamespace = 'public'::regnamespace order by 1`);
    const [before, path] = [await rights(), newPath("a.zip")];
    await exportData(target.url, path);
    await importData(path, target.url, REPLACE);
    expect(await rights()).toEqual(before);
    await importData([csv("id,label,more\n4,a,x\n"), csv("name\nx\n", "bare")], target.url, REPLACE);
    expect([await rights(), await target.rows("select nextval('item_id_seq')")]).toEqual([before, [["5"]]]);
  });

  test("a table stays where its owner could not give a right again, and another table's key keeps its comment", async () => {
    const [owner, giver] = ["o", "g"].map((letter) => `${letter}_${randomBytes(5).toString("hex")}`);
    const target = await postgres.create(`create role ${owner} login password '${PASSWORD}'; create role ${giver};
      grant create on schema public to ${owner}; set role ${owner}; create table item (id int primary key, label text);
      create table child (id int constraint up references item); comment on constraint up on child is 'it''s kept';
      grant select on item to ${giver} with grant option; set role ${giver}; grant select on item to public; reset role`);
    const state = () =>
      target.rows(
        "select relacl, obj_description(k.oid) from pg_class, pg_constraint k where relname = 'item' and conname = 'up'",
      );
    const before = await state();
    const source = await sqlite.create(
      "create table item (id integer primary key, label text); insert into item values (1, 'a')",
    );
    const { warnings } = await migrate(source.url, Object.assign(new URL(target.url), { username: owner }).href, {
      ifExists: "replace",
    });
    expect(warnings.join()).toContain(`only ${giver} can give again`);
    expect([await state(), await target.rows("table item")]).toEqual([before, [["1", "a"]]]);
  });

  test("a counter is moved in either direction, or the run says that it could not", async () => {
    const role = `r_${randomBytes(5).toString("hex")}`;
    const target =
      await postgres.create(`create table item (id serial, down int generated by default as identity (increment -1));
      create role ${role} login password '${PASSWORD}'; grant select, insert on item to ${role}; grant usage on item_id_seq to ${role}`);
    const url = Object.assign(new URL(target.url), { username: role }).href;
    const { warnings } = await importData(csv("id,down\n7,-4\n"), url);
    expect(warnings.join()).toMatch(/"id".*lacks the right UPDATE.*setval\('item_id_seq', 7\).*"down"/);
    expect((await importData(csv("id,down\n8,-5\n"), target.url, { ifExists: "append" })).warnings).toEqual([]);
    expect(await target.rows("insert into item default values returning *")).toEqual([["9", "-6"]]);
  });

  test("a shared sequence and the target's partitions stay, and a view or sequence that does not is named", async () => {
    const source =
      await postgres.create(`create table item (id serial, label text); insert into item (label) values ('a');
      create table parted (id int); create table lone (id int); create view v as select * from lone`);
    const target =
      await postgres.create(`create table item (id serial, label text); create table other (id int default nextval('item_id_seq'));
      select setval('item_id_seq', 30); create table parted (id int) partition by list (id); create table rest partition of parted default;
      create table lone (id int); create view v as select * from lone where id > 5; create sequence own owned by lone.id`);
    const summary = await migrate(source.url, target.url, { ifExists: "replace" });
    expect(summary.warnings.join()).toMatch(/view "v" differed/);
    expect(summary.notCarried.map(({ name }) => name)).toEqual(["own"]);
    expect(await target.rows("select nextval('item_id_seq'), (select count(*) from rest)")).toEqual([["31", "0"]]);
  });

  test("--resume replaces a table whose only grants are the default ones", async () => {
    const role = `r_${randomBytes(5).toString("hex")}`;
    const target = await postgres.create(
      `create role ${role}; alter default privileges grant select on tables to ${role}; ${TABLE}`,
    );
    await importData(csv(ROWS), target.url, { ...REPLACE, resume: true });
    await target.run(`grant insert on item to ${role}`);
    expect((await failure(importData(csv(ROWS), target.url, { ...REPLACE, resume: true }))).message).toContain(role);
  });

  test("a view that a snapshot makes again keeps the target's triggers", async () => {
    const target = await postgres.create(`${TABLE} create view v as select * from item`);
    const path = newPath("a.zip");
    await exportData(target.url, path);
    await target.run(`create function skip() returns trigger language plpgsql as 'begin return null; end';
      create trigger quiet instead of delete on v for each row execute function skip()`);
    await importData(path, target.url, REPLACE);
    expect(await target.rows("delete from v; table item")).toEqual([["5", "old"]]);
  });
});
