import { quoted } from "../../src/base/error.js";
import { isRefusal, orRefusal } from "../../src/database/database-error.js";
import { singleQuoted } from "../../src/database/dialect.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import { stringOf } from "../../src/sql/lexer.js";
import type { SchemaObject } from "../../src/table/catalog.js";
import { grammar } from "./grammar.js";
import { routineRight } from "./hidden-code.js";
import { HIDDEN_NAME } from "./hidden-names.js";
import type { MysqlSession } from "./session.js";
import { showCreate, withoutDatabase } from "./shown-sql.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

const OBJECTS = `
  SELECT LOWER(table_type), table_name, NULL, 0 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type IN ('VIEW', 'SEQUENCE')
  UNION ALL SELECT LOWER(routine_type), routine_name, NULL, 0 FROM information_schema.routines WHERE routine_schema = DATABASE()
  UNION ALL SELECT 'trigger', trigger_name, event_object_table, action_order FROM information_schema.triggers WHERE trigger_schema = DATABASE()
  UNION ALL SELECT 'event', event_name, NULL, 0 FROM information_schema.events WHERE event_schema = DATABASE()
  ORDER BY 4, 1, 2`;
const DEFINER = /^(CREATE (?:ALGORITHM=\w+ )?)DEFINER=(?:`(?:[^`]|``)*`|"[^"]*")(?:@(?:`(?:[^`]|``)*`|"[^"]*"))? /;
/** The server writes backslashes in it under any mode. */
const COMMENT = /(?<=(?:\n {4}|ABLE |ABLE ON \w+ )COMMENT )'(?:[^'\\]|''|\\.)*'/s;
/** Where SHOW CREATE has the statement. The client's character set and collation follow it. */
const POSITIONS: Record<string, number | undefined> = { view: 1, sequence: 1, event: 3 };
const READ_ONLY = "1792";
const OWN_SETTINGS = "SET character_set_client = utf8mb4, collation_connection = utf8mb4_general_ci";

/** Each is made by the user who loads it, under the settings that it was written in. */
export async function listObjects(session: MysqlSession): Promise<SchemaObject[]> {
  const objects: SchemaObject[] = [];
  for (const [kind, name, table] of await session.rows<[string, string, string | null]>(OBJECTS))
    if (!HIDDEN_NAME.test(name))
      objects.push({ ...(await readObject(session, kind, name)), table: table === null ? undefined : { name: table } });
  return session.options.purpose === "read" ? withoutBrokenViews(session, objects) : objects;
}

export async function readObject(session: MysqlSession, kind: string, name: string): Promise<SchemaObject> {
  const position = POSITIONS[kind] ?? 2;
  const asked = await orRefusal(showCreate(session, kind, name, position));
  const isWriting = kind === "view" && !Array.isArray(asked) && asked.engineCode === READ_ONLY;
  const row = isWriting ? await viewInCatalog(session, name) : asked;
  if (!Array.isArray(row) || !row[position]) {
    const right = { view: "SHOW VIEW", trigger: "TRIGGER", event: "EVENT" }[kind] ?? routineRight(session.server);
    const isHidden = Array.isArray(row) || row.kind === "permission";
    return {
      kind,
      name,
      statements: [],
      reason: isHidden ? `the user lacks the right ${right} to read it` : row.problem,
    };
  }
  const shown = row[position].replace(DEFINER, "$1");
  const isPlain = kind !== "view" && kind !== "trigger" && row[1].includes("NO_BACKSLASH_ESCAPES");
  const plainComment = (text: string): string => singleQuoted(stringOf(text, grammar.syntax));
  const sql = withoutDatabase(isPlain ? shown.replace(COMMENT, plainComment) : shown, session.database);
  if (kind === "sequence") {
    const [[next]] = await session.rows<[string]>(`SELECT next_not_cached_value FROM ${quoteName(name)}`);
    return { kind, name, early: true, statements: [sql, `ALTER SEQUENCE ${quoteName(name)} RESTART WITH ${next}`] };
  }
  const [client, collation] = row.slice(position + 1);
  // The text is sent in UTF-8.
  const sent =
    /^[\0-\x7f]*$/.test(sql) || (client.startsWith("utf8") && !/[\ud800-\udfff]/.test(sql)) ? client : "utf8mb4";
  const zone = (value: string): string => (kind === "event" ? `, time_zone = ${stringLiteral(value, true)}` : "");
  const statements = [
    `SET sql_mode = ${stringLiteral(kind === "view" ? "" : row[1], true)}`,
    `SET character_set_client = ${sent}, collation_connection = ${collation}${zone(row[2])}`,
    sql,
    OWN_SETTINGS + zone("+00:00"),
  ];
  return { kind, name, statements, query: kind === "view" ? queryOf(sql) : undefined };
}

