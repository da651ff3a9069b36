import { copyFileSync, readdirSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { gunzipSync } from "node:zlib";
import Sqlite from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { importData, snapshot } from "../../src/index.js";
import { contentsOf } from "../../src/jobs/snapshot/examine.js";
import { Series } from "../../src/jobs/snapshot/series.js";
import { diskStore } from "../../src/jobs/snapshot/store.js";
import { parseAddress } from "../../src/registry/drivers.js";
import { rowhaul } from "../support/command.js";
import { mariadb, postgres, sqlite } from "../support/engines.js";
import { folderOf } from "../support/files.js";

const FOLDER = resolve("fixtures/69e2fdb");
const textOf = (name) => readFileSync(join(FOLDER, name), "utf8");
const ENGINES = { sqlite, postgres, mariadb };
/** The insert shows that counters, defaults and triggers go on where they were. */
const PROBES = {
  sqlite: [
    `insert into "odd ""name" (note) values ('new')`,
    `select id, note, price, quote(raw), anything, twice from "odd ""name"`,
    "select * from pair",
    "select * from log",
    "select * from priced",
    "select body from search",
    "select name from sqlite_schema where type = 'index' and sql is not null",
  ],
  postgres: [
    `insert into "odd ""name" (note, mood) values ('new', 'glad')`,
    `select t::text from "odd ""name" t order by id`,
    "select tableoid::regclass, * from reading order by day",
    "select * from side.log",
    "select * from glad order by id",
    "select indexdef from pg_indexes where schemaname = 'public' order by 1",
  ],
  mariadb: [
    "insert into `odd \"name` (note, mood) values ('new', 'glad')",
    'select id, note, mood, tags, big, flags + 0, span, born, doc, hex(raw), twice from `odd "name` order by id',
    "select * from reading partition (new)",
    "select * from reading order by year",
    "select * from log",
    "select * from glad order by id",
    "select nextval(ticket)",
  ],
};

describe("what release 69e2fdb wrote", () => {
  test.each(["sqlite.zip", "postgres.zip", "postgres.tar.gz", "mariadb.zip"])("%s is restored", async (file) => {
    const [name] = file.split(".");
    const [original, copy] = [await ENGINES[name].create(textOf(`${name}.sql`)), await ENGINES[name].create()];
    await importData(join(FOLDER, file), copy.url, { strict: true });
    const [insert, ...queries] = PROBES[name];
    for (const db of [original, copy]) await db.run(insert);
    for (const query of queries) {
      const rows = await original.rows(query);
      expect([rows.length > 0, await copy.rows(query)], query).toEqual([true, rows]);
    }
  });

  describe.each(Object.keys(ENGINES))("into %s", (name) => {
    test.each(["import", "migrate"])("a killed %s goes on", async (command) => {
      const dump = gunzipSync(readFileSync(join(FOLDER, `killed-${command}-${name}.sql.gz`)));
      const [db, cwd] = [await ENGINES[name].create(String(dump)), folderOf()];
      // A checkpoint knows a database by the name that was typed.
      if (command === "migrate") new Sqlite(join(cwd, "long.db")).exec(textOf("long.sql")).close();
      const source = command === "migrate" ? "long.db" : join(FOLDER, "long.tar.gz");
      const { status, stderr } = await rowhaul([command, source, db.url, "--resume"], { cwd });
      expect([status, stderr]).toEqual([0, expect.stringMatching(/\b1,?0[45]\d\b/)]);
      const all = (table) => db.rows(`select * from ${name === "mariadb" ? `\`${table}\`` : table} order by id`);
      const long = Array.from({ length: 1300 }, (_, n) => `${n + 1},${((n + 1) % 2) + 1},${n + 1}${"x".repeat(8000)}`);
      expect((await all("long")).join() === long.join()).toBe(true);
      expect([await db.tables(), (await all("first")).flat(), (await all("rest")).flat()]).toEqual([
        ["first", "long", "rest"],
        ["1", "Zoë", "2", null],
        ["7", "7"],
      ]);
      await expect(db.run("delete from first")).rejects.toThrow(/foreign key/i);
    });
  });

  test.each([
    ["sqlite.zip", "/tmp/rowhaul-fixtures/target.db"],
    ["postgres.zip", "postgres://127.0.0.1:45059/rowhaul_fixture"],
    ["mariadb.zip", "mysql://127.0.0.1:40941/rowhaul_fixture"],
  ])("%s is of the series that its database has today", async (file, address) => {
    expect((await contentsOf(diskStore(FOLDER), file)).series).toBe((await Series.of(parseAddress(address), {})).id);
  });

  test("its series is pruned as one with today's snapshots", async () => {
    const [{ url }, folder] = [await sqlite.create(textOf("sqlite.sql")), folderOf()];
    const old = [1, 2, 3].map((day) => `nightly-2020010${day}T000000Z.zip`);
    for (const name of old) copyFileSync(join(FOLDER, "nightly.zip"), join(folder, name));
    const { path, warnings } = await snapshot(url, folder, { name: "nightly", keepLast: 2 });
    expect([readdirSync(folder), warnings.filter((line) => line.includes(".zip"))]).toEqual([
      [old[2], basename(path)],
      [],
    ]);
  });
});
