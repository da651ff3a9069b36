import { once as nextEvent } from "node:events";
import { readFileSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { beforeAll, describe, expect, test } from "vitest";
import { exportData, importData, inspect, snapshot, verify } from "../../src/index.js";
import { partBytes } from "../../src/io/s3/upload.js";
import { failure, rowhaul, startCommand } from "../support/command.js";
import { sqlite } from "../support/engines.js";
import { folderOf, newPath } from "../support/files.js";
import { hasMinio, useMinio } from "../support/s3.js";

const SMALL = "create table small (a); insert into small values (1); create table empty (a)";
const BIG = `${SMALL}; create table big (a text); with recursive n(i) as (select 1 union all select i + 1 from n where i < 18000) insert into big select hex(randomblob(500)) from n`;
const ELSEWHERE = ".rowhaul-0000aaaa-77-0000bbbb-1.partial";

describe.skipIf(!hasMinio)("S3", () => {
  const { relay, newBucket } = useMinio();
  let [small, big] = [];
  beforeAll(async () => {
    [small, big] = [(await sqlite.create(SMALL)).url, (await sqlite.create(BIG)).url];
  });
  const sent = (kind) => relay.requests.filter((request) => request.kind === kind);
  const once = (kind, act) => {
    let isDone = false;
    relay.interfere = (exchange) => {
      if (isDone || exchange.kind !== kind) return false;
      isDone = true;
      return act(exchange);
    };
  };
  /** Starts the command, and holds its first request of a kind. */
  const heldAt = (kind, args) =>
    new Promise((resolve) => {
      once(kind, ({ pass }) => {
        resolve({ ...run, pass });
        return true;
      });
      const run = startCommand(args);
    });
  const kill = ({ child, result }) => child.kill("SIGKILL") && result;

  describe("an export", () => {
    test("goes up in parts, and one table of it comes down in ranges", async () => {
      const bucket = await newBucket({ isVersioned: true });
      const target = `${bucket.url}/a b/ä+.zip`;
      await exportData(big, target);
      expect([sent("part").length, await bucket.everything()]).toEqual([2, ["a b/ä+.zip"]]);
      expect((await verify(big, target)).equal).toBe(true);
      relay.requests = [];
      expect((await importData(target, newPath("a.db"), { table: "small" })).tables).toMatchObject([{ rows: 1 }]);
      const lengths = sent("get").map(({ headers }) => headers.range.match(/\d+/g).reduce((from, to) => to - from));
      expect(lengths.reduce((sum, length) => sum + length)).toBeLessThan(2 << 20);
    });

    test("has parts of one size, but for the last", async () => {
      const target = `${(await newBucket()).url}/a.tar`;
      await exportData(big, target);
      const sizes = sent("part").map(({ headers }) => Number(headers["content-length"]));
      expect([sizes.slice(0, -1), (await verify(target)).equal]).toEqual([[8 << 20, 8 << 20], true]);
    });

    test("names a doubled slash that the store cannot keep", async () => {
      const bucket = await newBucket({ isVersioned: true });
      for (const [run, key] of [
        [exportData, "a//b.zip"],
        [exportData, "/a/"],
        [snapshot, "a//"],
        [snapshot, "/a"],
      ])
        expect((await failure(run(small, `${bucket.url}/${key}`))).message).toMatch(/doubled slash/);
      expect(await bucket.everything()).toEqual([]);
    });

    test("whose files look like error pages is read again", async () => {
      const { url } = await sqlite.create('create table a ("<html>"); create table b ("not found")');
      const bucket = await newBucket();
      await exportData(url, `${bucket.url}/out`);
      expect((await verify(url, `${bucket.url}/out`)).equal).toBe(true);
      expect((await inspect(`${bucket.url}/out/b.csv`)).tables).toHaveLength(1);
    });

    test("that fails leaves nothing", async () => {
      const bucket = await newBucket({ isVersioned: true });
      relay.interfere = ({ query, refuse }) => query.get("partNumber") === "2" && refuse(403, "AccessDenied");
      expect((await failure(exportData(big, `${bucket.url}/a.tar`))).code).toBe("IO");
      expect(await bucket.everything()).toEqual([]);
    });

    test("needs no right but to write", async () => {
      const bucket = await newBucket();
      relay.interfere = ({ kind, refuse }) => /list|delete|head/.test(kind) && refuse(403, "AccessDenied");
      await exportData(big, `${bucket.url}/a.tar`);
      expect(await bucket.everything()).toEqual(["a.tar"]);
    });

    test("fills an empty prefix, and only that", async () => {
      const bucket = await newBucket({ isVersioned: true });
      await bucket.put("out2/a.csv", "a\n1\n");
      expect((await rowhaul(["export", small, `${bucket.url}/out`])).status).toBe(0);
      const made = ["out/checksums.json", "out/datapackage.json", "out/empty.csv", "out/small.csv", "out2/a.csv"];
      expect([await bucket.everything(), (await verify(small, `${bucket.url}/out`)).equal]).toEqual([made, true]);
      expect((await failure(exportData(small, `${bucket.url}/out/`))).message).toMatch(
        /already holds "checksums.json"/,
      );
      expect((await failure(exportData(small, `${bucket.url}/out/`, { format: "zip" }))).code).toBe("USAGE");
      expect(await bucket.everything()).toEqual(made);
      await exportData(small, `${bucket.url}/lines/`, { format: "jsonl" });
      expect(await bucket.get("lines/empty.jsonl")).toHaveLength(0);
    });

    test("to a prefix takes its files back if the last one fails, and is refused if it was cut off", async () => {
      const bucket = await newBucket({ isVersioned: true });
      relay.interfere = ({ kind, key, refuse }) =>
        kind === "complete" && key.endsWith("checksums.json") && refuse(403, "AccessDenied");
      expect((await failure(exportData(small, `${bucket.url}/out`))).code).toBe("IO");
      expect(await bucket.everything()).toEqual([]);
      relay.interfere = undefined;
      await exportData(small, `${bucket.url}/out`);
      await bucket.remove("out/checksums.json");
      expect((await failure(importData(`${bucket.url}/out`, newPath("a.db")))).code).toBe("BAD_SNAPSHOT");
    });
  });

  describe("a source", () => {
    const tablesIn = async (location) => (await inspect(location)).tables.map(({ name }) => name);

    test("may be a prefix, with or without its slash", async () => {
      const bucket = await newBucket();
      for (const name of ["day/a", "day/sub/b", "day2/c", "day"]) await bucket.put(`${name}.csv`, "x\n1\n");
      const day = `${bucket.url}/day`;
      expect([await tablesIn(day), await tablesIn(`${day}/`), await tablesIn(`${day}/sub`)]).toEqual([
        ["a", "b"],
        ["a", "b"],
        ["b"],
      ]);
      expect((await rowhaul(["ls", day])).stdout).toMatch(/^a\.csv\n(sub\/\n)?sub\/b\.csv\n$/);
      const db = newPath("a.db");
      expect((await rowhaul(["import", day, db])).status).toBe(0);
      expect((await rowhaul(["verify", day, db])).status).toBe(0);
      relay.interfere = ({ kind, refuse }) => kind === "head" && refuse(403, "AccessDenied");
      expect(await tablesIn(day)).toEqual(["a", "b"]);
    });

    test.each([
      [{ etag: '"other"' }, /changed by someone else/],
      [{ "content-range": "bytes 1-4/5" }, /another range/],
      [{ "content-encoding": "br" }, /encoding "br"/],
    ])("whose answer has %j fails", async (headers, message) => {
      const bucket = await newBucket();
      await bucket.put("a.csv", "x\n1\n");
      relay.interfere = ({ kind, replyWith }) => kind === "get" && replyWith(headers);
      expect((await failure(inspect(`${bucket.url}/a.csv`))).message).toMatch(message);
    });

    test("that is a web page fails, and so does a listing that stops early", async () => {
      const bucket = await newBucket();
      await bucket.put("day/a.csv", "<!DOCTYPE html>\n<p>Sign in\n");
      for (const key of ["day/a.csv", "day"])
        expect((await failure(inspect(`${bucket.url}/${key}`))).message).toMatch(/web page/);
      relay.interfere = ({ kind, reply }) => kind === "list" && reply((text) => text.replace("ted>false", "ted>true"));
      expect((await failure(inspect(`${bucket.url}/day/`))).message).toMatch(/rest of the listing/);
    });

    test("that is missing is named", async () => {
      const bucket = await newBucket();
      await bucket.put("day2/a.csv", "x\n1\n");
      const path = [`${bucket.url}/day`];
      expect(await failure(inspect(path[0]))).toMatchObject({ code: "NOT_FOUND", place: { path } });
      expect((await failure(inspect(`${bucket.url}-not/day`))).message).toMatch(/no such bucket/);
    });
  });

  describe("a snapshot's name", () => {
    const STORES = {
      "ignores the condition": ({ kind, passChanged }) =>
        kind === "complete" && passChanged({ without: "if-none-match" }),
      "rejects the condition and copies no parts": ({ kind, headers, refuse }) =>
        (headers["if-none-match"] || kind === "copy part") && refuse(501, "NotImplemented"),
    };

    test("is its own among commands that run at once", async () => {
      const bucket = await newBucket({ isVersioned: true });
      const runs = await Promise.all([1, 2, 3, 4].map(() => rowhaul(["snapshot", small, `${bucket.url}/n`, "--json"])));
      expect(runs.map(({ status, stderr }) => status || stderr.match(/warning/))).toEqual([null, null, null, null]);
      expect(await bucket.everything()).toEqual(runs.map(({ stdout }) => bucket.keyOf(JSON.parse(stdout).path)).sort());
    });

    test.each(Object.keys(STORES))("is its own on a store that %s", async (habit) => {
      const bucket = await newBucket({ isVersioned: true, isOpen: true });
      relay.interfere = STORES[habit];
      const runs = await Promise.all([1, 2, 3].map(() => snapshot(small, bucket.url)));
      expect(await bucket.everything()).toEqual(runs.map(({ path }) => bucket.keyOf(path)).sort());
      expect([new Set(runs.map(({ path }) => path)).size, (await verify(small, runs[0].path)).equal]).toEqual([
        3,
        true,
      ]);
    });

    test("is given up to a writer who takes it at the last moment", async () => {
      const bucket = await newBucket();
      once("complete", ({ key }) => bucket.put(key, "theirs").then(() => false));
      const { path } = await snapshot(small, bucket.url);
      const [theirs, ...ours] = await bucket.everything();
      expect([String(await bucket.get(theirs)), ours]).toEqual(["theirs", [bucket.keyOf(path)]]);
    });

    test.each([
      ["a conflict", "complete", ({ refuse }) => refuse(409, "ConditionalRequestConflict")],
      ["a lost answer to its completion", "complete", ({ loseAnswer }) => loseAnswer()],
      ["a lost answer to its first upload", "put", ({ loseAnswer }) => loseAnswer()],
    ])("is on one copy after %s", async (_, kind, act) => {
      const bucket = await newBucket({ isVersioned: true });
      once(kind, act);
      const { path } = await snapshot(small, bucket.url);
      expect([await bucket.everything(), (await verify(small, path)).equal]).toEqual([[bucket.keyOf(path)], true]);
    });

    test("is not sought for ever", async () => {
      const bucket = await newBucket();
      relay.interfere = ({ kind, refuse }) => kind === "complete" && refuse(409, "ConditionalRequestConflict");
      expect((await failure(snapshot(small, bucket.url))).message).toMatch(/conflict for every name/);
      expect(await bucket.everything()).toEqual([]);
    });

    test("is not given to what fails its check", async () => {
      const bucket = await newBucket({ isVersioned: true });
      once("head", async ({ key }) => {
        const bytes = await bucket.get(key);
        await bucket.put(key, bytes.fill(0, 150, 200));
        return false;
      });
      expect((await failure(snapshot(small, bucket.url))).code).toBe("BAD_SNAPSHOT");
      expect([sent("begin"), await bucket.everything()]).toEqual([[], []]);
    });
  });

  describe("retention", () => {
    const dated = (day) => `n/test-2020010${day}T000000Z.zip`;
    const plant = async (bucket, source, days) => {
      const bytes = readFileSync((await snapshot(source, folderOf())).path);
      for (const day of days) await bucket.put(dated(day), bytes);
    };

    test("follows the pages of a listing, and stays in its prefix", async () => {
      const bucket = await newBucket({ isOpen: true });
      await plant(bucket, small, [1, 2, 3, 4, 5]);
      await bucket.put(dated(1).replace("/", "2/"), await bucket.get(dated(1)));
      relay.interfere = ({ kind, passChanged }) => kind === "list" && passChanged({ parameters: "&max-keys=2" });
      const { path } = await snapshot(small, `${bucket.url}/n`, { keepLast: 3 });
      expect(await bucket.keys()).toEqual([dated(4), dated(5), bucket.keyOf(path), dated(1).replace("/", "2/")]);
    });

    test("keeps the newest of runs at once", async () => {
      const bucket = await newBucket();
      const runs = await Promise.all([1, 2, 3, 4].map(() => snapshot(small, bucket.url, { keepLast: 2 })));
      expect(await bucket.everything()).toEqual(
        runs
          .map(({ path }) => bucket.keyOf(path))
          .sort()
          .slice(2),
      );
      expect(runs.flatMap(({ warnings }) => warnings)).toEqual([]);
    });

    test("does not count a file that another run removes meanwhile", async () => {
      const bucket = await newBucket();
      await plant(bucket, small, [1]);
      await plant(bucket, (await sqlite.create(SMALL)).url, [2]);
      relay.interfere = ({ key }) => key === dated(2) && bucket.remove(key).then(() => false);
      const { path } = await snapshot(small, `${bucket.url}/n`, { keepLast: 2 });
      expect(await bucket.keys()).toEqual([dated(1), bucket.keyOf(path)]);
    });
  });

  describe("leftovers", () => {
    test.each([
      ["snapshot", "n", "part", () => big],
      ["snapshot", "n", "complete", () => small],
      ["export", "n/a.tar", "part", () => big],
      ["export", "n", "complete", () => small],
    ])("of %s to %s, killed at its %s request, are cleared", async (command, target, kind, source) => {
      const bucket = await newBucket({ isVersioned: true });
      await kill(await heldAt(kind, [command, source(), `${bucket.url}/${target}`]));
      expect(await bucket.uploads()).not.toEqual([]);
      // As after a restart of MinIO, uploads are found by their whole key alone.
      relay.interfere = ({ kind, query, refuse }) =>
        kind === "list uploads" && !query.has("prefix") && refuse(501, "NotImplemented");
      const { path } = await snapshot(small, `${bucket.url}/n`);
      expect(await bucket.everything()).toEqual([bucket.keyOf(path)]);
    });

    test("are not confused with a live run's upload of the same key", async () => {
      const bucket = await newBucket();
      const args = ["export", big, `${bucket.url}/a.tar`];
      const dead = await heldAt("begin", args);
      const live = await heldAt("part", args);
      await kill(dead);
      await exportData(small, `${bucket.url}/b.zip`);
      await live.pass();
      expect((await live.result).status).toBe(0);
      await exportData(small, `${bucket.url}/b.zip`);
      expect(await bucket.everything()).toEqual(["a.tar", "b.zip"]);
    });

    test("are not confused with the work of another thread", async () => {
      const bucket = await newBucket();
      const library = JSON.stringify(String(new URL("../../dist/src/index.js", import.meta.url)));
      const code = `import(${library}).then(({ snapshot }) => snapshot(...require("node:worker_threads").workerData))`;
      const inThread = () => nextEvent(new Worker(code, { eval: true, workerData: [small, bucket.url] }), "exit");
      once("head", () => inThread().then(() => false));
      await inThread();
      expect(await bucket.everything()).toEqual(Array(2).fill(expect.stringMatching(/^test-.*zip$/)));
    });

    test("of version 0.1 are cleared, with their versions, and nothing of others is", async () => {
      const bucket = await newBucket({ isVersioned: true, isOpen: true });
      await kill(await heldAt("head", ["snapshot", small, `${bucket.url}/n`]));
      const [dead] = await bucket.keys();
      const others = [`n/${ELSEWHERE}`, "n/.rowhaul-notes", "n/film.mov", dead.replace("/", "2/")];
      for (const key of [dead, ...others]) await bucket.beginUpload(key).then(() => bucket.put(key, "x"));
      const deleted = `n/${ELSEWHERE.replace("-1.", "-2.")}`;
      await bucket.put(deleted, "x").then(() => bucket.remove(deleted));
      relay.interfere = ({ kind, passChanged }) =>
        kind === "list versions" && passChanged({ parameters: "&max-keys=2" });
      const { path } = await snapshot(small, `${bucket.url}/n`);
      expect(await bucket.everything()).toEqual([...others, ...others, bucket.keyOf(path)].sort());
    });

    test("of another machine are cleared after a day without a part", async () => {
      const bucket = await newBucket();
      await bucket.put(`${ELSEWHERE}/a.tar.claim`, Buffer.alloc(0));
      await bucket.beginUpload("a.tar");
      const ageing = (kinds) => (exchange) =>
        kinds.includes(exchange.kind) &&
        exchange.reply((text) => text.replace(/(<LastModified>|<Initiated>)\d{4}/g, "$12020"));
      relay.interfere = ageing(["list versions", "list uploads"]);
      await exportData(small, `${bucket.url}/b.zip`);
      expect(await bucket.uploads()).toEqual(["a.tar"]);
      relay.interfere = ageing(["list versions", "list uploads", "list parts"]);
      await exportData(small, `${bucket.url}/b.zip`);
      expect(await bucket.everything()).toEqual(["b.zip"]);
    });

    test.each([
      ["list versions", true],
      ["delete version", false],
    ])("are none without the right to %s, where versioning is %s", async (right, isVersioned) => {
      const bucket = await newBucket({ isVersioned });
      relay.interfere = ({ kind, refuse }) => kind === right && refuse(403, "AccessDenied");
      const { path, warnings } = await snapshot(small, bucket.url);
      expect([await bucket.everything(), warnings]).toEqual([[bucket.keyOf(path)], []]);
    });

    test.each(["begin", "copy part"])("are none when a run is stopped at its %s request", async (kind) => {
      const [bucket, stop] = [await newBucket({ isVersioned: true }), new AbortController()];
      once(kind, () => stop.abort());
      expect((await failure(snapshot(small, bucket.url, { signal: stop.signal }))).code).toBe("ABORTED");
      expect(await bucket.everything()).toEqual([]);
    });

    test("that a lock keeps are hidden and warned of", async () => {
      const bucket = await newBucket({ isLocked: true });
      const runs = [await snapshot(small, bucket.url), await snapshot(small, bucket.url)];
      expect(await bucket.keys()).toEqual(runs.map(({ path }) => bucket.keyOf(path)));
      expect(runs[1].warnings).toEqual([expect.stringContaining("second copy")]);
    });
  });
});

test("parts are equal until half of them are used, and always if their size is set", () => {
  const mib = (setting) => [0, 4999, 5000, 9999].map((before) => partBytes(before, setting) / 2 ** 20);
  expect([mib(""), mib("64")]).toEqual([
    [16, 16, 160, 160],
    [64, 64, 64, 64],
  ]);
  expect(() => mib("4")).toThrow("ROWHAUL_S3_PART_MIB");
});
