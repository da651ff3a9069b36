import { isUtf8 } from "node:buffer";
import type { DescribeOptions } from "../../src/database/driver.js";
import { readerFor } from "../../src/database/sql/expression-parser.js";
import { lex, stringOf } from "../../src/database/sql/lexer.js";
import { parseCreateTable } from "../../src/database/sql/table-parser.js";
import type { Column, SchemaObject, Table } from "../../src/table/catalog.js";
import { floatText } from "../../src/values/float-text.js";
import { grammar } from "./grammar.js";
import type { Session } from "./session.js";
import { withOptions, withoutComment } from "./table-options.js";
import { ENGINE, MARK, quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

/** Drops the name of the database, which the target does not share. */
async function showCreate(session: Session, kind: string, name: string): Promise<string[]> {
  const [row] = await session.rows<unknown[]>(`SHOW CREATE ${kind} ${quoteName(name)}`);
  return row.map((value) => String(value ?? "").replaceAll(`${quoteName(session.database)}.`, ""));
}

/** A table's definition, with the comments that the server runs opened. */
async function createTableSql(session: Session, name: string): Promise<string> {
  const [, shown] = await showCreate(session, "TABLE", name);
  return lex(/[?\ufffd]/.test(shown) ? await unconverted(session, name) : shown, grammar.syntax)
    .map(({ kind, text }) => (kind === "space" ? text.replace(/^\/\*M?!\d*(.*)\*\/$/s, "$1") : text))
    .join("");
}

/** The server takes a definition for utf8mb3, and on the way out replaces the emoji and the bytes of its expressions. */
async function unconverted(session: Session, name: string): Promise<string> {
  await session.run("SET character_set_results = binary");
  const [[, bytes]] = await session
    .rows<Buffer[]>(`SHOW CREATE TABLE ${quoteName(name)}`, { typeCast: (field) => field.buffer() })
    .finally(() => session.run("SET character_set_results = utf8mb4"));
  const pieces = lex(bytes.toString("latin1"), grammar.syntax).map(({ kind, text }) => {
    const piece = Buffer.from(text, "latin1");
    if (kind !== "string" || isUtf8(piece)) return String(piece);
    return ` X'${Buffer.from(stringOf(text, grammar.syntax), "latin1").toString("hex")}'`;
  });
  return pieces.join("").replaceAll(`${quoteName(session.database)}.`, "");
}

/** A definition shows six digits of a FLOAT, and in MariaDB a question mark for each emoji. The value is exact. */
async function trueDefault(
  session: Session,
  table: string,
  { name, type }: Column,
  shown?: string,
): Promise<string | undefined> {
  const isFloat = type.kind === "float" && type.bits === 32 && /^'?-?[\d.]*[1-9][\d.e+-]*'?$/.test(shown ?? "");
  const isText = (type.kind === "text" || type.kind === "native") && /^'.*\?.*'$/s.test(shown ?? "");
  if (!isFloat && !isText) return shown;
  const [[value]] = await session.rows<unknown[]>(
    `SELECT DEFAULT(t.${quoteName(name)})${isFloat ? " + 0e0" : ""} FROM (SELECT 1) one LEFT JOIN ${quoteName(table)} t ON FALSE`,
  );
  if (typeof value === "number") return floatText(value, 32);
  return typeof value === "string" ? stringLiteral(value, true) : shown;
}

/** Adds defaults, keys, indexes and the rest to a table's columns. */
export async function readDefinition(
  session: Session,
  name: string,
  columns: readonly Column[],
  { report, readsValues }: DescribeOptions,
): Promise<Table> {
  const sql = await createTableSql(session, name);
  const { table, options, skipped } = parseCreateTable(sql, grammar, ENGINE);
  for (const clause of skipped) report?.omit("clause", clause, "rowhaul does not know it");
  const bare = withoutComment(options);
  const storage = /ENGINE=(\w+)/.exec(bare)?.[1];
  if (storage !== "InnoDB")
    report?.warn(`table ${JSON.stringify(name)} is in ${storage}, which gives no consistent view while others write`);
  if (/SYSTEM VERSIONING/.test(bare)) report?.omit("history", name, "only the current rows are read");
  const merged: Column[] = [];
  for (const column of columns) {
    const {
      default: shown,
      generated,
      identity,
      onUpdate,
      srid,
    } = table.columns.find((other) => other.name === column.name) ?? column;
    const initial = readsValues ? await trueDefault(session, name, column, shown) : shown;
    const comment = column.comment?.replace(MARK, "") || undefined;
    merged.push({
      ...column,
      default: initial === "NULL" ? undefined : initial,
      generated,
      identity,
      onUpdate,
      srid,
      comment,
    });
  }
  // The key that a load has added to satisfy the server is not among the columns.
  const hasOwnKey = table.primaryKey?.every((part) => columns.some((column) => column.name === part));
  return withOptions(
    { ...table, name, columns: merged, primaryKey: hasOwnKey ? table.primaryKey : undefined },
    options,
  );
}

const OBJECTS = `
  SELECT LOWER(table_type), table_name, NULL, 0 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type IN ('VIEW', 'SEQUENCE')
  UNION ALL SELECT LOWER(routine_type), routine_name, NULL, 0 FROM information_schema.routines WHERE routine_schema = DATABASE()
  UNION ALL SELECT 'trigger', trigger_name, event_object_table, action_order FROM information_schema.triggers WHERE trigger_schema = DATABASE()
  UNION ALL SELECT 'event', event_name, NULL, 0 FROM information_schema.events WHERE event_schema = DATABASE()
  ORDER BY 4, 1, 2`;
const DEFINER = /^(CREATE (?:ALGORITHM=\w+ )?)DEFINER=(?:`(?:[^`]|``)*`|"[^"]*")(?:@(?:`(?:[^`]|``)*`|"[^"]*"))? /;

/** Each is made by the user who loads it, under the mode that it was written in. */
export async function listObjects(session: Session): Promise<SchemaObject[]> {
  const objects: SchemaObject[] = [];
  for (const [kind, name, table] of await session.rows<[string, string, string | null]>(OBJECTS)) {
    const row = await showCreate(session, kind.toUpperCase(), name).catch(() => []);
    const sql = row.find((text, index) => index > 0 && text.startsWith("CREATE"))?.replace(DEFINER, "$1");
    const mode = kind === "view" || kind === "sequence" ? "" : row[1];
    const object = {
      kind,
      name,
      statements: sql ? [`SET sql_mode = ${stringLiteral(mode, true)}`, sql] : [],
      table: table === null ? undefined : { name: table },
    };
    if (kind === "sequence" && sql) {
      const [[next]] = await session.rows<[string]>(`SELECT next_not_cached_value FROM ${quoteName(name)}`);
      objects.push({
        ...object,
        early: true,
        statements: [sql, `ALTER SEQUENCE ${quoteName(name)} RESTART WITH ${next}`],
      });
    } else {
      objects.push(kind === "view" ? { ...object, query: queryOf(sql ?? "") } : object);
    }
  }
  return objects;
}

function queryOf(createView: string): string {
  const reader = readerFor(createView, grammar);
  reader.item(["AS"]);
  return reader.textOf(reader.lexemes.slice(reader.position + 1));
}
