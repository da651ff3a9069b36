// MySQL as hosts set it up, for a user with the rights on one database.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { exportData, importData, migrate, selftest, verify } from "rowhaul";
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from "vitest";
import { mysqlRows, startMysql } from "../../servers/mysql.js";
import { mysqlFlags } from "../../support/clients.js";
import { csvOf, failure } from "../../support/command.js";
import { mariadb, mysql8, sqlite } from "../../support/engines.js";
import { fileOf, folderOf, lines, newPath, tool } from "../../support/files.js";
import { definitionsOf } from "../../support/mysql-schemas.js";
import { listed, throughSnapshot } from "../../support/routes.js";

const SETTINGS = {
  "gtid-mode": "ON",
  "enforce-gtid-consistency": "ON",
  "sql-require-primary-key": "ON",
  "lower-case-table-names": 1,
  "innodb-flush-log-at-trx-commit": 0,
  "innodb-flush-method": "nosync",
  "sync-binlog": 0,
};
const SHOP = `create table "Customer" ("Id" integer primary key, name varchar(9));
  create table "OrderLine" (customer integer references "Customer", note text); create view "Names" as select name from "Customer";
  insert into "Customer" values (1, 'a'); insert into "OrderLine" values (1, 'x'), (1, 'x')`;
const CODE = `create table t (id int primary key, n int); insert into t values (1, 1);
  create trigger doubled before insert on t for each row set new.n = 2 * new.n;
  create function answer() returns int deterministic return 1`;

