// What a database has besides its tables and its code.
import type { Change } from "../../src/database/driver.js";
import { DATABASE_OPTION, type SchemaObject } from "../../src/table/catalog.js";
import { cut } from "./clauses.js";
import { HIDDEN_NAME } from "./hidden-names.js";
import type { MysqlSession } from "./session.js";
import { showCreate, withoutVersionComments } from "./shown-sql.js";
import { quoteName } from "./types.js";

/** The lists of information_schema that have a KIND_SCHEMA and a KIND_NAME, but for the kinds that are read elsewhere. */
const OTHER_KINDS = `
  SELECT MIN(table_name), kind FROM (
    SELECT table_name, REGEXP_REPLACE(column_name, '_(SCHEMA|NAME)$', '') kind FROM information_schema.columns
    WHERE table_schema = 'information_schema' AND column_name REGEXP '_(SCHEMA|NAME)$' GROUP BY 1, 2 HAVING COUNT(*) = 2) k
  WHERE kind NOT REGEXP '(TABLE|CONSTRAINT|INDEX|VIEW|TRIGGER|EVENT|ROUTINE|SPECIFIC|SEQUENCE|OBJECT)$' GROUP BY kind`;
const OTHER_TABLES = `
  SELECT LOWER(table_type), table_name FROM information_schema.tables
  WHERE table_schema = DATABASE() AND table_type NOT IN ('BASE TABLE', 'SYSTEM VERSIONED', 'VIEW', 'SEQUENCE', 'TEMPORARY')`;
const HISTOGRAMS =
  "SELECT table_name, column_name FROM information_schema.column_statistics WHERE schema_name = DATABASE()";
const USUAL_OPTIONS = /^CREATE DATABASE \S+|DEFAULT CHARACTER SET \w+|COLLATE \w+|DEFAULT ENCRYPTION='~*/g;

export async function takeCensus(session: MysqlSession): Promise<SchemaObject[]> {
  const listed = (kind: string, name: string): SchemaObject => ({ kind, name, statements: [] });
  const objects = [await collationOption(session)];
  const shown = withoutVersionComments((await showCreate(session, "database", session.database, 1))[1]);
  const { rest, found } = cut(shown, USUAL_OPTIONS);
  for (const option of [rest, ...found.filter((option) => option.endsWith("='Y'"))].filter(Boolean))
    objects.push(listed(DATABASE_OPTION, option));
  for (const [kind, name] of await session.rows<[string, string]>(OTHER_TABLES)) objects.push(listed(kind, name));
  // MySQL before 8.0 has neither, nor the functions that ask for them.
  if (session.server.flavour === "MySQL" && !session.server.has("hidden index")) return objects;
  for (const [list, kind] of await session.rows<[string, string]>(OTHER_KINDS)) {
    const [name, schema] = ["NAME", "SCHEMA"].map((part) => quoteName(`${kind}_${part}`));
    const sql = `SELECT DISTINCT ${name} FROM information_schema.${quoteName(list)} WHERE ${schema} = DATABASE()`;
    for (const [own] of await session.rows<[string]>(sql)) objects.push(listed(kind.toLowerCase(), own));
  }
  for (const [name, column] of session.server.flavour === "MySQL"
    ? await session.rows<[string, string]>(HISTOGRAMS)
    : [])
    objects.push({
      ...listed("histogram", `${name}.${column}`),
      table: { name },
      reason: "ANALYZE TABLE makes it again",
    });
  return objects;
}

/** It is the collation of the parameters of routines, and of tables that are made later. */
async function collationOption(session: MysqlSession): Promise<SchemaObject> {
  const [[collation]] = await session.rows<[string]>(
    "SELECT default_collation_name FROM information_schema.schemata WHERE schema_name = DATABASE()",
  );
  const statements = [`ALTER DATABASE COLLATE ${collation}`];
  return { kind: DATABASE_OPTION, name: "character set", statements, early: true, implied: true };
}

/** Only a database that holds nothing yet takes the collation of the source. */
export async function planCollation(session: MysqlSession, { statements }: SchemaObject): Promise<Change | string> {
  const { statements: undo } = await collationOption(session);
  if (String(undo) === String(statements)) return { statements: [], undo: [] };
  // On MySQL, SHOW TABLES would lock the database until the commit.
  const tables = await session.rows<[string]>(
    "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE()",
  );
  if (tables.every(([name]) => HIDDEN_NAME.test(name))) return { statements, undo };
  const [own, wanted] = [undo, statements].map((sql) => String(sql).replace(/.* /, ""));
  return `the target has tables, so it keeps ${own} in place of ${wanted}`;
}
