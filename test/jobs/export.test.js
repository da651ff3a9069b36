import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { exportData, importData } from "rowhaul";
import { describe, expect, test } from "vitest";
import { csvOf, failure } from "../support/command.js";
import { ENGINES, postgres, sqlite, withOneMysql } from "../support/engines.js";
import { archiveOf, fileOf, folderOf, hasTools, newPath, tool } from "../support/files.js";

const shop = ({ types }) => `
  create table item (id int not null primary key, code varchar(5), price decimal(10,2), sold boolean, seen ${types.timestamp});
  insert into item values (1, '42', 12.5, true, '2024-03-01 09:30:00.123456'), (2, '', null, false, null), (3, null, 0, null, null);
  create table nothing_yet (a date)`;
const ITEM = 'id,code,price,sold,seen\n1,42,12.50,true,2024-03-01T09:30:00.123456\n2,"",,false,\n3,,0.00,,\n';

describe.each(withOneMysql(1))("exporting from $name", (engine) => {
  test.each(["a.zip", "a.tar", "a.tar.gz", "folder"])(
    "%s gives back the same types and values on every engine",
    async (name) => {
      const path = newPath(name);
      const exported = await exportData((await engine.create(shop(engine))).url, path);
      for (const other of ENGINES) {
        const copy = await other.create();
        const imported = await importData(path, copy.url);
        expect(imported.tables).toMatchObject(exported.tables);
        expect([imported.notCarried, await csvOf(copy.url, "item")]).toEqual([[], ITEM]);
        await expect(copy.run("insert into item (id) values (1)")).rejects.toThrow(/unique|duplicate/i);
      }
    },
  );

  test("queries replace the tables, and cannot write", async () => {
    const db = await engine.create(shop(engine));
    const path = newPath("out");
    await exportData(db.url, path, { query: { top: "select id, id, price from item order by id desc limit 1; " } });
    expect(readdirSync(path)).toEqual(["checksums.json", "datapackage.json", "top.csv"]);
    expect(readFileSync(join(path, "top.csv"), "utf8")).toBe("id,id_2,price\n3,3,0.00\n");
    await failure(exportData(db.url, path, { query: { gone: "delete from item returning id" } }));
    expect(await db.rows("select count(*) from item")).toEqual([["3"]]);
  });

  test("sees one state of the database while another session writes", async () => {
    const db = await engine.create(
      "create table a (n int); create table b (n int); insert into a values (1); insert into b values (1)",
    );
    if (engine.enableConcurrentWrites) await db.run(engine.enableConcurrentWrites);
    const path = newPath("out");
    const onProgress = ({ table }) => table === "a" && db.runNow("update b set n = 2");
    await exportData(db.url, path, { onProgress });
    expect([readFileSync(join(path, "b.csv"), "utf8"), await db.rows("select n from b")]).toEqual(["n\n1\n", [["2"]]]);
  });

  test.each(["a.zip", "a.tar.gz", "a.csv"])("a stopped run leaves the earlier %s and nothing else", async (name) => {
    const path = fileOf(name, "earlier");
    const stop = new AbortController();
    const options = { table: "item", signal: stop.signal, onProgress: () => stop.abort() };
    expect(await failure(exportData((await engine.create(shop(engine))).url, path, options))).toMatchObject({
      code: "ABORTED",
    });
    expect([readdirSync(dirname(path)), readFileSync(path, "utf8")]).toEqual([[name], "earlier"]);
  });
});

