import { insertStatements } from "../../src/database/script/insert-writer.js";
import { literalText, padded } from "../../src/database/script/literal-text.js";
import type { Literal } from "../../src/database/script/literals.js";
import type { ScriptRules, ScriptWriter } from "../../src/database/script/script-dialect.js";
import type { ValueSettings } from "../../src/database/script/script-session.js";
import { splitTypeName, textIfFiner, typedByRules } from "../../src/database/script/standard-script.js";
import type { Column } from "../../src/table/catalog.js";
import { type ColumnType, INT64 } from "../../src/table/column-type.js";
import { dialect } from "./dialect.js";
import { grammar } from "./grammar.js";
import { ENGINE, TYPE_RULES } from "./types.js";

const declaredType = typedByRules(TYPE_RULES, ENGINE);
const isFixed = ({ declared }: Column): boolean => /^n?char$/.test(splitTypeName(declared?.type ?? "").name);
/** These are what Oracle's users declare whole numbers as. */
const isLikelyWhole = ({ declared }: Column): boolean =>
  /^(number( ?\((\*|19|38)(, ?0)?\))?|(small)?int|integer)$/i.test(declared?.type ?? "");

export const script: ScriptRules = {
  engine: ENGINE,
  grammar,
  signs: [
    [/\bN?VARCHAR2\b|^SET DEFINE OFF|^REM INSERTING|:NEW\.\w|\bFROM\s+DUAL\b/im, 100],
    [/\bTO_(DATE|TIMESTAMP)\s*\(|\bSYSDATE\b|\bHEXTORAW\b|^\/\s*$|\.NEXTVAL\b/im, 9],
    [/\sNUMBER\s*[(,]/, 1],
  ],
  clientCommand:
    /^(REM(ARK)?\b|PROMPT\b|SET\s+(?!TRANSACTION|CONSTRAINT|ROLE)|SPOOL\s|WHENEVER\s|CONN(ECT)?\s|EXIT\b|QUIT\b|HOST\s|SHOW\s|(UN)?DEFINE\s|START\s|[@!])/i,
  separator: /\/[ \t]*(?=\r?\n|$)/y,
  blockStart: /^(BEGIN|DECLARE) /,
  beginsImplicitly: true,
  qualifier: "owner",
  emptyIsNull: true,
  emptyLob: /EMPTY_CLOB/i,
  dateOrder: "dmy",
  yearPivot: 50,
  typed: (column, named) => (isLikelyWhole(column) ? { ...column, type: INT64 } : declaredType(column, named)),
  textOf,
  needsCare: isFixed,
  widerTypes: (column): ColumnType[] =>
    isLikelyWhole(column) ? [declaredType(column, () => undefined).type] : textIfFiner(column, 6),
};

function textOf(literal: Literal, column: Column, settings: ValueSettings): string {
  const { kind } = column.type;
  if (literal.form === "string" && kind === "binary") return `\\x${literal.text}`;
  if (literal.form === "string" && kind === "duration") return intervalText(literal.text);
  const text = literalText(literal, column, settings);
  return isFixed(column) ? padded(text, column) : text;
}

/** `+01-02` and `-03 04:05:06.5`, whose sign is that of the whole. */
function intervalText(text: string): string {
  const [, sign, years, months] = /^([+-]?)(\d+)-(\d+)(?: YEAR TO MONTH)?$/i.exec(text) ?? [];
  if (years !== undefined) return `${sign}P${years}Y${months}M`;
  return text.replace(/^([+-]?)(\d+) (\d+):(\d+):([\d.]+)(?: DAY TO SECOND)?$/i, "$1P$2DT$3H$4M$5S");
}

export const writer: ScriptWriter = {
  dialect,
  opening: ["SET DEFINE OFF", "SET SQLBLANKLINES ON", "WHENEVER SQLERROR EXIT FAILURE ROLLBACK"],
  closing: ["COMMIT;"],
  end: (sql, isCode) => (isCode ? `${sql}\n/\n` : `${sql};\n`),
  rows: (table, batches) => insertStatements(table, batches, { dialect, mostRows: 1, comma: ",\n  " }),
};
