import { insertStatements } from "../../src/database/script/insert-writer.js";
import { literalText } from "../../src/database/script/literal-text.js";
import type { ScriptRules, ScriptWriter } from "../../src/database/script/script-dialect.js";
import { typedByRules } from "../../src/database/script/standard-script.js";
import { dialect } from "./dialect.js";
import { ENGINE, TYPE_RULES } from "./types.js";

const declaredType = typedByRules(TYPE_RULES, ENGINE);

export const script: ScriptRules = {
  engine: ENGINE,
  grammar: dialect.grammar,
  signs: [
    [/^SET (TERM \S|SQL DIALECT)|\bCREATE GENERATOR\b|\bGEN_ID\s*\(/im, 100],
    [/\bBLOB SUB_TYPE\b|\bCOMPUTED BY\b/i, 5],
  ],
  clientCommand: /^(SET\s+TERM|SHELL|INPUT|OUTPUT)\s/i,
  qualifier: "owner",
  tableWords: { trigger: "FOR" },
  yearPivot: 50,
  typed: (column, named) => (column.type.kind === "binary" ? column : declaredType(column, named)),
  // Dots mark a European date.
  textOf: (literal, column, settings) =>
    literalText(
      literal,
      column,
      literal.form === "string" && /^\d\d?\./.test(literal.text) ? { ...settings, dateOrder: "dmy" } : settings,
    ),
};

export const writer: ScriptWriter = {
  dialect,
  opening: ["SET SQL DIALECT 3;", "SET BAIL ON;"],
  closing: ["COMMIT;"],
  // A table cannot be filled, or indexed, in the transaction that last changed it.
  end: (sql, isCode) => (isCode ? `SET TERM ^ ;\n${sql}^\nSET TERM ; ^\n` : `COMMIT;\n${sql};\nCOMMIT;\n`),
  rows: (table, batches) => insertStatements(table, batches, { dialect, mostRows: 1 }),
};
