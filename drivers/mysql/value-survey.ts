// A lax mode or an old server lets a column hold more than its type. One query of a table finds all such columns.

import { quoted } from "../../src/base/error.js";
import { lowerAscii } from "../../src/database/dialect.js";
import type { DescribeOptions } from "../../src/database/driver.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { describeType, TEXT } from "../../src/table/column-type.js";
import { hasDate } from "../../src/table/zero-dates.js";
import type { Lose } from "./definitions.js";
import { beyondDaySql } from "./describe-query.js";
import { withTrueTexts } from "./hidden-characters.js";
import { isParsedJson } from "./json-numbers.js";
import { labelsOf } from "./labels.js";
import type { Server } from "./server.js";
import type { MysqlSession } from "./session.js";
import { storageEngineOf } from "./table-options.js";
import { ENGINE, quoteName, TINYINT } from "./types.js";
import { stringLiteral } from "./values.js";

const HAS_LABELS = /^(enum|set)\(/;
const SHORT_LABELS = 190;
const UNTOLD = "the server's catalog does not tell its labels";
const EQUAL_LABELS = "two of its labels count as equal, which only a lax mode allows, so the copy holds their text";

/** What follows if some row passes a test. Of a column's doubts, only the first that holds counts. */
interface Doubt {
  readonly test: string;
  readonly wider?: Partial<Column>;
  readonly warning?: string;
  readonly loss?: readonly [kind: string, reason: string];
}

/** Gives a wider type to each column that needs one, and marks the checks that rows break. `sql` gives the rows. */
export async function surveyValues(
  session: MysqlSession,
  table: Table,
  sql: string,
  options: DescribeOptions,
  lose: Lose,
): Promise<Table> {
  const { server } = session;
  const { report, rowsOnly } = options;
  const warnOf = (column: Column) => (problem: string) =>
    report?.warn(`table ${quoted(table.name)}, column ${quoted(column.name)}: ${problem}`);
  const columns: Column[] = [];
  for (const shown of table.columns) {
    const column = await withTrueTexts(session, table, shown, warnOf(shown), lose);
    const obstacle = await obstacleToLabels(session, column);
    if (obstacle) lose("type", `${table.name}.${column.name}`, obstacle);
    columns.push(obstacle ? { ...column, ...withoutLabels(column) } : column);
  }
  await surveyCounter(session, table, sql, lose);
  const doubts = columns.map((column) => doubtsAbout(column, server, options));
  // MariaDB's checks can be turned off.
  const checks =
    server.flavour === "MariaDB" && !rowsOnly ? (table.checks ?? []).filter(({ scope }) => scope !== "other") : [];
  const tests = [
    ...new Set([...doubts.flat().map(({ test }) => test), ...checks.map((check) => `NOT (${check.sql})`)]),
  ];
  if (tests.length === 0) return { ...table, columns };
  const [found] = await session.rows<unknown[]>(`SELECT ${tests.map((test) => `MAX(${test})`)} FROM (${sql}) t`);
  const holding = new Set(tests.filter((_, index) => Number(found[index]) === 1));
  const widened = columns.map((column, index) => {
    const { wider, warning, loss } = doubts[index].find(({ test }) => holding.has(test)) ?? {};
    const name = `${table.name}.${column.name}`;
    const misfit =
      wider?.type && `not every value fits the type ${column.type.kind}, so it is read as ${describeType(wider.type)}`;
    const problem = warning ?? misfit;
    if (problem) warnOf(column)(problem);
    if (wider?.notNull === false) report?.addNotCarried("not null", name, "its zero dates become NULL");
    if (loss) lose(loss[0], name, loss[1]);
    return { ...column, ...wider };
  });
  return {
    ...table,
    columns: widened,
    checks: table.checks?.map((check) => {
      if (!holding.has(`NOT (${check.sql})`)) return check;
      report?.warn(`table ${quoted(table.name)}: some rows break the check ${quoted(check.name ?? check.sql)}`);
      return { ...check, unchecked: true };
    }),
  };
}

/** ARCHIVE refuses a row below its counter, so the counter of a copy goes on after the last row. */
async function surveyCounter(
  session: MysqlSession,
  { name, columns, native }: Table,
  sql: string,
  lose: Lose,
): Promise<void> {
  const counted = columns.find(({ identity }) => identity);
  if (!counted?.identity || storageEngineOf(native?.options) !== "ARCHIVE") return;
  const [[last]] = await session.rows(
    `SELECT CAST(COALESCE(MAX(${quoteName(counted.name)}), 0) AS CHAR) FROM (${sql}) t`,
  );
  const { next } = counted.identity;
  if (Number(next) > 1 && BigInt(next) > BigInt(String(last).replace(/\D.*/, "")) + 1n)
    lose(
      "table option",
      `${name}: AUTO_INCREMENT=${next}`,
      "the counter of an ARCHIVE table goes on after its last row",
    );
}

function doubtsAbout(column: Column, server: Server, options: DescribeOptions): Doubt[] {
  const { nullsZeroDates, rowsOnly } = options;
  const { type, notNull, declared } = column;
  const name = quoteName(column.name);
  if (type.kind === "boolean") return [{ test: `${name} + 0 NOT IN (0, 1)`, wider: { type: TINYINT } }];
  if (type.kind === "time") return [{ test: beyondDaySql(name), wider: { type: { kind: "duration" } } }];
  if (hasDate(type) && notNull && nullsZeroDates) {
    const test = `CAST(${name} AS CHAR) LIKE '%-00%' OR DAY(${name}) > DAY(LAST_DAY(CONCAT(LEFT(${name}, 8), '01')))`;
    return [{ test, wider: { notNull: false } }];
  }
  if (isParsedJson(column, server)) return rowsOnly ? [] : [typedJsonDoubt(name)];
  if (HAS_LABELS.test(declared?.type ?? "")) return labelDoubts(column);
  const isCheckedJson = type.kind === "json" && server.flavour === "MariaDB";
  return [
    ...(type.kind === "text" ? byteDoubts(column, server, options.looksClosely) : []),
    ...(isCheckedJson ? [{ test: `NOT (json_valid(${name}))`, wider: { type: TEXT } }] : []),
  ];
}

/** Why an ENUM or a SET cannot be made again, whatever its rows are. */
async function obstacleToLabels(
  session: MysqlSession,
  { declared, collation = "" }: Column,
): Promise<string | undefined> {
  if (!declared || !HAS_LABELS.test(declared.type)) return undefined;
  const labels = labelsOf(declared.type);
  const hasTwins = new Set(labels).size < labels.length;
  if (/^\w+\(('([^'\\]|\\.)*'|,)*x'/s.test(declared.type) || (hasTwins && declared.type.includes("?"))) return UNTOLD;
  if (hasTwins) return EQUAL_LABELS;
  const areDistinct =
    labels.every((label) => /^[ -~]*$/.test(label)) && new Set(labels.map(lowerAscii)).size === labels.length;
  if (areDistinct || !/^\w+_c[is]/.test(collation)) return undefined;
  const rows = labels.map(
    (label) =>
      `SELECT CONVERT(${stringLiteral(label, true)} USING ${charsetOf(collation)}) COLLATE ${quoteName(collation)} l`,
  );
  const [[count]] = await session.rows(`SELECT COUNT(DISTINCT l) FROM (${rows.join(" UNION ALL ")}) t`);
  return Number(count) < labels.length ? EQUAL_LABELS : undefined;
}

/** A column that keeps the same values apart. It is short if it can be, because MEMORY has no long types. */
function withoutLabels({ declared, collation = "utf8mb4" }: Column): Partial<Column> {
  const length = declared?.type.length ?? 0;
  const isShort = length <= SHORT_LABELS;
  if (collation !== "binary")
    return {
      type: isShort ? { kind: "text", length } : TEXT,
      declared: undefined,
      collation: `${charsetOf(collation)}_bin`,
    };
  const bytes = isShort ? { engine: ENGINE, type: `varbinary(${4 * length})` } : undefined;
  return { type: { kind: "binary" }, declared: bytes, collation: undefined };
}

function charsetOf(collation: string): string {
  return collation.replace(/_.*/, "");
}

function labelDoubts(given: Column): Doubt[] {
  const { name, type, declared, collation } = given;
  const column = quoteName(name);
  const labels = labelsOf(declared?.type ?? "");
  const bytes = `CAST(${collation === "binary" ? column : `CONVERT(${column} USING utf8mb4)`} AS BINARY)`;
  const shown = `${type.kind === "enum" ? "ELT" : "MAKE_SET"}(${column} + 0, ${labels.map((label) => stringLiteral(label, true))})`;
  const unknown: Doubt[] = labels.some((label) => label.includes("?"))
    ? [{ test: `${bytes} <> CAST(${shown} AS BINARY)`, wider: withoutLabels(given), loss: ["type", UNTOLD] }]
    : [];
  if (type.kind !== "enum") return unknown;
  const errorValue: Omit<Doubt, "test"> = labels.includes("")
    ? { loss: ["values", "its error values cannot be told from its empty label, and become that"] }
    : {
        wider: { type: { ...type, labels: ["", ...labels] } },
        warning: "some rows have the empty error value of an ENUM",
      };
  return [...unknown, { test: `${column} + 0 = 0`, ...errorValue }];
}

/** Text travels as Unicode, which has no place for a byte without a character, or for half of a surrogate pair. */
function byteDoubts({ name, collation = "" }: Column, { flavour }: Server, looksClosely = false): Doubt[] {
  const [column, charset] = [quoteName(name), charsetOf(collation)];
  const bytes = (sql: string): string => `CAST(${sql} AS BINARY)`;
  const unicode = `CONVERT(${column} USING utf8mb4)`;
  const asBytes = {
    wider: { type: { kind: "binary" } },
    warning: `some values are not text in ${charset}, so it is read as bytes`,
  } as const;
  if (!/^\w+$/.test(charset) || charset === "latin1") return [];
  if (/^(utf|ucs)/.test(charset)) {
    if (flavour === "MySQL")
      return charset.startsWith("utf8")
        ? []
        : [{ test: `NOT CHAR_LENGTH(${unicode}) <=> CHAR_LENGTH(${column})`, ...asBytes }];
    const utf8 = bytes(charset.startsWith("utf8") ? column : unicode);
    // Nearly every table has such a column, so it is searched only once the reader has met a surrogate.
    return !looksClosely && charset.startsWith("utf8")
      ? []
      : [{ test: `LOCATE(0xED, ${utf8}) AND ${utf8} REGEXP '\\\\xED[\\\\xA0-\\\\xBF]'`, ...asBytes }];
  }
  const changes = `NOT ${bytes(`CONVERT(${unicode} USING ${charset})`)} <=> ${bytes(column)}`;
  const marks = (sql: string): string => `LENGTH(${bytes(sql)}) - LENGTH(REPLACE(${bytes(sql)}, '?', ''))`;
  return [
    { test: `${changes} AND NOT ${marks(unicode)} <=> ${marks(column)}`, ...asBytes },
    {
      test: changes,
      loss: ["values", `some of its characters have two codes in ${charset}, and a copy gets the other`],
    },
  ];
}

/** The text of such a value parses into another, which spares most documents the search. */
function typedJsonDoubt(column: string): Doubt {
  const nested = "NESTED PATH '$**.*' COLUMNS (m json PATH '$'), NESTED PATH '$**[*]' COLUMNS (e json PATH '$')";
  const typed = `SELECT COUNT(*) FROM JSON_TABLE(JSON_ARRAY(t.${column}), '$' COLUMNS (${nested})) x
    WHERE JSON_TYPE(COALESCE(x.m, x.e)) IN ('DATE', 'DATETIME', 'TIMESTAMP', 'TIME', 'BLOB', 'BIT', 'OPAQUE')`;
  return {
    test: `IF(${column} <> CAST(CAST(${column} AS CHAR) AS JSON), (${typed}) > 0, 0)`,
    loss: ["values", "the dates, times and bytes inside its JSON become strings"],
  };
}
