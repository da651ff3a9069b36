// What SQLite gets back where the target or the flags are not the plain ones that test/generated tries.
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { exportData, importData, migrate, snapshot, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { nativeDump, runClient } from "../../support/clients.js";
import { failure } from "../../support/command.js";
import { postgres, sqlite } from "../../support/engines.js";
import { folderOf, hasTools, newPath, tool } from "../../support/files.js";
import { listed, throughScript, throughSnapshot } from "../../support/routes.js";

const SEARCH = `create table note (title text primary key, body text);
  create virtual table found using fts5(body, content=note);
  create trigger noted after insert on note begin insert into found (rowid, body) values (new.rowid, new.body); end;
  create virtual table own using fts4(body); create virtual table box using rtree(id, low, high);`;
const NOTES = `insert into note (rowid, title, body) values (4, 'z', 'red fox'), (9, 'a', 'red hen');
  insert into own (docid, body) values (70, 'blue'); insert into box values (5, 1, 2);`;

async function expectSearches(database) {
  const sql = `select rowid, body from found('hen') union all select docid, body from own where own match 'blue'
    union all select id, rtreecheck('box') from box where low < 2`;
  expect((await database.rows(sql)).flat()).toEqual(["9", "red hen", "70", "blue", "5", "ok"]);
  await database.run(
    "insert into found (found, rank) values ('integrity-check', 1); insert into note values ('n', 'cat')",
  );
  expect(await database.rows("select rowid from found('cat')")).toEqual([["10"]]);
  await database.run("insert into found (found, rank) values ('integrity-check', 1)");
}

function byShell(script) {
  const url = newPath("shell.db");
  runClient(url, script);
  return { url };
}

describe("virtual tables", () => {
  const OLD = `${SEARCH} insert into note values ('old', 'red old hen'); insert into own values ('blue old')`;
  test.each([
    ["checkpoints", undefined, { resume: true }],
    ["a check of every row", undefined, { verify: true }],
    ["an empty schema", SEARCH, {}],
    ["an empty schema and --data-only", SEARCH, { dataOnly: true }],
    ["older rows", OLD, { ifExists: "replace" }],
    ["older rows and --data-only", OLD, { ifExists: "replace", dataOnly: true }],
    [
      "others of their names",
      "create table found (a); create virtual table own using fts5(b)",
      { ifExists: "replace" },
    ],
  ])("still search with %s", async (_, before, options) => {
    const source = await sqlite.create(SEARCH + NOTES);
    for (const route of [throughSnapshot, (from, to) => migrate(from.url, to.url, options)]) {
      const target = await sqlite.create(before);
      expect(listed(await route(source, target, options))).toEqual([]);
      expect(await verify(source.url, target.url)).toMatchObject({ equal: true });
      await expectSearches(target);
    }
  });

  test("start empty with --schema-only", async () => {
    const [source, target] = [await sqlite.create(SEARCH + NOTES), await sqlite.create()];
    await throughSnapshot(source, target, { schemaOnly: true, strict: true });
    await target.run(NOTES);
    await expectSearches(target);
  });

  test("are ordinary tables in another engine, and where the run changes them", async () => {
    const [source, target, other] = [
      await sqlite.create(SEARCH + NOTES),
      await sqlite.create(),
      await postgres.create(),
    ];
    const all = ["trigger noted", "virtual table box", "virtual table found", "virtual table own"];
    expect(listed(await throughSnapshot(source, other))).toEqual(all);
    expect(await other.tables()).toEqual(["box", "found", "note", "own"]);
    const changes = { where: { note: "title = 'a'" }, rename: { own: "mine" }, excludeTable: "box" };
    expect(listed(await migrate(source.url, target.url, changes))).toEqual([all[0], all[2], all[3]]);
    expect(await target.tables()).toEqual(["found", "mine", "note"]);
  });

  test("come alone with --table, and leave nothing in a snapshot that is without them", async () => {
    const [source, target] = [await sqlite.create(SEARCH + NOTES), await sqlite.create()];
    await throughSnapshot(source, target, { table: "own", strict: true });
    expect(await target.rows("select docid from own where own match 'blue'")).toEqual([["70"]]);
    const { tables } = await snapshot(source.url, folderOf(), { table: "note" });
    expect(tables.map(({ name }) => name)).toEqual(["note"]);
  });
});

describe("the header", () => {
  const STAMPED = "pragma user_version = 3; pragma application_id = 8; create table a (x); create table b (x)";
  const stamps = async ({ rows }) => (await rows("select * from pragma_user_version, pragma_application_id"))[0];

  test("yields to the target's own, unless that is replaced, and stays behind some of the tables", async () => {
    const [source, own, part] = [
      await sqlite.create(STAMPED),
      await sqlite.create("pragma user_version = 9"),
      await sqlite.create(),
    ];
    expect(listed(await throughSnapshot(source, own))).toEqual(["setting user_version"]);
    expect(await stamps(own)).toEqual(["9", "8"]);
    await throughSnapshot(source, own, { ifExists: "replace", strict: true });
    expect(await stamps(own)).toEqual(["3", "8"]);
    await throughSnapshot(source, part, { table: "a" });
    expect(await stamps(part)).toEqual(["0", "0"]);
  });

  test("is listed for another engine without its tuning, which no failed run leaves behind", async () => {
    const source = await sqlite.create(`pragma page_size = 1024; pragma journal_mode = wal; ${STAMPED};
      insert into a values ('text'); analyze`);
    const [other, path] = [await postgres.create(), newPath("new.db")];
    expect(listed(await migrate(source.url, other.url))).toEqual(["setting application_id", "setting user_version"]);
    await failure(migrate(source.url, path, { cast: { "a.x": "integer" } }));
    expect(existsSync(path)).toBe(false);
    writeFileSync(path, "");
    await failure(migrate(source.url, path, { cast: { "a.x": "integer" } }));
    expect(statSync(path).size).toBe(0);
    expect(listed(await migrate(source.url, path))).toEqual([]);
    expect(statSync(path).size).toBe(statSync(source.url).size);
  });
});

describe.skipIf(!hasTools("sqlite3"))("with the shell", () => {
  const ODD = `pragma page_size = 2048; pragma user_version = 6; pragma ignore_check_constraints = on;
    create table odd (k text unique on conflict replace check (k <> "no"), n text collate uint, g as (decimal(n)) stored);
    insert into odd values ('no', '07'); create index partial on odd (k) where k <> "x";`;

  test("a script carries the same", async () => {
    const [source, target] = [byShell(ODD + SEARCH + NOTES), await sqlite.create()];
    expect(listed(await throughScript(source, target))).toEqual([]);
    const lines = ({ url }) => String(nativeDump(url, "--preserve-rowids")).split("\n").sort();
    expect(lines(target)).toEqual(lines(source));
    expect(tool("sqlite3", target.url, "select * from pragma_user_version, pragma_page_size")).toBe("6|2048\n");
    await expectSearches(target);
  });

  test("our own script can be imported", async () => {
    const [source, target, path] = [
      byShell(`create table t (k check (k <> "no")); insert into t values (1); ${SEARCH + NOTES}`),
      await sqlite.create(),
      newPath("a.sql"),
    ];
    await exportData(source.url, path);
    await importData(path, target.url);
    expect(await target.rows("select k from t union all select title from note order by 1")).toEqual([
      ["1"],
      ["a"],
      ["z"],
    ]);
  });

  test("a renamed table lists what only its statement could keep", async () => {
    const target = await sqlite.create();
    expect(listed(await migrate(byShell(ODD).url, target.url, { rename: { odd: "even" } }))).toEqual([
      "check even.(k <> 'no')",
      "clause odd.k: on conflict replace",
      "collation even.n",
      "generated column even.g",
    ]);
    expect(await target.rows("select k, n from even")).toEqual([["no", "07"]]);
  });

  test("such a table keeps each value in its column, however its key is laid out", async () => {
    const source = byShell(`create table t (r real, u unique, k, primary key (u collate uint)) without rowid;
      create table d (v, k, primary key (k desc, k collate uint)) without rowid;
      insert into t values (2, 'a10', x'00'), (0.5, 'a9', '7'); insert into d values (1, 'b');
      create table p (k primary key) without rowid; create index part on p (k desc) where k collate uint <> '1';
      alter table d add late text default 1.10; alter table d add word default "dq"`);
    const target = await sqlite.create();
    await migrate(source.url, target.url);
    const values = ({ url }) =>
      tool(
        "sqlite3",
        url,
        "select quote(r), u, quote(k) from t order by r; select v, k, quote(late), word from d; pragma integrity_check",
      );
    expect(values(target)).toBe(values(source));
  });

  test("a WITHOUT ROWID table in the application's order is read whole, and the source is not written to", async () => {
    const source = byShell(`create table t (k text primary key collate uint, n, g as (k < 'a10')) without rowid;
      with recursive s (n) as (select 1 union all select n + 1 from s where n < 3000) insert into t select 'a' || n, n from s;
      create table child (k references t, name text collate uint); insert into child values ('a9', 'x');
      create index by_name on child (name); pragma journal_mode = wal`);
    const before = readFileSync(source.url);
    const [taken, restored, resumed] = [
      await snapshot(source.url, folderOf()),
      await sqlite.create(),
      await sqlite.create(),
    ];
    expect(listed(taken)).toEqual(["collation t.k", "index child.by_name"]);
    expect(listed(await importData(taken.path, restored.url, { verify: true }))).toEqual(listed(taken));
    await migrate(source.url, resumed.url, { resume: true });
    for (const copy of [restored, resumed])
      expect(await copy.rows("select count(*), sum(n), (select * from pragma_integrity_check) from t")).toEqual([
        ["3000", "4501500", "ok"],
      ]);
    const choose = (t) => exportData(source.url, newPath("t.zip"), { where: { t } });
    expect((await choose("k = 'a200' collate binary")).tables).toContainEqual(
      expect.objectContaining({ name: "t", rows: 1 }),
    );
    expect((await failure(choose("k > 'a200'"))).message).toMatch("no such collation sequence: uint");
    expect(readFileSync(source.url).equals(before)).toBe(true);
    await importData(taken.path, source.url, { ifExists: "replace" });
    expect(tool("sqlite3", source.url, "select count(*) from t")).toBe("3000\n");
  });
});

test("text that is not valid goes back to SQLite and nowhere else", async () => {
  const source = await sqlite.create("create table t (a text); insert into t values ('ok'), (cast(x'e9' as text))");
  const [{ path }, target, other] = [
    await snapshot(source.url, folderOf()),
    await sqlite.create(),
    await postgres.create(),
  ];
  await importData(path, target.url, { verify: true });
  expect((await target.rows("select typeof(a) || hex(a) from t")).flat()).toEqual(["text6F6B", "textE9"]);
  expect(await verify(path, target.url)).toMatchObject({ equal: true });
  for (const run of [() => importData(path, other.url), () => migrate(source.url, other.url)])
    expect(await failure(run())).toMatchObject({ code: "BAD_ENCODING", place: { table: "t", column: "a" } });
});

test.runIf(hasTools("sqlite3"))(
  "what was added over a table's rows, and counters that were edited, come back",
  async () => {
    const source = byShell(`.dbconfig defensive off
.dbconfig dqs_ddl on
    create table doc (body, ""); insert into doc values ('[', 1); alter table doc add size as (json_array_length(body));
    create index constant on doc (body, ("none") desc);
    create table low (id integer primary key autoincrement); insert into low values (8); update sqlite_sequence set seq = 2;
    create table bare (id integer primary key autoincrement); insert into bare values (8);
    update sqlite_sequence set name = 'gone' where name = 'bare';
    create table "" (a); insert into "" select nullif(value, 1500) from generate_series(1, 1500);
    pragma writable_schema = on; update sqlite_schema set sql = 'CREATE TABLE "" (a not null)' where name = ''`);
    const target = await sqlite.create();
    expect(listed(await throughSnapshot(source, target, { verify: true }))).toEqual(["counter gone"]);
    const sql = `select sql from sqlite_schema order by name; select * from sqlite_sequence where name <> 'gone';
    select typeof(a), count(*) from "" group by 1`;
    expect(tool("sqlite3", target.url, sql)).toBe(tool("sqlite3", source.url, sql));
  },
);

test("a query's numbers keep their storage classes", async () => {
  const [source, target] = [
    await sqlite.create("create table t (a text); insert into t values ('x')"),
    await sqlite.create(),
  ];
  const path = newPath("a.zip");
  await exportData(source.url, path, { query: { q: "select a, 7 n from t union all select 3, 0.5" } });
  await importData(path, target.url);
  expect(await target.values("select * from q")).toEqual([
    ["x", 7n],
    [3n, 0.5],
  ]);
});
