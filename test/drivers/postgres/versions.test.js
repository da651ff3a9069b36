import { importData, migrate } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure } from "../../support/command.js";
import { mariadb, postgres, postgres18, running, sqlite } from "../../support/engines.js";
import { fileOf, folderOf, newPath } from "../../support/files.js";
import { contentOf, rowsOf } from "../../support/postgres-schemas.js";
import { listed, ROUTES, throughDump, throughScript } from "../../support/routes.js";

const KEYS = `
  create extension btree_gist;
  create table tariff (code int, period daterange, label text,
    primary key (code, period without overlaps), unique (label, period without overlaps) deferrable);
  create table contract (code int, term daterange, constraint covered foreign key (code, period term) references tariff);
  insert into tariff values (1, '[2030-01-01,2030-07-01)', 'a'), (1, '[2030-07-01,2031-01-01)', 'a');
  insert into contract values (1, '[2030-06-01,2030-08-01)');
  create table staff (shop int, id int, primary key (shop, id));
  create table shift (shop int not null, lead int, cover int default 0, guest int, hours int,
    constraint led foreign key (shop, lead) references staff on delete set null (lead) deferrable initially deferred,
    constraint stood_in foreign key (shop, cover) references staff on update cascade on delete set default (cover),
    constraint invited foreign key (shop, guest) references staff not enforced,
    constraint short check (hours < 9) not enforced);
  insert into staff values (1, 0), (1, 5); insert into shift values (1, 5, 5, 77, 12);`;

const NOT_NULLS = `
  create table vehicle (plate text constraint "has plate" not null, seats int not null no inherit, vin text, wheels int,
    doors int not null, constraint light check (wheels < 5) no inherit);
  create table truck (axles int) inherits (vehicle);
  create table tanker () inherits (truck);
  alter table tanker alter wheels set not null;
  insert into vehicle values ('a', 4, null, 4, 2); insert into truck values ('b', null, null, 6, 2, 3);
  alter table vehicle add constraint has_vin not null vin not valid;`;

const COLUMNS = `
  create schema lang;
  create collation lang.blind (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
  create collation w_first (provider = icu, locale = 'en', rules = '&9 < w');
  create collation points (provider = builtin, locale = 'C.UTF-8');
  create table word (id serial primary key, token uuid default uuidv4(), wait interval default '-infinity',
    a text collate lang.blind, b text collate w_first, c text collate points, d text collate pg_unicode_fast,
    size int generated always as (length(b)) virtual not null, body text check (body is json))
    with (fillfactor = 80, autovacuum_vacuum_max_threshold = 500);
  create index folded on word (casefold(d)); create index plain on word (b);
  create statistics pairs on b, c from word;
  insert into word (wait, a, b, c, d, body) values ('1 day', 'É', 'w', 'x', 'ß', '[]');`;

const PARTITIONS = `
  create table reading (id serial, site int not null, raw int, note text, token uuid default uuidv7(),
    scaled int generated always as (raw * 10) stored) partition by list (site);
  create table north partition of reading (note not null default 'n', constraint warm check (raw > 0)) for values in (1);
  create table south partition of reading (scaled generated always as (raw * 100) stored) default;
  alter table north add constraint one_note unique (note); create index south_raw on south (raw);
  create function pass() returns trigger language plpgsql as 'begin return new; end';
  create trigger seen after insert on reading for each row execute function pass();
  create trigger swept after delete on reading execute function pass();
  alter table reading enable always trigger swept; alter table south disable trigger seen;
  insert into reading (site, raw, note) values (1, 2, 'x'), (2, 3, null);`;

const EVERYTHING = KEYS + NOT_NULLS + COLUMNS + PARTITIONS;
const constraintsOf = async (db, table) =>
  (
    await db.rows(
      `select pg_get_constraintdef(oid) from pg_constraint where conrelid = '${table}'::regclass order by conname`,
    )
  ).flat();

describe("PostgreSQL 18 gets back what it had", () => {
  test.each([
    ...ROUTES,
    ["migrate with checkpoints", (from, to) => migrate(from.url, to.url, { resume: true })],
    ["a script for psql", throughScript],
    ...["--statistics", "--inserts", "--quote-all-identifiers", "--clean", "--load-via-partition-root"].map((flag) => [
      `pg_dump ${flag}`,
      throughDump(flag),
    ]),
  ])("through %s", async (_, move) => {
    const [from, to] = [await postgres18.create(`${EVERYTHING} analyze`), await postgres18.create()];
    expect(listed(await move(from, to))).toEqual([]);
    expect(await contentOf(to)).toEqual(await contentOf(from));
  });

  test("from a script that a person wrote", async () => {
    const script = `${KEYS}
      create table pet (not null name, name text, age int, constraint aged not null age, tag int, chip int);
      insert into pet values ('a', 1, 2, null);
      alter table pet add constraint tagged not null tag not valid, add not null chip no inherit not valid;
      alter table pet validate constraint tagged, drop constraint aged;`;
    const [expected, to] = [await postgres18.create(script), await postgres18.create()];
    expect(listed(await importData(fileOf("a.sql", script), to.url))).toEqual([]);
    expect(await contentOf(to)).toEqual(await contentOf(expected));
  });

  test("under other names", async () => {
    const [from, to] = [await postgres18.create(KEYS), await postgres18.create()];
    const rename = { "tariff.period": "span", "shift.lead": "boss" };
    expect(listed(await migrate(from.url, to.url, { rename }))).toEqual([]);
    expect(await constraintsOf(to, "contract")).toEqual([
      "FOREIGN KEY (code, PERIOD term) REFERENCES tariff(code, PERIOD span)",
    ]);
    expect(String(await constraintsOf(to, "shift"))).toContain("ON DELETE SET NULL (boss)");
  });

  test("and rejects no row for a key that asks for no equal one", async () => {
    const to = await postgres18.create(KEYS);
    const files = { "contract.csv": 'code,term\n1,"[2030-02-01,2030-03-01)"\n', "shift.csv": "shop,guest\n1,404\n" };
    await importData(folderOf(files), to.url, { ifExists: "append", rejects: newPath("bad.csv") });
    expect(await to.rows("select (select count(*) from contract), count(*) from shift")).toEqual([["2", "2"]]);
  });
});

