import { misfit } from "../../../src/base/error.js";
import { type Dialect, singleQuoted } from "../../../src/database/dialect.js";
import {
  byteLength,
  checkedDialect,
  type DeclaredType,
  declaredAs,
  floatLiteral,
  indexObstacleWithEqualNulls,
  sizeObjection,
  type Value,
} from "../../../src/database/odbc/standard/dialect.js";
import { standardDialect } from "../../../src/database/standard/dialect.js";
import type { Column } from "../../../src/table/catalog.js";
import { grammar } from "./grammar.js";
import { ENGINE, typeOf, typeSql } from "./types.js";

/** Longer names, of up to 67 bytes, are cut by clients that use the older interface. */
const NAME_BYTES = 31;
const LONGEST_LITERAL = 32_765;

const standard = standardDialect({
  engine: ENGINE,
  grammar,
  hasComments: false,
  insertsOneRow: true,
  collatesLast: true,
  tableNames: { maxBytes: NAME_BYTES },
  columnNames: { maxBytes: NAME_BYTES },
  foreignKeysLack: ["DEFERRABLE", "MATCH FULL", "RESTRICT"],
  typeSql,
  typeOf,
  literalOf,
  identitySql: () => "",
  identityObstacle: () => "numbers rows only through a generator and a trigger",
  nowSql: { date: "CURRENT_DATE", time: "CURRENT_TIME", timestamp: "CURRENT_TIMESTAMP" },
  firstRowSql: (select) => `${select} ROWS 1`,
  updateFromSql(target, source, condition, columns) {
    const from = `FROM ${source} s WHERE ${condition}`;
    const assignments = columns.map((name) => `${name} = (SELECT s.${name} ${from})`);
    return `UPDATE ${target} t SET ${assignments.join(", ")} WHERE EXISTS (SELECT 1 ${from})`;
  },
});

/** Keys and indexes are committed with the empty table: made in the load's transaction, they would wait for its end. */
const tableSql: Dialect["tableSql"] = (table) => {
  const { before, after } = standard.tableSql({ ...table, columns: table.columns.map(withComputedBy) });
  return { before: [...before, ...after], after: [] };
};

export const dialect = checkedDialect(
  { ...standard, tableSql, indexObstacle: indexObstacleWithEqualNulls(standard, /^blob/) },
  { typeOf, objection },
);

function withComputedBy(column: Column): Column {
  const { name, type, generated } = column;
  return generated ? declaredAs({ name, type }, `COMPUTED BY (${generated.sql})`) : column;
}

function literalOf(value: Value): string | undefined {
  const { kind, text } = value;
  if (kind === "integer" || kind === "decimal") return undefined;
  if (kind === "boolean") return text.toUpperCase();
  if (kind === "float") return floatLiteral(value);
  if (kind === "binary" || byteLength(value) > LONGEST_LITERAL)
    throw misfit(text, "has no literal in InterBase", "Give it straight to a column in an INSERT or an UPDATE.");
  return singleQuoted(kind === "timestamp" ? text.replace("T", " ") : text);
}

function objection(value: Value, { name, size }: DeclaredType): string | undefined {
  if ((value.kind === "date" || value.kind === "timestamp") && value.text.startsWith("00"))
    return "is before the year 100, and may be taken for a recent date";
  // Blanks and zero bytes that do not fit are cut without an error.
  if (!/ character set (octets|none)$/.test(name)) return undefined;
  return sizeObjection(value, size, name === "char character set octets");
}
