import { type Dialect, quoteTable, type TableDesign } from "../../src/database/dialect.js";
import { readerFor } from "../../src/database/sql/expression-parser.js";
import { checkSql, columnHead, createTableSql, indexPartsSql, words } from "../../src/database/standard-ddl.js";
import type { Check, Column, Index, IndexPart, Table } from "../../src/table/catalog.js";
import { grammar } from "./grammar.js";
import { collationOf } from "./table-options.js";
import { KEY_CHARACTERS, markOf } from "./types.js";

const LONGEST_COMMENT = 1000;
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

export function columnSql(dialect: Dialect, column: Column): string {
  const { notNull, generated, identity, onUpdate, declared } = column;
  const comment = words(column.comment?.slice(0, LONGEST_COMMENT), markOf(column));
  return words(
    columnHead(dialect, column),
    generated && `GENERATED ALWAYS AS (${generated.sql}) ${generated.stored ? "STORED" : "VIRTUAL"}`,
    // Without NULL, older servers make a TIMESTAMP column NOT NULL and fill it with the current time.
    !generated && (notNull ? "NOT NULL" : declared?.type.startsWith("timestamp") && "NULL"),
    generated && notNull && dialect.server?.startsWith("MySQL") && "NOT NULL",
    column.srid !== undefined && `SRID ${column.srid}`,
    column.default !== undefined && `DEFAULT ${defaultSql(column.default, column)}`,
    onUpdate && `ON UPDATE ${onUpdate}`,
    identity && "AUTO_INCREMENT",
    column.invisible && "INVISIBLE",
    comment && `COMMENT ${dialect.literal({ kind: "text", text: comment })}`,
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

export function tableSql(
  dialect: Dialect,
  table: TableDesign,
  collation: string,
): { before: string[]; after: string[] } {
  const { primaryKey, indexes, native } = table;
  const counted = table.columns.find(({ identity }) => identity);
  // A counted column has to start a key from the first moment.
  const needsKey = counted && primaryKey?.[0] !== counted.name;
  const early = needsKey ? indexes.find(({ parts }) => parts[0].column === counted.name) : undefined;
  const usual = collationOf(native?.options ?? "");
  const elements = [
    ...table.columns.map((column) =>
      columnSql(dialect, column.collation === usual ? { ...column, collation: undefined } : column),
    ),
    primaryKey && `PRIMARY KEY ${indexPartsSql(dialect, { parts: keyParts(table) })}`,
    needsKey && (early ? indexSql(dialect, table, early) : `KEY (${dialect.quoteName(counted.name)})`),
    ...table.checks.map((check) => checkDefinition(dialect, check)),
  ];
  const options = words(
    "ENGINE=InnoDB",
    counted?.identity && BigInt(counted.identity.next) > 0n && `AUTO_INCREMENT=${counted.identity.next}`,
    table.comment && `COMMENT=${dialect.literal({ kind: "text", text: table.comment })}`,
    native?.options ?? `DEFAULT CHARSET=utf8mb4 COLLATE=${collation}`,
  );
  // InnoDB builds one full-text index at a time.
  const later = indexes.filter((index) => index !== early);
  const groups = [
    later.filter(({ special }) => !special),
    ...later.filter(({ special }) => special).map((index) => [index]),
  ].filter(({ length }) => length > 0);
  const after = groups.map(
    (group) =>
      `ALTER TABLE ${quoteTable(dialect, table)} ${group.map((index) => `ADD ${indexSql(dialect, table, index)}`).join(", ")}`,
  );
  return { before: [createTableSql(dialect, table, elements, options)], after };
}

/** A column that was cast to another type may have no prefix. */
function keyParts({ primaryKey = [], primaryKeyParts = [], columns }: Table): IndexPart[] {
  return primaryKey.map((column, at) => {
    const { prefix, descending } = primaryKeyParts[at] ?? {};
    const type = columns.find(({ name }) => name === column)?.declared?.type ?? "";
    return { column, descending, prefix: /^\w*(char|binary|text|blob)/.test(type) ? prefix : undefined };
  });
}

/** An index that is not unique finds rows as well by the first characters of a long text. */
function indexSql(dialect: Dialect, table: Table, index: Index & { name: string }): string {
  const share = Math.floor((KEY_CHARACTERS - 10 * index.parts.length) / index.parts.length);
  const parts = index.parts.map((part) => {
    const { type, declared } = table.columns.find(({ name }) => name === part.column) ?? {};
    const isLong =
      /text|blob/.test(declared?.type ?? "") || (type?.kind === "text" && (type.length ?? 0) > share && !table.native);
    return isLong && !part.prefix && !index.unique && !index.special ? { ...part, prefix: Math.min(share, 191) } : part;
  });
  return words(
    index.unique && "UNIQUE",
    index.special,
    `KEY ${dialect.quoteName(index.name)}`,
    indexPartsSql(dialect, { parts }),
    index.options,
  );
}

export function mayCompute({ name, identity }: Column, { foreignKeys = [] }: Table): boolean {
  const isSetByKey = foreignKeys.some(
    ({ columns, onUpdate, onDelete }) =>
      columns.includes(name) && (onDelete === "SET NULL" || onUpdate === "SET NULL" || onUpdate === "CASCADE"),
  );
  return !identity && !isSetByKey;
}