describe.each(ROUTES)("PostgreSQL 15 gets the rows of 18 through %s", (route, move) => {
  async function moved(schema, tables, options) {
    const [from, to] = [await postgres18.create(schema), await postgres.create()];
    const summary = await move(from, to, options);
    expect(await rowsOf(to, tables)).toEqual(await rowsOf(from, tables));
    return { to, lost: listed(summary) };
  }

  test("with the nearest keys", async () => {
    const { to, lost } = await moved(KEYS, ["tariff", "contract", "shift"]);
    expect(lost).toEqual([
      "check shift.short",
      "foreign key contract.covered",
      "foreign key shift.invited",
      "index tariff.tariff_label_period_key",
      "index tariff.tariff_pkey",
    ]);
    expect(await failure(to.run("insert into tariff values (1, '[2030-12-01,)', 'b')"))).toMatchObject({
      code: "23P01",
    });
    expect(await to.rows("delete from staff where id = 5; select shop, lead, cover from shift")).toEqual([
      ["1", null, "0"],
    ]);
  });

  test("with checks for what NOT NULL cannot say", async () => {
    const { to, lost } = await moved(NOT_NULLS, ["vehicle", "truck"]);
    expect(lost).toEqual([
      "not null tanker.vin",
      "not null truck.vin",
      "not null vehicle.seats",
      "not null vehicle.vin",
    ]);
    expect(await constraintsOf(to, "vehicle")).toEqual([
      "CHECK ((vin IS NOT NULL)) NOT VALID",
      "CHECK ((wheels < 5)) NO INHERIT",
      "CHECK ((seats IS NOT NULL)) NO INHERIT",
    ]);
  });

  test.each([{}, { resume: true }])("with all that it accepts of a table, given %j", async (options) => {
    const { to, lost } = await moved(COLUMNS, ["word"], options);
    // Some builds have no ICU.
    const hasIcu = (await to.rows("select 1 from pg_collation where collprovider = 'i' limit 1")).length > 0;
    expect(lost).toEqual([
      "check word.word_body_check",
      ...(hasIcu ? ["points", "w_first"] : ["lang.blind", "points", "w_first", "word.a", "word.b"]).map(
        (name) => `collation ${name}`,
      ),
      "collation word.d",
      "default word.token",
      "default word.wait",
      "index word.folded",
      "table option word.autovacuum_vacuum_max_threshold",
    ]);
    expect(await to.rows("insert into word (a, b) values ('e', 'abc') returning id, size, a = 'É'")).toEqual([
      ["2", "3", hasIcu ? "t" : "f"],
    ]);
    expect(await to.rows("select reloptions, to_regclass('plain') from pg_class where relname = 'word'")).toEqual([
      ["{fillfactor=80}", "plain"],
    ]);
  });

  test("with its partitions and their triggers, also in place of an earlier copy", async () => {
    const [from, to] = [await postgres18.create(PARTITIONS), await postgres.create()];
    const isDump = route === "its own dump";
    for (const options of [{}, { ifExists: "replace" }, { ifExists: "replace", resume: true }]) {
      expect(listed(await move(from, to, options))).toEqual([
        "default reading.token",
        "generated column reading.scaled",
        ...(isDump ? ["values reading.scaled"] : []),
      ]);
      expect(await to.rows("select raw, scaled from south")).toEqual([["3", isDump ? null : "300"]]);
      expect((await contentOf(to)).triggers).toEqual((await contentOf(from)).triggers);
      expect(await failure(to.run("insert into north (site, note) values (1, null)"))).toMatchObject({ code: "23502" });
    }
  });
});

test("a resumed run leaves out what the first one did", async () => {
  const from =
    await postgres18.create(`create table job (id serial primary key, body text check (body is json), wait interval);
    create index on job (casefold(body)); insert into job (wait) values ('infinity')`);
  const to = await postgres.create();
  expect((await failure(migrate(from.url, to.url, { resume: true }))).code).toBe("VALUE_RANGE");
  expect(await to.tables()).toContain("job");
  await from.run("update job set wait = '1 day'");
  expect(listed(await migrate(from.url, to.url, { resume: true }))).toEqual([
    "check job.job_body_check",
    "index job.job_casefold_idx",
  ]);
  expect(await to.rows("insert into job default values returning id")).toEqual([["2"]]);
});

