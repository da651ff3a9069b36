import { readFileSync } from "node:fs";
import { join } from "node:path";
import { importData, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { ENGINES, shareOf } from "../support/engines.js";

const corpus = process.env.ROWHAUL_CORPUS;
const dump = (path) => join(corpus, "dumps", path);
const keyOf = (name) => name.toLowerCase().replace(/^public\.|_/g, "");
const expectedRows = (folder) =>
  Object.entries(JSON.parse(readFileSync(dump(`${folder}/expected-rows.json`), "utf8"))).map(([name, rows]) => [
    keyOf(name),
    rows,
  ]);

describe.skipIf(!corpus).each(ENGINES)("into $name", (engine) => {
  const quote = (sql) => (engine.isMysqlFamily ? sql.replaceAll('"', "`") : sql);

  test.each(shareOf(engine, ["Db2", "MySql", "Oracle", "PostgreSql", "SqlServer", "Sqlite"]))(
    "Chinook for %s loads with its keys",
    async (name) => {
      const db = await engine.create();
      const { tables, notCarried } = await importData(dump(`chinook/Chinook_${name}.sql`), db.url);
      expect(Object.fromEntries(tables.map((table) => [keyOf(table.name), table.rows]))).toEqual(
        Object.fromEntries(expectedRows("chinook")),
      );
      expect(notCarried.filter(({ kind }) => kind !== "statement")).toEqual([]);
      const album = name === "PostgreSql" ? "album" : '"Album"';
      await expect(db.run(quote(`insert into ${album} values (1, 'twice', 1)`))).rejects.toThrow(/unique|duplicate/i);
      await expect(db.run(quote(`insert into ${album} values (999, 'orphan', 999)`))).rejects.toThrow(/foreign key/i);
      if (name === "PostgreSql") return;
      // MySQL takes the backslashes in four names for escapes.
      const { differingRows } = await verify(dump("chinook/Chinook_Sqlite.sql"), db.url);
      expect(differingRows).toBe(name === "MySql" ? 4 : 0);
    },
  );

  test("Sakila for PostgreSQL loads with its keys and counters", async () => {
    const db = await engine.create();
    const { tables } = await importData(
      ["insert-data-using-copy", "schema"].map((part) => dump(`sakila/postgres-sakila-${part}.sql`)),
      db.url,
    );
    expect(Object.fromEntries(tables.map(({ name, rows }) => [keyOf(name), rows]))).toMatchObject(
      Object.fromEntries(expectedRows("sakila")),
    );
    await db.run("insert into actor (first_name, last_name) values ('a', 'b')");
    expect(await db.rows("select max(actor_id) from actor")).toEqual([["201"]]);
    await expect(db.run("insert into film_actor (actor_id, film_id) values (999, 1)")).rejects.toThrow(/foreign key/i);
  });

  test.each(shareOf(engine, ["db2", "mysql", "oracle", "sql-server", "sqlite"], 1))(
    "the Sakila schema for %s loads",
    async (name) => {
      const { tables, notCarried } = await importData(
        dump(`sakila/${name}-sakila-schema.sql`),
        (await engine.create()).url,
      );
      expect([tables.length, notCarried.filter(({ kind }) => /key|clause|default/.test(kind))]).toEqual([16, []]);
    },
  );
});
