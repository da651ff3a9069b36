// The ways in which one database reaches another. Each resolves to the summary that lists what was not carried.
import { readFileSync } from "node:fs";
import { exportData, importData, migrate } from "rowhaul";
import { nativeDump, runClient } from "./clients.js";
import { fileOf, newPath } from "./files.js";

export async function throughSnapshot(from, to, options) {
  const path = newPath("a.zip");
  await exportData(from.url, path);
  return importData(path, to.url, options);
}

export const throughDump =
  (...flags) =>
  (from, to, options) => {
    const own = from.url.startsWith("postgres:") ? ["--no-owner"] : ["--routines"];
    return importData(fileOf("dump.sql", nativeDump(from.url, ...own, ...flags)), to.url, options);
  };

/** Our script, loaded by the target's own client. */
export async function throughScript(from, to, options) {
  const path = newPath("a.sql");
  const summary = await exportData(from.url, path, options);
  runClient(to.url, readFileSync(path));
  return summary;
}

export const ROUTES = Object.entries({
  migrate: (from, to, options) => migrate(from.url, to.url, options),
  "a snapshot": throughSnapshot,
  "its own dump": throughDump(),
});

export const listed = ({ notCarried }) => notCarried.map(({ kind, name }) => `${kind} ${name}`).sort();
