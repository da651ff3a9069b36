import { importData } from "rowhaul";
import { describe, expect, test } from "vitest";
import { csvOf, failure, typesOf } from "../support/command.js";
import { withOneMysql } from "../support/engines.js";
import { archiveOf, fileOf, folderOf, lines } from "../support/files.js";

const KEYS = `
  create table parent (id int primary key);
  create table child (id int, parent_id int, foreign key (parent_id) references parent (id) on delete cascade);
  insert into parent values (1); insert into child values (1, 1)`;

describe.each(withOneMysql(0))("importing into $name", (engine) => {
  test("keeps values that other tools change", async () => {
    const db = await engine.create();
    const csv = `zip,sim,country,big,note,day\n02134,89014103211118510721,NA,9007199254740993,"",2024-03-01\n10115,1,NULL,-9223372036854775808,,\n`;
    await importData(fileOf("t.csv", csv), db.url);
    expect(await db.rows("select * from t")).toEqual([
      ["02134", "89014103211118510721", "NA", "9007199254740993", "", "2024-03-01"],
      ["10115", "1", "NULL", "-9223372036854775808", null, null],
    ]);
    expect(await csvOf(db.url)).toBe(csv);
  });

  test("loads a table again when a late value changes its type, also when it replaces one", async () => {
    const db = await engine.create("create table t (old int); insert into t values (1)");
    const csv = `n,code,pad\n${lines(30_000, (n) => `${n},${n},${"x".repeat(100)}`)}2.7,007,x\n`;
    const summary = await importData(fileOf("t.csv", csv), db.url, { ifExists: "replace" });
    expect([typesOf(summary), summary.tables.length, summary.tables[0].rows]).toEqual([
      { n: expect.stringMatching(/^decimal/), code: "text", pad: "text" },
      1,
      30_001,
    ]);
    expect(await db.rows("select count(*) from t where (n = 2.7 and code = '007') or (n = 5 and code = '5')")).toEqual([
      ["2"],
    ]);
  });

  test("names the archive, entry, line and column of a bad value, and changes nothing", async () => {
    const db = await engine.create("create table orders (note text, qty int)");
    const orders = `note,qty\n"two\nlines",1\n${lines(4808, (n) => `x,${n}`)}x,2.7\n`;
    const path = archiveOf("shop.tar.gz", { "first.csv": "a\n1\n", "orders.csv": orders });
    const error = await failure(importData(path, db.url));
    expect(error.message).toContain(
      `${path} › orders.csv, line 4812, column "qty": "2.7" is not an integer. Fix the row`,
    );
    expect([await db.tables(), await db.rows("select count(*) from orders")]).toEqual([["orders"], [["0"]]]);
  });

  test("names the line of a row that the database refuses", async () => {
    const db = await engine.create("create table t (id int unique, pad text)");
    const csv = `id,pad\n${lines(100_000, (n) => `${n === 40_000 ? 3 : n},${"x".repeat(60)}`)}`;
    expect(await failure(importData(fileOf("t.csv", csv), db.url))).toMatchObject({
      kind: "unique",
      place: { line: 40_001 },
    });
  });

  test.each([
    ["append", ["1", "2"]],
    ["replace", ["2"]],
    ["skip", ["1"]],
  ])("ifExists %s", async (ifExists, expected) => {
    const db = await engine.create("create table t (a int); insert into t values (1)");
    expect(await failure(importData(fileOf("t.csv", "a\n2\n"), db.url))).toMatchObject({ code: "TABLE_EXISTS" });
    await importData(fileOf("t.csv", "a\n2\n"), db.url, { ifExists });
    expect((await db.rows("select a from t order by a")).flat()).toEqual(expected);
  });

  test("a failed replace keeps the old table", async () => {
    const db = await engine.create("create table a (x int); insert into a values (1)");
    await failure(importData(folderOf({ "a.csv": "y\n2\n", "b.csv": 'z\n"open' }), db.url, { ifExists: "replace" }));
    expect([await db.tables(), await db.rows("select x from a")]).toEqual([["a"], [["1"]]]);
  });

  test("an existing table's columns match by name, and its types and defaults rule", async () => {
    const db = await engine.create(
      "create table t (a int default 5, code text, price decimal(10,2), twice int generated always as (a * 2) stored)",
    );
    await importData(fileOf("t.csv", " PRICE ,Code,twice\n1.25,42,0\n"), db.url);
    expect(await db.rows("select * from t")).toEqual([["5", "42", "1.25", "10"]]);
    expect(await failure(importData(fileOf("t.csv", "other\n1\n"), db.url, { ifExists: "append" }))).toMatchObject({
      code: "TABLE_MISMATCH",
    });
  });

  test("children may come before their parents, and a broken key fails the run", async () => {
    const db = await engine.create(KEYS);
    await importData(folderOf({ "child.csv": "id,parent_id\n2,2\n", "parent.csv": "id\n2\n" }), db.url, {
      ifExists: "append",
    });
    const orphan = fileOf("child.csv", "id,parent_id\n3,3\n");
    expect(await failure(importData(orphan, db.url, { ifExists: "append" }))).toMatchObject({ kind: "foreign-key" });
    expect(await db.rows("select count(*) from child")).toEqual([["2"]]);
    await expect(db.run("insert into child values (9, 9)")).rejects.toThrow(/foreign key/i);
  });

  test("replacing a parent's rows never cascades into its children", async () => {
    const db = await engine.create(KEYS);
    const options = { ifExists: "replace", dataOnly: true };
    await importData(fileOf("parent.csv", "id\n1\n2\n"), db.url, options);
    expect(await failure(importData(fileOf("parent.csv", "id\n2\n"), db.url, options))).toMatchObject({
      kind: "foreign-key",
    });
    expect(await db.rows("select * from child")).toEqual([["1", "1"]]);
  });

  test("names stay text", async () => {
    const db = await engine.create("create table victim (a int)");
    const csv = `"a""); drop table victim; --","?","$1",select\n1,2,3,4\n`;
    await importData(fileOf(`x"'; drop table victim; --.csv`, csv), db.url);
    expect([(await db.tables()).length, await csvOf(db.url, "x*")]).toEqual([2, csv]);
  });

  test("schemaOnly infers from every row and loads none", async () => {
    const db = await engine.create();
    const summary = await importData(fileOf("t.csv", `n\n${lines(300_000, String)}x\n`), db.url, { schemaOnly: true });
    expect([typesOf(summary), await db.rows("select count(*) from t")]).toEqual([{ n: "text" }, [["0"]]]);
  });

  test("reports progress, and an abort undoes the run", async () => {
    const db = await engine.create();
    const stop = new AbortController();
    const seen = [];
    const onProgress = (progress) => seen.push(progress) === 3 && stop.abort();
    const path = fileOf("t.csv", `a\n${lines(100_000, () => "x".repeat(80))}`);
    expect(await failure(importData(path, db.url, { onProgress, signal: stop.signal }))).toMatchObject({
      code: "ABORTED",
    });
    expect(seen[2].rows).toBeGreaterThan(seen[1].rows);
    expect(seen[2].fraction).toBeGreaterThan(seen[0].fraction);
    expect(await db.tables()).toEqual([]);
  });
});