describe.skipIf(!inject("mysql8"))("a hosted MySQL", () => {
  let server;
  beforeAll(async () => {
    server = await startMysql(inject("mysql8").programs, SETTINGS);
  });
  afterAll(() => server?.stop());

  /** `url` is for a new user, who has never logged in. `run` and `rows` are the administrator's. */
  async function create(setup) {
    const name = `t_${randomBytes(6).toString("hex")}`;
    await mysqlRows(
      server.url,
      `create database ${name}; create user ${name} identified by 'made-up'; grant all on ${name}.* to ${name}`,
    );
    const rows = (sql) => mysqlRows(server.url + name, sql);
    if (setup) await rows(setup);
    const url = Object.assign(new URL(server.url + name), { username: name, password: "made-up" }).href;
    return { url, adminUrl: server.url + name, run: rows, rows };
  }

  async function setGlobal(name, value) {
    await mysqlRows(server.url, `set global ${name} = ${value}`);
    onTestFinished(() => mysqlRows(server.url, `set global ${name} = default`));
  }

  test("passes the selftest", async () => {
    const { checks } = await selftest((await create()).url);
    expect(checks.filter(({ outcome, type }) => outcome === "wrong" || (!type && outcome !== "exact"))).toEqual([]);
  });

  test.each([{ verify: true }, { resume: true }])(
    "takes tables in any case and without keys, given %j",
    async (more) => {
      const [from, to] = [await sqlite.create(SHOP), await create()];
      for (const ifExists of ["fail", "replace"]) {
        const summary = await migrate(from.url, to.url, { ...more, ifExists });
        expect([listed(summary), String(summary.warnings)]).toEqual([[], expect.stringContaining("primary keys")]);
        expect([await to.rows("select * from OrderLine"), await to.rows("select * from names")]).toEqual([
          [
            ["1", "x"],
            ["1", "x"],
          ],
          [["a"]],
        ]);
        await expect(to.run("insert into orderline values (2, 'y')")).rejects.toThrow(/foreign key/);
        expect((await verify(from.url, to.url)).differences).toEqual([]);
      }
      expect(await csvOf(to.url, "orderline")).toBe("customer,note\n1,x\n1,x\n");
    },
  );

  test("keeps two tables apart whose names differ only in case", async () => {
    const from = await mariadb.create("create table a (n int); create table A (n int); insert into A values (1)");
    const to = await create();
    const { tables, warnings } = await migrate(from.url, to.url);
    expect([tables.length, (await to.rows("show tables")).length, String(warnings)]).toEqual([
      2,
      2,
      expect.stringContaining("_2"),
    ]);
  });

  test("takes an append, an upsert and bad rows, into a table with the added key", async () => {
    const db = await create();
    await importData(fileOf("T.csv", "k,v\n1,a\n"), db.url);
    await importData(fileOf("t.csv", "k,v\n2,b\nx,c\n"), db.url, { ifExists: "append", rejects: newPath("bad.csv") });
    await importData(fileOf("T.csv", "k,v\n2,B\n3,c\n"), db.url, { ifExists: "upsert", key: "k" });
    expect(await csvOf(db.url)).toBe("k,v\n1,a\n2,B\n3,c\n");
  });

  test("gives a dump whose GTIDs do not fail --strict", async () => {
    const [from, to] = [await create("create table t (id int primary key); insert into t values (1)"), await create()];
    const dump = tool(join(inject("mysql8").programs, "mysqldump"), ...mysqlFlags(from.adminUrl));
    expect(dump).toContain("GTID_PURGED");
    await importData(fileOf("dump.sql", dump), to.url, { strict: true });
    expect(await to.rows("select * from t")).toEqual([["1"]]);
  });

  test("keeps the trigger that the user could not make again, and takes its table's rows alone", async () => {
    const [from, to] = [await mysql8.create(CODE), await create(CODE)];
    const before = await definitionsOf(to);
    for (const load of [
      () => throughSnapshot(from, to, { ifExists: "replace" }),
      () => migrate(from.url, to.url, { ifExists: "replace", resume: true }),
      () => importData(fileOf("t.csv", "id\n5\n"), to.url, { ifExists: "replace" }),
    ]) {
      expect((await failure(load())).message).toMatch(/"doubled".*--data-only.*log_bin_trust_function_creators/);
      expect(await definitionsOf(to)).toEqual(before);
    }
    await throughSnapshot(from, to, { ifExists: "replace", dataOnly: true });
    await setGlobal("log_bin_trust_function_creators", 1);
    await throughSnapshot(from, to, { ifExists: "replace" });
    expect(await definitionsOf(to)).toEqual(before);
  });

  test("keeps a trigger that the user cannot see", async () => {
    const [from, to] = [await mysql8.create(CODE), await create(CODE)];
    const { username } = new URL(to.url);
    await to.run(`revoke trigger on ${username}.* from ${username}`);
    expect((await failure(migrate(from.url, to.url, { ifExists: "replace" }))).message).toMatch(/"doubled".*TRIGGER/);
    expect(await to.rows("show triggers")).toHaveLength(1);
  });

  test("takes the rows of partitions that have no key", async () => {
    const from = await mysql8.create(
      "create table t (a int) partition by hash (a) partitions 2; insert into t values (1)",
    );
    expect(listed(await migrate(from.url, (await create()).url, { verify: true }))).toEqual(["partitioning t"]);
  });

  test("lists the code that the user may not make, and keeps the function that it has", async () => {
    const [from, to] = [
      await mysql8.create(CODE),
      await create("create function answer() returns int deterministic return 7"),
    ];
    expect(listed(await migrate(from.url, to.url, { ifExists: "replace" }))).toEqual([
      "function answer",
      "trigger doubled",
    ]);
    expect(await to.rows("select n, answer() from t")).toEqual([["1", "7"]]);
  });

  test("does not end a read at its max_execution_time", async () => {
    const db = await create();
    await setGlobal("max_execution_time", 100);
    const path = newPath("q.csv");
    await exportData(db.url, path, { query: { q: "select sleep(0.4) as was_ended" } });
    expect((await verify(path, fileOf("q.csv", "was_ended\n0\n"))).differences).toEqual([]);
  });

  test("names the row that it refuses among many, and one that is longer than a packet", async () => {
    const db = await create("create table t (id int primary key, a longtext)");
    const csv = `id,a\n${lines(5000, (n) => `${n === 4321 ? 17 : n},${"x".repeat(400)}`)}`;
    expect(await failure(importData(fileOf("t.csv", csv), db.url))).toMatchObject({
      kind: "unique",
      place: { line: 4322 },
    });
    await setGlobal("max_allowed_packet", 1 << 20);
    await importData(folderOf({ "t.csv": csv.replace("\n17,", "\n4321,") }), db.url);
    const long = fileOf("t.csv", `id,a\n0,${"x".repeat(2 << 20)}\n`);
    expect(await failure(importData(long, db.url, { ifExists: "append" }))).toMatchObject({
      remedy: expect.stringContaining("max_allowed_packet"),
      place: { line: 2 },
    });
  });

  describe("takes a first login", () => {
    const exported = async (parameters) => {
      const { url } = await create("create table t (a int primary key)");
      return csvOf(`${url}?${parameters}`);
    };

    test.each(["ssl-mode=REQUIRED", "ssl-mode=DISABLED"])("with %s", async (parameters) => {
      expect(await exported(parameters)).toBe("a\n");
    });

    test("with the key from a file, where it may not be asked for", async () => {
      const plain = "ssl-mode=DISABLED&get-server-public-key=false";
      expect((await failure(exported(plain))).remedy).toContain("server-public-key-path");
      expect(await exported(`${plain}&server-public-key-path=${join(server.dataFolder, "public_key.pem")}`)).toBe(
        "a\n",
      );
    });
  });
});