test.each(ROUTES)("a range keeps its order, and an array its domain, through %s", async (_, move) => {
  const from = await postgres18.create(`create domain positive as int check (value > 0);
    create type letters as range (subtype = text, collation = "und-x-icu");
    create type spans as range (subtype = float8, subtype_diff = float8mi);
    create table t (r letters, s spans, a positive[]); insert into t values ('[a,B)', '[1,2)', '{1,2}')`);
  const to = await postgres18.create();
  expect(listed(await move(from, to))).toEqual([]);
  const RANGES =
    "select rngcollation::regcollation, rngsubdiff from pg_range where rngtypid >= 16384 order by rngtypid::regtype::text";
  expect([await contentOf(to), await to.rows(RANGES)]).toEqual([await contentOf(from), await from.rows(RANGES)]);
});

test("a function that the older server has been given is used", async () => {
  const from = await postgres18.create("create table t (id uuid default uuidv7())");
  const to = await postgres.create("create function uuidv7() returns uuid language sql as 'select gen_random_uuid()'");
  expect(listed(await migrate(from.url, to.url))).toEqual([]);
  expect(await to.rows("insert into t default values returning id is null")).toEqual([["f"]]);
});

test("a collation that a server of the same version lacks is listed", async () => {
  const from = await postgres.create(`create collation pg_catalog.local_only (locale = 'C');
    create table t (a text collate local_only); insert into t values ('x')`);
  const to = await postgres.create();
  expect(listed(await migrate(from.url, to.url))).toEqual(["collation t.a"]);
  expect(await to.rows("select a from t")).toEqual([["x"]]);
});

test("a dry run writes its statements for the target's version", async () => {
  const [from, to] = [await postgres18.create(KEYS + NOT_NULLS), await postgres.create()];
  const { statements } = await migrate(from.url, to.url, { dryRun: true });
  await to.run(statements.join(";\n"));
  expect(await to.tables()).toEqual(await from.tables());
});

test.each([
  [
    "plain defaults from another version",
    postgres18,
    "b text default 'x', c timestamptz default now(), d numeric default -1.5",
  ],
  ["a check from the same version", postgres, "b int check (b > 0)"],
])("a table with %s is made only once", async (_, engine, columns) => {
  const from = await engine.create(`create table t (id serial primary key, ${columns})`);
  // A sequence also counts what is rolled back.
  const to = await postgres.create(`create sequence made;
    create function count_table() returns event_trigger language plpgsql as $$begin perform nextval('made'); end$$;
    create event trigger counts on ddl_command_start when tag in ('CREATE TABLE') execute function count_table()`);
  await migrate(from.url, to.url);
  expect(await to.rows("select last_value, is_called from made")).toEqual([["1", "t"]]);
});

describe.each(running(sqlite, mariadb))("$name", (engine) => {
  test.each(ROUTES)("gets no rule of PostgreSQL's with another meaning through %s", async (_, move) => {
    const from = await postgres18.create(`${KEYS}
      create table pet (tag int); insert into pet values (null); alter table pet add not null tag not valid`);
    const to = await engine.create();
    expect(listed(await move(from, to)).filter((item) => !/^(type|extension) /.test(item))).toEqual([
      "check shift.short",
      "foreign key contract.covered",
      "foreign key shift.invited",
      "foreign key shift.led",
      "foreign key shift.stood_in",
      "index tariff.tariff_label_period_key",
      "index tariff.tariff_pkey",
      "not null pet.tag",
    ]);
    const enforce = engine === sqlite ? "pragma foreign_keys = on;" : "";
    expect((await failure(to.run(`${enforce} delete from staff where id = 5`))).message).toMatch(/foreign key/i);
    expect(await to.rows("select tag from pet")).toEqual([[null]]);
  });

  test("gets the values of a column that each partition computes in its own way", async () => {
    const [from, to] = [await postgres18.create(PARTITIONS), await engine.create()];
    expect(listed(await migrate(from.url, to.url))).toContain("generated column reading.scaled");
    expect((await to.rows("select scaled from reading order by 1")).flat()).toEqual(["20", "300"]);
  });

  test("keeps a virtual column virtual where PostgreSQL allows it", async () => {
    const from = await engine.create(`create table t (a int, free int as (a + 1) virtual, keyed int as (a + 2) virtual);
      create index by_keyed on t (keyed); insert into t (a) values (1)`);
    const KINDS =
      "select string_agg(attgenerated::text, '' order by attnum) from pg_attribute where attrelid = 't'::regclass";
    for (const [target, kinds] of [
      [postgres18, "vs"],
      [postgres, "ss"],
    ]) {
      const to = await target.create();
      await migrate(from.url, to.url);
      expect([await to.rows(KINDS), await to.rows("select * from t")]).toEqual([[[kinds]], [["1", "2", "3"]]]);
    }
  });
});
