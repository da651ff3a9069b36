import fc from "fast-check";
import { importData } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure, typesOf } from "../../support/command.js";
import { newPath } from "../../support/files.js";
import { rowsIn, scriptFor, VALUES } from "./samples.js";

describe.each(Object.keys(VALUES))("in %s", (dialect) => {
  test.each(VALUES[dialect])("a %s takes %s", async (type, value, expected) => {
    for (const refillBytes of [1, 1 << 20])
      expect(await rowsIn(scriptFor(type, value), dialect, refillBytes)).toEqual([
        [expected, "1"],
        [expected, "2"],
      ]);
  });
});

test.each([
  ["mysql", "double(8,2)", "1.239"],
  ["mysql", "float(5,2)", "'1.239'"],
  ["mysql", "set('a','b')", "4"],
  ["mysql", "set('a','b')", "'a,x'"],
  ["mysql", "enum('1','0')", "0"],
  ["mysql", "text", "1e20"],
  ["sqlite", "text", "0.1234567890123456"],
])("in %s, a %s refuses %s, which the engine would alter", async (dialect, type, value) => {
  expect((await failure(rowsIn(scriptFor(type, value), dialect, 1 << 20))).place).toMatchObject({ column: "a" });
});

test("a late value widens a type that MySQL does not enforce, and zero dates stay unless a flag says otherwise", async () => {
  const source = Buffer.from(
    `CREATE TABLE \`t\` (flag tinyint(1), day date NOT NULL);\nINSERT INTO t VALUES ${"(1,'2024-03-01'),".repeat(100_000)}(2,'0000-00-00');`,
  );
  expect((await importData(source, newPath("a.db"))).tables[0].rows).toBe(100_001);
  expect((await failure(importData(source, newPath("a.db"), { zeroDates: "fail" }))).message).toContain("--zero-dates");
  const summary = await importData(source, newPath("a.db"), { zeroDates: "null" });
  expect([typesOf(summary), summary.tables[0].rows]).toEqual([{ flag: "integer(8)", day: "date" }, 100_001]);
});

test("a default never lands on another cell, whichever columns each statement names", () => {
  const defaults = ["d0", "d1", "d2"];
  const row = fc.array(fc.option(fc.stringMatching(/^[a-z]{0,9}$/), { nil: undefined, freq: 2 }), {
    minLength: 3,
    maxLength: 3,
  });
  const insertOf = ([values, zone]) => {
    const given = values.flatMap((value, index) => (value === undefined ? [] : [index]));
    // A new setting ends a batch, so that the next one takes over its arrays.
    return `SET time_zone='+0${zone}:00'; INSERT INTO t (${given.map((index) => `c${index}`)}) VALUES (${given.map((index) => `'${values[index]}'`)});`;
  };
  const table = `CREATE TABLE t (${defaults.map((text, index) => `c${index} varchar(9) DEFAULT '${text}'`)});`;
  return fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(row, fc.nat(1)), { minLength: 1 }), async (rows) => {
      expect(await rowsIn(table + rows.map(insertOf).join("\n"), "mysql", 1 << 20)).toEqual(
        rows.map(([values]) => values.map((value, index) => value ?? defaults[index])),
      );
    }),
  );
});
