// The server lists only the triggers, routines and events that the user has a right to, and does not say so.
import { isAccepted } from "../../src/database/database-error.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import type { Catalog } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { grammar } from "./grammar.js";
import type { Server } from "./server.js";
import type { MysqlSession } from "./session.js";

/** One line of SHOW GRANTS. `*` stands for every database, or for every table. */
interface Held {
  readonly isRevoked: boolean;
  readonly rights: readonly string[];
  readonly database: string;
  readonly table: string;
  readonly grantee: string;
}

export function routineRight({ flavour }: Server): string {
  return flavour === "MySQL" ? "SHOW_ROUTINE" : "SELECT on mysql.proc";
}

/** Which rights the user has everywhere, on the whole database, or on one of its tables. */
export interface Rights {
  hasGlobally(right: string): boolean;
  has(right: string): boolean;
  hasOn(table: string, right: string): boolean;
}

export async function readRights(session: MysqlSession): Promise<Rights> {
  const { server, database } = session;
  // It has those of the active roles too.
  const shown = (await session.rows<[string]>("SHOW GRANTS")).map(([sql]) => String(sql));
  const lines = shown.flatMap(parseLine);
  const addsUpPatterns = server.flavour === "MySQL" && shown.some((sql) => sql.startsWith("GRANT `"));
  const gives = ({ rights }: Held, right: string): boolean =>
    rights.includes(right) || rights.includes("ALL PRIVILEGES");
  const global = lines.filter((line) => line.database === "*");
  const matching = lines.filter(
    (line) => line.table === "*" && line.database !== "*" && matches(line.database, database),
  );
  const hasGlobally = (right: string): boolean =>
    global.some((line) => gives(line, right)) && !matching.some((line) => line.isRevoked && gives(line, right));
  // Of an account's patterns that match a database, only the most exact counts, unless MySQL has roles to add.
  const inDatabase = matching.filter(
    (line) =>
      !line.isRevoked &&
      !matching.some(
        (other) => !addsUpPatterns && other.grantee === line.grantee && exactness(other) > exactness(line),
      ),
  );
  const has = (right: string): boolean => hasGlobally(right) || inDatabase.some((line) => gives(line, right));
  const hasOn = (name: string, right: string): boolean =>
    has(right) || lines.some((line) => line.database === database && line.table === name && gives(line, right));
  return { hasGlobally, has, hasOn };
}

export async function warnOfHiddenCode(session: MysqlSession, { tables }: Catalog, report: Report): Promise<void> {
  const { server } = session;
  const { hasGlobally, has, hasOn } = await readRights(session);
  const seesRoutines =
    ["EXECUTE", "ALTER ROUTINE", "SHOW_ROUTINE", "SHOW CREATE ROUTINE"].some(has) ||
    (server.flavour === "MySQL"
      ? has("CREATE ROUTINE") || hasGlobally("SELECT")
      : await isAccepted(session.run("SELECT 1 FROM mysql.proc LIMIT 0")));
  const warn = (kind: string, right: string): void =>
    report.warn(`the user lacks the right ${right}, so any ${kind} are hidden and left out`);
  if (!tables.every(({ name }) => hasOn(name, "TRIGGER"))) warn("triggers", "TRIGGER");
  if (!seesRoutines) warn("procedures and functions", routineRight(server));
  if (!has("EVENT")) warn("events", "EVENT");
}

function parseLine(sql: string): Held[] {
  const reader = readerFor(sql, grammar);
  const verb = reader.takesOneOf(["GRANT", "REVOKE"]);
  const rights: string[] = [];
  do rights.push(reader.textOf(reader.item(["ON", "TO"])));
  while (reader.takes(","));
  if (!verb || !reader.takes("ON")) return [];
  const part = (): string => (reader.takes("*") ? "*" : (reader.name() ?? ""));
  const database = part();
  if (!reader.takes(".")) return [];
  const table = part();
  reader.position++;
  const grantee = reader.textOf(reader.item(["IDENTIFIED", "REQUIRE", "WITH"]));
  return [{ isRevoked: verb === "REVOKE", rights, database, table, grantee }];
}

function matches(pattern: string, name: string): boolean {
  const source = pattern.replace(/\\?./gsu, (sign) =>
    sign === "%" ? ".*" : sign === "_" ? "." : `\\u{${[...sign].at(-1)?.codePointAt(0)?.toString(16)}}`,
  );
  return new RegExp(`^${source}$`, "su").test(name);
}

function exactness({ database }: Held): number {
  return database.replace(/\\./g, "x").replace(/%.*/s, "").length;
}
