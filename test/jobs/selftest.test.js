import { randomBytes } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { describe, expect, inject, onTestFinished, test, vi } from "vitest";
import { driver as sqliteDriver } from "../../drivers/sqlite/connection.js";
import { DatabaseError, registerDriver, selftest } from "../../src/index.js";
import { samplesByTable } from "../../src/jobs/selftest/samples.js";
import { isAbandoned, newPrefix } from "../../src/jobs/selftest/scratch-names.js";
import { canonicalText } from "../../src/table/canonical.js";
import { CONFORMING } from "../conformance/engines.js";
import { failure, rowhaul, startCommand } from "../support/command.js";
import { IS_LONG, inTurn, postgres, SERVERS, sqlite, withOneMysql } from "../support/engines.js";
import { newPath } from "../support/files.js";

const SAMPLES = samplesByTable().flat();
const STEPS = ["load", "replace", "upsert", "failed load"];
const OWN_TABLE = "create table mine (id integer primary key); insert into mine values (7)";
const ofOutcome = ({ checks }, outcome) => checks.filter((check) => check.outcome === outcome);
const exactSteps = (result) => ofOutcome(result, "exact").flatMap(({ type, name }) => (type ? [] : name));
const newName = () => `u${randomBytes(6).toString("hex")}`;
const enumsOf = (db) => db.rows("select typname from pg_type where typtype = 'e'");

test("the samples are canonical, and cover every kind of type", () => {
  for (const { text, column } of SAMPLES) if (text !== null) expect(canonicalText(text, column.type)).toBe(text);
  expect([...new Set(SAMPLES.map(({ column }) => column.type.kind))].sort().join(" ")).toBe(
    "array binary boolean date decimal duration enum float integer json native text time timestamp timestamptz uuid",
  );
});

// The servers that the tests cannot start have no way to list their tables.
const TRIED = IS_LONG ? /SQLite|PostgreSQL|MariaDB|MySQL|Firebird/ : /SQLite$|PostgreSQL 18|MariaDB|Firebird/;
test.each(CONFORMING.filter(({ name }) => TRIED.test(name)))(
  "$name has nothing wrong, and is left as it was",
  async (engine) => {
    const db = await engine.create("create table mine (id integer primary key)");
    await db.run("insert into mine values (7)");
    const before = await db.tables();
    const { status, stdout, stderr } = await rowhaul(["selftest", db.url, "--json"]);
    expect([stderr, await db.tables(), await db.rows("select id from mine")]).toEqual(["", before, [["7"]]]);
    if (engine.dialect === "postgres") expect(await enumsOf(db)).toEqual([]);
    const result = JSON.parse(stdout);
    expect(result.checks).toHaveLength(SAMPLES.length + STEPS.length);
    expect(ofOutcome(result, "exact").length).toBeGreaterThan(SAMPLES.length * 0.75);
    expect(ofOutcome(result, "refused").filter(({ reason }) => !reason)).toEqual([]);
    expect([ofOutcome(result, "wrong"), exactSteps(result), result.passed, status]).toEqual([[], STEPS, true, 0]);
  },
);

test("the command prints each refusal and a count, and leaves no new file", async () => {
  const path = newPath("new.db");
  const { status, stdout } = await rowhaul(["selftest", path]);
  expect(stdout).toContain("exact    float: 10 of 12\n");
  expect(stdout).toContain('refused  float, NaN, in load: "NaN" cannot be stored in SQLite');
  expect(stdout).toMatch(/\n\d+ checks: \d+ exact, 4 refused, 0 wrong\n$/);
  expect([status, readdirSync(dirname(path))]).toEqual([0, []]);
  expect(await rowhaul(["selftest", path, "--quiet"])).toMatchObject({ status: 0, stdout: "", stderr: "" });
});

test.runIf(IS_LONG && inject("firebird"))("a Firebird database that did not exist is removed", async () => {
  const url = `${inject("firebird").url}${newName()}.fdb`;
  const path = url.slice(url.lastIndexOf("//") + 1);
  let existed = false;
  await selftest(url, { onProgress: () => (existed = existsSync(path)) });
  expect([existed, existsSync(path)]).toEqual([true, false]);
});

