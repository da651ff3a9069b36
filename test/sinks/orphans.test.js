// Rows that had no parent in the source.

import { exportData, importData, migrate } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure } from "../support/command.js";
import { mariadb, mysql8, postgres, postgres18, running, sqlite } from "../support/engines.js";
import { newPath } from "../support/files.js";
import { listed } from "../support/routes.js";

const SCHEMA = `create table maker (id int primary key);
  create table part (id int primary key, maker int, constraint made_by foreign key (maker) references maker (id) on delete cascade);
  create table tool (id int primary key, maker int, constraint owned_by foreign key (maker) references maker (id));`;
const ROWS = `insert into maker values (1), (2); insert into part values (1, 1), (2, 404); insert into tool values (1, 2);`;
const UNCHECKED = {
  sqlite: "pragma foreign_keys = off;",
  postgres: "alter table part disable trigger all;",
  mariadb: "set foreign_key_checks = 0;",
  mysql: "set foreign_key_checks = 0;",
};
const withOrphan = (engine) =>
  engine.create(
    SCHEMA +
      UNCHECKED[engine.dialect] +
      ROWS +
      (engine.dialect === "postgres" ? "alter table part enable trigger all" : ""),
  );

describe.each(running(sqlite, postgres, mariadb, mysql8))("$name", (engine) => {
  test("gets them back, under a key that holds for new rows", async () => {
    const [source, target, resumed] = [await withOrphan(engine), await engine.create(), await engine.create()];
    const path = newPath("a.zip");
    await exportData(source.url, path);
    const runs = [
      [target, () => importData(path, target.url, { strict: true })],
      [target, () => migrate(source.url, target.url, { ifExists: "replace" })],
      [resumed, () => migrate(source.url, resumed.url, { resume: true })],
      [resumed, () => importData(path, resumed.url, { resume: true, ifExists: "replace" })],
    ];
    const prepared = await engine.create(SCHEMA);
    runs.push([prepared, () => importData(path, prepared.url, { dataOnly: true })]);
    for (const [database, run] of runs) {
      const { warnings } = await run();
      expect(warnings.filter((text) => text.includes("without a parent"))).toEqual([
        expect.stringMatching(/"part".*"made_by".*(404|rowid 2)/),
      ]);
      expect(await database.rows("select maker from part order by id")).toEqual([["1"], ["404"]]);
      await expect(database.run("insert into part values (3, 405)")).rejects.toThrow(/foreign key/i);
    }
    if (engine === postgres)
      expect(await target.rows("select conname from pg_constraint where not convalidated")).toEqual([["made_by"]]);
  });

  test("refuses those that the run makes, or adds to rows of its own", async () => {
    const [source, target] = [await withOrphan(engine), await engine.create()];
    const path = newPath("a.zip");
    const { warnings } = await exportData(source.url, path, { where: { maker: "id = 2", part: "id = 1" } });
    expect(warnings).toEqual([expect.stringMatching(/"part.made_by" refers to "1", which --where leaves out/)]);
    expect(await failure(importData(path, target.url))).toMatchObject({ kind: "foreign-key" });
    expect(await target.tables()).toEqual([]);
    const used = await engine.create(`${SCHEMA} insert into maker values (9); insert into part values (9, 9)`);
    expect(await failure(migrate(source.url, used.url, { ifExists: "append" }))).toMatchObject({ kind: "foreign-key" });
  });
});

test("another engine refuses them", async () => {
  const [source, target] = [await withOrphan(sqlite), await postgres.create()];
  expect(await failure(migrate(source.url, target.url))).toMatchObject({ kind: "foreign-key" });
});

test.each([
  [postgres, ["foreign key part.made_by"]],
  [postgres18, []],
])("a partitioned table keeps its key in $0.name", async (engine, lost) => {
  const source = await engine.create(`create table maker (id int primary key);
    create table part (id int, maker int constraint made_by references maker) partition by range (id);
    create table low partition of part for values from (0) to (10); create table high partition of part default;
    set session_replication_role = replica; insert into part values (1, 404)`);
  const target = await engine.create();
  expect(listed(await migrate(source.url, target.url))).toEqual(lost);
  expect(await target.rows("select maker from part")).toEqual([["404"]]);
  for (const id of [2, 20])
    await expect(target.run(`insert into part values (${id}, 5)`)).rejects.toThrow(/foreign key/);
});

test.each(running(mariadb, mysql8))("$name keeps a key whose parent was dropped", async (engine) => {
  const source = await engine.create(`${SCHEMA} set foreign_key_checks = 0; ${ROWS} drop table maker`);
  for (const options of [{}, { resume: true }]) {
    const target = await engine.create();
    expect(listed(await migrate(source.url, target.url, options))).toEqual([]);
    expect(await target.rows("show create table part")).toEqual(await source.rows("show create table part"));
  }
});
