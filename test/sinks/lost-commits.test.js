import { exportData, importData, migrate } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure, rowhaul, startCommand } from "../support/command.js";
import { IS_LONG, mariadb, mysql8, postgres, running } from "../support/engines.js";
import { fileOf, newPath } from "../support/files.js";
import { definitionsOf } from "../support/mysql-schemas.js";
import { stoppingProxy } from "../support/statement-proxy.js";

const TABLE = "create table pear (id int primary key)";
const APPEND = { ifExists: "append" };
const pears = () => fileOf("pear.csv", "id\n1\n2\n");
const countOf = async (database) => Number((await database.rows("select count(*) from pear"))[0][0]);

/** Runs a job through a proxy, and does `act` when that stops. */
async function cutAt(database, steps, options, job, act = ({ cut }) => cut()) {
  const proxy = await stoppingProxy(database.url, steps, options);
  proxy.stopped.then((controls) => act({ ...controls, closeAll: proxy.close }));
  return job(proxy.url).finally(proxy.close);
}

describe.each(running(postgres))("$name", (engine) => {
  test("a commit whose answer is lost is a success with a warning", async () => {
    const to = await engine.create(TABLE);
    const { warnings } = await cutAt(to, /COMMIT\0/, {}, (url) => importData(pears(), url, APPEND));
    expect([warnings, await countOf(to)]).toEqual([[expect.stringMatching(/confirms that the commit/)], 2]);
  });

  test.concurrent.each(["cut", "cutClientOnly"])("one that never arrives is a failure, after %s", async (how) => {
    const to = await engine.create(TABLE);
    const job = (url) => failure(importData(pears(), url, APPEND));
    const error = await cutAt(to, /COMMIT\0/, { isDelivered: false }, job, (controls) => controls[how]());
    expect([error.code, error.problem, await countOf(to)]).toEqual(["CONNECTION", expect.stringMatching(/did not/), 0]);
  });

  test("a lost checkpoint is gone on from, and so is no finished run", async () => {
    const to = await engine.create("create table pear (id int)");
    const [file, options] = [pears(), { ...APPEND, resume: true }];
    const error = await cutAt(to, [/COPY "pear"/, /COMMIT\0/], {}, (url) => failure(importData(file, url, options)));
    expect(error.remedy).toBe("Run the same command to go on.");
    await cutAt(to, [/DROP TABLE/, /COMMIT\0/], {}, (url) => importData(file, url, { ...options, lockTimeout: 9 }));
    expect([await countOf(to), await to.tables()]).toEqual([2, ["pear"]]);
  });
});

