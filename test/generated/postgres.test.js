// pg_dump judges whether a generated database has arrived whole. ROWHAUL_SEED and ROWHAUL_ROUNDS choose a longer run.
import { randomBytes } from "node:crypto";
import pg from "pg";
import { importData, migrate, snapshot } from "rowhaul";
import { describe, expect, onTestFinished, test } from "vitest";
import { nativeDump, runClient } from "../support/clients.js";
import { postgres, postgres18, running, serverNamed } from "../support/engines.js";
import { newPath } from "../support/files.js";
import { throughScript } from "../support/routes.js";
import { generate, tagsIn } from "./postgres-schema.js";

const FIRST_SEED = Number(process.env.ROWHAUL_SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.ROWHAUL_ROUNDS ?? 1) }, (_, round) => FIRST_SEED + round);

/** Each resolves to what is known to be left behind before the target is touched. */
const ROUTES = {
  async snapshot(from, to, options) {
    const taken = await snapshot(from.url, newPath("snapshots"));
    const restored = await importData(taken.path, to.url, options);
    expect(restored.notCarried.filter(({ kind }) => kind !== "privileges")).toEqual(taken.notCarried);
    return taken;
  },
  migrate: (from, to, options) => migrate(from.url, to.url, options),
  script: (from, to) => throughScript(from, to),
};

/** A dump's entries, each with its rows or grants in order. */
function entriesOf(db, withPrivileges) {
  const dump = nativeDump(db.url, ...(withPrivileges ? [] : ["--no-owner", "--no-privileges"])).toString();
  return dump
    .replace(/^(\\(un)?restrict|SET default_table|-- PostgreSQL database dump).*\n/gm, "")
    .split(/^--\n(?=-- (?:Data for )?Name: )/m)
    .map((entry) => {
      const lines = entry.split("\n").filter((line) => line !== "" && line !== "--");
      return (/^-- Data for|Type: (DEFAULT )?ACL/.test(lines[0]) ? lines.sort() : lines).join("\n");
    });
}

const headOf = (entry) => entry.split("\n")[0];
const tagOf = ({ name }) => tagsIn(name).at(-1);

/** An entry may differ if it names something that is listed. The functions of an extension have no tags. */
function explainedBy(notCarried) {
  const tags = new Set(notCarried.filter(({ kind }) => kind !== "privileges").map(tagOf));
  return (entry) => {
    const routine = /^-- Name: FUNCTION (\w+)\(.*; Type: ACL;/.exec(entry)?.[1];
    const isListed = ({ kind, name }) => kind === "privileges" && new RegExp(`[ .]${routine}(\\(|$)`).test(name);
    return tagsIn(entry).some((tag) => tags.has(tag)) || (routine !== undefined && notCarried.some(isListed));
  };
}

async function build(db, statements) {
  const client = new pg.Client(db.url);
  await client.connect();
  const refused = [];
  await client.query("set synchronous_commit = off");
  for (const sql of statements) await client.query(sql).catch((error) => refused.push(`${error.message}: ${sql}`));
  await client.end();
  expect(refused.length, refused.join("\n")).toBeLessThan(statements.length / 5);
}

describe.each(running(postgres, postgres18))("a generated database of $name", (engine) => {
  test.each(SEEDS)("arrives as pg_dump shows it, but for what is listed (seed %i)", async (seed) => {
    const source = await engine.create();
    const admin = `${serverNamed(engine.server).url}postgres`;
    const databases = [source];
    const roles = ["r_", "R "].map((start) => `"${start}${randomBytes(6).toString("hex")}"`);
    await source.run(roles.map((role) => `create role ${role}`).join(";"));
    onTestFinished(async () => {
      const names = databases.map(({ url }) => new URL(url).pathname.slice(1));
      runClient(admin, `${names.map((name) => `drop database ${name} with (force);`).join("")} drop role ${roles}`);
    });
    const version = engine === postgres ? 15 : 18;
    const { statements, losses } = generate(seed * 100 + version, version, roles);
    await build(source, statements);

    for (const [index, [route, move]] of Object.entries(ROUTES).entries()) {
      const privileges = route !== "script" && (seed + index + version) % 2 === 0;
      const target = await engine.create();
      databases.push(target);
      const { notCarried } = await move(source, target, { privileges, verify: route === "migrate" });
      const listed = notCarried.filter(({ kind }) => kind !== "privileges");
      expect
        .soft(
          listed.filter((item) => !losses.has(tagOf(item))),
          `${route} lists what it should carry`,
        )
        .toEqual([]);
      const [before, after] = [source, target].map((db) => entriesOf(db, privileges));
      const explained = new Set([...before, ...after].filter(explainedBy(notCarried)).map(headOf));
      const rest = (one, other) =>
        one
          .filter((entry) => !other.includes(entry) && !explained.has(headOf(entry)))
          .sort()
          .join("\n\n");
      expect.soft(rest(after, before), route).toBe(rest(before, after));
    }
  });
});
