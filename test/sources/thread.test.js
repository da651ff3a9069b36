import { existsSync } from "node:fs";
import { exportData, importData, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { csvOf, failure } from "../support/command.js";
import { ENGINES, IS_LONG, sqlite } from "../support/engines.js";
import { archiveOf, fileOf, lines, newPath } from "../support/files.js";

const ROWS = 60_000;
const numbered = (odd = {}) => `id,n,text\n${lines(ROWS, (id) => `${id},${odd[id] ?? id},${"x".repeat(90)}`)}`;

describe("reading on a second thread", () => {
  test.each([
    [
      "a type that changes late, a code page and a skipped file",
      { "a.csv": numbered({ [ROWS]: "2.7" }), "b.csv": Buffer.from("name\ncaf\xe9 cr\xe8me\n", "latin1"), "c.png": "" },
    ],
    [
      "a script after its data",
      {
        "t.csv": "id,p\n1,\n2,1\n",
        "z.sql": "create table t (id int primary key, p int references t); create view v as select id from t;",
      },
    ],
  ])("gives the same summary and rows for %s", async (_, files) => {
    const [archive, one, two] = [archiveOf("in.tar.gz", files), await sqlite.create(), await sqlite.create()];
    const summary = await importData(archive, one.url, { jobs: 1 });
    expect(await importData(archive, two.url, { jobs: 2, ownCallback() {} })).toEqual(summary);
    expect(await two.rows("select sql from sqlite_schema")).toEqual(await one.rows("select sql from sqlite_schema"));
    expect((await verify(one.url, two.url)).equal).toBe(true);
  });

  test.each(IS_LONG ? ENGINES : ENGINES.slice(0, 3))(
    "$name names the line of a row that it refuses, and of one that cannot be read",
    async (engine) => {
      const { url, rows } = await engine.create("create table t (id int, n int unique, text text)");
      for (const [value, expected] of [
        ["7", { kind: "unique" }],
        ["seven", { code: "VALUE_RANGE" }],
      ]) {
        const error = await failure(importData(fileOf("t.csv", numbered({ 50000: value })), url, { jobs: 2 }));
        expect(error).toMatchObject({ ...expected, place: { line: 50_001 } });
      }
      expect(await rows("select count(*) from t")).toEqual([["0"]]);
    },
  );

  test("stops on a signal, and changes nothing", async () => {
    const [stop, path] = [new AbortController(), newPath("new.db")];
    const run = importData(fileOf("t.csv", numbered()), path, {
      jobs: 2,
      signal: stop.signal,
      onProgress: () => stop.abort(),
    });
    expect([(await failure(run)).code, existsSync(path)]).toEqual(["ABORTED", false]);
  });
});

test("the number of threads does not change an export, and must be a count", async () => {
  const { url } = await sqlite.create();
  await importData(fileOf("t.csv", numbered()), url);
  const [zip, copy] = [newPath("t.zip"), await sqlite.create()];
  await exportData(url, zip, { jobs: 1 });
  await importData(zip, copy.url);
  expect(await csvOf(copy.url, "t")).toBe(numbered());
  expect(await failure(exportData(url, zip, { jobs: 0 }))).toMatchObject({ code: "USAGE" });
});

test("--verify and an upsert see the rows that the thread has sent", async () => {
  const [{ url }, file] = [await sqlite.create(), fileOf("t.csv", numbered())];
  await importData(file, url, { jobs: 2, verify: true });
  await importData(fileOf("t.csv", numbered({ 5: 0 })), url, { jobs: 2, ifExists: "upsert", key: "id" });
  expect(await csvOf(url, "t")).toBe(numbered({ 5: 0 }));
});