describe.each(running(mariadb, mysql8))("$name", (engine) => {
  test("an append whose commit is lost has an exit status of its own", async () => {
    const to = await engine.create(TABLE);
    const job = (url) => rowhaul(["import", pears(), url, "--if-exists", "append"]);
    const { status, stderr } = await cutAt(to, /COMMIT$/, {}, job);
    expect([status, stderr]).toEqual([4, expect.stringMatching(/not known whether the commit took effect/)]);
  });

  const schemaWith = (mark) => `create table yard (id int primary key);
    create table crate (id int primary key, yard int, constraint small check (id < 9${mark}),
      constraint stands foreign key (yard) references yard (id));
    create trigger counted before insert on crate for each row set @mark = ${mark};
    create view crates as select ${mark} mark, id from crate;
    insert into yard values (${mark}); insert into crate values (${mark}, ${mark})`;
  const stateOf = async (database) => [
    await database.tables(),
    await definitionsOf(database),
    await database.rows("select * from crates"),
  ];
  const REPLACE = { ifExists: "replace" };
  const LAST_COMMIT = [/isCommitted/, /COMMIT$/];
  const pair = () => Promise.all([engine.create(schemaWith(2)), engine.create(schemaWith(1))]);
  /** A load that changes nothing itself. */
  const nextRun = async ({ url }) =>
    (await importData(fileOf("yard.csv", "id\n7\n"), url, { ifExists: "skip" })).warnings.join();

  test("a load that makes tables finds out what became of its RENAME and its commit", async () => {
    const [from, to] = await pair();
    const before = await stateOf(to);
    const job = (url) => failure(migrate(from.url, url, REPLACE));
    expect((await cutAt(to, /RENAME TABLE/, {}, job)).code).toBe("CONNECTION");
    expect(await stateOf(to)).toEqual(before);
    const unsent = await cutAt(to, LAST_COMMIT, { isDelivered: false }, job, ({ cutClientOnly }) => cutClientOnly());
    expect([unsent.code, await stateOf(to)]).toEqual(["CONNECTION", before]);

    expect((await cutAt(to, /RENAME TABLE/, {}, job, ({ closeAll }) => closeAll())).code).toBe("COMMIT_UNKNOWN");
    expect((await exportData(to.url, newPath("a.zip"))).warnings.join()).toMatch(/cut off at its end/);
    expect([await nextRun(to), await stateOf(to)]).toEqual([expect.stringMatching(/now undone/), before]);

    const { warnings } = await cutAt(to, LAST_COMMIT, {}, (url) => migrate(from.url, url, REPLACE));
    expect([warnings.join(), await stateOf(to)]).toEqual([expect.stringMatching(/confirms/), await stateOf(from)]);
  });

  async function killAt(from, to, steps, isDelivered) {
    const proxy = await stoppingProxy(to.url, steps, { isDelivered });
    const { child, result } = startCommand(["migrate", from.url, proxy.url, "--if-exists", "replace"]);
    await Promise.race([proxy.stopped, result.then(({ stderr }) => Promise.reject(new Error(`it ended: ${stderr}`)))]);
    child.kill("SIGKILL");
    await result;
    proxy.close();
  }

  const KILLS = [
    ["between two triggers", /DROP TRIGGER `counted`/, true, "undone"],
    ["after the commit", LAST_COMMIT, true, "finished"],
    ["after the RENAME", /RENAME TABLE/, true, "undone"],
    ["between two views", /DROP VIEW `crates`/, true, "undone"],
    ["before the commit", LAST_COMMIT, false, "undone"],
    ["among the old tables", [...LAST_COMMIT, /DROP TABLE/], true, "finished"],
    ["after a key got its name", [...LAST_COMMIT, /DROP FOREIGN KEY/], true, "finished"],
  ];
  test.each(KILLS.slice(0, IS_LONG ? undefined : 2))(
    "the next run settles a kill %s",
    async (_, steps, isDelivered, outcome) => {
      const [from, to] = await pair();
      const wanted = await stateOf(outcome === "undone" ? to : from);
      await killAt(from, to, steps, isDelivered);
      const said = await nextRun(to);
      expect([said, await stateOf(to)]).toEqual([expect.stringContaining(`is now ${outcome}`), wanted]);
      expect(said).not.toMatch(/yourself|kept/);
    },
  );

  test("code that someone has put into a journal is shown, and not run", async () => {
    const [from, to] = await pair();
    await killAt(from, to, /DROP VIEW `crates`/, true);
    const journal = (await to.tables()).find((name) => name.endsWith("_revealed"));
    await to.run(`insert into ${journal} (entry) values ('{"undo":["CREATE VIEW planted AS SELECT 1"]}')`);
    expect(await nextRun(to)).toMatch(/run yourself: CREATE VIEW planted.*now undone/);
    expect([await to.tables(), await to.rows("select mark from crates")]).toEqual([
      ["crate", "crates", "yard"],
      [["1"]],
    ]);
  });

  test("what others did after a kill stays, and what the run was trying out goes", async () => {
    const schema = (mark) => `create table yard as select ${mark} id; create table crate as select ${mark} id;
      create procedure sweep() select ${mark}`;
    const [from, to] = await Promise.all([engine.create(schema(2)), engine.create(schema(1))]);
    await killAt(from, to, /PROCEDURE _rowhaul_/, true);
    const [[old]] = await to.rows(`select table_name from information_schema.tables
      where table_schema = database() and table_name like '%_old' order by 1 desc`);
    await to.run(
      `insert into crate values (5); alter table crate engine = innodb; drop table yard; rename table ${old} to yard`,
    );
    const said = await nextRun(to);
    const [, kept] = /"crate" of an earlier load was written to since, and is kept as "(\w+)"/.exec(said);
    expect([said, await to.tables()]).toEqual([
      expect.stringContaining('"yard" is left as it is'),
      ["crate", kept, "yard"],
    ]);
    const rest = `select id from crate union all select id from yard union all select max(id) from ${kept}
      union all select routine_name from information_schema.routines where routine_schema = database()`;
    expect((await to.rows(rest)).flat()).toEqual(["1", "1", "5", "sweep"]);
  });
});