describe("a snapshot", () => {
  async function exported(name = "out") {
    const path = newPath(name);
    await exportData((await sqlite.create(shop(sqlite))).url, path);
    return path;
  }

  test.skipIf(!hasTools("unzip", "tar"))(
    "is an ordinary archive, with its manifest first and its checksums last",
    async () => {
      const order = "datapackage.json\nitem.csv\nnothing_yet.csv\nchecksums.json\n";
      const zip = await exported("a.zip");
      expect([tool("unzip", "-Z1", zip), tool("tar", "tzf", await exported("a.tgz"))]).toEqual([order, order]);
      expect(tool("unzip", "-p", zip, "item.csv")).toBe(ITEM);
      const sha256 = createHash("sha256").update(ITEM).digest("hex");
      expect(JSON.parse(tool("unzip", "-p", zip, "checksums.json"))["item.csv"]).toEqual({
        rows: 3,
        bytes: ITEM.length,
        sha256,
      });
      const { rowhaul, resources } = JSON.parse(tool("unzip", "-p", zip, "datapackage.json"));
      expect([rowhaul.formatVersion, resources[0].schema.fields[2].type]).toEqual([1, "number"]);
    },
  );

  test.skipIf(!hasTools("psql"))("loads with psql's \\copy", async () => {
    const db = await postgres.create(`${shop(postgres)}; delete from item`);
    tool("psql", "-X", db.url, "-c", `\\copy item from '${join(await exported(), "item.csv")}' csv header`);
    expect(await csvOf(db.url, "item")).toBe(ITEM);
  });

  test("keeps its types when it is packed again in another order", async () => {
    const folder = await exported();
    const names = ["item.csv", "checksums.json", "datapackage.json", "nothing_yet.csv"];
    const path = archiveOf(
      "again.tar.gz",
      Object.fromEntries(names.map((name) => [`x/${name}`, readFileSync(join(folder, name))])),
    );
    const { tables, warnings } = await importData(path, (await postgres.create()).url);
    expect([tables.length, tables[0].columns[1].type, warnings]).toEqual([2, "text(5)", []]);
  });

  const edit = (name, from, to) => (folder) =>
    writeFileSync(join(folder, name), readFileSync(join(folder, name), "utf8").replace(from, to));
  test.each([
    ["a changed digit", edit("item.csv", "12.50", "12.51"), "BAD_SNAPSHOT"],
    ["a changed manifest", edit("datapackage.json", '"length": 5', '"length": 6'), "BAD_SNAPSHOT"],
    ["no checksums", (folder) => rmSync(join(folder, "checksums.json")), "BAD_SNAPSHOT"],
    ["no manifest", (folder) => rmSync(join(folder, "datapackage.json")), "BAD_SNAPSHOT"],
    ["a missing table", (folder) => rmSync(join(folder, "nothing_yet.csv")), "BAD_SNAPSHOT"],
    ["a newer format", edit("datapackage.json", '"formatVersion": 1', '"formatVersion": 2'), "UNSUPPORTED"],
  ])("with %s is refused", async (_, damage, code) => {
    const folder = await exported();
    damage(folder);
    const db = await sqlite.create();
    expect([(await failure(importData(folder, db.url))).code, await db.tables()]).toEqual([code, []]);
  });

  test("has safe file names for any table name", async () => {
    const names = ["../up", "a/b", "CON", "datapackage.json"];
    const path = newPath("out");
    await exportData((await sqlite.create(names.map((name) => `create table "${name}" (a int)`).join(";"))).url, path);
    expect([readdirSync(dirname(path)), readdirSync(path).length]).toEqual([["out"], 6]);
    expect((await importData(path, (await sqlite.create()).url)).tables.map(({ name }) => name).sort()).toEqual(
      names.sort(),
    );
  });

  test("replaces an earlier export in a folder, but no other files and not the database", async () => {
    const db = await sqlite.create(shop(sqlite));
    const path = await exported();
    await exportData(db.url, path, { table: "item" });
    expect(readdirSync(path)).not.toContain("nothing_yet.csv");
    expect(await failure(exportData(db.url, folderOf({ "mine.txt": "x" })))).toMatchObject({ code: "IO" });
    expect(await failure(exportData(db.url, db.url, { format: "zip" }))).toMatchObject({ code: "USAGE" });
  });
});
