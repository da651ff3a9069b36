import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { exportData, importData, migrate, verify } from "../../src/index.js";
import { connect, parseAddress } from "../../src/registry/drivers.js";
import { failure, rowhaul, typesOf } from "../support/command.js";
import { readCsv } from "../support/csv.js";
import { ENGINES, IS_LONG, shareOf, withOneMysql } from "../support/engines.js";
import { newPath } from "../support/files.js";
import { loadTable } from "../support/tables.js";
import { anyTable } from "../support/values.js";

const shop = ({ types, isMysqlFamily }) => `
  create table customer (
    id ${types.identity}, name varchar(40) ${types.exactly} not null default 'it''s', vip boolean default false, since ${types.timestamp} default current_timestamp${isMysqlFamily ? "(6)" : ""},
    balance decimal(10,2) default -1.5, boss_id int, unique (name), constraint sane check (balance between -10 and 1000 and name <> ''),
    foreign key (boss_id) references customer (id) on delete set null);
  create table stock (shop int, item int, qty int not null, twice int generated always as (qty * 2) stored, primary key (item, shop));
  create table line (id ${types.identity}, customer_id int not null, a int, b int,
    constraint line_customer foreign key (customer_id) references customer (id) on delete cascade, foreign key (b, a) references stock (item, shop) on update cascade);
  create index line_by_a on line (a, b desc);
  create view rich as select c.name, count(l.id) as n from customer c left join line l on l.customer_id = c.id where c.balance > 0 group by c.name;
  insert into customer (name, balance, since) values ('ann', 5, '2024-03-01 09:30:00'), ('bob', 0, null), ('gone', 0, null);
  update customer set boss_id = 2 where id = 1; delete from customer where name = 'gone';
  insert into stock (shop, item, qty) values (1, 2, 3)`;
const PAIRS = ENGINES.flatMap((from) => ENGINES.map((to) => [from.name, to.name, from, to]));

async function expectWorkingShop(db) {
  await db.run("insert into customer (balance) values (1)");
  expect(await db.rows("select id, name from customer where since is not null and not vip order by id")).toEqual([
    ["1", "ann"],
    ["4", "it's"],
  ]);
  await db.run("insert into line (customer_id, a, b) values (4, 1, 2); update stock set item = 7, qty = 5");
  expect(await db.rows("select l.id, b, twice from line l, stock")).toEqual([["1", "7", "10"]]);
  expect(await db.rows("select * from rich order by name")).toEqual([
    ["ann", "0"],
    ["it's", "1"],
  ]);
  const refused = [
    "customer (name) values ('ann')",
    "customer (name, balance) values ('x', 1001)",
    "customer (name) values (null)",
    "line (customer_id) values (99)",
    "line (customer_id, a, b) values (1, 7, 1)",
  ];
  for (const sql of refused) await expect(db.run(`insert into ${sql}`), sql).rejects.toThrow();
  await db.run("delete from customer where id in (2, 4)");
  expect([await db.rows("select count(*) from line"), await db.rows("select boss_id from customer")]).toEqual([
    [["0"]],
    [[null]],
  ]);
}

async function indexNames(url, table) {
  const connection = await connect(parseAddress(url), { purpose: "read" });
  await connection.begin("read");
  const [selection] = await connection.schema
    .describeTables([{ name: table }], { readsValues: false })
    .finally(() => connection.close());
  return selection.table.indexes.map(({ name }) => name);
}

describe.each(PAIRS.filter(([, , from, to]) => from === to || shareOf(from, ENGINES, 1).includes(to)))(
  "from %s to %s",
  (_from, _to, from, to) => {
    test("an application can use the result at once, also after a replace", async () => {
      const [source, target] = [await from.create(shop(from)), await to.create()];
      for (const ifExists of ["fail", "replace"]) {
        expect((await migrate(source.url, target.url, { ifExists, verify: true })).notCarried).toEqual([]);
        expect(await verify(source.url, target.url)).toMatchObject({ equal: true });
        expect(await indexNames(target.url, "line")).toContain("line_by_a");
        await expectWorkingShop(target);
      }
    });

    test("the same catalog travels in an export", async () => {
      const [path, target] = [newPath("a.zip"), await to.create()];
      await exportData((await from.create(shop(from))).url, path);
      expect((await importData(path, target.url, { strict: true })).tables).toHaveLength(3);
      await expectWorkingShop(target);
    });

    test("a broken key fails the run and leaves the old tables", async () => {
      const [source, target] = [await from.create(shop(from)), await to.create()];
      await migrate(source.url, target.url);
      expect(
        await failure(migrate(source.url, target.url, { ifExists: "replace", where: { customer: "id = 1" } })),
      ).toMatchObject({ kind: "foreign-key" });
      expect((await target.tables()).filter((name) => !/^(sqlite_|rich)/.test(name))).toEqual([
        "customer",
        "line",
        "stock",
      ]);
      await expectWorkingShop(target);
    });
  },
);

