import { describe, expect, test } from "vitest";
import { importData } from "../../src/index.js";
import { canonicalText } from "../../src/table/canonical.js";
import { runClient } from "../support/clients.js";
import { failure } from "../support/command.js";
import { mariadb, mysql8, postgres, running } from "../support/engines.js";
import { fileOf } from "../support/files.js";

const fileWith = (...values) => fileOf("t.csv", `id,v\n${values.map((value, id) => `${id},"${value}"\n`).join("")}`);

describe.each(running(postgres))("a column of $name", () => {
  test("takes what COPY writes in each style", async () => {
    const columns = "(d date, at timestamp(3), tz timestamptz, t time, span interval, spans interval[], days date[])";
    const db = await postgres.create(`create table own ${columns}; create table t ${columns}; insert into own values
      ('4713-01-24 BC', '0044-03-15 12:00:00.5 BC', '0001-12-31 23:06:32+00 BC', '24:00', '-1 year -2 mons', '{1 day,null}', null),
      ('2024-12-31', '2024-12-31 23:59:59', '2024-12-31 10:00+00', '0:00', '1 mon -3 days 04:05:06.7', '{}', '{infinity}'),
      ('infinity', '-infinity', 'infinity', null, '-3 days -04:05:06', '{-0.000001 s,0,1000 hours,"1 day 23:00",-2 days}', null),
      (null, null, null, null, '-1 mon 2 days -00:00:00.5', null, null)`);
    const all = (table) => db.rows(`select x::text from ${table} x order by 1`);
    const check = async (settings) => {
      await db.run("truncate t");
      await importData(fileOf("t.csv", runClient(db.url, `${settings}; copy own to stdout csv header`)), db.url);
      expect(await all("t"), settings).toEqual(await all("own"));
    };
    await check("set datestyle = 'postgres, dmy'; set intervalstyle = postgres_verbose; set timezone = utc");
    await check("set datestyle = german; set intervalstyle = iso_8601; set timezone = utc");
    await db.run(
      `insert into own (d, at, tz, days) values ('5874897-12-31', '294276-12-31 1:00', '1800-01-01 0:00+0', '{"0001-02-29 BC"}')`,
    );
    await check("set datestyle = iso; set intervalstyle = postgres; set timezone = 'Asia/Kolkata'");
    // SQL's style writes this one as the server's default style would write another.
    await db.run("delete from own where span = '-3 days -04:05:06'");
    await check("set datestyle = iso; set intervalstyle = sql_standard; set timezone = 'Asia/Kolkata'");
  });

  test("of an interval with fields refuses a sign that the server would read in another way", async () => {
    const db = await postgres.create("create table t (id int, v interval day to second)");
    expect(await failure(importData(fileWith("-1 2:03:04"), db.url))).toMatchObject({ code: "VALUE_RANGE" });
    await importData(fileWith("-1 0:00:00", "1 2:03:04"), db.url);
    expect(await db.rows("select extract(epoch from v)::int from t order by id")).toEqual([["-86400"], ["93784"]]);
  });

  test("of instants refuses an offset that the server would take for its opposite", async () => {
    const db = await postgres.create("create table t (id int, v timestamptz)");
    const error = await failure(importData(fileWith("2021-06-01 08:00:00 GMT-5"), db.url));
    expect(error.message).toContain("opposite");
    await importData(fileWith("2021-06-01 08:00:00 GMT-0500", "2021-06-01 13:00:00 UTC+0"), db.url);
    expect(await db.rows("select distinct v = '2021-06-01 13:00Z' from t")).toEqual([["t"]]);
  });

  test.each([
    ["timestamp", ["2023-12-31 24:00:00", "2024-02-28T24:00", "0001-12-31 24:00:00.000 BC", "2024-03-01 10:00:00 AD"]],
    ["timestamptz", ["2024-02-29T24:00:00Z", "2024-02-29 24:00:00 +05:30", "0100-01-01 00:00:00-03:30:52 BC"]],
    [
      "interval",
      [
        "1 02:03:04",
        "-1 +02:03:04",
        "27:15",
        "1.5 days",
        "2 weeks 90 min",
        "1h30m",
        "-1 day, 23:00:00",
        "0.5 years ago",
      ],
    ],
  ])("of %s reads other spellings as the server does", async (type, values) => {
    const db = await postgres.create(`create table t (id int, v ${type})`);
    await importData(fileWith(...values), db.url);
    const expected = await db.rows(`select unnest(array[${values.map((value) => `'${value}'::${type}`)}])`);
    expect(await db.rows("select v from t order by id")).toEqual(expected);
  });
});

test.each([
  ["date", "2024-02-29 24:00:00"],
  ["date", "0000-01-01 BC"],
  ["date", "0002-02-29 BC"],
  ["timestamp", "2024-02-29 24:00:01"],
  ["timestamp", "2016-12-31 23:59:60"],
  ["timestamptz", "Mon Jan 01 12:00:00 2024 IST"],
  ["time", "27:15:00"],
  ["duration", "-1 23:59:59"],
  ["duration", "-1 2:03:04"],
  ["duration", "1.1 months"],
  ["duration", "0.0000001 secs"],
  ["duration", "1 day 1 day"],
  ["duration", "15"],
])("a %s refuses %s", (kind, text) => {
  expect(() => canonicalText(text, { kind })).toThrow(expect.objectContaining({ code: "VALUE_RANGE" }));
});

test.each(running(mariadb, mysql8))(
  "a TIME of $name takes what the server takes, unless it would change",
  async (engine) => {
    const values = [
      "09:30:00",
      "27:15:00",
      "-838:59:59",
      "-00:00:00.25",
      "1 02:03:04",
      "-2 12:00",
      "100:05",
      "24:00:00.01",
    ];
    const db = await engine.create(`create table t (id int, v time(2)); create table own like t;
    insert into own values ${values.map((value, id) => `(${id}, '${value}')`)}`);
    const own = await db.rows("select * from own");
    for (const file of [fileWith(...values), fileOf("t.tsv", runClient(db.url, "select * from own"))]) {
      await importData(file, db.url, { verify: true });
      expect(await db.rows("select * from t")).toEqual(own);
      await db.run("truncate t");
    }
    for (const value of ["839:00:00", "30:00:00.125", "PT30H0.125S", "P1M"])
      expect(await failure(importData(fileWith(value), db.url)), value).toMatchObject({ code: "VALUE_RANGE" });
  },
);