describe("a faulty driver", () => {
  /** SQLite without its bulk path. `value` changes what is bound, and `members` replaces parts of the connection. */
  async function selftestOf({ value = (same) => same, members = () => ({}) }) {
    const scheme = newName();
    registerDriver(scheme, {
      isFile: true,
      async connect(address, options) {
        const inner = await sqliteDriver.connect(address, options);
        const methods = ["execute", "begin", "commit", "rollback", "close"].map((name) => [
          name,
          inner[name].bind(inner),
        ]);
        async function prepare(sql, hints) {
          const statement = await inner.prepare(sql, hints);
          return {
            execute: async (values) => statement.execute(values.map((cell) => cell && value(cell, sql))),
            query: (values) => statement.query(values),
            close: () => statement.close(),
          };
        }
        return {
          dialect: inner.dialect,
          schema: inner.schema,
          prepare,
          ...Object.fromEntries(methods),
          ...members(inner, options),
        };
      },
    });
    const db = await sqlite.create(OWN_TABLE);
    return selftest(`${scheme}:${db.url}`).finally(async () => expect(await db.tables()).toEqual(["mine"]));
  }
  const changing = (kind, change) => (cell) => (cell.kind === kind ? { ...cell, text: change(cell.text) } : cell);
  const refusingSql = (pattern, kind) => (inner) => ({
    execute: (sql) =>
      pattern.test(sql) ? Promise.reject(new DatabaseError(kind, "1", "not here")) : inner.execute(sql),
  });

  test("that trims text", async () => {
    const result = await selftestOf({ value: changing("text", (text) => text.replace(/ +$/, "")) });
    const trimmed = [
      { name: "one blank", sent: " ", got: "" },
      { name: "trailing blanks", sent: "a  ", got: "a" },
    ];
    expect(result.passed).toBe(false);
    expect(ofOutcome(result, "wrong")).toEqual(
      ["text(20)", "text"].flatMap((type) =>
        trimmed.map((value) => ({ type, outcome: "wrong", step: "load", ...value })),
      ),
    );
  });

  test("that rounds a number", async () => {
    const result = await selftestOf({
      value: changing("integer", (text) => (text.length === 16 ? String(Number(text)) : text)),
    });
    expect(ofOutcome(result, "wrong")).toMatchObject([
      { type: "integer", sent: "9007199254740993", got: "9007199254740992" },
    ]);
  });

  test("that takes empty text for NULL, but only in an upsert", async () => {
    const result = await selftestOf({
      value: (cell, sql) => (cell.text === "" && sql.includes("incoming") ? null : cell),
    });
    const wrong = { name: "empty", step: "upsert", sent: "", got: null };
    expect(ofOutcome(result, "wrong")).toMatchObject([wrong, wrong]);
  });

  test("that cuts long text, of which only the differing part is shown", async () => {
    const result = await selftestOf({ value: changing("text", (text) => [...text].slice(0, 65_000).join("")) });
    const [{ name, sent, got }, ...others] = ofOutcome(result, "wrong");
    expect([name, got, others]).toEqual(["70000 characters", "…0006498é€😀0006499é€😀", []]);
    expect(sent).toMatch(/^…0006498é€😀0006499é€😀0006500.{43}…$/u);
  });

  test("that commits a failed load", async () => {
    const members = (inner) => ({
      close: () =>
        inner
          .commit()
          .catch(() => {})
          .then(() => inner.close()),
    });
    expect(ofOutcome(await selftestOf({ members }), "wrong")).toEqual([
      {
        name: "failed load",
        outcome: "wrong",
        reason: "a replace whose source breaks off changed the table and left a new table behind",
      },
    ]);
  });

  test("whose upsert updates nothing", async () => {
    const members = (inner) => ({ execute: async (sql) => (sql.startsWith("UPDATE") ? 0 : inner.execute(sql)) });
    const wrong = ofOutcome(await selftestOf({ members }), "wrong");
    expect(wrong).toContainEqual({
      type: "boolean",
      name: "true",
      outcome: "wrong",
      step: "upsert",
      sent: "true",
      got: "false",
    });
  });

  test("whose upsert adds nothing", async () => {
    const members = (inner) => ({ execute: async (sql) => (sql.includes("LEFT JOIN") ? 0 : inner.execute(sql)) });
    expect(ofOutcome(await selftestOf({ members }), "wrong")).toMatchObject([
      { name: "upsert", reason: expect.stringContaining("lacks") },
    ]);
  });

  test.each([
    ["syntax", "wrong"],
    ["permission", "refused"],
  ])("whose upsert ends in a %s error has it %s", async (kind, outcome) => {
    const result = await selftestOf({ members: refusingSql(/^CREATE TEMPORARY/, kind) });
    expect(result.checks).toContainEqual({ name: "upsert", outcome, reason: "not here" });
    expect(result.passed).toBe(outcome === "refused");
  });

  test("that lacks a type, and fails a whole run for one value, still has the other values tried", async () => {
    const result = await selftestOf({
      members: refusingSql(/^CREATE TABLE.* UUID/s, "syntax"),
      value(cell) {
        if (cell.text === "24:00:00") throw new DatabaseError("other", "2", "no such hour");
        return cell;
      },
    });
    expect(
      ofOutcome(result, "refused").flatMap(({ type, reason }) =>
        type.startsWith("float") ? [] : `${type}: ${reason}`,
      ),
    ).toEqual(["time: no such hour", ...new Array(4).fill("uuid: not here")]);
    expect([result.checks.length, result.passed]).toEqual([SAMPLES.length + STEPS.length, true]);
  });

  test("that refuses every value does not pass", async () => {
    const value = (cell) => {
      if (cell.column.notNull) return cell;
      throw new DatabaseError("range", "3", "not that");
    };
    expect(await failure(selftestOf({ value }))).toMatchObject({
      code: "DATABASE",
      problem: "every value was refused (not that)",
    });
  });
});

