import { copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { importData, snapshot, verify } from "../../src/index.js";
import { expired } from "../../src/jobs/snapshot/retention.js";
import { csvOf, failure, rowhaul } from "../support/command.js";
import { mariadb, mysql8, postgres, running, sqlite, withOneMysql } from "../support/engines.js";
import { archiveOf, fileOf, folderOf, lines, newPath } from "../support/files.js";

const SMALL = "create table t (a int); insert into t values (1)";

test("the command writes a dated zip for its owner alone, and leaves the source as it was", async () => {
  const [{ url }, folder] = [await sqlite.create(SMALL), newPath("new/backups")];
  const before = readFileSync(url);
  const { status, stdout } = await rowhaul(["snapshot", url, folder]);
  const [name, ...others] = readdirSync(folder);
  expect([status, name, others]).toEqual([0, expect.stringMatching(/^test-\d{8}T\d{6}Z\.zip$/), []]);
  expect([statSync(join(folder, name)).mode & 0o777, stdout.includes(name), readFileSync(url).equals(before)]).toEqual([
    0o600,
    true,
    true,
  ]);
  expect((await verify(url, join(folder, name))).equal).toBe(true);
});

test("runs at once each get a name of their own", async () => {
  const [{ url }, folder] = [await sqlite.create(SMALL), folderOf()];
  const runs = await Promise.all([1, 2, 3].map(() => snapshot(url, folder)));
  expect(readdirSync(folder).sort()).toEqual([...new Set(runs.map(({ path }) => basename(path)))].sort());
  expect(readdirSync(folder)).toHaveLength(3);
});

describe.each(withOneMysql(0))("$name", (engine) => {
  test("money that moves during a snapshot keeps its total", async () => {
    const db = await engine.create();
    if (engine.enableConcurrentWrites) await db.run(engine.enableConcurrentWrites);
    const accounts = `id,money\n${lines(20_000, (n) => `${n},100`)}`;
    await importData(folderOf({ "a.csv": accounts, "b.csv": accounts }), db.url);
    let moves = 0;
    const onProgress = () =>
      moves++ < 3 &&
      db.runNow(
        "begin; update a set money = money - 7 where id = 1; update b set money = money + 7 where id = 1; commit",
      );
    const [{ path }, copy] = [await snapshot(db.url, folderOf(), { onProgress }), await sqlite.create()];
    await importData(path, copy.url);
    expect(await copy.rows("select (select sum(money) from a) + (select sum(money) from b)")).toEqual([["4000000"]]);
    expect(await db.rows("select money > 100 from b where id = 1")).toEqual([[engine === postgres ? "t" : "1"]]);
  });

  test.each(["sqlite", "postgres", "mysql"])("restores the format 1 snapshot of %s whole", async (name) => {
    const db = await engine.create();
    const { tables } = await importData(`fixtures/format-1/${name}.zip`, db.url);
    expect(tables.map(({ name, rows }) => [name, rows]).sort()).toEqual([
      ["customers", 2],
      ["orders", 2],
    ]);
    expect(await csvOf(db.url, "customers")).toBe(
      'id,name,joined,photo\n1,"José ""J"", Jr.\n😀",2024-02-29,\\x00ff\n2,"",,\n',
    );
    expect(await csvOf(db.url, "orders")).toBe(
      "id,customer,total,paid,at\n9007199254740993,1,12.50,true,2024-03-01T09:30:00.123456\n9007199254740994,2,-0.01,false,\n",
    );
    await db.run("insert into customers (joined) values (null)");
    expect(await db.rows("select id, name from customers where id > 2")).toEqual([["3", "nobody"]]);
    expect(await db.rows("select id from debtors")).toEqual([["2"]]);
    await expect(db.run("insert into orders (id, customer, total) values (1, 9, 0)")).rejects.toThrow(/foreign key/i);
  });
});

test("a snapshot of a newer format is refused by name", async () => {
  const source = archiveOf("a.zip", { "datapackage.json": '{"rowhaul":{"formatVersion":2}}' });
  expect((await failure(importData(source, newPath("a.db")))).message).toMatch(/format 2.*Upgrade/);
});

test("row security that would hide rows fails the snapshot", async () => {
  const user = `u${Date.now()}`;
  const db = await postgres.create(
    `${SMALL}; create role ${user} login password 'p'; grant select on t to ${user}; alter table t enable row level security`,
  );
  const folder = folderOf();
  expect((await failure(snapshot(db.url.replace(/\/\/.*@/, `//${user}:p@`), folder))).message).toMatch(
    /row-level security/,
  );
  expect(readdirSync(folder)).toEqual([]);
});

test.each(running(mariadb, mysql8))(
  "rights that may hide tables of $name fail the snapshot, and MyISAM is warned of",
  async (engine) => {
    const user = `u${Date.now()}`;
    const db = await engine.create(
      `${SMALL}; create table hidden (a int) engine = MyISAM; create user ${user}@'127.0.0.1' identified by 'p'; grant select on t to ${user}@'127.0.0.1'`,
    );
    const limited = db.url.replace(/\/\/.*@/, `//${user}:p@`);
    expect((await failure(snapshot(limited, folderOf()))).message).toMatch(/may be hidden/);
    expect((await snapshot(limited, folderOf(), { table: "t" })).tables).toHaveLength(1);
    expect((await snapshot(db.url, folderOf())).warnings).toEqual([expect.stringContaining("MyISAM")]);
  },
);

describe("retention", () => {
  const kept = (times, rules) => {
    const all = times.map((text) => ({ text, time: new Date(`${text}:00Z`) }));
    return all.filter((member) => !expired(all, rules).includes(member)).map(({ text }) => text);
  };
  const TIMES = ["2026-10-31T02", "2026-11-29T02", "2026-11-30T02", "2026-12-06T23", "2026-12-07T00", "2026-12-07T09"];

  test.each([
    [{}, [0, 1, 2, 3, 4, 5]],
    [{ keepLast: 2 }, [4, 5]],
    [{ keepDaily: 3 }, [2, 3, 5]],
    [{ keepWeekly: 3 }, [1, 3, 5]],
    [{ keepMonthly: 9, keepLast: 2 }, [0, 2, 4, 5]],
  ])("%j", (rules, positions) => expect(kept(TIMES, rules)).toEqual(positions.map((position) => TIMES[position])));

  test("pruning twice removes nothing more, and never the newest", () =>
    fc.assert(
      fc.property(
        fc.uniqueArray(fc.nat(9000), { minLength: 1 }),
        fc.record({ keepLast: fc.nat(3), keepDaily: fc.nat(9), keepWeekly: fc.nat(5), keepMonthly: fc.nat(3) }),
        (hours, rules) => {
          const times = hours.map((hour) => new Date(hour * 3_600_000).toISOString().slice(0, 13)).sort();
          const once = kept(times, rules);
          expect([kept(once, rules), once.at(-1)]).toEqual([once, times.at(-1)]);
        },
      ),
    ));

  test("touches only this database's snapshots, and only after a good one", async () => {
    const [{ url }, namesake] = [await sqlite.create(SMALL), await sqlite.create(SMALL)];
    const folder = folderOf({
      "notes.txt": "",
      "test-old-20200101T000000Z.zip": "",
      "test-20200101T000000Z.zip.bak": "",
    });
    const plant = async (source, name, options) =>
      copyFileSync((await snapshot(source, folderOf(), options)).path, join(folder, name));
    await plant(url, "test-20200101T000000Z.zip");
    await plant(url, "test-20200102T000000Z.zip");
    await plant(namesake.url, "test-20200103T000000Z.zip");
    await plant(url, "test-20200104T000000Z.zip", { schemaOnly: true });
    const before = readdirSync(folder);
    expect((await rowhaul(["snapshot", url, folder, "--keep-last", "2", "--dry-run"])).stdout).toMatch(
      /^would write .*\nwould remove .*test-20200101T000000Z.zip\n$/,
    );
    const good = readFileSync(url);
    writeFileSync(url, "not a database at all, whatever its name says");
    await failure(snapshot(url, folder, { keepLast: 1 }));
    expect(readdirSync(folder)).toEqual(before);
    writeFileSync(url, good);
    const { path, pruned, warnings } = await snapshot(url, folder, { keepLast: 2 });
    expect([pruned.map((other) => basename(other)), warnings]).toEqual([
      ["test-20200101T000000Z.zip"],
      [expect.stringContaining("left alone")],
    ]);
    expect(readdirSync(folder).sort()).toEqual(
      [...before.filter((name) => name !== "test-20200101T000000Z.zip"), basename(path)].sort(),
    );
  });

  test("a folder that is a file is an error", async () => {
    expect((await failure(snapshot((await sqlite.create(SMALL)).url, fileOf("a", "")))).code).toBe("IO");
  });
});
