// The values and definitions that MySQL has and MariaDB lacks.
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { exportData, importData, migrate, openDatabase, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { csvOf, failure } from "../../support/command.js";
import { ENGINES, mysql8, mysql9, postgres, running, sqlite } from "../../support/engines.js";
import { fileOf, newPath } from "../../support/files.js";
import { definitionsOf, MYSQL_TABLES } from "../../support/mysql-schemas.js";
import { listed, ROUTES, throughScript } from "../../support/routes.js";

const withResume = ["migrate with checkpoints", (from, to) => migrate(from.url, to.url, { resume: true })];
const ALL_ROUTES = [...ROUTES, withResume, ["a script for its client", throughScript]];
const jsonCsv = (...texts) => `id,j\n${texts.map((text, id) => `${id},"${text.replaceAll('"', '""')}"\n`).join("")}`;

describe.each(running(mysql8, mysql9))("$name", (engine) => {
  test.each(ALL_ROUTES)("gets back what it had through %s", async (_, move) => {
    const [from, to] = [await engine.create(MYSQL_TABLES), await engine.create()];
    expect(listed(await move(from, to))).toEqual([]);
    expect(await definitionsOf(to)).toEqual(await definitionsOf(from));
    expect((await verify(from.url, to.url)).differences).toEqual([]);
    await to.run("insert into made (id) values (9); insert into unkeyed values (6)");
    expect(await to.rows("select face, plain, hex(raw), tags from made where id = 9")).toEqual([
      ["😀'", "🙂", "FF00", "[]"],
    ]);
  });

  test("a script's rows without names pass over an invisible column", async () => {
    const script =
      "CREATE TABLE t (a int, hid int DEFAULT 7 INVISIBLE, b int) ENGINE=InnoDB; INSERT INTO t VALUES (1, 2);";
    const db = await engine.create();
    await importData(fileOf("a.sql", script), db.url);
    expect(await db.rows("select a, hid, b from t")).toEqual([["1", "7", "2"]]);
  });

  describe("a JSON column", () => {
    const TABLE = "create table t (id int primary key, j json)";

    test("holds any double, and long decimals, also through a script and an upsert", async () => {
      const doubles = fc
        .sample(fc.double({ noNaN: true, noDefaultInfinity: true }), 200)
        .filter((number) => number !== 0);
      const plain = [921.4057281326509, 0.1 + 0.2, ...doubles];
      const long = '{"a \\"b": [12345678901234567890.123456789], "c": 18446744073709551616}';
      const [db, copy, other] = [await engine.create(TABLE), await engine.create(), await sqlite.create()];
      for (const ifExists of ["fail", "upsert"])
        await importData(fileOf("t.csv", jsonCsv(JSON.stringify(plain), long)), db.url, { ifExists });
      await throughScript(db, copy);
      const script = newPath("a.sql");
      await exportData(db.url, script);
      await importData(script, other.url);
      for (const held of [db, copy, other]) {
        const [[numbers], [decimals]] = await held.rows("select j from t order by id");
        expect(JSON.parse(numbers)).toEqual(plain);
        expect(decimals).toMatch(/18446744073709551616.*12345678901234567890\.123456789\]/);
      }
    });

    test.each([`[0.${"1".repeat(31)}]`, `[${"9".repeat(66)}]`, "[1e400]", "[1e-400]", '{"a": 1, "a": 2}'])(
      "refuses %s by its place",
      async (text) => {
        const db = await engine.create(TABLE);
        expect(await failure(importData(fileOf("t.csv", jsonCsv("1", text)), db.url))).toMatchObject({
          code: "VALUE_RANGE",
          place: { line: 3, column: "j" },
        });
        expect(await db.rows("select * from t")).toEqual([]);
      },
    );
  });

  test.each([
    ["varchar(9) charset utf8mb3", "😀"],
    ["text charset latin1", "ж"],
    ["char(2) charset ascii", "é"],
    ["enum('a') charset latin1", "😀"],
    ["varchar(9) charset sjis", "한"],
  ])("text outside a %s is a bad row with its column", async (type, text) => {
    const [db, rejects] = [await engine.create(`create table t (id int, s ${type})`), newPath("bad.jsonl")];
    const source = fileOf("t.csv", `id,s\n1,a\n2,${text}\n3,a\n`);
    expect(await failure(importData(source, db.url))).toMatchObject({
      code: "VALUE_RANGE",
      place: { line: 3, column: "s" },
    });
    await importData(source, db.url, { rejects });
    expect(JSON.parse(readFileSync(rejects, "utf8"))).toMatchObject({ line: 3, column: "s" });
    expect((await db.rows("select id from t order by id")).flat()).toEqual(["1", "3"]);
  });

  test.each([
    ["point srid 4326", "\\x000000000101000000000000000000f03f0000000000000040"],
    ["point", "\\x00"],
    ["int check (a > 0)", "0"],
    ["varchar(20), key ((cast(a as unsigned)))", "x"],
    ["json, key ((cast(a as unsigned array)))", "[-1]"],
  ])("a value that a %s refuses is a bad row", async (type, text) => {
    const db = await engine.create(`create table t (id int, a ${type})`);
    const { tables } = await importData(fileOf("t.csv", `id,a\n1,\n2,${text}\n`), db.url, {
      rejects: newPath("bad.csv"),
    });
    expect([tables[0].rejected, await db.rows("select id from t")]).toEqual([1, [["1"]]]);
  });

  test("takes a check that is no comparison", async () => {
    const from =
      await postgres.create(`create table t (a boolean check (a), b boolean check (not b), c boolean check (coalesce(c, a)));
      insert into t values (true, false, null)`);
    const to = await engine.create();
    expect(listed(await migrate(from.url, to.url))).toEqual([]);
    for (const values of ["0, 0, 1", "1, 1, 1", "1, 0, 0"])
      await expect(to.run(`insert into t values (${values})`)).rejects.toThrow(/check/i);
  });

  test.each(ENGINES.filter(({ isMysqlFamily }) => !isMysqlFamily))(
    "gives $name its rows and true defaults",
    async (other) => {
      const [from, to] = [await engine.create(MYSQL_TABLES), await other.create()];
      await migrate(from.url, to.url, { verify: true });
      await to.run("insert into made (id) values (9)");
      expect(await to.rows("select face, plain from made where id = 9")).toEqual([["😀'", "🙂"]]);
    },
  );
});

