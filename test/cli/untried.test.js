import { describe, expect, inject, test, vi } from "vitest";
import { driver as sqliteDriver } from "../../drivers/sqlite/connection.js";
import { createProgram } from "../../src/cli/program.js";
import { importData, registerDriver, selftest, verify } from "../../src/index.js";
import { odbcPostgres } from "../conformance/engines.js";
import { freePort } from "../servers/process.js";
import { rowhaul } from "../support/command.js";
import { sqlite } from "../support/engines.js";
import { fileOf, newPath } from "../support/files.js";

const lineOf = (engine) => new RegExp(`^warning: the ${engine} driver is untried.*rowhaul selftest[^\n]*\n`);

test.each([
  ["sqlserver", "SQL Server"],
  ["oracle", "Oracle"],
])("%s says that it is untried before the connection is refused", async (scheme, engine) => {
  const url = `${scheme}://user:secret@127.0.0.1:${await freePort()}/shop`;
  for (const args of [
    ["import", fileOf("t.csv", "a\n1\n"), url, "--quiet"],
    ["export", url, "-", "--format", "csv", "--json"],
    ["selftest", url],
  ]) {
    const { status, stdout, stderr } = await rowhaul(args);
    expect([status, stdout]).toEqual([1, ""]);
    expect(stderr).toMatch(lineOf(engine));
    expect(stderr.replace(lineOf(engine), "")).toMatch(/^rowhaul: (?!.*(secret|untried))/s);
  }
});

test("a tested engine says nothing", async () => {
  const { stderr } = await rowhaul(["selftest", `postgres://user@127.0.0.1:${await freePort()}/shop`]);
  expect(stderr).toMatch(/^rowhaul: [^\n]*\n$/);
});

test.skipIf(!inject("hasOdbc"))(
  "through ODBC it is said once the server is known, even if the run then fails",
  async () => {
    const db = await odbcPostgres.create(`
    create function public.version() returns text language sql as $$ select 'other' $$;
    create table rdb$database as select 1 as one;
    do $$ begin execute format('alter database %I set search_path = public, pg_catalog', current_database()); end $$`);
    const { status, stderr } = await rowhaul(["export", db.url, newPath("out.zip")]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(lineOf("InterBase"))]);
  },
);

describe("a run that succeeds", () => {
  const warnings = [expect.stringMatching(/^the Acme driver is untried/)];
  registerDriver("acme", {
    isFile: true,
    connect(address, options) {
      options.onUntried?.("Acme");
      return sqliteDriver.connect(address, options);
    },
  });

  /** Runs the command in this process, which knows the driver. Returns standard output and standard error. */
  async function printed(...args) {
    const spies = [process.stdout, process.stderr].map((stream) =>
      vi.spyOn(stream, "write").mockImplementation((_chunk, ...rest) => void rest.at(-1)?.call?.() ?? true),
    );
    try {
      await createProgram().parseAsync(args, { from: "user" });
      return spies.map(({ mock }) => mock.calls.map(([chunk]) => String(chunk)).join(""));
    } finally {
      for (const spy of spies) spy.mockRestore();
    }
  }

  test("has it once among the library's warnings, and strict does not mind", async () => {
    const url = `acme:${newPath("data")}`;
    expect(await importData(fileOf("t.csv", "a\n1\n"), url, { strict: true })).toMatchObject({
      warnings,
      notCarried: [],
    });
    expect(await verify(url, url)).toMatchObject({ warnings, equal: true });
    expect(await selftest(url)).toMatchObject({ warnings, passed: true });
  });

  test("prints it once, and keeps its data and its JSON whole", async () => {
    const url = `acme:${(await sqlite.create("create table t (a text); insert into t values ('x')")).url}`;
    const [json, line] = await printed("verify", url, url, "--json");
    expect([JSON.parse(json).warnings, line.replace(lineOf("Acme"), "once")]).toEqual([warnings, "once"]);
    const [data, summary] = await printed("export", url, "-", "--format", "csv", "--json");
    expect([data, JSON.parse(summary).warnings]).toEqual(["a\nx\n", warnings]);
  });
});
