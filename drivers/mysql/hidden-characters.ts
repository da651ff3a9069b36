// The server's catalog is in utf8mb3, so it shows a question mark for each emoji of a label or a default. It also shows
// only six digits of a FLOAT. Queries give the true values.

import { quoted } from "../../src/base/error.js";
import { isRefusal, unlessRefused } from "../../src/database/database-error.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { floatText } from "../../src/values/float-text.js";
import type { Lose } from "./definitions.js";
import { labelsOf } from "./labels.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

type Warn = (problem: string) => void;

const HAS_EMOJI = /^(utf8mb4|utf16|utf32|gb18030)/;
const EMOJI = /[\u{10000}-\u{10ffff}]/gu;

export async function withTrueTexts(
  session: MysqlSession,
  table: Table,
  column: Column,
  warn: Warn,
  lose: Lose,
): Promise<Column> {
  const initial = await trueDefault(session, table.name, column).catch((error: unknown) => {
    // To ask for any default opens the table's sequences, which a reader may not do.
    if (!isRefusal(error)) throw error;
    warn(
      `its default may have more digits, or an emoji for a question mark, which the server would not tell (${error.problem})`,
    );
    return column.default;
  });
  const known = { ...column, default: initial };
  const declared = column.declared?.type ?? "";
  if (!column.declared || !/^(enum|set)\(.*\?/s.test(declared) || !HAS_EMOJI.test(column.collation ?? "")) return known;
  const isSet = declared.startsWith("set");
  const labels = labelsOf(declared);
  const unknown: number[] = [];
  for (const [index, shown] of labels.entries()) {
    if (!shown.includes("?")) continue;
    const found = await trueLabel(session, table.name, known, index, shown);
    if (found === undefined) unknown.push(index);
    labels[index] = found ?? shown;
  }
  if (unknown.length > 0)
    warn("a label has a question mark, which is also how the server shows an emoji; check the labels of the copy");
  const alike = unknown.filter((index) => labels.some((label, other) => other !== index && label === labels[index]));
  for (const index of alike)
    do labels[index] += index + 1;
    while (labels.indexOf(labels[index]) !== labels.lastIndexOf(labels[index]));
  if (alike.length > 0) {
    const standIns = alike.map((index) => quoted(labels[index])).join(", ");
    lose(
      "label",
      `${table.name}.${column.name}`,
      `the server does not tell the emoji of labels that no row has, so the copy has ${standIns}`,
    );
  }
  const type = `${isSet ? "set" : "enum"}(${labels.map((label) => stringLiteral(label, true))})`;
  return {
    ...known,
    declared: { ...column.declared, type },
    type: isSet ? { kind: "native", engine: column.declared.engine, name: type } : { kind: "enum", labels },
  };
}

/** Undefined where the server tells only the labels of rows and of the default, as MySQL 8 does, and none has this one. */
async function trueLabel(
  session: MysqlSession,
  table: string,
  { name, declared, default: initial }: Column,
  index: number,
  shown: string,
): Promise<string | undefined> {
  const isSet = declared?.type.startsWith("set");
  const number = isSet ? 1n << BigInt(index) : BigInt(index + 1);
  const [column, copy] = [`t.${quoteName(name)}`, emptyRowSql(table, name)];
  const among = (value: string, from: string): string => {
    const label = isSet
      ? `SUBSTRING_INDEX(SUBSTRING_INDEX(${value}, ',', BIT_COUNT(${value} & ${2n * number - 1n})), ',', -1)`
      : value;
    return `SELECT ${label} FROM ${from} t WHERE (${value} + 0) ${isSet ? "&" : "="} ${number} LIMIT 1`;
  };
  const queries = [
    // A recursive query stores the number in a column of the first row's type.
    `WITH RECURSIVE _rowhaul_label (n, v) AS (SELECT 0, ${column} FROM (${copy}) t
      UNION ALL SELECT 1, ${number} FROM _rowhaul_label WHERE n = 0) SELECT v FROM _rowhaul_label WHERE n = 1`,
    ...(initial?.startsWith("'") ? [among(`DEFAULT(${column})`, `(${copy})`)] : []),
    among(column, quoteName(table)),
  ];
  for (const sql of queries) {
    const [[label] = []] = await unlessRefused(session.rows<[unknown]>(sql), []);
    if (typeof label === "string" && label.replace(EMOJI, "?") === shown) return label;
  }
  return undefined;
}

/** The limit makes the server copy the column, default and all. Otherwise a NOT NULL one has none without a row. */
function emptyRowSql(table: string, column: string): string {
  return `SELECT t.${quoteName(column)} FROM (SELECT 1) one LEFT JOIN ${quoteName(table)} t ON FALSE LIMIT 1`;
}

async function trueDefault(session: MysqlSession, table: string, column: Column): Promise<string | undefined> {
  const { name, type, default: shown = "", collation = "" } = column;
  const isFloat = type.kind === "float" && type.bits === 32 && /^'?-?[\d.]*[1-9][\d.e+-]*'?$/.test(shown);
  const isText = HAS_EMOJI.test(collation) && (/^'.*\?.*'$/s.test(shown) || /^0x/.test(shown));
  if (!isFloat && !isText) return column.default;
  const value = `DEFAULT(t.${quoteName(name)})${isFloat ? " + 0e0" : ""}`;
  const [[found]] = await session.rows<unknown[]>(`SELECT ${value} FROM (${emptyRowSql(table, name)}) t`);
  if (typeof found === "number") return floatText(found, 32);
  return typeof found === "string" ? stringLiteral(found, true) : column.default;
}
