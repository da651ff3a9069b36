import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, inject, test } from "vitest";
import { firebird } from "../conformance/engines.js";
import { rowhaul } from "../support/command.js";
import { IS_LONG, inTurn, mariadb, mysql9, postgres, running, sqlite } from "../support/engines.js";
import { newPath } from "../support/files.js";
import { hasMinio, useMinio } from "../support/s3.js";

const corpus = process.env.ROWHAUL_CORPUS;

async function chinook() {
  const database = await sqlite.create();
  copyFileSync(join(corpus, "dumps/chinook/Chinook_Sqlite.sqlite"), database.url);
  return database;
}

async function expectEqual(original, copy) {
  let compared = 0;
  for (const table of await original.tables()) {
    const rows = await original.values(`select * from "${table}" order by 1, 2`);
    expect(await copy.values(`select * from "${table}" order by 1, 2`)).toEqual(rows);
    compared += rows.length;
  }
  expect(compared).toBe(15_607);
}

test.skipIf(!corpus)("Chinook comes back equal through a tarball, PostgreSQL and a zip", async () => {
  const [original, server, copy] = [await chinook(), await postgres.create(), await sqlite.create()];
  const [tarball, zip] = [newPath("chinook.tar.gz"), newPath("chinook.zip")];
  const steps = [
    ["export", original.url, tarball],
    ["import", tarball, server.url],
    ["export", server.url, zip],
    ["import", zip, copy.url],
  ];
  for (const args of steps) expect(await rowhaul(args)).toMatchObject({ status: 0 });
  await expectEqual(original, copy);
});

test.skipIf(!corpus || !inject("firebird") || !IS_LONG)("Chinook comes back equal through Firebird", async () => {
  const [original, server, copy] = [await chinook(), await firebird.create(), await sqlite.create()];
  expect(await rowhaul(["migrate", original.url, server.url])).toMatchObject({ status: 0 });
  expect(await server.rows('select sum("Total") from "Invoice"')).toEqual([["2328.60"]]);
  expect(await rowhaul(["migrate", server.url, copy.url])).toMatchObject({ status: 0 });
  await expectEqual(original, copy);
});

describe.skipIf(!corpus || !hasMinio)("on MySQL with its default settings", () => {
  const { newBucket } = useMinio();

  test("Chinook loads, goes to S3 and back, and through another engine", async () => {
    const [original, server, tarball] = [await chinook(), await mysql9.create(), newPath("chinook.tar.gz")];
    const run = async (...args) => {
      const { status, stdout, stderr } = await rowhaul([...args, "--json"]);
      expect(status, stderr).toBe(0);
      return JSON.parse(stdout);
    };
    await run("export", original.url, tarball);
    await run("import", tarball, server.url);
    const { path } = await run("snapshot", server.url, `${(await newBucket()).url}/nightly`);
    await server.run('delete from "InvoiceLine"');
    await run("import", path, server.url, "--if-exists", "replace", "--strict");
    for (const engine of inTurn(1, running(sqlite, postgres, mariadb))) {
      const other = await engine.create();
      await run("migrate", server.url, other.url, "--verify");
      await run("migrate", other.url, server.url, "--verify", "--if-exists", "replace");
    }
    const copy = await sqlite.create();
    await run("migrate", server.url, copy.url);
    await expectEqual(original, copy);
  });
});
