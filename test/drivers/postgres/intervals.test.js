import { readFileSync } from "node:fs";
import { Duration, exportData, importData, migrate, openDatabase } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure } from "../../support/command.js";
import { inTurn, mariadb, postgres, postgres18, running, sqlite } from "../../support/engines.js";
import { fileOf, newPath } from "../../support/files.js";
import { ROUTES, throughScript } from "../../support/routes.js";

const GREATEST = "P178956970Y7M2147483647DT2562047788H54.775807S";
const LEAST = "P-178956970Y-8M-2147483648DT-2562047788H-54.775808S";

/** A column of a type without a binary encoder makes the load use COPY's text format. */
const SHAPES = [
  ["in binary", "span interval", (value) => value],
  ["in text", "span interval, host inet", (value) => value],
  ["in an array", "span interval[]", (value) => `{P1D,${value}}`],
  ["with fields", "span interval second(6)", (value) => value],
  ["in a range", "span spans", (value) => (value.includes("-") ? `[${value},P1D]` : `[P1D,${value}]`)],
];
const holding = (engine, columns, values) =>
  engine.create(`create type spans as range (subtype = interval); create table waits (id int, ${columns});
    insert into waits (id, span) values (0, null), ${values.map((value, index) => `(${index + 1}, '${value}')`)}`);
const ALL = "select * from waits order by id";
const REFUSAL = { code: "VALUE_RANGE", place: { column: "span" } };

describe.each(SHAPES)("an interval %s", (_, columns, spell) => {
  const turn = SHAPES.findIndex((shape) => shape[1] === columns);

  test("stays infinite on a server that has infinities", async () => {
    const from = await holding(postgres18, columns, ["infinity", "-infinity"].map(spell));
    for (const move of inTurn(turn, [...ROUTES.map(([, route]) => route), throughScript])) {
      const to = await postgres18.create();
      await move(from, to);
      expect(await to.rows(ALL)).toEqual(await from.rows(ALL));
    }
  });

  test.each(["infinity", "-infinity"])("of %s is refused by an older server", async (value) => {
    const [from, to] = [await holding(postgres18, columns, [spell(value)]), await postgres.create()];
    for (const [, move] of inTurn(turn, ROUTES)) expect(await failure(move(from, to))).toMatchObject(REFUSAL);
    expect(await to.tables()).toEqual([]);
  });

  test.each(inTurn(turn, [GREATEST, LEAST]))("of %s stays finite, or is refused", async (value) => {
    const from = await holding(postgres, columns, [spell(value)]);
    const [old, recent] = [await postgres.create(), await postgres18.create()];
    await migrate(from.url, old.url);
    expect(await old.rows(ALL)).toEqual(await from.rows(ALL));
    for (const [, move] of ROUTES) expect(await failure(move(from, recent))).toMatchObject(REFUSAL);
    expect(await failure(exportData(from.url, newPath("a.sql")))).toMatchObject(REFUSAL);
  });
});

test("an interval next to the greatest one arrives on a new server", async () => {
  const values = [GREATEST.replace("807S", "806S"), GREATEST.replace("2147483647D", "-2147483647D")];
  const [from, to] = [await holding(postgres, "span interval", values), await postgres18.create()];
  await migrate(from.url, to.url);
  expect(await to.rows(ALL)).toEqual(await from.rows(ALL));
});

test("an infinite interval is a bad row like any other", async () => {
  const [to, rejects] = [await postgres.create("create table waits (id int, span interval)"), newPath("bad.csv")];
  await importData(fileOf("waits.csv", "id,span\n1,P1D\n2,+Infinity\n3,PT1H\n"), to.url, { rejects });
  expect((await to.rows("select id from waits order by 1")).flat()).toEqual(["1", "3"]);
  expect(readFileSync(rejects, "utf8")).toContain("which PostgreSQL 15 cannot hold");
});

test.each(running(sqlite, mariadb))("an infinite interval comes back from $name", async (engine) => {
  const from = await holding(postgres18, "span interval", ["-infinity", "infinity"]);
  const [between, to] = [await engine.create(), await postgres18.create()];
  await migrate(from.url, between.url);
  await migrate(between.url, to.url);
  expect(await to.rows("select span, isfinite(span) from waits where id > 0 order by id")).toEqual([
    ["-infinity", "f"],
    ["infinity", "f"],
  ]);
});

test("a program reads an infinite interval as text, and cannot bind one by accident", async () => {
  const db = await openDatabase((await postgres18.create()).url);
  expect(await (await db.query("select cast(?s as interval)", "-infinity")).all()).toEqual([["-infinity"]]);
  expect(await failure(db.query("select ?u", Duration.parse(GREATEST)))).toMatchObject({ code: "VALUE_RANGE" });
  await db.close();
});
