// A dropped trigger or routine cannot be rolled back, and a server with a binary log lets an ordinary user drop some
// that the user may not make. So what is to take the place of one is tried first.

import { quoted } from "../../src/base/error.js";
import { DatabaseError, isRefusal, orRefusal } from "../../src/database/database-error.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import type { SchemaObject, TableName } from "../../src/table/catalog.js";
import { grammar } from "./grammar.js";
import type { HiddenNames } from "./hidden-names.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

const NOT_SUPER = "1419";
const NO_RIGHT = "1227";

/** Makes a routine, view or trigger under a hidden name, drops it, and returns the server's refusal. */
export async function rehearseObject(
  session: MysqlSession,
  { kind, statements }: SchemaObject,
  names: HiddenNames,
): Promise<DatabaseError | undefined> {
  // An event might run, and no right sets making one apart from dropping it.
  if (!/^(trigger|function|procedure|view)$/.test(kind)) return undefined;
  const hidden = names.next();
  try {
    for (const sql of statements) await session.run(sql.startsWith("SET") ? sql : renamed(sql, kind, hidden));
  } catch (error) {
    if (isRefusal(error)) return error;
    throw error;
  }
  await session.run(`DROP ${kind.toUpperCase()} ${hidden}`);
  return undefined;
}

/** Drops what a run was rehearsing when it was cut off. */
export async function dropRehearsed(session: MysqlSession, { run }: HiddenNames): Promise<void> {
  const lists = [
    ["routine_type", "routines", "routine_schema", "routine_name"],
    ["'TRIGGER'", "triggers", "trigger_schema", "trigger_name"],
    ["'VIEW'", "views", "table_schema", "table_name"],
  ];
  for (const [what, list, schema, name] of lists) {
    const sql = `SELECT ${what}, ${name} FROM information_schema.${list} WHERE ${schema} = DATABASE() AND ${name} REGEXP '^${run}_[0-9]+$'`;
    for (const [kind, found] of await session.rows<[string, string]>(sql))
      await orRefusal(session.run(`DROP ${kind} ${quoteName(found)}`));
  }
}

function renamed(sql: string, kind: string, name: string): string {
  const reader = readerFor(sql, grammar);
  while (!reader.atEnd && !reader.takes(kind.toUpperCase())) reader.position++;
  reader.takes("IF", "NOT", "EXISTS");
  const head = reader.textSince(0);
  reader.dottedName();
  return `${head} ${name} ${reader.textOf(reader.lexemes.slice(reader.position))}`;
}

/** Throws if a table has a trigger and the user may make none. `incoming` are those that its successor is to have. */
export async function refuseTriggerLoss(
  session: MysqlSession,
  { name }: TableName,
  incoming: readonly SchemaObject[],
): Promise<void> {
  const [[shown] = []] = await session.rows<[string]>(
    `SELECT trigger_name FROM information_schema.triggers WHERE event_object_schema = DATABASE() AND event_object_table = ${stringLiteral(name, true)}`,
  );
  // The server checks the rights before it looks for the table. Without the right TRIGGER, it lists no trigger.
  const probes =
    shown === undefined
      ? incoming.map((trigger) => [trigger.name, `SHOW CREATE TRIGGER ${quoteName(trigger.name)}`, NO_RIGHT])
      : [
          [
            shown,
            "CREATE TRIGGER _rowhaul_probe BEFORE INSERT ON `_rowhaul_ no such table` FOR EACH ROW DO 1",
            NOT_SUPER,
          ],
        ];
  if (probes.length === 0) return;
  // Even a CREATE that fails would commit.
  const other = await session.sibling(session.options.signal);
  try {
    for (const [trigger, sql, code] of probes) {
      const refusal = await other.run(sql).catch((error: unknown) => error);
      if (!(refusal instanceof DatabaseError) || refusal.engineCode !== code) continue;
      const cause =
        code === NOT_SUPER ? "the binary log keeps this user from making one" : "this user lacks the right TRIGGER";
      const remedy = `Keep the table and replace its rows with --data-only. ${refusal.remedy}`;
      throw new DatabaseError("permission", code, `its trigger ${quoted(trigger)} would go with it, and ${cause}`, {
        remedy,
        place: { table: name },
      });
    }
  } finally {
    await other.close();
  }
}
