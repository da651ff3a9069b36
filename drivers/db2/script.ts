import { doubleQuoted } from "../../src/database/dialect.js";
import { insertStatements } from "../../src/database/script/insert-writer.js";
import { literalText } from "../../src/database/script/literal-text.js";
import type { ScriptRules, ScriptWriter } from "../../src/database/script/script-dialect.js";
import { textIfFiner, typedByRules } from "../../src/database/script/standard-script.js";
import { dialect } from "./dialect.js";
import { ENGINE, TYPE_RULES } from "./types.js";

export const script: ScriptRules = {
  engine: ENGINE,
  grammar: dialect.grammar,
  signs: [
    [/DB2LOOK|^CONNECT TO \w+;|^--#SET TERMINATOR|\bFOR BIT DATA\b|\bCODEUNITS32\b|\bOCTETS\)|\bSYSIBM\b/im, 100],
    [/\bCURRENT (TIMESTAMP|DATE)\b|\bWITH DEFAULT\b|\b(DECFLOAT|VARGRAPHIC|DBCLOB)\b|REFERENCING NEW AS/i, 10],
  ],
  clientCommand: /^!/,
  qualifier: "owner",
  typed: typedByRules(TYPE_RULES, ENGINE),
  // Dots mark a European date.
  textOf: (literal, column, settings) =>
    literalText(
      literal,
      column,
      literal.form === "string" && /^\d\d?\.\d\d?\.\d{4}/.test(literal.text)
        ? { ...settings, dateOrder: "dmy" }
        : settings,
    ),
  widerTypes: (column) => textIfFiner(column, 6),
};

export const writer: ScriptWriter = {
  dialect,
  opening: [],
  closing: ["COMMIT;"],
  end: (sql, isCode) => (isCode ? `--#SET TERMINATOR @\n${sql}\n@\n--#SET TERMINATOR ;\n` : `${sql};\n`),
  schemaSql: (schema) => `CREATE SCHEMA ${doubleQuoted(schema)}`,
  rows: (table, batches) => insertStatements(table, batches, { dialect, mostRows: 100 }),
};
