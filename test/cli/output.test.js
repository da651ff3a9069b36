import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { MAIN, rowhaul } from "../support/command.js";
import { sqlite } from "../support/engines.js";
import { folderOf, hasTools, lines } from "../support/files.js";

const CSV = "a\n1\n";
const SMALL = "create table t (a int); insert into t values (1)";
const BIG = `create table t (a text); with recursive n(i) as (select 1 union all select i + 1 from n where i < 1000) insert into t select hex(randomblob(200)) from n`;

/** Runs a script in the folder of `test.db`, with the command as `rowhaul`. */
function shell(script, { url }) {
  const options = { cwd: dirname(url), env: { ...process.env, NODE: process.execPath, MAIN, SHELL: "bash" } };
  const read = (name) => readFileSync(join(options.cwd, name), "utf8");
  return new Promise((resolve) =>
    execFile(
      "bash",
      ["-c", `rowhaul() { "$NODE" "$MAIN" "$@"; }; export -f rowhaul; ${script}`],
      options,
      (_, stdout, stderr) => resolve({ stdout, stderr, read, names: readdirSync(options.cwd) }),
    ),
  );
}

describe("standard output by its path", () => {
  test("gets data alone in a socket", async () => {
    const { stdout, stderr } = await rowhaul(["export", (await sqlite.create(SMALL)).url, "/dev/stdout"]);
    expect([stdout, stderr]).toEqual([CSV, expect.stringContaining("1 row")]);
  });

  test("is appended to, as is another descriptor", async () => {
    const script = `echo old > o.csv; ln -s /dev/fd/1 link
      rowhaul export test.db link >> o.csv; rowhaul export test.db o.csv >> o.csv 2>&1; rowhaul export test.db /dev/fd/3 3>> o.csv`;
    expect((await shell(script, await sqlite.create(SMALL))).read("o.csv")).toBe(`old\n${CSV.repeat(3)}`);
  });

  test("takes rejects alone in a pipe", async () => {
    const script = `printf 'a,b\\n1,2\\n3,4\\n5,6,7\\n8,9\\n' > u.csv; rowhaul import u.csv test.db --rejects /dev/fd/1 | cat`;
    const { stdout, stderr } = await shell(script, await sqlite.create(SMALL));
    expect([stdout, stderr]).toEqual([
      expect.stringMatching(/^file,.*\n.*5,6,7.*\n$/),
      expect.stringMatching(/1 rejected/),
    ]);
  });
});

describe("a write error", () => {
  test.skipIf(!hasTools("prlimit"))("at any byte of any format is reported, and changes nothing", async () => {
    const [db, cwd] = [await sqlite.create(BIG), folderOf()];
    // One process tries them all, and lowers its own limit on the size of files.
    const script = `
      const { exportData, snapshot } = await import(process.argv[1]);
      const { execFileSync } = await import("node:child_process");
      const sh = (line) => String(execFileSync("sh", ["-c", line]));
      const state = () => sh("find . -type f -exec cksum {} + | sort");
      for (const name of ["zip", "tar", "tar.zst", "csv.gz", "jsonl", "sql", "sql.gz", "d/", "snapshots"]) {
        const target = "o." + name;
        const run = () => (name === "snapshots" ? snapshot : exportData)(process.argv[2], target);
        await run();
        const [before, size] = [state(), Number(sh("find " + target + " -type f -printf '%s\\\\n' | sort -n | tail -1"))];
        for (const limit of [0, size >> 1, size - 50]) {
          sh("prlimit --pid " + process.pid + " --fsize=" + limit + ":");
          const error = await run().catch((error) => error);
          sh("prlimit --pid " + process.pid + " --fsize=unlimited:");
          console.log(error.code, error.place?.path[0] === target, state() === before);
        }
      }`;
    const args = ["--input-type=module", "-e", script, join(MAIN, "../../index.js"), db.url];
    const printed = await new Promise((done) =>
      execFile(process.execPath, args, { cwd }, (_, out, err) => done(out + err)),
    );
    expect(printed).toBe(lines(27, () => "IO true true"));
  });

  test("in the last write to a redirected output is reported, and undone", async () => {
    const script = `echo old > o.csv; ulimit -f 1; rowhaul export test.db - --where t=rowid=1 --format sql >> o.csv; echo $?`;
    const { stdout, stderr, read } = await shell(
      script,
      await sqlite.create("create table t (a); insert into t values (hex(zeroblob(600)))"),
    );
    expect([stdout, stderr, read("o.csv")]).toEqual(["1\n", expect.stringMatching(/standard output.*larger/), "old\n"]);
  });

  test("in a SQLite target names it, and leaves the older rejects", async () => {
    const script = `(echo a,b; seq 30000 | sed s/$/,x/; echo 1,2,3) > u.csv; echo old > r.csv; ulimit -f 100
      rowhaul import u.csv new.db --rejects r.csv; echo $?`;
    const { stdout, stderr, read, names } = await shell(script, await sqlite.create(SMALL));
    expect([stdout, stderr, read("r.csv"), names]).toEqual([
      "1\n",
      expect.stringMatching(/new\.db.*free space/),
      "old\n",
      ["r.csv", "test.db", "u.csv"],
    ]);
  });

  test.skipIf(!existsSync("/dev/full"))("in what is printed fails only a run that has changed nothing", async () => {
    const script = `for flag in --dry-run --json; do rowhaul migrate test.db new.db $flag > /dev/full; echo $?; done`;
    const { stdout, stderr } = await shell(script, await sqlite.create(SMALL));
    expect([stdout, stderr]).toEqual([
      "1\n0\n",
      expect.stringMatching(/^rowhaul: .*full.*\nwarning: .*summary is lost/),
    ]);
  });
});

test.skipIf(!hasTools("script"))("no name or value drives a terminal, and a pipe gets them exactly", async () => {
  const odd = "\x1b]0;x\x07\x9b\x7f\u202e\r";
  const db = await sqlite.create(
    `create table "t${odd}" ("c${odd}" text default '${odd}' check ("c${odd}" <> 'x')); insert into "t${odd}" values ('${odd}')`,
  );
  const commands = `rowhaul migrate test.db new.db --dry-run; rowhaul export test.db a.zip --json; rowhaul inspect a.zip
    rowhaul ls in --json; rowhaul verify a.zip in; rowhaul "--$ODD"
    rowhaul import bad.csv bad.db --rejects /dev/stderr`;
  const { stdout, read } = await shell(
    `export ODD='${odd}'; mkdir in; printf 'a\\nb\\n' > "in/$ODD.csv"; printf 'a,b\\n1,2\\n3,4\\n5,6,"%s"\\n' "$ODD" > bad.csv
    script -qec '${commands}' /dev/null
    rowhaul migrate test.db new.db --dry-run > ddl; script -qec 'rowhaul export test.db -' /dev/null > data`,
    db,
  );
  expect(stdout.replaceAll("\r\x1b[K", "").replaceAll("\r\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
  expect(stdout).toMatch(
    /CREATE TABLE "t\\u001b.*"tables".*1 row.*"entries".*A and B differ.*unknown option.*5,6,""\\u001b/s,
  );
  expect([read("ddl"), read("data")]).toEqual([
    expect.stringContaining(`"t${odd}"`),
    expect.stringContaining(`"c${odd}"`),
  ]);
});
