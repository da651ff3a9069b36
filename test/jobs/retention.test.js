import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { snapshot } from "../../src/index.js";
import { checkData } from "../../src/jobs/snapshot/examine.js";
import { SnapshotSize } from "../../src/jobs/snapshot/snapshot-size.js";
import { diskStore } from "../../src/jobs/snapshot/store.js";
import { rowhaul } from "../support/command.js";
import { sqlite } from "../support/engines.js";
import { archiveOf, folderOf } from "../support/files.js";
import { hasMinio, useMinio } from "../support/s3.js";

const FULL = `create table a (v); create table b (v); create table c (v); insert into b values (1); insert into c values (1);
  with recursive n(i) as (select 1 union all select i + 1 from n where i < 2000) insert into a select hex(randomblob(50)) from n`;
const dated = (month) => `n-2020${String(month).padStart(2, "0")}01T000000Z.zip`;
const take = (url, folder, options) => snapshot(url, folder, { name: "n", ...options });
const bytesOf = async (url) => readFileSync((await take(url, folderOf())).path);

function onDisk() {
  const url = folderOf();
  return { url, put: (name, bytes) => writeFileSync(join(url, name), bytes), keys: () => readdirSync(url) };
}

function rules(newStore, names) {
  test.each(names)("%s counts no damaged file", async (rule) => {
    const [{ url }, store] = [await sqlite.create(FULL), await newStore()];
    const good = await bytesOf(url);
    const flipped = Buffer.from(good);
    flipped[good.length >> 1] ^= 1;
    const files = [good, good, Buffer.alloc(0), good.subarray(0, -9), Buffer.alloc(good.length), flipped];
    files.push(Buffer.from(good).fill(0, 40_000, 50_000), readFileSync(archiveOf("a.zip", { "a.csv": "a\n1\n" })));
    for (const [index, bytes] of files.entries()) await store.put(dated(index + 1), bytes);
    const { path, warnings } = await take(url, store.url, { [rule]: 2 });
    expect(await store.keys()).toEqual([...[2, 3, 4, 5, 6, 7, 8].map(dated), basename(path)]);
    expect(warnings).toEqual([expect.stringMatching(/^cannot be read.*0301T000000Z.zip \(it is empty\).* 1 more$/)]);
  });

  test("a loss stops pruning night after night, until it is accepted once", async () => {
    const [db, store] = [await sqlite.create(FULL), await newStore()];
    for (const month of [1, 2]) await store.put(dated(month), await bytesOf(db.url));
    await db.run("delete from a; delete from b");
    for (const month of [3, 4]) await store.put(dated(month), await bytesOf(db.url));
    expect(await take(db.url, store.url, { keepLast: 1 })).toMatchObject({
      pruned: [],
      warnings: [expect.stringMatching(/nothing was pruned.*20200201.*--accept-loss/)],
    });
    const accepted = await take(db.url, store.url, { keepMonthly: 4, acceptLoss: true });
    const later = await take(db.url, store.url, { keepMonthly: 4 });
    expect([accepted.warnings, later.warnings, later.pruned]).toEqual([[], [], [accepted.path]]);
    expect(await store.keys()).toContain(dated(2));
    const last = await take(db.url, store.url, { keepLast: 1 });
    expect(await store.keys()).toEqual([basename(last.path)]);
  });
}

describe("on disk", () => {
  rules(onDisk, ["keepLast", "keepDaily", "keepWeekly", "keepMonthly"]);

  test("snapshots of bad nights push out no full one when the database is back", async () => {
    const [{ url }, empty, store] = [await sqlite.create(FULL), await sqlite.create("vacuum"), onDisk()];
    for (const month of [1, 2, 3, 4]) store.put(dated(month), await bytesOf(month < 3 ? url : empty.url));
    mkdirSync(join(store.url, dated(5)));
    const { path } = await take(url, store.url, { keepLast: 2 });
    expect(store.keys()).toEqual([dated(2), dated(4), dated(5), basename(path)]);
  });

  test.each([
    ["most rows are gone", "delete from a where rowid > 1", {}, /3 rows, against 2002/],
    ["a table is filtered", "vacuum", { where: { a: "rowid > 5" } }, /not given all of "a"/],
    ["a table is left out", "vacuum", { excludeTable: "b" }, /not given all of "b"/],
  ])("when %s, the larger snapshots stay and the later ones are pruned", async (_, change, options, reason) => {
    const [db, store] = [await sqlite.create(FULL), onDisk()];
    store.put(dated(1), await bytesOf(db.url));
    await db.run(change);
    store.put(dated(2), readFileSync((await take(db.url, folderOf(), options)).path));
    const { path, warnings } = await take(db.url, store.url, { ...options, keepLast: 1 });
    expect([store.keys(), warnings]).toEqual([[dated(1), basename(path)], [expect.stringMatching(reason)]]);
  });

  test("a link or a pipe takes no snapshot's place", async () => {
    const [{ url }, store] = [await sqlite.create(FULL), onDisk()];
    store.put(dated(1), await bytesOf(url));
    symlinkSync(dated(1), join(store.url, dated(2)));
    execFileSync("mkfifo", [join(store.url, dated(3))]);
    expect(await take(url, store.url, { keepLast: 2 })).toMatchObject({
      pruned: [],
      warnings: [expect.stringMatching(/not a regular file.*not a regular file/)],
    });
  });

  test("the command warns under --quiet", async () => {
    const [db, store] = [await sqlite.create(FULL), onDisk()];
    store.put(dated(1), await bytesOf(db.url));
    await db.run("drop table a; drop table b");
    const { status, stderr } = await rowhaul(["snapshot", db.url, store.url, "--name=n", "--keep-last=1", "--quiet"]);
    expect([status, stderr, store.keys()[0]]).toEqual([0, expect.stringContaining("1 of the 3 tables"), dated(1)]);
  });

  test("a snapshot too large to read is sampled for holes", async () => {
    const [good, store] = [await bytesOf((await sqlite.create(FULL)).url), onDisk()];
    store.put("good", good);
    store.put("holed", good.fill(0, 40_000, 60_000));
    await checkData(diskStore(store.url), "good", false);
    await expect(checkData(diskStore(store.url), "holed", false)).rejects.toThrow(/damaged|cut short/);
  });
});

describe.skipIf(!hasMinio)("on S3", () => rules(useMinio().newBucket, ["keepDaily"]));

test.each([
  [{ a: 9, b: 9, c: 9 }, { a: 9 }, "lost"],
  [{ a: 9, b: 9 }, { a: 0, b: 0 }, "lost"],
  [{ a: 9 }, { other: 9 }, "lost"],
  [{ users: 900, migrations: 9 }, { users: 0, migrations: 9 }, "shrunk"],
  [{ users: 900, migrations: 9 }, { migrations: 9, note: 1 }, "shrunk"],
  [{ log: 9000 }, { log: 1 }, "shrunk"],
  [{ log: 9000, a: 90, b: 90 }, { log: 9000, a: 1, b: 1 }, "shrunk"],
  [{ a: 9, b: 9, c: 9 }, { a: 9, b: 9 }, "as good"],
  [{ users: 9, queue: 20 }, { users: 9, queue: 0 }, "as good"],
  [{ a: 9, may: 900, june: 900 }, { a: 9, july: 900, august: 1 }, "as good"],
  [{}, {}, "as good"],
])("from %j to %j is %s", (before, after, verdict) => {
  const [then, now] = [before, after].map((rows) => new SnapshotSize(new Map(Object.entries(rows))));
  expect(now.lossSince(then) ? "lost" : now.shrinkageSince(then) ? "shrunk" : "as good").toBe(verdict);
});
