import { appendFileSync, readFileSync } from "node:fs";
import { exportData, importData, migrate, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure, startCommand } from "../support/command.js";
import { IS_LONG, mariadb, mysql8, postgres, shareOf, sqlite, withOneMysql } from "../support/engines.js";
import { fileOf, lines, newPath } from "../support/files.js";

const ROWS = 30_000;
/** About 21 MB, which is two checkpoints. */
const CSV = `id,note\n${lines(ROWS, (n) => `${n === ROWS ? "0.5" : n},${"x".repeat(700)}`)}`;
const TABLES = `create table parent (id integer primary key, note text); create index by_note on parent (id desc);
  create table child (a int not null, b varchar(9) not null, parent integer references parent, primary key (a, b)); create table loose (a int); create view v as select id from parent;
  with recursive n(i) as (select 1 union all select i + 1 from n where i < ${ROWS}) insert into parent select i, hex(zeroblob(350)) from n;
  insert into child select id / 2, id, id from parent; insert into loose values (1), (1)`;

/** Stops a run once it has moved so many rows. */
function stoppedAt(count) {
  const stop = new AbortController();
  return { resume: true, signal: stop.signal, onProgress: ({ rows }) => rows >= count && stop.abort() };
}

describe.each(withOneMysql(0))("into $name", (engine) => {
  test("an import goes on from its checkpoint, and only with the same file", async () => {
    const [db, source] = [await engine.create(), fileOf("t.csv", CSV)];
    expect((await failure(importData(source, db.url, stoppedAt(20_000)))).message).toContain("same command");
    const [[kept]] = await db.rows("select count(*) from t");
    expect(Number(kept)).toBeGreaterThan(5000);
    const other = fileOf("t.csv", CSV);
    appendFileSync(other, "7,more\n");
    for (const [path, options] of [
      [other, {}],
      [source, { allText: true }],
    ])
      expect((await failure(importData(path, db.url, { ...options, resume: true }))).code).toBe("SOURCE_CHANGED");
    expect(await importData(source, db.url, { resume: true })).toMatchObject({
      tables: [{ rows: ROWS }],
      warnings: [expect.stringContaining(kept)],
    });
    expect([await db.tables(), (await verify(source, db.url)).differences]).toEqual([["t"], []]);
  });

  test.runIf(IS_LONG || engine !== mysql8)("an append adds each row once", async () => {
    const [db, source] = [
      await engine.create("create table t (id decimal(9,1), note text); insert into t values (-1, 'old')"),
      fileOf("t.csv", CSV),
    ];
    await failure(importData(source, db.url, { ...stoppedAt(20_000), ifExists: "append" }));
    await importData(source, db.url, { resume: true, ifExists: "append" });
    expect(await db.rows("select count(*), count(distinct id) from t")).toEqual([[`${ROWS + 1}`, `${ROWS + 1}`]]);
  });

  test.each(shareOf(engine, ["migrate", "import"]))(
    "%s, killed again and again, ends with every row once, and its keys",
    async (command) => {
      const [{ url }, db, zip] = [
        await sqlite.create(TABLES),
        await engine.create("create table loose (old int); insert into loose values (1)"),
        newPath("a.zip"),
      ];
      if (command === "import") await exportData(url, zip);
      let kills = 0;
      for (let delay = 150; ; delay *= IS_LONG ? 1.4 : 2) {
        const { child, result } = startCommand([
          command,
          command === "import" ? zip : url,
          db.url,
          "--resume",
          "--if-exists",
          "replace",
        ]);
        const timer = setTimeout(() => child.kill("SIGKILL"), delay);
        const { status, stderr } = await result;
        clearTimeout(timer);
        // The server may not yet have noticed that the last run is dead.
        if (status !== null && !/another run/.test(stderr)) expect(status, stderr).toBe(0);
        if (status === 0) break;
        kills++;
      }
      expect([kills > 1, (await verify(url, db.url)).differences]).toEqual([true, []]);
      expect((await db.tables()).filter((name) => !/^(v|sqlite_.*)$/.test(name))).toEqual(["child", "loose", "parent"]);
      await expect(db.run("insert into child values (0, 'x', -1)")).rejects.toThrow(/foreign key/i);
    },
  );

  test.runIf(IS_LONG || engine !== mariadb)(
    "a migration goes on by key, whatever the source has gained before it",
    async () => {
      const [source, db] = [await postgres.create(), await engine.create()];
      await source.run(
        `create table t (a int, b text, note text, primary key (a, b)); insert into t select n / 3, n, repeat('x', 700) from generate_series(${ROWS}, 1, -1) n`,
      );
      await failure(migrate(source.url, db.url, stoppedAt(20_000)));
      await source.run(`insert into t values (-1, 'early', ''), (${ROWS}, 'late', '')`);
      expect((await migrate(source.url, db.url, { resume: true })).tables).toMatchObject([{ rows: ROWS + 1 }]);
      expect((await verify(source.url, db.url)).differingRows).toBe(1);
    },
  );

  test.each(withOneMysql(0))(
    "--incremental from $name copies ties, later rows and NULLs, and no others",
    async (from) => {
      const [source, db] = [
        await from.create(
          `create table t (id int primary key, at ${from.types.timestamp}, n int); create table other (id int primary key)`,
        ),
        await engine.create(),
      ];
      await source.run(
        "insert into t values (1, '2024-01-01 00:00:00', 0), (2, '2024-01-02 00:00:00.5', 0), (3, null, 0)",
      );
      await migrate(source.url, db.url, { incremental: "at" });
      await source.run(
        "insert into t values (4, '2024-01-02 00:00:00.5', 0), (5, '2024-01-03 00:00:00', 0); update t set n = 1 where id = 3; insert into other values (1)",
      );
      const { tables, warnings } = await migrate(source.url, db.url, { incremental: "at" });
      expect([tables.find(({ name }) => name === "t").rows, warnings.join()]).toEqual([
        4,
        expect.stringContaining('"other" has no "at"'),
      ]);
      expect((await verify(source.url, db.url)).differences).toEqual([]);
      expect((await failure(migrate(source.url, db.url, { incremental: "none" }))).code).toBe("NO_TABLES");
    },
  );
});

test("a checkpoint of format 1 is taken up", async () => {
  const db = await sqlite.create(readFileSync("fixtures/format-1/checkpoint.sql", "utf8"));
  await importData(fileOf("t.csv", "a\n1\n2\n3\n"), db.url, { resume: true });
  expect([await db.tables(), await db.rows("select a from t")]).toEqual([["t"], [["1"], ["2"], ["3"]]]);
});
