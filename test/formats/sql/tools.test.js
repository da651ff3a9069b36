import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { exportData, importData, verify } from "../../../src/index.js";
import { postgresRows } from "../../servers/postgres.js";
import { nativeDump, runClient } from "../../support/clients.js";
import { failure } from "../../support/command.js";
import { ENGINES, IS_LONG, mariadb, mysql8, postgres, sqlite, withOneMysql } from "../../support/engines.js";
import { fileOf, hasTools, newPath } from "../../support/files.js";
import { loadTable } from "../../support/tables.js";
import { anyTable } from "../../support/values.js";

const replace = { ifExists: "replace" };
const expectEqual = async (a, b) => expect((await verify(a, b)).differences).toEqual([]);
const tableWithout = (isLeftOut) =>
  anyTable.map(({ columns, rows }) => {
    const kept = (_, index) => !isLeftOut(columns[index].type);
    return {
      table: { name: "t", columns: columns.filter(kept), primaryKey: ["c0"] },
      rows: rows.map((row) => row.filter(kept)),
    };
  });

const MYSQL_FAMILY = `create table p (id int auto_increment primary key, m enum('ok', 'it''s \\\\') default 'ok', n int check (n <= 100), flag tinyint(1), span time, b bit(9), y year, j json,
      l varchar(9) charset latin1 comment 'a;b', up timestamp null default current_timestamp on update current_timestamp, key (l(3))) auto_increment = 50;
    create table c (id int primary key, p int, g int as (id * 2) stored, foreign key (p) references p (id) on delete cascade);
    create trigger t before insert on p for each row begin set new.n = 7; set @a = ';'; end; create view v as select id from p where n > 0;
    create procedure f() begin select 1; select ';;'; end;
    insert into p values (1, 'it''s \\\\', 1, 2, '-100:00:01', 257, 1999, '{"a": 1.0}', 'é€', '2024-03-31 02:30:00'); insert into c (id, p) values (1, 1)`;

const SCHEMAS = {
  PostgreSQL: `create schema s; create type mood as enum ('ok', 'it''s bad'); create domain pct as int check (value <= 100); create sequence free start 5;
    create table p (id serial primary key, m mood default 'ok', n pct, tags text[], c char(3), d interval, b bit(3), up timestamptz default now());
    create table s."C x" (id bigint generated always as identity primary key, p int references p on delete cascade, g int generated always as (p * 2) stored, unique (p) deferrable);
    create table parts (id int primary key, k text) partition by range (id); create table low partition of parts for values from (0) to (10); create table high partition of parts default;
    create index on parts (k); create index on p (lower(c)) where n > 0; comment on column p.n is 'per; cent';
    create function f(x int default 1) returns setof p language sql begin atomic select * from p; select * from p where id = x; end;
    create function t() returns trigger language plpgsql as $$ begin new.n := 7; return new; end $$; create trigger t before insert on p for each row execute function t();
    create view v as select id from p where n > 0; create materialized view mv as select id from v; create index on mv (id);
    insert into p (m, tags, c, d, b, up) values ('it''s bad', '{"a b",NULL,"\\\\"}', 'a', '-1 day 02:00', '101', '0044-03-15 12:00+00 BC'), ('ok', '{}', null, '1 year', null, 'infinity');
    insert into s."C x" (p) values (1); insert into parts values (1, 'a'), (20, 'b'), (2, 'c'); select nextval('free')`,
  MariaDB: `${MYSQL_FAMILY.replace("(id * 2)", "(p * 2)")}; create sequence free`,
  "MySQL 8.4": MYSQL_FAMILY,
  SQLite: `create table p (id integer primary key autoincrement, n int check (n <= 100), any, t text, r real, at datetime, unique (t));
    create table c (id int, p int references p on delete cascade, g int as (p * 2) stored); create index i on c (p) where p > 0;
    insert into p values (49, 1, 1, 'a' || char(13, 10) || '\\n', 9e999, '2024-03-01T09:30'), (2, 2, '1', 12, 0.1, null), (3, 3, x'00', '', -1, null); delete from p where id = 49; insert into c values (1, 2);
    create trigger t after insert on p begin update p set n = case when 1 then 7 end where id = new.id; select ';'; end; create view v as select id from p where n > 0`,
};