describe("a VECTOR of MySQL 9", () => {
  const TABLE = "create table t (id int primary key, v vector(3))";
  const BYTES = "\\x0000803f000020c05c270a00";
  const CSV = `id,v\n1,${BYTES}\n2,\n`;
  const source = () => mysql9.create(`${TABLE}; insert into t values (1, x'${BYTES.slice(2)}'), (2, null)`);

  test.each(ALL_ROUTES)("stays one through %s", async (_, move) => {
    const [from, to] = [await source(), await mysql9.create()];
    expect(listed(await move(from, to))).toEqual([]);
    expect([await csvOf(to.url), await definitionsOf(to)]).toEqual([CSV, await definitionsOf(from)]);
  });

  test.each(ENGINES)("reaches $name as its bytes", async (engine) => {
    for (const [, move] of [...ROUTES, withResume]) {
      const to = await engine.create();
      await move(await source(), to);
      expect(await csvOf(to.url)).toBe(CSV);
    }
  });

  test("is read by a query, and written by a file, an upsert and a statement", async () => {
    const [db, path] = [await mysql9.create(TABLE), newPath("q.csv")];
    for (const ifExists of ["fail", "upsert"]) await importData(fileOf("t.csv", CSV), db.url, { ifExists });
    await exportData(db.url, path, { query: { q: "select * from t" } });
    expect(readFileSync(path, "utf8")).toBe(CSV);
    const [session, bytes] = [await openDatabase(db.url), Uint8Array.from(Buffer.from(BYTES.slice(2), "hex"))];
    await session.execute("update t set v = ?b where id = 2", bytes);
    expect(await (await session.query("select v from t")).all()).toEqual([[bytes], [bytes]]);
    await session.close();
  });

  test.each(["\\x00", "\\x", `\\x${"0000803f".repeat(4)}`, "\\x0000c07f"])(
    "of %s is exact, or refused by its line",
    async (text) => {
      const [db, csv] = [await mysql9.create(TABLE), `id,v\n1,${text}\n`];
      const error = await importData(fileOf("t.csv", csv), db.url).then(
        () => undefined,
        (refusal) => refusal,
      );
      if (error) expect(error).toMatchObject({ code: "VALUE_RANGE", place: { line: 2 } });
      expect(await csvOf(db.url)).toBe(error ? "id,v\n" : csv);
    },
  );
});
