import { setTimeout } from "node:timers/promises";
import { exportData, importData, migrate, openDatabase } from "rowhaul";
import { describe, expect, test } from "vitest";
import { mysqlRows, startMariadb } from "../../servers/mysql.js";
import { csvOf, failure, startCommand, typesOf } from "../../support/command.js";
import { IS_LONG, mariadb, mysql8, postgres, running, serverNamed } from "../../support/engines.js";
import { fileOf, folderOf, lines, newPath } from "../../support/files.js";

const DIGITS = `(${Array.from({ length: 10 }, (_, digit) => `select ${digit} d`).join(" union ")})`;
const ENDLESS = `select /*+ NO_BNL() */ 1 from ${Array.from({ length: 12 }, (_, index) => `${DIGITS} d${index}`)}`;

describe.each(running(mariadb, mysql8))("$name", (engine) => {
  test.each([
    ["bigint unsigned", "18446744073709551615", "18446744073709551615"],
    ["int(5) unsigned zerofill", "42", "42"],
    ["tinyint(1)", "2", "2"],
    ["float", "1234567", "1234567"],
    ["float", "3.402823466e38", "3.4028235e+38"],
    ["double(8,2)", "1.25", "1.25"],
    ["decimal(65,30)", "0.5", `0.5${"0".repeat(29)}`],
    ["bit(1)", "1", "true"],
    ["bit(64)", "0xffffffffffffffff", "18446744073709551615"],
    ["year", "0", "0"],
    ["time(1)", "'-838:59:58.5'", "PT-838H-59M-58.5S"],
    ["timestamp(6) null", "'2024-03-01 09:30:00.5'", "2024-03-01T09:30:00.5Z"],
    ["datetime", "'0001-01-01'", "0001-01-01T00:00:00"],
    ["enum('2','1','it''s','a\\\\b')", "'a\\\\b'", "a\\b"],
    ["set('a','b')", "'a,b'", '"a,b"'],
    ["binary(3)", "'a'", "\\x610000"],
    ["text charset latin1", "'é€'", "é€"],
    ["text", "concat('a', char(0 using ascii))", "a\0"],
    ["json", `'{"n": 9007199254740993}'`, '"{""n"": 9007199254740993}"'],
    ["point", "point(1, 2)", "\\x000000000101000000000000000000f03f0000000000000040"],
    ...(engine === mariadb ? [["inet6", "'::1'", "::1"]] : []),
  ])("%s with %s is exported exactly and comes back", async (type, value, text) => {
    const db = await engine.create(`create table t (a ${type}); insert into t values (${value})`);
    const [path, copy] = [newPath("a.zip"), await engine.create()];
    await exportData(db.url, path);
    await importData(path, copy.url);
    expect([await csvOf(db.url), await csvOf(copy.url)]).toEqual([`a\n${text}\n`, `a\n${text}\n`]);
    expect(await copy.rows("select a from t")).toEqual(await db.rows("select a from t"));
  });

  test.each([
    ["decimal(5,2)", "1.005"],
    ["double(5,2)", "1.005"],
    ["double", "NaN"],
    ["char(5)", "a "],
    ["binary(2)", "\\x01"],
    ["year", "24"],
    ["tinytext", "x".repeat(300)],
    ["text charset latin1", "😀"],
    ["set('a')", "b"],
    ["set('a')", "1"],
    ["set('a')", "A"],
    ["set('a')", '"a,a"'],
    ["date", "12345-01-01"],
    ["timestamp null", "2040-01-01T00:00:00Z"],
    ["datetime", "2024-03-01 09:30:00.5"],
  ])("a value that %s would alter is named", async (type, value) => {
    const db = await engine.create(`create table t (id int, a ${type})`);
    expect(await failure(importData(fileOf("t.csv", `id,a\n1,\n2,${value}\n`), db.url))).toMatchObject({
      code: "VALUE_RANGE",
      place: { line: 3, column: "a" },
    });
    expect(await db.rows("select count(*) from t")).toEqual([["0"]]);
  });

  test("an emoji in a label is read from the rows, or warned of", async () => {
    const db = await engine.create(`create table t (used enum('a', '😀'), spare enum('a', '😀')) charset utf8mb4;
      insert into t values ('😀', 'a')`);
    expect(await csvOf(db.url)).toBe("used,spare\n😀,a\n");
    const to = await engine.create();
    const { warnings } = await migrate(db.url, to.url);
    await to.run("insert into t values (2, 2)");
    const isKnown = engine.dialect === "mariadb";
    expect(await csvOf(to.url)).toBe(`used,spare\n😀,a\n😀,${isKnown ? "😀" : "?"}\n`);
    expect(warnings).toEqual(isKnown ? [] : [expect.stringMatching(/"spare": a label has a question mark/)]);
  });

  test("a FLOAT keeps all digits of its default", async () => {
    const from = await engine.create("create table t (id int, a float default 1234567, b float not null default 0.1)");
    const to = await engine.create();
    await migrate(from.url, to.url);
    await to.run("insert into t (id) values (1)");
    expect(await csvOf(to.url)).toBe("id,a,b\n1,1234567,0.1\n");
  });

  test("a name that ends in a space is changed, with a warning", async () => {
    const [from, to] = [await postgres.create('create table "t " ("a " int, a int)'), await engine.create()];
    expect((await migrate(from.url, to.url)).warnings).toHaveLength(2);
    expect(await csvOf(to.url, "t _")).toBe("a _,a\n");
  });

  test("an automatic key keeps 0 and refuses NULL", async () => {
    const db = await engine.create("create table t (id int auto_increment primary key, a int)");
    expect(await failure(importData(fileOf("t.csv", "id,a\n,1\n"), db.url))).toMatchObject({ kind: "not-null" });
    await importData(fileOf("t.csv", "id,a\n0,1\n"), db.url);
    expect(await db.rows("select id from t")).toEqual([["0"]]);
  });

  test("a decimal of open scale gets the scale it needs, and one that is too fine is refused", async () => {
    const db = await engine.create();
    expect(typesOf(await importData(fileOf("t.csv", "a\n1\n2.75\n"), db.url))).toEqual({ a: "decimal(65,2)" });
    expect(await failure(importData(fileOf("u.csv", `a\n1\n0.${"1".repeat(31)}\n`), db.url))).toMatchObject({
      code: "VALUE_RANGE",
      place: { line: 3 },
    });
  });

  test("keys that differ in case or spaces stay apart", async () => {
    const [source, path, db] = [
      await postgres.create("create table t (k text primary key); insert into t values ('a'), ('A'), ('a ')"),
      newPath("a.zip"),
      await engine.create(),
    ];
    await exportData(source.url, path);
    await importData(path, db.url);
    expect(await db.rows("select count(distinct k) from t")).toEqual([["3"]]);
  });

  test("a zero date is exported as it is, or on request refused with its place", async () => {
    const db = await engine.create("create table t (a date); insert into t values ('2024-03-01'), ('0000-00-00')");
    expect(await csvOf(db.url)).toBe("a\n2024-03-01\n0000-00-00\n");
    expect(await failure(exportData(db.url, newPath("t.csv"), { zeroDates: "fail" }))).toMatchObject({
      code: "VALUE_RANGE",
      place: { table: "t", row: 2, column: "a" },
    });
  });

  test("what cannot be undone is refused", async () => {
    const db = await engine.create(`create table old (a int) engine = MyISAM; create table parent (id int primary key);
      create table child (id int, foreign key (id) references parent (id))`);
    expect(await failure(importData(fileOf("old.csv", "a\n1\n"), db.url))).toMatchObject({ code: "TABLE_MISMATCH" });
    expect(
      await failure(importData(fileOf("parent.csv", "id,more\n1,2\n"), db.url, { ifExists: "replace" })),
    ).toMatchObject({
      code: "TABLE_MISMATCH",
    });
    await importData(folderOf({ "parent.csv": "id\n1\n", "child.csv": "id\n1\n" }), db.url, { ifExists: "replace" });
    expect(await db.tables()).toEqual(["child", "old", "parent"]);
  });

  test("the next run clears what a killed one left", async () => {
    const db = await engine.create();
    const { child, result } = startCommand(["import", "-", db.url]);
    child.stdin.write(`a\n${lines(100_000, () => "x".repeat(50))}`);
    while ((await db.tables()).length === 0) await setTimeout(50);
    await importData(fileOf("first.csv", "a\n1\n"), db.url);
    expect(await db.tables()).toHaveLength(2);
    child.kill("SIGKILL");
    await result;
    await expect
      .poll(() => importData(fileOf("t.csv", "a\n1\n"), db.url, { ifExists: "replace" }).then(db.tables), {
        timeout: 30_000,
      })
      .toEqual(["first", "t"]);
  });

  test("a session never sends a file, and a lost connection ends an open result", async () => {
    const server = await engine.create("create table t (a text)");
    const db = await openDatabase(server.url);
    await failure(db.prepareClient("load data local infile ?v into table t").execute(fileOf("secret", "x\n")));
    const [[id]] = await (await db.query("select connection_id()")).all();
    const result = await db.query(ENDLESS);
    await server.run(`kill ${id}`);
    expect([(await failure(result.all())).kind, await server.rows("select count(*) from t")]).toEqual([
      "connection",
      [["0"]],
    ]);
    await db.close();
  });

  test.runIf(IS_LONG || engine === mariadb)("a query ends with its session", async () => {
    const server = await engine.create();
    const db = await openDatabase(server.url);
    await db.query(ENDLESS);
    await db.close();
    const own = "select count(*) from information_schema.processlist where db = database()";
    await expect.poll(() => server.rows(own), { timeout: 30_000 }).toEqual([["1"]]);
  });
});

test("a MariaDB that forbids LOAD DATA gets inserts, also through its socket", async () => {
  const server = await startMariadb(serverNamed("mariadb").programs, { "local-infile": 0 });
  try {
    await mysqlRows(server.url, "create database shop");
    const url = `${server.url.replace(/127.0.0.1:\d+/, "localhost")}shop?socket=${server.socket}`;
    const csv = `a,b\n${lines(1000, (n) => `${n},\\\t😀`)}`;
    await importData(fileOf("t.csv", csv), url);
    expect(await csvOf(url)).toBe(csv);
  } finally {
    await server.stop();
  }
});
