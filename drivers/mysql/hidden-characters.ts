// The server's catalog is in utf8mb3, so it shows a question mark for each emoji of a label or a default. It also shows
// only six digits of a FLOAT. Queries give the true values.
import { isRefusal } from "../../src/database/database-error.js";
import { stringOf } from "../../src/sql/lexer.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { floatText } from "../../src/values/float-text.js";
import { grammar } from "./grammar.js";
import { labelsOf } from "./labels.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

type Warn = (problem: string) => void;

const HAS_EMOJI = /^(utf8mb4|utf16|utf32|gb18030)/;

export async function withTrueTexts(session: MysqlSession, table: Table, column: Column, warn: Warn): Promise<Column> {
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
  const defaults = initial?.startsWith("'") ? stringOf(initial, grammar.syntax).split(isSet ? "," : /$^/) : [];
  for (const [index, shown] of labels.entries()) {
    if (!shown.includes("?")) continue;
    const isAlone = labelsOf(declared).filter((other) => other === shown).length === 1;
    const found =
      (await trueLabel(session, table.name, column.name, index, isSet)) ??
      defaults.find((text) => isAlone && text.replace(/[\u{10000}-\u{10ffff}]/gu, "?") === shown);
    if (found === undefined)
      warn("a label has a question mark, which is also how the server shows an emoji; check the labels of the copy");
    labels[index] = found ?? shown;
  }
  const type = `${isSet ? "set" : "enum"}(${labels.map((label) => stringLiteral(label, true))})`;
  return {
    ...known,
    declared: { ...column.declared, type },
    type: isSet ? { kind: "native", engine: column.declared.engine, name: type } : { kind: "enum", labels },
  };
}

/** MariaDB can have a variable of a column's type. MySQL tells only the labels that rows have. */
async function trueLabel(
  session: MysqlSession,
  table: string,
  name: string,
  index: number,
  isSet: boolean,
): Promise<string | undefined> {
  const [from, column] = [quoteName(table), quoteName(name)];
  const number = isSet ? 1n << BigInt(index) : index + 1;
  if (session.server.flavour === "MariaDB") {
    const block = `BEGIN NOT ATOMIC DECLARE v TYPE OF ${from}.${column}; SET v = ${number}; SELECT v; END`;
    const [[[label]]] = await session.rows<[string][]>(block);
    return label;
  }
  const label = isSet
    ? `SUBSTRING_INDEX(SUBSTRING_INDEX(${column}, ',', BIT_COUNT(${column} & ${2n * BigInt(number) - 1n})), ',', -1)`
    : column;
  const rows = await session.rows<[string]>(
    `SELECT ${label} FROM ${from} WHERE (${column} + 0) ${isSet ? "&" : "="} ${number} LIMIT 1`,
  );
  return rows[0]?.[0];
}

async function trueDefault(session: MysqlSession, table: string, column: Column): Promise<string | undefined> {
  const { name, type, default: shown = "", collation = "" } = column;
  const isFloat = type.kind === "float" && type.bits === 32 && /^'?-?[\d.]*[1-9][\d.e+-]*'?$/.test(shown);
  const isText = HAS_EMOJI.test(collation) && (/^'.*\?.*'$/s.test(shown) || /^0x/.test(shown));
  if (!isFloat && !isText) return column.default;
  const value = `DEFAULT(t.${quoteName(name)})${isFloat ? " + 0e0" : ""}`;
  // The limit makes the server copy the column, default and all. Otherwise a NOT NULL one has none without a row.
  const copy = `SELECT t.${quoteName(name)} FROM (SELECT 1) one LEFT JOIN ${quoteName(table)} t ON FALSE LIMIT 1`;
  const [[found]] = await session.rows<unknown[]>(`SELECT ${value} FROM (${copy}) t`);
  if (typeof found === "number") return floatText(found, 32);
  return typeof found === "string" ? stringLiteral(found, true) : column.default;
}
