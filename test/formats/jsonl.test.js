import { readFileSync } from "node:fs";
import fc from "fast-check";
import { exportData, importData, inspect } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure, rowhaul, typesOf } from "../support/command.js";
import { ENGINES, sqlite } from "../support/engines.js";
import { fileOf, lines, newPath, tool } from "../support/files.js";

const TEXT = `{"id":9007199254740993,"big":123456789012345678901234567890.123456789,"ok":true,"code":"007","day":"2024-03-01","deep":{"n":[1e400,0.10]},"any":1,"s":"a\\"\\n\\u0001é😀"}
{"id":-1,"big":0.5,"ok":null,"code":"12","day":null,"deep":[],"any":"1","s":""}
`;

describe.each(ENGINES)("$name", (engine) => {
  test("JSON Lines go in and come out the same", async () => {
    const [{ url }, out] = [await engine.create(), newPath("out.jsonl")];
    const types = typesOf(await importData(fileOf("t.jsonl", TEXT), url));
    expect(types).toMatchObject({ id: "integer", ok: "boolean", code: "text", day: "date", deep: "json", any: "json" });
    await exportData(url, out);
    expect(readFileSync(out, "utf8").replace("0.500000000", "0.5")).toBe(TEXT);
  });
});

test("a key that comes late, or in another order, gets its column", async () => {
  const content = `${lines(100_000, (n) => `{"a":${n}, "b":"x"}\r`)}\n{"c":{}, "a":0.5}`;
  const summary = await inspect(Buffer.from(content), { rows: 1 });
  expect([typesOf(summary), summary.tables[0].rows, summary.tables[0].sample]).toEqual([
    { a: "decimal", b: "text", c: "json" },
    100_001,
    [["1", "x", null]],
  ]);
});

test.each([
  '{"a":1',
  '{"a":01}',
  "[1]",
  '{"a":1,}',
  '{"a":1}{"a":2}',
  '{"a":1,"\\u0061":2}',
  '{"a":"\\x"}',
  '{"a":[1,]}',
  '{"a":tru}',
  '{"b":"\\ud800"}',
])("%s stops the run at its line, or is rejected", async (line) => {
  const source = fileOf("t.ndjson", `{"a":1}\n\n${line}\n{"a":2}\n`);
  expect((await failure(importData(source, newPath("a.db")))).place.line).toBe(3);
  expect((await importData(source, newPath("a.db"), { rejects: newPath("bad.csv") })).tables).toMatchObject([
    { rows: 2, rejected: 1 },
  ]);
});

test("any objects come back as they were", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(
        fc.record({
          a: fc.jsonValue({ maxDepth: 2 }),
          b: fc.string({ unit: "grapheme" }),
          c: fc.double({ noNaN: true, noDefaultInfinity: true }),
        }),
        { minLength: 1 },
      ),
      async (objects) => {
        const text = objects.map((object) => JSON.stringify(object)).join("\n");
        const [db, out] = [newPath("a.db"), newPath("out.jsonl")];
        await importData(fileOf("t.jsonl", text), db);
        await exportData(db, out);
        const parsed = (json) =>
          json
            .trimEnd()
            .split("\n")
            .map((line) => JSON.parse(line));
        expect(parsed(readFileSync(out, "utf8"))).toEqual(parsed(text));
      },
    ),
    { numRuns: 60 },
  ));

test("--format jsonl fills an archive, and standard input is recognised", async () => {
  const [{ url }, zip] = [
    await sqlite.create(
      "create table a (x real); insert into a values (9e999); create table b (y blob); insert into b values (x'00')",
    ),
    newPath("a.zip"),
  ];
  await exportData(url, zip, { format: "jsonl" });
  expect(tool("unzip", "-p", zip, "a.jsonl", "b.jsonl")).toBe('{"x":"Infinity"}\n{"y":"\\\\x00"}\n');
  expect((await rowhaul(["inspect", "-"], { input: '{"a":1,"b":2}\n' })).stdout).toBe(
    "stdin: 1 row\n  a  integer  1\n  b  integer  2\n",
  );
});
