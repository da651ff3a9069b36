import { readFileSync } from "node:fs";
import { join } from "node:path";
import { migrate, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { runClient } from "../support/clients.js";
import { ENGINES, mariadb, mysql8, postgres, shareOf, sqlite } from "../support/engines.js";
import { hasTools } from "../support/files.js";

const corpus = process.env.ROWHAUL_CORPUS;
const script = (path) => readFileSync(join(corpus, "dumps", path), "utf8");

/** Gives scripts to an engine's own client, without the lines that drop and choose databases. */
async function loaded(engine, ...paths) {
  const db = await engine.create();
  const input = paths
    .map(script)
    .join("\n")
    .replace(/^((DROP|CREATE) (DATABASE|SCHEMA)|USE |\\c ).*$/gm, "")
    .replaceAll("sakila.", "");
  runClient(db.url, input, { stopsAtError: engine !== postgres });
  return db;
}

async function expectUsable(source, engine, rows, inserts) {
  const target = await engine.create();
  const { tables } = await migrate(source.url, target.url);
  expect(tables.reduce((sum, table) => sum + table.rows, 0)).toBe(rows);
  expect((await verify(source.url, target.url)).differences).toEqual([]);
  for (const sql of inserts.good) await target.run(sql);
  await expect(target.run(inserts.broken)).rejects.toThrow(/foreign key/i);
}

describe.skipIf(!corpus || !hasTools("sqlite3"))("public databases", () => {
  test.each([
    [sqlite, "Sqlite"],
    [postgres, "PostgreSql"],
    [mariadb, "MySql"],
    [mysql8, "MySql"],
  ])("Chinook for $1 reaches other engines", async (from, name) => {
    const source = await loaded(from, `chinook/Chinook_${name}.sql`);
    const album = from === postgres ? "album (album_id, title, artist_id)" : '"Album" ("AlbumId", "Title", "ArtistId")';
    // Only SQLite's script has keys that number themselves.
    const good = [
      `insert into ${album} values (9000, 'x', 1)`,
      ...(from === sqlite ? [`insert into "Artist" ("Name") values ('new')`] : []),
    ];
    for (const engine of shareOf(from, ENGINES, 1))
      await expectUsable(source, engine, 15_607, { good, broken: `insert into ${album} values (9001, 'x', 9999)` });
  });

  const SAKILA = {
    good: ["insert into country (country, last_update) values ('new', '2024-03-01')"],
    broken: "insert into city (city, country_id, last_update) values ('x', 9999, '2024-03-01')",
  };

  test.each(ENGINES)("Sakila reaches other engines from $name", async (from) => {
    const original = await loaded(
      postgres,
      "sakila/postgres-sakila-schema.sql",
      "sakila/postgres-sakila-insert-data-using-copy.sql",
    );
    const source = from === postgres ? original : await from.create();
    if (from !== postgres) await migrate(original.url, source.url);
    for (const engine of shareOf(from, ENGINES, 2)) await expectUsable(source, engine, 46_273, SAKILA);
  });

  test.each([
    [sqlite, "sqlite"],
    [mariadb, "mysql"],
    [mysql8, "mysql"],
  ])("the Sakila schema for $1 reaches other engines", async (from, name) => {
    const source = await loaded(from, `sakila/${name}-sakila-schema.sql`);
    for (const engine of shareOf(from, ENGINES, 3)) await expectUsable(source, engine, 0, SAKILA);
  });
});