test("a server that changes values gives status 3, and --quiet prints only those", async () => {
  const db = await postgres.create(`
    create function trim_text() returns trigger language plpgsql as $$ begin new.text_2 = rtrim(new.text_2); return new; end $$;
    create function add_trigger() returns event_trigger language plpgsql as $$ declare made oid; begin
      for made in select objid from pg_event_trigger_ddl_commands() join pg_attribute on attrelid = objid and attname = 'text_2' loop
        execute format('create trigger t before insert on %s for each row execute function trim_text()', made::regclass);
      end loop;
    end $$;
    create event trigger e on ddl_command_end when tag in ('CREATE TABLE') execute function add_trigger()`);
  const { status, stdout } = await rowhaul(["selftest", db.url, "--quiet"]);
  expect(stdout).toContain('wrong    text, trailing blanks, in load: sent "a  ", got "a"\n');
  expect([status, stdout.split("\n").filter((line) => !line.startsWith("wrong"))]).toEqual([3, [""]]);
});

describe("with ordinary rights", () => {
  async function asNewUser(db, createSql) {
    const [url, user] = [new URL(db.url), newName()];
    await db.run(createSql(user, url.pathname.slice(1)));
    return Object.assign(url, { username: user, password: "secret" }).href;
  }

  test("on one schema of PostgreSQL", async () => {
    const db = await postgres.create(OWN_TABLE);
    const url = await asNewUser(
      db,
      (user) => `create user ${user} password 'secret'; create schema "Own" authorization ${user}`,
    );
    expect(exactSteps(await selftest(url, { schema: "Own" }))).toEqual(STEPS);
    expect([await db.rows("select tablename from pg_tables where schemaname = 'Own'"), await enumsOf(db)]).toEqual([
      [],
      [],
    ]);

    const denied = await rowhaul(["selftest", url]);
    expect(denied).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining("permission denied for schema public"),
    });
    expect(denied.stderr).not.toContain("secret");
    expect(await failure(selftest(db.url, { schema: "none" }))).toMatchObject({ code: "NOT_FOUND" });
  });

  test.each(
    inTurn(
      1,
      SERVERS.filter(({ isMysqlFamily }) => isMysqlFamily),
    ),
  )("on one database of $name", async (engine) => {
    const db = await engine.create(OWN_TABLE);
    const url = await asNewUser(db, (user, name) =>
      ["%", "localhost"]
        .map(
          (host) => `create user ${user}@'${host}' identified by 'secret'; grant all on ${name}.* to ${user}@'${host}'`,
        )
        .join(";"),
    );
    expect([exactSteps(await selftest(url)), await db.tables()]).toEqual([STEPS, ["mine"]]);
  });
});

describe("what a run made", () => {
  /** Starts the command, and waits until it has made a type as well as tables. */
  async function underway(db) {
    const command = startCommand(["selftest", db.url, "--json"]);
    onTestFinished(() => command.child.kill("SIGKILL"));
    await vi.waitFor(async () => expect(await enumsOf(db)).not.toEqual([]), { timeout: 30_000, interval: 5 });
    return command;
  }

  test.each(withOneMysql(0))("is removed from $name when the signal fires", async (engine) => {
    const [db, stop] = [await engine.create(OWN_TABLE), new AbortController()];
    const onProgress = ({ fraction }) => fraction > 0.4 && setTimeout(() => stop.abort(), 20);
    expect(await failure(selftest(db.url, { signal: stop.signal, onProgress }))).toMatchObject({ code: "ABORTED" });
    expect(await db.tables()).toEqual(["mine"]);
  });

  test("is removed after SIGINT", async () => {
    const db = await postgres.create();
    const { child, result } = await underway(db);
    child.kill("SIGINT");
    expect([(await result).status, await db.tables(), await enumsOf(db)]).toEqual([1, [], []]);
  });

  test("is removed by a later run after a kill", async () => {
    const db = await postgres.create();
    const { child, result } = await underway(db);
    child.kill("SIGKILL");
    await result;
    expect(await db.tables()).not.toEqual([]);
    await selftest(db.url);
    expect([await db.tables(), await enumsOf(db)]).toEqual([[], []]);
  });

  test("is left to it while it lives", async () => {
    const db = await postgres.create();
    const { child, result } = await underway(db);
    child.kill("SIGSTOP");
    const other = await selftest(db.url);
    expect(await db.tables()).not.toEqual([]);
    child.kill("SIGCONT");
    expect([JSON.parse((await result).stdout), await db.tables()]).toEqual([other, []]);
  });

  test("on another machine counts as abandoned after an hour, and a user's table never does", async () => {
    const elsewhere = newPrefix().replace(/(?<=^.{18})./, (digit) => (digit === "0" ? "1" : "0"));
    const db = await sqlite.create(
      `create table ${elsewhere}1 (rowhaul_selftest_row); create table ${elsewhere}2 (id)`,
    );
    expect(isAbandoned(`${elsewhere}1`)).toBe(false);
    const clock = vi.spyOn(Date, "now").mockReturnValue(Date.now() + 62 * 60_000);
    await selftest(db.url).finally(() => clock.mockRestore());
    expect(await db.tables()).toEqual([`${elsewhere}2`]);
  });
});
