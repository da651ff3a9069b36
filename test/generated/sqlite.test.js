// SQLite's own shell judges a restore and a migration of generated databases.
// ROWHAUL_SEED chooses the first database and ROWHAUL_ROUNDS how many there are.
import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { importData, migrate, snapshot } from "rowhaul";
import { expect, test } from "vitest";
import { folderOf, hasTools } from "../support/files.js";
import { oddDatabase } from "./sqlite-schemas.js";

const FIRST = Number(process.env.ROWHAUL_SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.ROWHAUL_ROUNDS ?? 20) }, (_, round) => FIRST + round);
const PRAGMAS = ["user_version", "application_id", "page_size", "auto_vacuum", "journal_mode", "encoding"];
/** What only the application could give back. */
const FOREIGN = /\buint\b|\bdecimal\(/i;

/** Newer shells guard sqlite_schema unless they are told not to. */
function shell(path, script) {
  const { stdout, stderr } = spawnSync("sqlite3", ["-cmd", ".dbconfig defensive off", path], {
    input: script,
    maxBuffer: 1 << 28,
  });
  return { out: stdout.toString("latin1"), errors: String(stderr) };
}

/** The dump shows a text only up to a NUL, so each table's values are hashed too. */
function stateOf(path, queries) {
  const asked = [...PRAGMAS.map((name) => `PRAGMA ${name}`), "PRAGMA integrity_check", "BEGIN", ...queries];
  const { out, errors } = shell(path, `.dump --preserve-rowids\n.sha3sum %\n${asked.join(";\n")};\n`);
  return [...out.split(/(?<=;)\n(?=[A-Z]{5})/), errors];
}

test.skipIf(!hasTools("sqlite3")).each(SEEDS)(
  "database %i comes back as it was, or the rest is listed",
  async (seed) => {
    const folder = folderOf();
    const [source, restored, migrated] = ["source", "restored", "migrated"].map((name) => join(folder, `${name}.db`));
    const { script, queries } = oddDatabase(seed);
    shell(source, `${script}CREATE TABLE last (a);\n`);
    const taken = await snapshot(source, join(folder, "snapshots"));
    const summaries = [await importData(taken.path, restored), await migrate(source, migrated)];
    const expected = stateOf(source, queries);
    for (const [at, copy] of [restored, migrated].entries()) {
      const { notCarried } = summaries[at];
      expect(notCarried, "known when the snapshot is taken").toEqual(expect.arrayContaining(taken.notCarried));
      expect(notCarried).toHaveLength(taken.notCarried.length);
      const state = stateOf(copy, queries);
      if (notCarried.length === 0) {
        expect(state).toEqual(expected);
        continue;
      }
      expect(script).toMatch(FOREIGN);
      const names = notCarried.map(({ kind, name }) => (kind === "index" ? name.replace(/.*\./, "") : undefined));
      const losesCollation = notCarried.some(({ kind }) => kind === "collation");
      const isListed = (text) =>
        names.some((name) => name && /^CREATE (UNIQUE )?INDEX/.test(text) && text.includes(name));
      const comparable = (texts) =>
        texts
          .filter((text) => !isListed(text))
          .map((text) => (losesCollation ? text.replace(/COLLATE\s+(uint|\[uint\]|BINARY )/gi, "COLLATE ?") : text));
      // A WITHOUT ROWID table that has lost a collation has its rows in another order, and so another hash.
      const reordered = /without rowid/i.test(script) ? notCarried.filter(({ kind }) => kind === "collation") : [];
      const isReordered = (table) =>
        reordered.some(({ name }) => name.toLowerCase().startsWith(`${Buffer.from(table, "latin1")}.`.toLowerCase()));
      const unhashed = (text) =>
        text.replace(/^[\da-f]{56}\|(.*)$/gm, (line, table) => (isReordered(table) ? "" : line));
      const settled = (texts) => (reordered.length > 0 ? comparable(texts).map(unhashed).sort() : comparable(texts));
      expect(settled(state)).toEqual(settled(expected));
    }
    rmSync(folder, { recursive: true });
  },
);
