// A load has two connections. If one waited for the other, these would take a minute and fail.

import { importData, migrate, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure } from "../../support/command.js";
import { inTurn, mariadb, mysql8, mysql9, sqlite } from "../../support/engines.js";
import { fileOf, folderOf, newPath } from "../../support/files.js";
import { definitionsOf } from "../../support/mysql-schemas.js";
import { ROUTES, throughSnapshot } from "../../support/routes.js";

const PARENT = "create table depot (id int primary key, town varchar(9))";
const CHILD = `create table van (id int primary key, depot int, seats int, check (seats < 9), constraint roomy check (seats > 1),
  constraint based foreign key (depot) references depot (id))`;
const SCHEMA = `${PARENT}; ${CHILD};
  create table trip (van int, foreign key (van) references van (id) on delete cascade);
  create table log (van int);
  create trigger logged after insert on van for each row insert into log values (new.id);
  create view fleet as select count(*) n from van;
  create function twice(n int) returns int deterministic return 2 * n;
  insert into depot values (1, 'a'); insert into van values (1, 1, 2); insert into trip values (1)`;
const withVanAt = (depot) =>
  sqlite.create(`pragma foreign_keys = off; ${PARENT}; ${CHILD}; insert into depot values (2, 'b');
    insert into van values (5, ${depot}, 3)`);

describe.each([mariadb, mysql8, mysql9])("$name", { timeout: 50_000 }, (engine) => {
  describe.each(
    engine === mariadb ? [{}, { resume: true }] : inTurn(Number(engine === mysql9), [{}, { resume: true }]),
  )("given %j", (options) => {
    test.each([
      ["append", ["1a", "2b", "3c"]],
      ["upsert", ["1a", "2b", "3c"]],
      ["replace", ["2b", "3c"]],
      ["skip", ["1a"]],
    ])("%s makes a table before and after one that exists", async (ifExists, rows) => {
      const db = await engine.create(`${PARENT}; insert into depot values (1, 'a')`);
      const files = folderOf({ "a.csv": "n\n1\n", "depot.csv": "id,town\n2,b\n3,c\n", "z.csv": "n\n1\n" });
      await importData(files, db.url, { ...options, ifExists });
      expect((await db.rows("select concat(id, town) from depot order by id")).flat()).toEqual(rows);
      expect(await db.tables()).toEqual(["a", "depot", "z"]);
    });

    test.each(ROUTES)("a restore through %s over its source keeps every name", async (_, move) => {
      const [from, to] = [await engine.create(SCHEMA), await engine.create(SCHEMA)];
      await to.run("insert into van values (2, 1, 3)");
      await move(from, to, { ...options, ifExists: "replace", strict: true });
      expect(await definitionsOf(to)).toEqual(await definitionsOf(from));
      expect((await verify(from.url, to.url)).differences).toEqual([]);
    });

    test.each(["append", "upsert", "skip"])("a new table gets its key to one that %s keeps", async (ifExists) => {
      const to = await engine.create(`${PARENT}; insert into depot values (1, 'a')`);
      const { warnings } = await migrate((await withVanAt(ifExists === "skip" ? 1 : 2)).url, to.url, {
        ...options,
        ifExists,
      });
      expect([warnings.filter((text) => !text.includes("exists")), await to.tables()]).toEqual([[], ["depot", "van"]]);
      await expect(to.run("insert into van values (6, 404, 3)")).rejects.toThrow(/.based./);
    });
  });

  test("a new row without a parent leaves the parent as it was", async () => {
    const to = await engine.create(`${PARENT}; insert into depot values (1, 'a')`);
    expect((await failure(migrate((await withVanAt(404)).url, to.url, { ifExists: "append" }))).message).toContain(
      "404",
    );
    expect([await to.tables(), await to.rows("select id from depot")]).toEqual([["depot"], [["1"]]]);
  });

  test("a key that its parent cannot take is found before the commit", async () => {
    const from = await engine.create(`${PARENT}; ${CHILD}; insert into depot values (2, 'b')`);
    const to = await engine.create("create table depot (id bigint primary key, town varchar(9))");
    const outcome = await migrate(from.url, to.url, { ifExists: "append", strict: true }).catch((error) => error);
    expect([outcome instanceof Error, await to.tables(), await to.rows("select * from depot")]).toEqual([
      true,
      ["depot"],
      [],
    ]);
  });

  test("rows alone replace those of tables that refer to each other, and a bad row is set aside", async () => {
    const db = await engine.create(SCHEMA);
    const files = folderOf({ "van.csv": "id,depot,seats\n1,7,2\n2,7,99\n", "depot.csv": "id\n7\n" });
    await importData(files, db.url, { ifExists: "replace", dataOnly: true, rejects: newPath("bad.csv") });
    expect(await db.rows("select id, depot from van")).toEqual([["1", "7"]]);
  });

  test("a replace with rejects and a verified one go through", async () => {
    const db = await engine.create(PARENT);
    await importData(fileOf("depot.csv", "id\n1\n2,x\n"), db.url, { ifExists: "replace", rejects: newPath("bad.csv") });
    await importData(fileOf("depot.csv", "id\n3\n"), db.url, { ifExists: "replace", verify: true });
    expect(await db.rows("select * from depot")).toEqual([["3"]]);
  });

  test("a restore that fails at its very end gives back the tables, triggers, views and routines", async () => {
    const from = await engine.create(`${SCHEMA}; create table gone (a int); create view broken as select a from gone`);
    const to = await engine.create(SCHEMA);
    await to.run("insert into van values (2, 1, 3)");
    const before = await definitionsOf(to);
    await failure(throughSnapshot(from, to, { ifExists: "replace", strict: true, excludeTable: "gone" }));
    expect([await definitionsOf(to), await to.rows("select n from fleet")]).toEqual([before, [["2"]]]);
  });
});
