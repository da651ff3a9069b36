import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import fc from "fast-check";
import { importData, snapshot, verify } from "rowhaul";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { MAIN, rowhaul, startCommand } from "../support/command.js";
import { IS_LONG, SERVERS, shareOf, sqlite, withOneMysql } from "../support/engines.js";
import { fileOf, folderOf, lines, newPath } from "../support/files.js";
import { cuttingProxy } from "../support/proxy.js";

const ROWS = 150_000;
const OLD = "create table t (id int); insert into t values (1)";
let [csv, full] = [];
beforeAll(async () => {
  csv = fileOf("t.csv", `id,note\n${lines(ROWS, (n) => `${n},${(n * 2654435761).toString(36).repeat(9)}`)}`);
  full = (await sqlite.create()).url;
  await importData(csv, full);
});

const moments = () => fc.sample(fc.integer({ min: 200, max: 1200 }), IS_LONG ? 4 : 2);
async function interrupted(args, signal, delay) {
  const { child, result } = startCommand(args);
  await Promise.race([setTimeout(delay), result]);
  child.kill(signal);
  return result;
}
const expectFailure = ({ status, stderr }, cause) =>
  expect([status, stderr]).toEqual([1, expect.stringMatching(cause)]);

describe.each(withOneMysql(0))("$name", (engine) => {
  test("a killed load leaves the old table or the new one, and the next run no trace", async () => {
    const db = await engine.create(OLD);
    for (const delay of moments()) {
      await interrupted(["import", csv, db.url, "--if-exists", "replace"], "SIGKILL", delay);
      expect(["1", `${ROWS}`]).toContain((await db.rows("select count(*) from t"))[0][0]);
    }
    // A run counts as alive until its server has undone its rows.
    await vi.waitFor(
      async () => {
        await importData(csv, db.url, { ifExists: "replace" });
        expect(await db.tables()).toEqual(["t"]);
      },
      { timeout: 60_000 },
    );
  });

  test.each(shareOf(engine, ["SIGINT", "SIGTERM"]))("%s undoes a load", async (signal) => {
    const db = await engine.create(OLD);
    const { child, result } = startCommand(["import", "-", db.url, "--if-exists", "replace", "--into", "t"]);
    await new Promise((done) => child.stdin.write(readFileSync(csv), done));
    child.kill(signal);
    expectFailure(await result, /stopped/);
    expect([await db.tables(), await db.rows("select * from t")]).toEqual([["t"], [["1"]]]);
  });
});

describe.each(withOneMysql(0, SERVERS))("$name", (engine) => {
  test("a connection that drops during a load leaves the table as it was", async () => {
    const db = await engine.create(OLD);
    const proxy = await cuttingProxy(db.url, 4 << 20);
    expectFailure(
      await rowhaul(["migrate", full, proxy.url, "--if-exists", "replace"]).finally(proxy.close),
      /connection/i,
    );
    expect([await db.tables(), await db.rows("select * from t")]).toEqual([["t"], [["1"]]]);
  });

  test("a connection that drops during a read leaves no archive and no database", async () => {
    const [db, folder] = [await engine.create(), folderOf()];
    await importData(csv, db.url);
    for (const [command, target] of shareOf(engine, [
      ["snapshot", folder],
      ["export", join(folder, "a.tar.gz")],
      ["migrate", join(folder, "a.db")],
    ])) {
      const proxy = await cuttingProxy(db.url, 4 << 20);
      expectFailure(await rowhaul([command, proxy.url, target]).finally(proxy.close), /connection/i);
      expect(readdirSync(folder)).toEqual([]);
    }
  });

  test("a wrong password is named and not shown", async () => {
    const result = await rowhaul(["snapshot", (await engine.create()).url.replace(/:[^:]*@/, ":hunter2@"), folderOf()]);
    expectFailure(result, /password/);
    expect(result.stderr).not.toContain("hunter2");
  });
});

test("a killed snapshot damages no other, and the next run clears what it left", async () => {
  const folder = folderOf();
  await snapshot(full, folder);
  const { child, result } = startCommand(["snapshot", full, folder, "--keep-last", "1"]);
  while (readdirSync(folder).length < 2) await setTimeout(2);
  child.kill("SIGKILL");
  await result;
  expect(readdirSync(folder).filter((name) => name.endsWith(".partial"))).toHaveLength(1);
  for (const delay of moments()) await interrupted(["snapshot", full, folder], "SIGKILL", delay);
  await snapshot(full, folder);
  for (const name of readdirSync(folder))
    expect([name.endsWith(".zip"), (await verify(join(folder, name))).equal]).toEqual([true, true]);
});

test("a full disk is named, and leaves nothing", async () => {
  const folder = folderOf();
  const limited = (...args) =>
    spawnSync("bash", ["-c", 'trap "" XFSZ; ulimit -f 300; exec "$@"', "-", process.execPath, MAIN, ...args], {
      encoding: "utf8",
    });
  expectFailure(limited("snapshot", full, folder), /larger than the system allows/);
  expectFailure(limited("import", csv, join(folder, "a.db")), /disk/);
  expect(readdirSync(folder)).toEqual([]);
  expectFailure(await rowhaul(["export", full, "/dev/full", "--format", "zip"]), /disk is full/);
});

test("a closed pipe is named", async () => {
  const { child, result } = startCommand(["export", full, "-"]);
  child.stdout.once("data", () => child.stdout.destroy());
  expectFailure(await result, /closed the pipe|connection was cut/);
});

test("a locked SQLite file is named", async () => {
  const { url } = await sqlite.create(OLD);
  const holder = new Sqlite(url).exec("begin exclusive");
  const results = await Promise.all([
    rowhaul(["import", csv, url, "--if-exists", "replace"]),
    rowhaul(["snapshot", url, newPath("b")]),
  ]).finally(() => holder.close());
  for (const result of results) expectFailure(result, /locked/);
});
