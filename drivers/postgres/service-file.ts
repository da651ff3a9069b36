import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { printable, quoted, RowhaulError } from "../../src/base/error.js";
import { refusal, type Setting } from "../../src/database/connection-settings.js";
import { explained } from "../../src/io/io-error.js";
import { PARAMETERS } from "./parameters.js";

/** Where the usual builds of libpq look. */
const SYSTEM_FOLDERS = ["/etc/postgresql-common", "/etc/sysconfig/pgsql", "/usr/local/pgsql/etc", "/etc"];

/** The settings of a service, from the first file that has it. */
export async function readService(service: Setting): Promise<Setting[]> {
  const { PGSERVICEFILE, PGSYSCONFDIR } = process.env;
  const paths = [
    PGSERVICEFILE || join(homedir(), ".pg_service.conf"),
    ...(PGSYSCONFDIR ? [PGSYSCONFDIR] : SYSTEM_FOLDERS).map((folder) => join(folder, "pg_service.conf")),
  ];
  for (const path of paths) {
    if (path !== PGSERVICEFILE && !existsSync(path)) continue;
    const settings = sectionOf(service.value, await explained(path, readFile(path, "utf8")), path);
    if (settings) return settings;
  }
  const remedy = `Define it in ${printable(paths[0])}, or name its file in PGSERVICEFILE.`;
  throw refusal(service, `names ${quoted(service.value)}, which no service file has`, remedy);
}

function sectionOf(service: string, text: string, path: string): Setting[] | undefined {
  const lines = text.split("\n").map((line) => line.trim());
  const start = lines.findIndex((line) => line.startsWith(`[${service}]`));
  if (start < 0) return undefined;
  const settings: Setting[] = [];
  for (let index = start + 1; index < lines.length && !lines[index].startsWith("["); index++) {
    if (/^(#|$)/.test(lines[index])) continue;
    const source = `${path}, line ${index + 1}`;
    const [, name, value] = /^(\w+)=(.*)$/.exec(lines[index]) ?? [];
    if (name === undefined) {
      const remedy = "Write name=value, without spaces around the sign. LDAP lookups are not supported.";
      throw new RowhaulError("USAGE", "this is not a setting", remedy, { place: { path: [path], line: index + 1 } });
    }
    if (name === "service" || !Object.hasOwn(PARAMETERS, name))
      throw refusal({ name, source }, "is not a parameter that a service can have", "Correct the line, or remove it.");
    // In a service, the first of two counts.
    settings.unshift({ name, value, source });
  }
  return settings;
}
