// MariaDB and MySQL are one engine to rowhaul, and each lacks some of what the other has.

import { migrate, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { mariadb, mysql8, mysql9, running, sqlite } from "../../support/engines.js";
import { MYSQL_TABLES } from "../../support/mysql-schemas.js";
import { listed, ROUTES, throughScript } from "../../support/routes.js";

const MARIADB_TABLES = `
  create sequence tickets nocache;
  create table host (id uuid default uuid() primary key, ip inet6, v4 inet4, day date default curdate(), doc json,
    name varchar(9) collate utf8mb4_uca1400_ai_ci unique, code varchar(9) collate utf8mb4_nopad_bin unique,
    ticket int default nextval(tickets), tiny decimal(40,35), note text default 'it''s', url text, unique key whole (url),
    flag int check (flag), hid int invisible, key spare (day) ignored) charset utf8mb4;
  create table parts (a int) partition by list (a) (partition one values in (1), partition rest default);
  create trigger lowered before insert on host for each row set new.name = lower(new.name);
  create view sorted as select natural_sort_key(name) k from host; create view plain as select nvl(name, '-') n from host;
  set sql_mode = 'ORACLE'; create function old return int deterministic as begin return 1; end; set sql_mode = default;
  insert into host (ip, v4, doc, name, code, tiny, url) values ('::1', '10.0.0.1', '{"a":  1.10}', 'a', 'x', 1e-35, 'u'),
    (null, null, null, 'b', 'x ', null, null)`;

const asScript = (dialect) => [`a script for ${dialect}`, (from, to) => throughScript(from, to, { dialect })];

async function moved(from, to, move) {
  const lost = listed(await move(from, to));
  expect((await verify(from.url, to.url)).differences).toEqual([]);
  return lost;
}

describe.each(running(mysql8, mysql9))("$name", (engine) => {
  test.each([...ROUTES, asScript("mysql")])("gets MariaDB's rows and what it can have through %s", async (_, move) => {
    const [from, to] = [await mariadb.create(MARIADB_TABLES), await engine.create()];
    expect(await moved(from, to, move)).toEqual([
      "default host.ticket",
      "function old",
      "index host.whole",
      "partitioning parts",
      "sequence tickets",
      "type host.ip",
      "type host.tiny",
      "type host.v4",
      "view sorted",
    ]);
    await to.run("insert into host (name) values ('Z')");
    expect(await to.rows("select length(id), day = curdate(), note, name from host where name = 'z'")).toEqual([
      ["36", "1", "it's", "z"],
    ]);
    expect(await to.rows("select count(*) from plain")).toEqual([["3"]]);
    for (const row of ["(name) values ('á')", "(flag) values (0)"])
      await expect(to.run(`insert into host ${row}`)).rejects.toThrow(/duplicate|check/i);
  });

  test.each([...ROUTES, asScript("mariadb")])(
    "gives MariaDB its rows and what it can have through %s",
    async (route, move) => {
      const [from, to] = [await engine.create(MYSQL_TABLES), await mariadb.create()];
      expect(await moved(from, to, move)).toEqual([
        "SRID place.at",
        "check keyed.listed",
        "check made.few",
        "default keyed.j",
        "generated column hashed.h",
        "index option word.grams",
        "index word.folded",
        "index word.tagged",
        "not null keyed.twice",
        ...(route === "its own dump" ? ["values hashed.h"] : []),
      ]);
      await to.run("insert into made (id, size) values (9, 'men''s'); insert into unkeyed values (6)");
      expect(await to.rows("select face, plain, hex(raw), length(token), hid from made where id = 9")).toEqual([
        ["😀'", "🙂", "FF00", "16", "3"],
      ]);
      await expect(to.run("insert into made (id, size) values (10, 'x')")).rejects.toThrow(/constraint/i);
    },
  );

  test("takes what rowhaul has made in MariaDB, and gives it back", async () => {
    const first = await sqlite.create(`create table t (s text primary key, u uuid, j json_text, at timestamptz);
      insert into t (s) values ('a'), ('a '), ('A'); update t set j = '{"b": 1,  "a": 1.0}'`);
    let from = first;
    for (const next of [mariadb, engine, mariadb]) {
      const to = await next.create();
      await migrate(from.url, to.url, { strict: from !== first });
      expect((await verify(first.url, to.url)).differences).toEqual([]);
      from = to;
    }
  });
});

test("a script for mysql from MySQL 9 loads on MySQL 8.4", async () => {
  const from = await mysql9.create(`create table t (v vector(1)); create view sizes as select vector_dim(v) n from t;
    insert into t values (string_to_vector('[1]'))`);
  const to = await mysql8.create();
  expect(await moved(from, to, asScript("mysql")[1])).toEqual(["type t.v", "view sizes"]);
});
