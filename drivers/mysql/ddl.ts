import type { Dialect } from "../../src/database/dialect.js";
import { checkSql, columnHead, words } from "../../src/database/standard/ddl.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import type { Check, Column, Index, Table } from "../../src/table/catalog.js";
import { grammar } from "./grammar.js";
import { Server } from "./server.js";
import { markOf } from "./types.js";

export const SYSTEM_TIME = "SYSTEM_TIME";
export const ROW_TIME = /^GENERATED ALWAYS AS ROW (START|END)$/;
/** Stands among the clauses of a column that names a character set, although its table has the same. */
export const OWN_CHARSET = "CHARACTER SET";
const LONGEST_COMMENT = 1024;
const TESTING_OPERATORS = "= <> != < > <= >= ! AND OR XOR NOT IS IN BETWEEN LIKE REGEXP RLIKE MEMBER".split(" ");
const TESTING_FUNCTION = /^(json_(valid|contains\w*|overlaps|schema_valid)|regexp_like|is_?\w+)$/i;

export function currentTime({ type }: Column): string | undefined {
  const digits = "precision" in type ? (type.precision ?? 6) : 6;
  const calls: Record<string, string | undefined> = {
    date: "(CURRENT_DATE)",
    time: `(CURRENT_TIME(${digits}))`,
    timestamp: `CURRENT_TIMESTAMP(${digits})`,
    timestamptz: `(UTC_TIMESTAMP(${digits}))`,
  };
  return calls[type.kind];
}

export function identityObstacle(column: Column, { columns }: Table): string | undefined {
  if (columns.find(({ identity }) => identity)?.name !== column.name) return "numbers only one column of a table";
  if (column.type.kind !== "integer") return "numbers only integers";
  return (column.identity?.increment ?? "1") === "1" ? undefined : "counts only in steps of 1";
}

export function indexObstacle({ where, parts }: Index): string | undefined {
  if (where) return "has no partial indexes";
  return parts.some(({ sql }) => sql) ? "has no index on an expression that all its servers take" : undefined;
}

export function columnSql(dialect: Dialect, column: Column, check?: Check): string {
  const { notNull, generated, identity, onUpdate, declared, clauses = [] } = column;
  const compression = clauses.find((clause) => clause.startsWith("COMPRESSED"));
  const version = clauses.find((clause) => ROW_TIME.test(clause));
  const mark = check?.sql.startsWith("json_valid(") ? undefined : markOf(column);
  const comment = words(column.comment?.slice(0, LONGEST_COMMENT - (mark ? mark.length + 1 : 0)), mark);
  return words(
    columnHead(dialect, { ...column, declared: declared && { ...declared, type: words(declared.type, compression) } }),
    version,
    generated && `GENERATED ALWAYS AS (${generated.sql}) ${generated.stored ? "STORED" : "VIRTUAL"}`,
    // Without NULL, older servers make a TIMESTAMP column NOT NULL and fill it with the current time.
    !generated && !version && (notNull ? "NOT NULL" : declared?.type.startsWith("timestamp") && "NULL"),
    generated &&
      notNull &&
      dialect.server &&
      new Server(dialect.server).has("generated column that is NOT NULL or a primary key") &&
      "NOT NULL",
    column.srid !== undefined && `SRID ${column.srid}`,
    column.default !== undefined && `DEFAULT ${defaultSql(column.default, column)}`,
    onUpdate && `ON UPDATE ${onUpdate}`,
    identity && "AUTO_INCREMENT",
    column.invisible && "INVISIBLE",
    ...clauses.filter((clause) => ![compression, version, OWN_CHARSET].includes(clause)),
    comment && `COMMENT ${dialect.literal({ kind: "text", text: comment })}`,
    check && `CHECK (${check.sql})`,
  );
}

/** MySQL wants parentheses around all but a literal and the current time, and for long types around those too. */
function defaultSql(given: string, { declared }: Column): string {
  const type = declared?.type ?? "";
  const sql = given.replace(/^\((-[\d.]+)\)$/, "$1");
  const reader = readerFor(sql, grammar);
  if (/^NULL$/i.test(sql) || (reader.list() && reader.atEnd)) return sql;
  const isNow =
    /^(datetime|timestamp)/.test(type) && /^(current_timestamp|now|localtime(stamp)?)\b[\s\d()]*$/i.test(sql);
  const isLiteral = /^([+-]?[\d.]+(e[+-]?\d+)?|0[xb]\w+|true|false|\w* ?['"].*['"])$/is.test(sql);
  return isNow || (isLiteral && !/^\w*(text|blob|json|geom|point|line|polygon|vector)/.test(type)) ? sql : `(${sql})`;
}

/** MySQL takes only a condition for a check, and not a number or a column that stands for one. */
export function checkDefinition(dialect: Dialect, check: Check): string {
  const sql = isCondition(check.sql) ? check.sql : `(${check.sql}) <> 0`;
  return words(checkSql(dialect, { ...check, sql }), check.notEnforced && "NOT ENFORCED");
}

function isCondition(sql: string): boolean {
  const reader = readerFor(sql, grammar);
  const [inner] = reader.list() ?? [];
  if (inner && reader.atEnd) return isCondition(reader.textOf(inner));
  reader.position = 0;
  if (TESTING_FUNCTION.test(reader.name() ?? "") && reader.list() && reader.atEnd) return true;
  reader.position = 0;
  reader.item(["CASE", ...TESTING_OPERATORS]);
  return !reader.atEnd && !reader.sees("CASE");
}

export function mayCompute({ name, identity }: Column, { foreignKeys = [] }: Table): boolean {
  const isSetByKey = foreignKeys.some(
    ({ columns, onUpdate, onDelete }) =>
      columns.includes(name) && (onDelete === "SET NULL" || onUpdate === "SET NULL" || onUpdate === "CASCADE"),
  );
  return !identity && !isSetByKey;
}
