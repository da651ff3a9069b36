// Generated columns and checks that mean something else in the target than they did for the source's rows.

import { migrate, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure } from "../support/command.js";
import { mariadb, mysql8, postgres, postgres18 } from "../support/engines.js";
import { listed, throughSnapshot } from "../support/routes.js";

const CASES = [
  [
    "a function that has changed",
    [postgres, postgres],
    `create function rate(int) returns int immutable language sql as 'select $1 * 2';
    create table t (a int, old int generated always as (rate(a)) stored, same int generated always as (a + 1) stored);
    create index on t (old); insert into t values (1), (null);
    create or replace function rate(int) returns int immutable language sql as 'select $1 * 3'`,
    ["generated column t.old"],
  ],
  [
    "a function that fails on an older server",
    [postgres18, postgres],
    `create function folded(text) returns text immutable language plpgsql as 'begin return casefold($1); end';
    create table t (a text, f text generated always as (folded(a)) stored); insert into t values ('Ab')`,
    ["generated column t.f"],
  ],
  [
    "the time zone of its session",
    [mysql8, mysql8],
    `set time_zone = '+05:00'; create table t (at timestamp, day date as (date(at)) stored, n int as (1) stored not null);
    insert into t (at) values ('2020-01-01 00:00:00')`,
    ["generated column t.day"],
  ],
  [
    "another flavour's patterns",
    [mariadb, mysql8],
    String.raw`create table t (a varchar(9), twice varchar(20) as (regexp_replace(a, '(a)', '\\1\\1')) stored,
      constraint word check (a rlike '[[:<:]]a'), constraint short check (length(a) < 5)); insert into t (a) values ('ab')`,
    ["check t.word", "generated column t.twice"],
  ],
];

describe.each([
  ["migrate", (from, to, options) => migrate(from.url, to.url, options)],
  ["a snapshot", throughSnapshot],
])("through %s", (_, move) => {
  test.each(CASES)("rows keep their values under %s", async (_, [source, target], schema, lost) => {
    const [from, to] = [await source.create(schema), await target.create()];
    expect((await failure(move(from, to, { strict: true }))).code).toBe("NOT_CARRIED");
    expect(await to.tables()).toEqual([]);
    expect(listed(await move(from, to, { verify: true }))).toEqual(lost);
    expect((await verify(from.url, to.url)).differences).toEqual([]);
  });
});
