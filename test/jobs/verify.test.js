import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { exportData, importData, verify } from "rowhaul";
import { expect, test } from "vitest";
import { failure, rowhaul } from "../support/command.js";
import { postgres, sqlite } from "../support/engines.js";
import { fileOf, lines, newPath } from "../support/files.js";

const csv = (content) => fileOf("t.csv", content);

test("how an end stores a boolean, a decimal or a time does not matter", async () => {
  const a =
    await postgres.create(`create table t (b boolean, d numeric(6,3), ts timestamp, z timestamptz, f float8, day date);
    insert into t values (true, 12.5, '2024-03-01 09:30:00.5', '2024-03-01 09:30+01', 1e21, '2024-03-01')`);
  const b = await sqlite.create(`create table T (DAY datetime, f, z text, ts text, d real, b int);
    insert into t values ('2024-03-01 00:00:00', 1e21, '2024-03-01 08:30:00+00:00', '2024-03-01 09:30:00.500', 12.5, 1)`);
  const file = csv("b,d,ts,z,f,day\nTRUE,12.50,2024-03-01T09:30:00.5,2024-03-01T10:30:00+02:00,1e+21,2024-03-01\n");
  for (const [x, y] of [
    [a.url, b.url],
    [file, a.url],
    [b.url, file],
  ])
    expect((await verify(x, y)).differences).toEqual([]);
});

test.each([
  ["text", "'abc'", "abd"],
  ["text", "null", '""'],
  ["text", "'a'", "a "],
  ["text", "'007'", "7"],
  ["text", "'1.50'", "1.5"],
  ["int", "7", "007"],
  ["bigint", "9007199254740993", "9007199254740992"],
  ["boolean", "true", "2"],
  ["timestamp", "'2024-03-01 09:30:00'", "2024-03-01 09:30:00.000001"],
  ["timestamp", "'2024-03-01 09:30:00'", "2024-03-01T09:30:00Z"],
])("a %s of %s differs from %s", async (type, value, other) => {
  const db = await postgres.create(
    `create table t (id int primary key, a ${type}); insert into t values (1, ${value})`,
  );
  expect((await verify(db.url, csv(`id,a\n1,${other}\n`))).differences).toMatchObject([
    { table: "t", kind: "value", key: { id: "1" }, column: "a" },
  ]);
});

test("order does not count, and duplicates do", () => {
  const rows = fc.array(fc.constantFrom("a,b", "a,", ",a", 'a,""', "ab,"), { maxLength: 6 });
  return fc.assert(
    fc.asyncProperty(rows, rows, async (a, b) => {
      const count = (list, row) => list.filter((other) => other === row).length;
      const expected = [...new Set([...a, ...b])].reduce(
        (sum, row) => sum + Math.abs(count(a, row) - count(b, row)),
        0,
      );
      const [first, reversed, second] = [a, a.toReversed(), b].map((list) =>
        Buffer.from(["x,y", ...list, ""].join("\n")),
      );
      expect([(await verify(first, reversed)).equal, (await verify(first, second)).differingRows]).toEqual([
        true,
        expected,
      ]);
    }),
  );
});

test("the command shows the first differing rows by key, across partitions", async () => {
  const row = (n) => `${n},${"x".repeat(100)}`;
  const a = csv(`id,text\n${lines(200_000, row)}`);
  const b = csv(`id,text\n${lines(200_000, (n) => (n % 10_000 === 0 ? `${n},y` : row(n === 9 ? 300_000 : n)))}`);
  const { status, stdout } = await rowhaul(["verify", a, b, "--key", "id", "--quiet"]);
  const shown = stdout.trimEnd().split("\n");
  expect([status, shown.length, shown[0], shown.at(-1)]).toEqual([
    3,
    11,
    'table "t", row (id = 9): only in A',
    "A and B differ in 22 rows.",
  ]);
  expect(shown[1]).toMatch(/^table "t", row \(id = 10000\), column "text": "x+…" in A, "y" in B$/);
});

test("a table or a column that one end lacks is a difference", async () => {
  const [a, b] = [
    await sqlite.create("create table t (a, b); create table u (a)"),
    await sqlite.create("create table t (a); create table v (a)"),
  ];
  expect((await verify(a.url, b.url)).differences).toEqual([
    { table: "t", kind: "column", onlyIn: "a", column: "b" },
    { table: "u", kind: "table", onlyIn: "a" },
    { table: "v", kind: "table", onlyIn: "b" },
  ]);
});

test("one snapshot is checked against its checksums", async () => {
  const path = newPath("out");
  await exportData((await sqlite.create("create table t (a int); insert into t values (1)")).url, path);
  expect(await rowhaul(["verify", path])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("The checksums match"),
  });
  writeFileSync(join(path, "t.csv"), readFileSync(join(path, "t.csv"), "utf8").replace("1", "2"));
  expect(await rowhaul(["verify", path])).toMatchObject({ status: 3, stderr: expect.stringContaining("checksum") });
});

test("--verify fails a load that a trigger has changed, and undoes it", async () => {
  const db = await sqlite.create(
    "create table t (id int primary key, a text); create trigger x after insert on t begin update t set a = trim(a); end",
  );
  const error = await failure(importData(csv("id,a\n1,x \n"), db.url, { verify: true }));
  expect([error.code, error.message, await db.rows("select count(*) from t")]).toEqual([
    "DIFFERENT",
    expect.stringContaining('"x " in the source, "x" in the target'),
    [["0"]],
  ]);
});
