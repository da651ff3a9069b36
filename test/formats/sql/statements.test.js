import { existsSync } from "node:fs";
import { exportData, importData, inspect, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { csvOf, failure } from "../../support/command.js";
import { ENGINES, sqlite } from "../../support/engines.js";
import { archiveOf, fileOf, lines, newPath } from "../../support/files.js";

const TABLE = "CREATE TABLE t (a int);\nINSERT INTO t VALUES (1);\n";

test.each([
  ["mysql", "UPDATE t SET a = 2;"],
  ["mysql", "DELETE FROM t;"],
  ["mysql", "DROP TABLE t;"],
  ["mysql", "INSERT INTO t SELECT 1;"],
  ["mysql", "INSERT INTO t VALUES (rand());"],
  ["mysql", "INSERT INTO t VALUES (1 + 1);"],
  ["mysql", "INSERT INTO t VALUES (1, 2);"],
  ["mysql", "INSERT INTO t VALUES (1),"],
  ["mysql", "INSERT INTO t VALUES ('1);"],
  ["mysql", "LOAD DATA INFILE 'a' INTO TABLE t;"],
  ["mysql", "CALL fill();"],
  ["mysql", "ALTER TABLE t MODIFY a tinyint;"],
  ["postgres", "COPY t FROM PROGRAM 'true';"],
  ["postgres", "DO $$ BEGIN DELETE FROM t; END $$;"],
  ["postgres", "WITH d AS (DELETE FROM t) SELECT 1;"],
  ["postgres", "CREATE TABLE u AS SELECT 1;"],
  ["postgres", "INSERT INTO t VALUES (CAST(1.5 AS int));"],
  ["sqlite", "ROLLBACK; -- due to errors"],
  ["sqlserver", "IF @x = 1 INSERT t VALUES (2)"],
  ["sqlserver", "EXEC('UPDATE t SET a = 2')"],
  ["oracle", "BEGIN INSERT INTO t VALUES (2); END;\n/"],
  ["oracle", "nonsense;"],
  ["postgres", "ALTER TABLE t ALTER COLUMN a TYPE int USING a + 1;"],
  ["postgres", "SELECT seed();"],
  ["postgres", "SELECT setval('s', 1), public.seed(a) FROM t;"],
  ["postgres", "DO $$ DECLARE n int := seed(); BEGIN NULL; END $$;"],
  ["postgres", "DO $$ BEGIN IF true THEN EXECUTE current_setting('my.sql'); END IF; END $$;"],
  ["postgres", "SELECT pg_catalog.lo_create('20835');"],
  ["postgres", "\\if :flag\nINSERT INTO t VALUES (2);\n\\endif"],
  ["mysql", "DO seed();"],
  ["mysql", "SET @n = seed();"],
  ["oracle", "BEGIN seed; END;\n/"],
  ["oracle", "BEGIN IF 1 = 1 THEN pkg.seed_rows(5); END IF; END;\n/"],
  ["oracle", "EXEC seed;"],
  ["sqlserver", "EXEC sp_seed_data"],
  ["sqlserver", "EXEC(@sql)"],
  ["sqlserver", "EXEC sp_MSforeachtable 'DELETE FROM ?'"],
  ["sqlserver", "IF NOT EXISTS (SELECT 1 FROM t WHERE a = 1) INSERT INTO t VALUES (1)"],
  ["sqlserver", "IF NOT EXISTS (SELECT 1 FROM sys.tables WHERE name = 't') BEGIN INSERT t VALUES (2) END"],
  ["sqlserver", "IF @x = 1 BEGIN BEGIN PRINT 'a' END INSERT t VALUES (2) END"],
  ["sqlserver", "IF EXISTS (SELECT 1 FROM t) RETURN; PRINT 'a'; INSERT t VALUES (2)"],
])("in %s, %s is an error with its line", async (dialect, statement) => {
  const [source, target] = [fileOf("a.sql", TABLE + statement), newPath("a.db")];
  expect((await failure(importData(source, target, { dialect }))).place).toMatchObject({ path: [source], line: 3 });
  expect(existsSync(target)).toBe(false);
});

describe.each(ENGINES)("into $name", (engine) => {
  const dialect = engine.isMysqlFamily ? "mysql" : engine.dialect;

  test("what reaches beyond the tables is reported and not run, and DROP TABLE does not override --if-exists", async () => {
    const [db, trace] = [await engine.create("create table other (a int)"), newPath("trace")];
    const shell = { sqlite: ".shell", postgres: "\\!", mysql: "system" }[dialect];
    const source = fileOf(
      "a.sql",
      `DROP DATABASE a; CREATE USER u PASSWORD 'hunter2'; GRANT ALL ON t TO u; ATTACH '${trace}' AS x;\n${shell} touch ${trace}\nCOPY other TO '${trace}'; DROP TABLE other; DROP TABLE IF EXISTS t; ${TABLE}`,
    );
    const { notCarried } = await importData(source, db.url, { dialect });
    expect(notCarried.map(({ name }) => name.replace(/ \(.*/, ""))).toEqual([
      "DROP DATABASE",
      "CREATE USER",
      "GRANT",
      "ATTACH",
      shell,
      "COPY",
    ]);
    expect([existsSync(trace), await db.tables(), JSON.stringify(notCarried).includes("hunter2")]).toEqual([
      false,
      ["other", "t"],
      false,
    ]);
    expect((await failure(importData(source, db.url, { dialect }))).code).toBe("TABLE_EXISTS");
  });

  test("a schema fills with rows from other files, in any order and in turns", async () => {
    const db = await engine.create();
    const source = archiveOf("a.tar.gz", {
      "note.csv": "TEXT,id\n007,4\n",
      "1.sql": lines(3000, (n) => `INSERT INTO c VALUES (${n}, ${n});\nINSERT INTO p VALUES (${n});`),
      "2.sql": "ALTER TABLE c ADD FOREIGN KEY (p) REFERENCES p (id);",
      "3.sql":
        "DROP TABLE IF EXISTS p; CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (id int, p int); CREATE TABLE note (id serial PRIMARY KEY, text text, n int DEFAULT 5);",
    });
    await importData(source, db.url);
    await db.run("insert into note (text) values ('next')");
    expect([await db.rows("select count(*) from c join p on p.id = c.p"), await csvOf(db.url, "note")]).toEqual([
      [["3000"]],
      "id,text,n\n4,007,5\n5,next,5\n",
    ]);
    await expect(db.run("insert into c values (0, 0)")).rejects.toThrow(/foreign key/i);
  });

  test("rows alone go into the tables that exist, and bad ones can be rejected", async () => {
    const db = await engine.create(
      `create table t (id int primary key, day date, pic ${engine.types.binary}, n int default 5); create table u (a int, b text)`,
    );
    const source = fileOf(
      "a.sql",
      "INSERT INTO `t` (`day`, `id`, `pic`) VALUES ('2024/3/1', 1, 0x00),\n('x', 2, NULL);\nINSERT INTO `u` VALUES (1, 'a');",
    );
    expect((await failure(importData(source, db.url))).place).toMatchObject({ line: 2, column: "day" });
    expect((await importData(source, db.url, { rejects: newPath("bad.csv") })).tables).toMatchObject([
      { rows: 1, rejected: 1 },
      { rows: 1 },
    ]);
    expect(await csvOf(db.url, "t")).toBe("id,day,pic,n\n1,2024-03-01,\\x00,5\n");
    expect((await failure(importData(source, (await engine.create()).url))).code).toBe("TABLE_MISMATCH");
  });
});

test("several databases keep their tables apart", async () => {
  const { tables } = await inspect(Buffer.from(`USE \`a\`; ${TABLE} USE \`b\`; ${TABLE}`));
  expect(tables.map(({ name, rows }) => [name, rows])).toEqual([
    ["a.t", 1],
    ["b.t", 1],
  ]);
});

const load = async (script, dialect, options) => {
  const db = await sqlite.create();
  const { notCarried } = await importData(fileOf("a.sql", script), db.url, { dialect, ...options });
  return { db, listed: notCarried.map(({ kind, name }) => `${kind} ${name.replace(/ \(first.*/, "")}`) };
};

test.each([
  ["postgres", "SELECT count(*), pg_catalog.version() FROM t;"],
  ["postgres", "DO $$ BEGIN CREATE TYPE m AS ENUM ('a'); EXCEPTION WHEN duplicate_object THEN null; END $$;"],
  [
    "oracle",
    "BEGIN EXECUTE IMMEDIATE 'DROP TABLE u'; EXCEPTION WHEN OTHERS THEN IF SQLCODE != -942 THEN RAISE; END IF; END;\n/",
  ],
  ["sqlserver", "EXEC sys.sp_addextendedproperty @name=N'MS_Description', @value=N'last update'"],
  ["sqlserver", "EXEC dbo.sp_executesql @statement = N'CREATE VIEW v AS SELECT 1 a'"],
])("in %s, %s changes no row and is listed", async (dialect, statement) => {
  const { db, listed } = await load(TABLE + statement, dialect);
  expect([await db.rows("select a from t"), listed]).toEqual([[["1"]], [`statement ${/\w+/.exec(statement)}`]]);
});

test.each([
  ["mysql", "SET auto_increment_increment = 10;", "int auto_increment"],
  ["mysql", "SET insert_id = 100;", "int auto_increment"],
  ["postgres", "SELECT setval('t_id_seq', (SELECT 5));", "serial"],
  ["postgres", "ALTER SEQUENCE t_id_seq INCREMENT BY 5;", "serial"],
])("in %s, a row after %s needs a number of its own", async (dialect, statement, type) => {
  const start = `CREATE TABLE t (id ${type} PRIMARY KEY, a int); INSERT INTO t (a) VALUES (1);\n${statement}\n`;
  expect((await failure(load(`${start}INSERT INTO t (a) VALUES (2);`, dialect))).place).toMatchObject({
    line: 3,
    column: "id",
  });
  const { db } = await load(`${start}INSERT INTO t VALUES (7, 2);`, dialect);
  expect(await db.rows("select id from t")).toEqual([["1"], ["7"]]);
});

test("two tables cannot take their numbers from one sequence", async () => {
  const table = (name) => `CREATE TABLE ${name} (id int DEFAULT nextval('s')); INSERT INTO ${name} DEFAULT VALUES;`;
  expect((await failure(load(`CREATE SEQUENCE s; ${table("a")} ${table("b")}`, "postgres"))).message).toContain(
    "one sequence",
  );
});

test("Transact-SQL's late defaults, reseeds, rowversions and disabled constraints", async () => {
  const { db, listed } = await load(
    `IF OBJECT_ID('t') IS NULL BEGIN
    CREATE TABLE [t] ([id] int IDENTITY(1,1) PRIMARY KEY, [n] int, [m] int, [v] [timestamp] NOT NULL,
      CONSTRAINT off CHECK (n > 5), CONSTRAINT back CHECK (n < 9))
    INSERT t (n) VALUES (1)
    END
    ALTER TABLE t NOCHECK CONSTRAINT back, off
    ALTER TABLE t CHECK CONSTRAINT back
    ALTER TABLE t ADD DEFAULT (7) FOR m
    ALTER TABLE t ADD k int DEFAULT 3
    CREATE INDEX i ON t (n)
    DROP INDEX t.i
    DBCC CHECKIDENT ('t', RESEED, 100)
    INSERT t (n) VALUES (2)`,
    "sqlserver",
  );
  expect(await db.rows("select * from t")).toEqual([
    ["1", "1", null, null, null],
    ["101", "2", "7", null, "3"],
  ]);
  expect([listed, await db.rows("select name from sqlite_schema where type = 'index'")]).toEqual([
    ["constraint t.off", "values t.v"],
    [],
  ]);
  await expect(db.run("insert into t (n) values (9)")).rejects.toThrow(/check/i);
});

test("a trigger is listed if rows come while it would fire, and only then", async () => {
  const trigger = (name, events) => `CREATE TRIGGER ${name} BEFORE ${events} ON t FOR EACH ROW EXECUTE FUNCTION f();`;
  const { listed } = await load(
    `CREATE TABLE t (a int); ${trigger("fires", "UPDATE OF a OR INSERT")} ${trigger("other", "DELETE")} ${trigger("off", "INSERT")}
    ${trigger("gone", "INSERT")} DROP TRIGGER gone ON t; ALTER TABLE t DISABLE TRIGGER off;
    INSERT INTO t VALUES (1); ${trigger("late", "INSERT")}`,
    "postgres",
  );
  expect(listed.filter((line) => /effect|gone/.test(line))).toEqual(["trigger effect t.fires"]);
});

test("temporary tables and tables without columns are listed, and the rest is loaded", async () => {
  const { db, listed } = await load(
    `CREATE TEMP TABLE tmp (a int); INSERT INTO tmp VALUES (1); CREATE TABLE nocols (); COPY nocols  FROM stdin;\n\n\n\\.\n${TABLE}DROP TABLE tmp;`,
    "postgres",
  );
  expect([await db.tables(), await db.rows("select a from t"), listed]).toEqual([
    ["t"],
    [["1"]],
    ["table tmp", "table nocols"],
  ]);
});

test("rows without column names are verified, during the import and after it", async () => {
  const db = await sqlite.create(
    "create table t (id integer primary key, day date); create table u (a int, b int default 5)",
  );
  const source = fileOf("a.sql", "INSERT INTO `t` VALUES (1, '2024/3/1');");
  const partial = fileOf("b.sql", "INSERT INTO u (a) VALUES (1); INSERT INTO u (a, b) VALUES (2, 3);");
  await importData([source, partial], db.url, { verify: true });
  expect((await verify(source, db.url, { table: "t" })).differences).toEqual([]);
  await db.run("update t set day = '2024-03-02'");
  expect((await verify(source, db.url, { table: "t" })).differences).toMatchObject([{ column: "day" }]);
});

test("our script for SQLite reads back with its counters", async () => {
  const source = await sqlite.create(`create table "it's" (id integer primary key autoincrement);
    insert into "it's" values (1), (40); delete from "it's" where id = 40`);
  const [script, copy] = [newPath("a.sql"), await sqlite.create()];
  await exportData(source.url, script);
  await importData(script, copy.url);
  expect(await copy.rows(`insert into "it's" default values returning id`)).toEqual([["41"]]);
});
