// The servers' own dump tools judge what a copy has. ROWHAUL_SEED and ROWHAUL_ROUNDS choose a longer run.
import { readFileSync } from "node:fs";
import mysql from "mysql2/promise";
import { exportData, importData, migrate, snapshot, verify } from "rowhaul";
import { describe, expect, test } from "vitest";
import { nativeDump, runClient } from "../support/clients.js";
import { mariadb, mysql8, mysql9, running } from "../support/engines.js";
import { newPath } from "../support/files.js";
import { generate } from "./mysql-generator.js";

const { ROWHAUL_SEED = 1, ROWHAUL_ROUNDS } = process.env;
const SEEDS = Array.from({ length: Number(ROWHAUL_ROUNDS ?? 1) }, (_, round) => Number(ROWHAUL_SEED) + round);
const FLAGS =
  "--default-character-set=binary --hex-blob --skip-extended-insert --routines --events --databases --force --skip-lock-tables";
/** A client drops the comments of a script, and MySQL names a usual collation once its character set has been named. */
const NOISE = /,$|\/\* why \*\/|(?<=CHARACTER SET \w+) COLLATE \w+_(general|swedish|japanese|chinese|0900_ai)_ci/g;
/** It would count as a part of whatever comes last. */
const TRAILER = /^-- Dump completed|^\/\*M?!\d+ SET \w+=@OLD_/;
const nameOf = ({ url }) => new URL(url).pathname.slice(1);

async function fill(database, seed) {
  const client = await mysql.createConnection({ uri: database.url, multipleStatements: true });
  const succeeds = (sql) =>
    client.query(sql).then(
      () => true,
      (error) => (error.sqlMessage ? false : Promise.reject(error)),
    );
  for (const choices of generate(seed, nameOf(database)))
    for (const sql of [choices].flat()) if (await succeeds(sql)) break;
  await client.end();
}

/** The lines of a dump, each after the heading of its part. Rows have no order. */
function dumpOf(database) {
  let bytes;
  try {
    bytes = nativeDump(database.url, ...FLAGS.split(" "), "--loose-column-statistics=0", "--loose-set-gtid-purged=OFF");
  } catch (error) {
    // It reports a broken view, and goes on.
    if (!/references invalid/.test(error.stderr)) throw error;
    bytes = error.stdout;
  }
  const parts = bytes
    .toString("latin1")
    .replaceAll(nameOf(database), "db")
    .split(/^--\n-- (.*)\n--$/m);
  return parts.flatMap((part, index) => {
    if (index % 2 === 1 || index === 0) return [];
    const heading = String(Buffer.from(parts[index - 1], "latin1"));
    const lines = part.split("\n").filter((line) => line && !TRAILER.test(line));
    const ordered = heading.startsWith("Dumping data")
      ? [...lines.filter(isRow).sort(), ...lines.filter((line) => !isRow(line))]
      : lines;
    return ordered.map((line) => ({ heading, line: line.replace(NOISE, "") }));
  });
}

const isRow = (line) => /^(INSERT INTO|\()/.test(line);

/** Whether something that was listed accounts for a line of a dump. */
function explains({ kind, name }, { heading, line }) {
  const owner = /`(.*)`$/.exec(heading)?.[1].replaceAll("``", "`");
  if (kind === "database option") return line.startsWith("CREATE DATABASE");
  if (kind === "view") return owner === name || line.includes(`\`${name}\``) || line.startsWith("-- failed on view");
  if (name !== owner && !name.startsWith(`${owner}.`) && !name.startsWith(`${owner}:`)) return false;
  if (kind === "values") return isRow(line);
  if (kind === "histogram") return false;
  if (kind === "table option") return line.startsWith(") ");
  const part = name
    .slice(owner.length + 1)
    .replace(/: .*/, "")
    .replaceAll("`", "``");
  // A dump has no values of a generated column.
  if (kind === "generated column" && isRow(line)) return true;
  return String(Buffer.from(line, "latin1")).includes(`\`${part}\``) || (kind === "check" && line.includes("CHECK"));
}

function unexplained(dump, notCarried) {
  const lines = dump.filter((line) => !notCarried.some((loss) => explains(loss, line)));
  return lines.map(({ heading, line }) => `${heading}: ${line}`).join("\n");
}

describe.each(running(mariadb, mysql8, ...(ROWHAUL_ROUNDS ? [mysql9] : [])))("$name", (engine) => {
  test.each(SEEDS)("the copies of database %i have all that is not listed", async (seed) => {
    const databases = [];
    const create = async () => databases[databases.push(await engine.create()) - 1];
    try {
      const source = await create();
      await fill(source, seed);
      const dump = dumpOf(source);
      expect(dump.filter(({ line }) => line.startsWith("CREATE TABLE")).length).toBeGreaterThan(1);
      const expectCopy = (copy, { notCarried }) => {
        expect(
          notCarried.filter(({ kind, reason }) => /the target/.test(reason) && kind !== "generated column"),
        ).toEqual([]);
        expect(unexplained(dumpOf(copy), notCarried)).toBe(unexplained(dump, notCarried));
      };

      const [restored, taken] = [await create(), await snapshot(source.url, newPath("snapshots"))];
      const loaded = await importData(taken.path, restored.url, { verify: true });
      expectCopy(restored, loaded);
      expect(loaded.notCarried.filter(({ kind }) => kind !== "generated column")).toEqual(taken.notCarried);
      expect((await verify(taken.path, restored.url)).differences).toEqual([]);

      const migrated = await create();
      expectCopy(migrated, await migrate(source.url, migrated.url));

      const [scripted, script] = [await create(), newPath("copy.sql")];
      const exported = await exportData(source.url, script);
      runClient(scripted.url, readFileSync(script));
      expectCopy(scripted, exported);
    } finally {
      for (const database of databases) await database.run(`drop database ${nameOf(database)}`);
    }
  });
});