describe.skipIf(!hasTools("sqlite3"))("with the engines' own tools", () => {
  const dumpable = async (engine, setup) => (await engine.create(setup)).url;

  test.each([
    [
      postgres,
      mariadb,
      [
        [],
        ["--inserts", "--clean", "--create"],
        ["--column-inserts", "--rows-per-insert=7", "--on-conflict-do-nothing", "--quote-all-identifiers"],
      ],
    ],
    [
      mariadb,
      postgres,
      [
        [],
        ["--hex-blob", "--complete-insert", "--skip-extended-insert"],
        ["--compact", "--replace", "--skip-quote-names"],
        ["--compatible=ansi", "--default-character-set=utf8mb4"],
      ],
    ],
    [mysql8, postgres, [[], ["--hex-blob", "--compact", "--compatible=ansi"]]],
    [sqlite, postgres, [[]]],
  ])("any table reaches another engine through the dump of tool %#", async (from, to, flagSets) => {
    const [source, target] = [await dumpable(from), (await to.create()).url];
    // These tools write only six digits of a FLOAT.
    const tables = tableWithout((type) => from.isMysqlFamily && type.bits === 32 && type.kind === "float");
    await fc.assert(
      fc.asyncProperty(tables, async ({ table, rows }) => {
        await loadTable(source, table, rows);
        for (const flags of flagSets) {
          await importData(fileOf("dump.sql", nativeDump(source, ...flags)), target, replace);
          await expectEqual(source, target);
        }
      }),
      { numRuns: IS_LONG ? 8 : 2, endOnFailure: true },
    );
  });

  describe.each(withOneMysql(0))("a whole database of $name", (engine) => {
    const routines = engine.isMysqlFamily ? ["--routines"] : [];
    const schemaOf = (url) => {
      const lines = String(
        nativeDump(
          url,
          ...routines,
          ...(engine === postgres ? ["-s"] : engine.isMysqlFamily ? ["-d", "--compact"] : []),
        ),
      ).split("\n");
      // A counter starts where it stood, and a column's check becomes the table's.
      return lines
        .filter((line) => !/^\\|character_set|collation_conn|ALTER DATABASE|START WITH|CONSTRAINT_\d/.test(line))
        .map((line) => line.replace(/ (CHECK \(|COMMENT '\[).*|,$/, ""))
        .sort();
    };

    test("comes back the same through its dump, and through ours", async () => {
      const [source, copy, second, ours] = [
        await dumpable(engine, SCHEMAS[engine.name]),
        await dumpable(engine),
        await dumpable(engine),
        newPath("ours.sql"),
      ];
      const { notCarried } = await importData(fileOf("dump.sql", nativeDump(source, ...routines)), copy);
      expect(notCarried.filter(({ kind }) => kind !== "statement")).toEqual([]);
      await exportData(source, ours);
      runClient(second, readFileSync(ours));
      for (const url of [copy, second]) {
        await expectEqual(source, url);
        if (engine !== sqlite) expect(schemaOf(url)).toEqual(schemaOf(source));
        runClient(url, "insert into p (n) values (1);");
        expect(() => runClient(url, "update p set n = 101;")).toThrow(/check|constraint/i);
        expect(String(runClient(url, "select n, id from p where id in (select max(id) from v);"))).toMatch(
          engine === postgres ? /7 \| +3/ : /7.50/,
        );
      }
    });

    test.each(ENGINES.filter((other) => other !== engine))("reaches $name through a dump", async (other) => {
      const source = await dumpable(engine, SCHEMAS[engine.name].replace(/0044.* BC|infinity/g, "2024-01-01"));
      const target = await other.create();
      await importData(fileOf("dump.sql", nativeDump(source, ...routines)), target.url);
      await expectEqual(source, target.url);
    });

    test("is refused when its dump is cut anywhere", async () => {
      const dump = nativeDump(await dumpable(engine, SCHEMAS[engine.name]));
      for (let length = 300; length < dump.length - 200; length += 97)
        expect(
          (await failure(importData(fileOf("dump.sql", dump.subarray(0, length)), newPath("a.db")))).code,
          `at ${length}`,
        ).toMatch(/BAD_SQL|UNSUPPORTED/);
    });
  });

  test.each([[[]], [["--quote-all-identifiers"]]])("pg_dump %j keeps counters and properties", async (flags) => {
    const source = await dumpable(
      postgres,
      `${SCHEMAS.PostgreSQL}; create unlogged table u (id int generated always as identity (start with 50 maxvalue 99 cycle), t text);
        alter table u replica identity full, alter t set storage external; alter table p disable trigger t; insert into u (t) values ('a')`,
    );
    const [copy, dump] = [await dumpable(postgres), fileOf("dump.sql", nativeDump(source, ...flags))];
    await importData(dump, copy);
    const linesOf = (url) =>
      String(nativeDump(url))
        .split("\n")
        .filter((line) => !line.startsWith("\\") && !/START WITH [12]$|"C x_id_seq"', /.test(line));
    for (const url of [source, copy])
      runClient(url, "insert into p (up) values (null); insert into u default values; select nextval('free');");
    expect(linesOf(copy).sort()).toEqual(linesOf(source).sort());
    const other = await sqlite.create();
    const { notCarried } = await importData(dump, other.url, { table: ["u", "p"], cast: { timestamptz: "text" } });
    expect(notCarried.filter(({ kind }) => kind === "property")).toHaveLength(3);
    expect(await other.rows("insert into p default values returning id")).toEqual([["3"]]);
  });

  test.each([[[]], [["--inserts"]]])("pg_dump --data-only %j moves the target's counters", async (flags) => {
    const schema =
      "create table t (id serial primary key, g int generated by default as identity (increment by 5)); create sequence free";
    const source = await dumpable(
      postgres,
      `${schema}; insert into t default values; select setval('t_id_seq', 70), setval('t_g_seq', 30, false)`,
    );
    const target = await dumpable(postgres, schema);
    const { notCarried } = await importData(fileOf("dump.sql", nativeDump(source, "-a", ...flags)), target, {
      verify: true,
    });
    expect(await postgresRows(target, "insert into t default values returning *")).toEqual([["71", "30"]]);
    expect(notCarried).toMatchObject([{ kind: "counter", name: "free" }]);
  });

  test("large objects get a remedy that works", async () => {
    const source = await dumpable(postgres, "create table t as select lo_from_bytea(0, 'abc') o");
    const load = (...flags) => importData(fileOf("dump.sql", nativeDump(source, ...flags)), newPath("a.db"));
    expect((await failure(load())).message).toContain("--no-blobs");
    expect((await load("--no-blobs")).tables).toMatchObject([{ rows: 1 }]);
  });

  test("pg_dump's custom format gets a remedy", async () => {
    const source = fileOf("a.dump", nativeDump(await dumpable(postgres), "-Fc"));
    expect((await failure(importData(source, newPath("a.db")))).message).toContain("pg_restore");
  });

  test.each([
    [sqlite, "sqlite"],
    [postgres, "postgres"],
    [mariadb, "mysql"],
    [mariadb, "mariadb"],
    [mysql8, "mysql"],
  ])("client %# loads any table from our script", async (engine, dialect) => {
    const [source, script] = [(await postgres.create()).url, newPath("a.sql")];
    await fc.assert(
      fc.asyncProperty(
        tableWithout(() => false),
        async ({ table, rows }) => {
          const target = await engine.create();
          await loadTable(source, table, rows);
          await exportData(source, script, { dialect });
          runClient(target.url, readFileSync(script));
          await expectEqual(source, target.url);
        },
      ),
      { numRuns: IS_LONG ? 10 : 3, endOnFailure: true },
    );
  });
});

test.each(["postgres", "mysql", "sqlite", "sqlserver", "oracle", "db2", "firebird"])(
  "our script for %s reads back, or the export names a value that it cannot hold",
  (dialect) => {
    const [source, script] = [newPath("a.db"), newPath("a.zip")];
    const holds = {
      oracle: (type, text) => text !== "" || !type.length,
      db2: ({ kind }, text) => kind !== "time" || !text.includes("."),
      firebird: ({ kind }, text) => !/^time(stamp)?$/.test(kind) || !/\.\d{5}/.test(text),
    }[dialect];
    return fc.assert(
      fc.asyncProperty(
        tableWithout(({ precision }) => precision > 18 && /db2|firebird/.test(dialect)),
        async ({ table, rows }) => {
          const fitting = rows.map((row) =>
            row.map((text, index) =>
              text === null || (holds?.(table.columns[index].type, text) ?? true) ? text : null,
            ),
          );
          await loadTable(source, table, rows);
          if (JSON.stringify(fitting) !== JSON.stringify(rows))
            expect(await failure(exportData(source, script, { format: "sql", dialect }))).toMatchObject({
              code: "VALUE_RANGE",
              place: { table: "t" },
            });
          await loadTable(source, table, fitting);
          await exportData(source, script, { format: "sql", dialect });
          await expectEqual(source, script);
        },
      ),
      { numRuns: IS_LONG ? 25 : 12, endOnFailure: true },
    );
  },
);
