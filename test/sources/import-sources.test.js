import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { importData } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure, rowhaul, typesOf } from "../support/command.js";
import { sqlite } from "../support/engines.js";
import { archiveOf, fileOf, folderOf, hasTools, lines } from "../support/files.js";

const SHOP = {
  "dump/orders.tsv": "id\tnote\n1\ta,b\n",
  "Customers.CSV.gz": gzipSync("id,name\n7,Zoë\n"),
  "README.txt": "not data",
  "__MACOSX/dump/._orders.csv": "\0\x05",
  "._Customers.csv": "\0\x05",
  ".DS_Store": "\0",
};
const LATE_DECIMAL = `n,pad\n${lines(30_000, (n) => `${n},${"x".repeat(200)}`)}2.7,x\n`;

describe.skipIf(!hasTools("tar", "zip"))("sources", () => {
  test.each(["shop.tar", "shop.tar.gz", "shop.zip", "folder"])(
    "%s loads its data and lists what it skips",
    async (name) => {
      const db = await sqlite.create();
      const { warnings } = await importData(name === "folder" ? folderOf(SHOP) : archiveOf(name, SHOP), db.url);
      expect(await db.tables()).toEqual(["Customers", "orders"]);
      expect(await db.rows("select * from orders, Customers")).toEqual([["1", "a,b", "7", "Zoë"]]);
      expect(warnings).toEqual([expect.stringMatching(/README\.txt: skipped/)]);
    },
  );

  test("content counts before the name", async () => {
    const db = await sqlite.create();
    await importData(fileOf("misnamed.csv", readFileSync(archiveOf("a.zip", SHOP))), db.url);
    expect(await db.tables()).toEqual(["Customers", "orders"]);
  });

  test.each(["a.tar", "a.tar.gz", "a.zip"])("%s on standard input can be read twice for a late type", async (name) => {
    const db = await sqlite.create();
    const input = readFileSync(archiveOf(name, { "late.csv": LATE_DECIMAL, "other.csv": "a\n1\n" }));
    const { stdout } = await rowhaul(["import", "-", db.url, "--json"], { input });
    expect(typesOf(JSON.parse(stdout), 1).n).toBe("decimal");
    expect(await db.rows("select count(*), max(n), sum(n = 2.7) from late")).toEqual([["30001", "30000", "1"]]);
  });

  const DAMAGE = [
    [
      "one digit of a stored zip entry",
      ["a.zip", "-0"],
      (bytes) => bytes.fill("7", bytes.indexOf("\n4999"), bytes.indexOf("\n4999") + 1),
    ],
    ["a zip without its end", ["a.zip"], (bytes) => bytes.subarray(0, -30)],
    ["a gzip without its trailer", ["a.tar.gz"], (bytes) => bytes.subarray(0, -4)],
    ["a gzip with a wrong CRC", ["a.tar.gz"], (bytes) => bytes.fill(1, bytes.length - 8, bytes.length - 4)],
    ["a tar cut in an entry", ["a.tar"], (bytes) => bytes.subarray(0, 10_000)],
    ["a tar with a wiped header", ["a.tar"], (bytes) => bytes.fill(0, 1024, 1536)],
    ["a tar cut between entries", ["a.tar"], (bytes) => bytes.subarray(0, 1024)],
  ];
  test.each(DAMAGE)("%s loads nothing", async (_, [name, ...flags], damage) => {
    const path = archiveOf(name, { "a.csv": "a\n1\n", "b.csv": `b\n${lines(5000, String)}` }, ...flags);
    writeFileSync(path, damage(readFileSync(path)));
    const db = await sqlite.create();
    expect(await failure(importData(path, db.url))).toMatchObject({ code: "CORRUPT_ARCHIVE" });
    expect(existsSync(db.url)).toBe(false);
  });
});

test.each([
  [{ "a/t.csv": "a\n1\n", "b/t.csv": "a\n2\n" }, "DUPLICATE_TABLE"],
  [{ "t.csv": "a\n1\n", "x/T.csv": "a\n2\n" }, "DUPLICATE_TABLE"],
  [{ "notes.txt": "hello" }, "NO_TABLES"],
])("%o is refused", async (files, code) => {
  expect(
    await failure(importData(folderOf(files), (await sqlite.create()).url, { ifExists: "replace" })),
  ).toMatchObject({ code });
});

test("tables are chosen by pattern and renamed by style", async () => {
  const db = await sqlite.create();
  const folder = folderOf({ "OrderLines.csv": "Unit Price\n1\n", "OrderLog.csv": "a\n1\n", "people.csv": "a\n1\n" });
  await importData(folder, db.url, { table: "Order*", excludeTable: ["*Log"], names: "snake" });
  expect([await db.tables(), await db.rows("select unit_price from order_lines")]).toEqual([["order_lines"], [["1"]]]);
  expect(await failure(importData(folder, db.url, { table: "nothing" }))).toMatchObject({ code: "NO_TABLES" });
});
