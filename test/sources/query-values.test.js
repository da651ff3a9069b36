import { readFileSync } from "node:fs";
import { join } from "node:path";
import { exportData, importData, openDatabase } from "rowhaul";
import { describe, expect, test } from "vitest";
import { csvOf } from "../support/command.js";
import { mariadb, mysql8, postgres, running, sqlite } from "../support/engines.js";
import { newPath, tool } from "../support/files.js";

/** Exports the queries, and returns the archive with a function that gives the CSV of each. */
async function exported(url, query, table) {
  const archive = newPath("result.zip");
  await exportData(url, archive, { query, table });
  const folder = newPath("result");
  tool("unzip", "-q", archive, "-d", folder);
  return { archive, csv: (name) => readFileSync(join(folder, `${name}.csv`), "utf8") };
}

const COLUMNS = {
  one: ["bit(1)", "0", "1"],
  six: ["bit(6)", "4", "52"],
  two: ["bit(16)", "12", "65535"],
  all64: ["bit(64)", "18446744073709551615", "12345678"],
  span: ["time(1)", "'-00:00:00.5'", "'10:00:00'"],
  clock: ["time", "'24:00:00'", "'09:30:00'"],
  big: ["bigint unsigned", "18446744073709551615", "0"],
  single: ["float", "1.2345678", "16777216"],
  wide: ["decimal(60,2)", `'${"9".repeat(58)}.50'`, "-1"],
  year: ["year", "2155", "0"],
  members: ["set('x','y')", "'x,y'", "''"],
  shape: ["geometry", "st_geomfromtext('point(1 2)')", "null"],
};
const NAMES = Object.keys(COLUMNS);
const each = (form) => `id, ${NAMES.map((name) => `${form.replaceAll("@", name)} as ${name}`).join(", ")}`;

describe.each(running(mariadb, mysql8))("a query on $name", (engine) => {
  const create = () =>
    engine.create(`create table t (id int primary key, ${NAMES.map((name) => `${name} ${COLUMNS[name][0]}`)});
      insert into t values ${[1, 2].map((row) => `(${row}, ${NAMES.map((name) => COLUMNS[name][row])})`)};
      create view v as select ${each("(select @ from t i where i.id = o.id)")} from t o`);

  test("gives a table's values through every kind of expression, and loads again", async () => {
    const queries = {
      sub: `select ${each("(select @ from t i where i.id = o.id)")} from t o order by -id desc; -- note`,
      chosen: `select distinct ${each("case when id > 0 then @ end")} from t order by 1`,
      first: `with w as (select * from t) select ${each("coalesce(@, @)").replaceAll(" as ", " ")} from w order by id limit 9`,
      viewed: "select * from v order by id",
      joined: "select t.* from t join t other using (id) order by other.one",
      united: "select * from t where id = 2 union all select * from t where id = 1 order by id",
    };
    const { archive, csv } = await exported((await create()).url, queries, "t");
    expect(csv("t")).toContain("1,false,4,12,18446744073709551615,PT-0.5S,24:00:00,");
    // In MySQL's views, a BIT out of a subquery is an integer.
    const numbered = (name) => csv(name).replace("false", "0").replace("true", "1");
    for (const name of Object.keys(queries)) expect(numbered(name), name).toBe(numbered("t"));
    expect(csv("sub")).toBe(csv("t"));
    for (const target of running(engine, postgres, sqlite)) {
      const { url } = await target.create();
      await importData(archive, url, { table: "sub", verify: true });
    }
  });

  test("may repeat names, aggregate, and set variables", async () => {
    const { url } = await create();
    const { csv } = await exported(url, {
      twice: "select greatest(six, six) a, clock a, 2 * id, t.* from t where id = 1",
      most: "select max(six), min(two), sum(wide), timediff(min(clock), max(clock)) from t",
      counted: "select @n := ifnull(@n, 0) + 1 > 2 as again, clock from t where id = 2",
    });
    expect(csv("twice")).toContain("\n4,24:00:00,2,1,false,4,");
    expect(csv("most")).toContain(`\n52,12,${"9".repeat(57)}8.50,PT-14H-30M\n`);
    expect(csv("counted")).toContain("\n0,PT9H30M\n");
    const database = await openDatabase(url);
    const cursor = await database.query("select coalesce(one, one) a, coalesce(two, two) b from t where id = 2");
    const rows = [];
    for await (const row of cursor) rows.push(Object.values(row).map(Number));
    await database.close();
    expect(rows).toEqual([[1, 65535]]);
  });
});

test.each(running(postgres))("what no column of $name can hold, or what names its objects, loads as text", async () => {
  const { url } = await postgres.create(`create type mood as enum ('ok'); create type pair as (a int, m mood);
    create domain code as varchar(3); create table t (id int default 7, p pair, c code); insert into t values (1, '(2,ok)', 'x')`);
  const { archive, csv } = await exported(url, {
    q: `select row(id, c) a, array[row(1, null)] b, 'u' c, pg_sleep(0) d, tableoid::regclass e, array[pg_typeof(p)] f,
      (select left(adbin::text, 6) from pg_attrdef) g, (select adbin from pg_attrdef) h, (p).m, p, t, c || c i from t`,
  });
  expect(csv("q")).toContain('\n"(1,x)","[""(1,)""]",u,"",t,"[""pair""]",{CONST,');
  for (const target of running(postgres, mariadb, sqlite)) {
    const { url } = await target.create();
    await importData(archive, url);
    expect(await csvOf(url, "q")).toBe(csv("q"));
  }
});
