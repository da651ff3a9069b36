import { existsSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, inject, test } from "vitest";
import { connectionString, parseConnectionString } from "../../../src/database/odbc/settings.js";
import { exportData, importData, migrate, openDatabase, verify } from "../../../src/index.js";
import { odbcPostgres, odbcSqlite } from "../../conformance/engines.js";
import { csvOf, failure, rowhaul } from "../../support/command.js";
import { fileOf, newPath } from "../../support/files.js";

test("a connection string keeps every value", () => {
  const value = fc.string({ unit: fc.constantFrom(";", "{", "}", "=", " ", "a") });
  fc.assert(
    fc.property(value, value, (Driver, PWD) => {
      const text = connectionString({ driver: "odbc", parameters: { Driver }, password: PWD });
      expect(parseConnectionString(text).parameters).toEqual({ Driver, PWD });
    }),
  );
  expect(connectionString({ driver: "odbc", database: "shop", user: "ann" })).toBe("DSN=shop;UID=ann");
  expect(() => parseConnectionString("DSN=a;PWD={open")).toThrow(/^(?!.*open).*not valid/);
});

describe.runIf(inject("hasOdbc"))("ODBC", () => {
  const SHOP = (identity) => `
    create table customer (id ${identity}, name varchar(20) default 'x' not null unique);
    create table sale (id bigint primary key, customer int references customer (id), total numeric(12,2) check (total <> 0), note text);
    create view names as select name from customer;
    insert into customer (name) values ('Zoë');
    insert into sale values (9007199254740993, 1, 12.50, '${"é?{d}\r\n".repeat(50_000)}')`;

  describe.each([odbcPostgres, odbcSqlite])("$name", (engine) => {
    const create = () => engine.create(SHOP(engine.types.identity));

    test("exports what the engine's own driver does, and restores it", async () => {
      const [source, copy, zip] = [await create(), await engine.create(), newPath("shop.zip")];
      expect(await csvOf(source.url, "sale")).toBe(await csvOf(source.nativeUrl, "sale"));
      await exportData(source.url, zip);
      expect((await importData(zip, copy.url, { verify: true })).notCarried).toEqual([]);
      expect((await verify(source.nativeUrl, copy.nativeUrl)).equal).toBe(true);
      await copy.run("insert into customer (name) values ('new')");
      expect(await copy.rows("select max(id), (select count(*) from names) from customer")).toEqual([["2", "2"]]);
    });

    test("migrates to the other engine", async () => {
      const [source, target] = [await create(), await (engine === odbcSqlite ? odbcPostgres : odbcSqlite).create()];
      await migrate(source.url, target.url);
      expect((await verify(source.nativeUrl, target.nativeUrl)).equal).toBe(true);
    });

    test("a failed load changes nothing, and upsert merges", async () => {
      const { url, rows } = await create();
      const orphan = fileOf("sale.csv", "id,customer,total,note\n1,7,1,a\n");
      expect(
        await failure(importData([fileOf("new.csv", "n\n1\n"), orphan], url, { ifExists: "append" })),
      ).toMatchObject({ kind: "foreign-key" });
      await expect(rows("select * from new")).rejects.toThrow();
      await importData(fileOf("customer.csv", "id,name\n1,Ann\n2,Bo\n"), url, { ifExists: "upsert" });
      expect(await rows("select name, (select count(*) from sale) from customer order by 1")).toEqual([
        ["Ann", "1"],
        ["Bo", "1"],
      ]);
    });

    test("exports a query", async () => {
      const path = newPath("top.csv");
      await exportData((await create()).url, path, { query: { top: "select id, total from sale -- it's all?" } });
      expect(readFileSync(path, "utf8")).toBe("id,total\n9007199254740993,12.50\n");
    });
  });

  test("opens a data source by its name", async () => {
    const { nativeUrl } = await odbcSqlite.create("create table t (n int); insert into t values (7)");
    const env = { ...process.env, ODBCINI: fileOf("odbc.ini", `[shop]\nDriver=SQLite3\nDatabase=${nativeUrl}\n`) };
    expect(await rowhaul(["export", "odbc:shop", "-", "--format", "csv"], { env })).toMatchObject({
      status: 0,
      stdout: "n\n7\n",
    });
  });

  test("reading makes no SQLite file", async () => {
    const path = newPath("missing.db");
    expect(await failure(csvOf(`odbc:Driver=SQLite3;Database=${path}`, "t"))).toMatchObject({ code: "CONNECTION" });
    expect(existsSync(path)).toBe(false);
  });

  test("what the driver would alter is refused before the statement runs", async () => {
    const { url, rows } = await odbcPostgres.create("create table t (n numeric(30,2))");
    const db = await openDatabase(url);
    const error = await failure(
      db.query("insert into t values (1234567890123456789.01) returning n").finally(() => db.close()),
    );
    expect([error.code, await rows("select count(*) from t")]).toEqual(["UNSUPPORTED", [["0"]]]);
  });

  test("a check with the operator ? is carried", async () => {
    const [source, target] = [
      await odbcPostgres.create("create table t (j jsonb check (j ? 'a\\'))"),
      await odbcPostgres.create(),
    ];
    expect((await migrate(source.url, target.url)).notCarried).toEqual([]);
    await expect(target.run("insert into t values ('{}')")).rejects.toThrow(/check/);
  });

  test("neither an export nor the rejects replace the database's file", async () => {
    const { url, nativeUrl, rows } = await odbcSqlite.create("create table t (n int); insert into t values (7)");
    expect(await failure(exportData(url, nativeUrl, { format: "csv" }))).toMatchObject({ code: "USAGE" });
    expect(await failure(importData(fileOf("u.csv", "n\n1\n"), url, { rejects: nativeUrl }))).toMatchObject({
      code: "USAGE",
    });
    expect(await rows("select n from t")).toEqual([["7"]]);
  });

  test("a UTF-16 database refuses the characters that it would replace, by either road", async () => {
    const { url, nativeUrl } = await odbcSqlite.create("pragma encoding = 'utf-16le'; create table t (s text)");
    for (const target of [url, nativeUrl])
      expect(await failure(importData(fileOf("t.csv", "s\né😀\na\uffffb\n"), target))).toMatchObject({
        code: "VALUE_RANGE",
        place: { line: 3 },
      });
  });

  test("no error shows the password", async () => {
    const { url } = await odbcPostgres.create();
    for (const address of [
      url.replace(/Password=.*/, "Password=hunter2"),
      "odbc:Driver=None;PWD=hunter2",
      "Driver=None;PWD=hunter2",
    ]) {
      const { status, stderr } = await rowhaul(["export", address, newPath("a.zip")]);
      expect([status > 0, stderr.includes("hunter2")]).toEqual([true, false]);
    }
  });
});