describe.each(withOneMysql(0))("into $name", (engine) => {
  const [from] = ENGINES;

  test("upsert goes by the primary key or by --key", async () => {
    const source = await from.create(
      "create table t (id int, code text, n int); insert into t values (1, 'a', 10), (3, 'b', 30)",
    );
    const target = await engine.create(
      "create table t (id int primary key, code varchar(9), n int, kept int default 7); insert into t values (1, 'x', 0, 0), (2, 'y', 0, 0)",
    );
    await migrate(source.url, target.url, { ifExists: "upsert", verify: true });
    expect(await target.rows("select * from t order by id")).toEqual([
      ["1", "a", "10", "0"],
      ["2", "y", "0", "0"],
      ["3", "b", "30", "7"],
    ]);
    await source.run("update t set id = id + 10");
    await migrate(source.url, target.url, { ifExists: "upsert", key: "t=code" });
    await source.run("update t set code = 'same'");
    expect((await failure(migrate(source.url, target.url, { ifExists: "upsert", key: "code" }))).message).toContain(
      'two rows have the key "same"',
    );
    expect((await target.rows("select id from t order by id")).flat()).toEqual(["2", "11", "13"]);
  });

  test("rows for an existing table move its counter on", async () => {
    const target = await engine.create(`create table t (id ${engine.types.identity}, a int)`);
    await migrate(
      (await from.create("create table t (id int, a boolean); insert into t values (41, true)")).url,
      target.url,
    );
    await target.run("insert into t (a) values (2)");
    expect(await target.rows("select * from t order by id")).toEqual([
      ["41", "1"],
      ["42", "2"],
    ]);
  });

  test("renames and casts keep keys, checks and views working", async () => {
    const [source, target] = [await from.create(shop(from)), await engine.create()];
    const options = {
      rename: { customer: "client", "customer.balance": "money" },
      cast: { "customer.vip": "smallint", "decimal(10,2)": "decimal(12,3)" },
      strict: true,
    };
    expect(typesOf(await migrate(source.url, target.url, options))).toMatchObject({
      vip: "integer(16)",
      money: "decimal(12,3)",
    });
    for (const sql of ["client (name, money) values ('x', 1001)", "line (customer_id) values (99)"])
      await expect(target.run(`insert into ${sql}`)).rejects.toThrow();
    expect([
      await target.rows("select name from rich"),
      (await verify(source.url, target.url, { rename: options.rename })).equal,
    ]).toEqual([[["ann"]], true]);
    expect(
      await failure(migrate(source.url, target.url, { ifExists: "skip", rename: { nowhere: "x" } })),
    ).toMatchObject({ code: "NO_TABLES" });
    const error = await failure(
      migrate(source.url, (await engine.create()).url, { cast: { "customer.name": "integer" } }),
    );
    expect(error.message).toContain('table "customer", row (id = 1), column "name": "ann" is not an integer');
  });

  test("a dry run prints DDL that works, and changes nothing", async () => {
    const target = await engine.create();
    const { stdout, status } = await rowhaul(["migrate", (await from.create(shop(from))).url, target.url, "--dry-run"]);
    expect([status, await target.tables()]).toEqual([0, []]);
    await target.run(stdout);
    expect(await target.rows("select count(*) from rich")).toEqual([["0"]]);
  });

  test("a key to a table that is left out is reported, and strict then changes nothing", async () => {
    const [source, target] = [await from.create(shop(from)), await engine.create()];
    expect(await failure(migrate(source.url, target.url, { excludeTable: "customer", strict: true }))).toMatchObject({
      code: "NOT_CARRIED",
    });
    expect(await target.tables()).toEqual([]);
    const { notCarried } = await migrate(source.url, target.url, { excludeTable: "customer" });
    expect(notCarried.map(({ kind, name }) => `${kind} ${name}`).sort()).toEqual([
      "foreign key line.line_customer",
      "view rich",
    ]);
  });
});

test("any table goes round all engines and through a zip", async () => {
  const databases = await Promise.all([...ENGINES, ENGINES[0]].map((engine) => engine.create()));
  const [zip, csv] = [newPath("a.zip"), newPath("a.csv")];
  const replace = { ifExists: "replace" };
  await fc.assert(
    fc.asyncProperty(
      anyTable,
      fc.shuffledSubarray(databases.slice(0, -1), { minLength: ENGINES.length }),
      fc.nat(),
      async ({ columns, rows }, order, pick) => {
        const indexed = columns[pick % columns.length];
        const table = {
          name: "t",
          columns,
          primaryKey: ["c0"],
          indexes: indexed.type.kind === "json" ? [] : [{ parts: [{ column: indexed.name }] }],
        };
        await loadTable(order[0].url, table, rows);
        for (const [index, { url }] of order.slice(1).entries()) await migrate(order[index].url, url, replace);
        await exportData(order.at(-1).url, zip);
        await importData(zip, databases.at(-1).url, replace);
        const query = { t: "select * from t order by c0" };
        await exportData(databases.at(-1).url, csv, { query });
        expect((await readCsv(readFileSync(csv), { wantedTypes: columns, declared: true })).rows).toEqual(rows);
        expect(await verify((order[1] ?? order[0]).url, zip)).toMatchObject({ equal: true });
      },
    ),
    { numRuns: IS_LONG ? 30 : 8, endOnFailure: true },
  );
});
