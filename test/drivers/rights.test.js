// Each job runs with exactly the rights that docs/production.md lists for it.
import { randomBytes } from "node:crypto";
import { exportData, importData, migrate, snapshot, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { failure } from "../support/command.js";
import { mariadb, mysql8, postgres, running } from "../support/engines.js";
import { fileOf, folderOf, newPath } from "../support/files.js";

const LIME = "create table lime (id int primary key, v varchar(9)); insert into lime values (1, 'old'), (2, 'old')";
const limes = (rows) => fileOf("lime.csv", `id,v\n${rows}\n`);
const contentOf = async (database) => (await database.rows("select id, v from lime order by id")).join(" ");

/** The URL of a new user, who has these grants alone. In them, DB stands for the database. */
async function userOf(engine, database, ...grants) {
  const url = Object.assign(new URL(database.url), { username: `u_${randomBytes(6).toString("hex")}` });
  const [name, user] = [url.pathname.slice(1), url.username + (engine.isMysqlFamily ? "@'127.0.0.1'" : "")];
  const create = engine.isMysqlFamily
    ? `create user ${user} identified by '${url.password}'`
    : `create role ${user} login password '${url.password}'; revoke temporary on database ${name} from public`;
  await database.run([create, ...grants.map((grant) => `grant ${grant.replace("DB", name)} to ${user}`)].join("; "));
  return url.href;
}

describe.each(running(postgres, mariadb, mysql8))("$name", (engine) => {
  const [READ, MAKE] = engine.isMysqlFamily
    ? ["select, show view, trigger, event on DB.*", "select, insert, create, alter, drop, index, references on DB.*"]
    : ["select on all tables in schema public", "create on schema public"];

  test("rows are read, added, upserted and replaced with rights on their table alone", async () => {
    const database = await engine.create(LIME);
    const as = (rights) => userOf(engine, database, `${rights} on lime`);
    const reader = await as("select");
    const copy = newPath("lime.csv");
    await exportData(reader, copy, { table: "lime" });
    expect((await verify(reader, copy, { table: "lime" })).equal).toBe(true);
    const refused = await failure(importData(limes("3,new"), reader, { ifExists: "append" }));
    expect([refused.kind, refused.message]).toEqual(["permission", expect.stringContaining("INSERT")]);

    await importData(limes("3,new"), await as("insert"), { ifExists: "append" });
    await database.run("create table secret (id int)");
    const adder = await as("select, insert");
    const { tables } = await importData(limes("3,again"), adder, { ifExists: "append", rejects: newPath("bad.csv") });
    expect(tables[0].rejected).toBe(1);
    const upserter = await as("select, insert, update");
    const many = Array.from({ length: 800 }, (_, index) => `${index + 2},up`).join("\n");
    await importData(limes(many), upserter, { ifExists: "upsert" });
    const counts = "select v, count(*) from lime group by v order by v";
    expect((await database.rows(counts)).join(" ")).toBe("old,1 up,800");
    for (const [rows, problem] of [
      [`${many}\n2,again`, /two rows have the key "2"/],
      ["5000,a\n5000,b", /two rows have the key "5000"/],
      ["1,a\n5000,far too long", /line 3/],
    ])
      expect((await failure(importData(limes(rows), upserter, { ifExists: "upsert" }))).message).toMatch(problem);
    expect((await database.rows(counts)).join(" ")).toBe("old,1 up,800");

    await importData(limes("9,only"), await as("select, insert, delete"), { ifExists: "replace", dataOnly: true });
    expect(await contentOf(database)).toBe("9,only");
  });

  test("a snapshot, its restore, a replacement and a resumed load need no more than is listed", async () => {
    const from = await engine.create(`${LIME}; create index by_v on lime (v);
      create table peel (lime int, foreign key (lime) references lime (id))`);
    const [reader, to] = [await userOf(engine, from, READ), await engine.create()];
    const { path } = await snapshot(reader, folderOf());
    const refused = await failure(importData(path, await userOf(engine, to, READ)));
    expect([refused.kind, refused.message]).toEqual(["permission", expect.stringContaining("CREATE")]);
    const maker = await userOf(engine, to, MAKE);
    await importData(path, maker, { verify: true });
    await migrate(reader, maker, { ifExists: "replace" });
    expect([await to.tables(), await contentOf(to)]).toEqual([["lime", "peel"], "1,old 2,old"]);

    const empty = await engine.create();
    const resumer = await userOf(engine, empty, engine.isMysqlFamily ? `update, ${MAKE}` : MAKE);
    await migrate(reader, resumer, { resume: true });
    expect(await contentOf(empty)).toBe("1,old 2,old");
  });
});

test("a role under row security adds and upserts what its policy allows, and cannot half empty a table", async () => {
  const database = await postgres.create(`${LIME}; alter table lime enable row level security;
    create policy big on lime using (id > 1)`);
  const url = await userOf(postgres, database, "select, insert, update, delete on lime");
  await importData(limes("3,new"), url, { ifExists: "append" });
  await importData(limes("2,up\n4,up"), url, { ifExists: "upsert" });
  const forbidden = await failure(importData(limes("5,a\n0,b"), url, { ifExists: "append" }));
  expect(forbidden.message).toMatch(/line 3.*row-level security/);
  const emptying = await failure(importData(limes("7,a"), url, { ifExists: "replace", dataOnly: true }));
  const reading = await failure(exportData(url, newPath("a.csv"), { table: "lime" }));
  for (const { remedy } of [emptying, reading]) expect(remedy).toContain("BYPASSRLS");
  expect(await contentOf(database)).toBe("1,old 2,up 3,new 4,up");
});
