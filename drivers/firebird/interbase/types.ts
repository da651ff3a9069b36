import { typeByRules } from "../../../src/database/script/standard-script.js";
import type { ColumnType } from "../../../src/table/column-type.js";
import { typeSql as firebirdTypeSql, TYPE_RULES } from "../types.js";

export const ENGINE = "interbase";

/** There is no BIGINT. This is stored as one, and holds all of its values. */
const WIDE_INTEGER = "NUMERIC(18,0)";
const SPELLINGS: Record<string, string | undefined> = {
  BIGINT: WIDE_INTEGER,
  "BLOB SUB_TYPE BINARY": "BLOB SUB_TYPE 0",
};

export function typeOf(declared: string): ColumnType {
  // Not an integer, because it is read as text, and an integer's text would not sort as a key has to.
  if (declared === WIDE_INTEGER) return { kind: "decimal", precision: 19, scale: 0 };
  return typeByRules(declared, TYPE_RULES, ENGINE);
}

export function typeSql(type: ColumnType, isKey: boolean): string | undefined {
  const sql = firebirdTypeSql(type, isKey);
  return sql && (SPELLINGS[sql] ?? sql);
}
