// Each run has a heap that is too small for an object for each row.
import { readFileSync } from "node:fs";
import { importData } from "rowhaul";
import { describe, expect, test } from "vitest";
import { rowhaul } from "../support/command.js";
import { sqlite, withOneMysql } from "../support/engines.js";
import { fileOf, lines, newPath } from "../support/files.js";

const inSmallHeap = (...args) => rowhaul(args, { env: { ...process.env, NODE_OPTIONS: "--max-old-space-size=32" } });

test("bad rows are not kept in memory, even when no good row comes between them", async () => {
  const { url } = await sqlite.create("create table t(a int, b text)");
  // The file's name is in each record, which makes few rows as large as many.
  const source = fileOf(`${"long/".repeat(150)}t.csv`, `a,b\n${lines(60_000, (n) => `x${n},some text`)}1,good\n`);
  const result = await inSmallHeap("import", source, url, "--rejects", newPath("bad.csv"), "--json");
  expect(result.status).toBe(3);
  expect(JSON.parse(result.stdout).tables).toMatchObject([{ rows: 1, rejected: 60_000 }]);
});

test("rows that differ are not kept in memory, even when half of them have one key", async () => {
  const ends = ["a", "b"].map((end) => fileOf("t.csv", `k,v\n${lines(100_000, (n) => `${n % 2 ? n : 0},${end}${n}`)}`));
  const result = await inSmallHeap("verify", ...ends, "--key", "k", "--json");
  expect(result.status).toBe(3);
  expect(JSON.parse(result.stdout)).toMatchObject({
    differingRows: 100_000,
    differences: Array(10).fill({ key: { k: "0" } }),
  });
});

describe.each(withOneMysql(0))("$name", (engine) => {
  test("many duplicates and missing values are found without a trial of each, and no good row is lost", async () => {
    const db = await engine.create(
      `create table t(id int primary key, a int, b varchar(9), n int not null check (n >= 0), unique (a, b));
       insert into t values (-1, -1, 'x', 0)`,
    );
    const group = (n) => [
      `${n},${n},x,1`,
      `${n},0,y,1`,
      `${n + 5000},${n},x,1`,
      `${n + 10_000},${n},z,`,
      `${n + 15_000},,x,1`,
    ];
    // The first of these fails a check, which leaves its key to the second.
    const last = ["99999,0,p,-1", "99999,0,q,1", "99999,0,r,1", "-1,0,s,1"];
    const rejects = newPath("bad.jsonl");
    const source = fileOf("t.csv", `id,a,b,n\n${lines(1000, (n) => group(n).join("\n"))}${last.join("\n")}\n`);
    const { tables } = await importData(source, db.url, { rejects, ifExists: "append" });
    expect(tables).toMatchObject([{ rows: 2001, rejected: 3003 }]);
    expect(await db.rows("select b, count(*) from t group by b order by b")).toEqual([
      ["q", "1"],
      ["x", "2001"],
    ]);
    const bad = readFileSync(rejects, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(bad.slice(2997, 3000)).toMatchObject([
      { text: "1000,0,y,1", reason: 'duplicate key: (id) is "1000" in another row' },
      { text: "6000,1000,x,1", reason: 'duplicate key: (a, b) is "1000, x" in another row' },
      { text: "11000,1000,z,", column: "n", reason: "the column cannot be NULL" },
    ]);
  });
});