/** As SHOW CREATE, which in a read-only transaction MariaDB refuses for a view that moves a sequence. */
async function viewInCatalog(session: MysqlSession, name: string): Promise<string[]> {
  const [[algorithm, security, query, check, ...charsets] = []] = await session.rows<string[]>(
    `SELECT algorithm, security_type, view_definition, check_option, character_set_client, collation_connection
    FROM information_schema.views WHERE table_schema = DATABASE() AND table_name = ${stringLiteral(name, session.backslashEscapes)}`,
  );
  const head = `CREATE ALGORITHM=${algorithm} SQL SECURITY ${security} VIEW ${quoteName(name)}`;
  return [name, query && `${head} AS ${query}${check === "NONE" ? "" : ` WITH ${check} CHECK OPTION`}`, ...charsets];
}

function queryOf(createView: string): string {
  const reader = readerFor(createView, grammar);
  reader.item(["AS"]);
  return reader.textOf(reader.lexemes.slice(reader.position + 1));
}

/** A view that could not be made again is only listed: one whose table is gone, or that needs what the user cannot read. */
async function withoutBrokenViews(session: MysqlSession, objects: readonly SchemaObject[]): Promise<SchemaObject[]> {
  const reasons = new Map(
    objects.flatMap(({ kind, name, reason }) => (kind === "view" && reason ? [[name, reason]] : [])),
  );
  const views = objects.flatMap(({ name, query }) => (query === undefined ? [] : { name, query }));
  const functions = objects
    .filter(({ kind, reason }) => kind === "function" && !reason)
    .map(({ name }) => name.toLowerCase());
  for (const { name, query } of views) {
    const { lexemes } = readerFor(query, grammar);
    const isCall = (at: number): boolean =>
      lexemes[at].kind === "name" &&
      lexemes[at + 1]?.text === "(" &&
      lexemes[at - 1]?.text !== "." &&
      !query.includes(`${lexemes[at].text} (`);
    const unknown = lexemes.find(
      ({ text }, at) =>
        isCall(at) && !functions.some((own) => quoteName(own) === text.toLowerCase()) && !/(^|\()with /i.test(query),
    );
    const problem = unknown
      ? `it calls ${unknown.text}, which is gone or which the user may not read`
      : await problemOf(session, query);
    if (problem) reasons.set(name, problem);
  }
  for (const [broken] of reasons)
    for (const { name, query } of views)
      if (!reasons.has(name) && new RegExp(`(from|join) \\(*${escaped(quoteName(broken))}`).test(query))
        reasons.set(name, `it reads the view ${quoted(broken)}, which is not carried`);
  return objects.map((object) => {
    const { kind, name } = object;
    return kind === "view" && reasons.has(name) ? { kind, name, statements: [], reason: reasons.get(name) } : object;
  });
}

/** Preparing a query finds the tables and columns that it lacks, and runs nothing. */
function problemOf(session: MysqlSession, query: string): Promise<string | undefined> {
  const select = query.replace(/ WITH (CASCADED|LOCAL) CHECK OPTION$/, "");
  return session.run(`PREPARE rowhaul_view FROM ${stringLiteral(select, true)}`).then(
    () => undefined,
    (error: unknown) => {
      if (!isRefusal(error)) throw error;
      return error.kind === "missing" ? `the source cannot read it either: ${error.problem}` : undefined;
    },
  );
}

function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
