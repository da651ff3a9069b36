import { misfit } from "../../src/base/error.js";
import { type Dialect, doubleQuoted, singleQuoted } from "../../src/database/dialect.js";
import {
  byteLength,
  checkedDialect,
  type DeclaredType,
  declaredAs,
  declaredOf,
  digitsObjection,
  floatLiteral,
  indexObstacleWithEqualNulls,
  plainKeysWithout,
  sizeObjection,
  type Value,
} from "../../src/database/odbc/standard/dialect.js";
import { addConstraintSql, checkSql, words } from "../../src/database/standard/ddl.js";
import { standardDialect } from "../../src/database/standard/dialect.js";
import type { Column } from "../../src/table/catalog.js";
import { grammar } from "./grammar.js";
import { CLOCK_FIELDS, ENGINE, FRACTION_DIGITS, typeOf, typeSql } from "./types.js";

/** The types that have no literals. */
export const LARGE = /^(text|byte|clob|blob)$/;
const LONGEST_LITERAL = 32_739;
const USUAL_DIGITS = 16;

const standard = standardDialect({
  engine: ENGINE,
  grammar,
  hasComments: false,
  insertsOneRow: true,
  foreignKeysLack: plainKeysWithout("SET NULL"),
  countsByOne: true,
  mayUpdate: ({ identity }) => !identity,
  typeSql,
  typeOf,
  literalOf,
  // The type is what counts.
  identitySql: () => "",
  nowSql: {
    date: "TODAY",
    time: `CURRENT HOUR TO FRACTION(${FRACTION_DIGITS})`,
    timestamp: `CURRENT YEAR TO FRACTION(${FRACTION_DIGITS})`,
  },
  // There are no generated columns. This has them loaded as values, at the cost of their tables' checks.
  mayCompute: (column, { columns }) => !LARGE.test(declaredOf(column).name) && !columns.some((one) => one.generated),
  addedConstraintSql: (name, sql) => words("CONSTRAINT", sql, name !== undefined && `CONSTRAINT ${doubleQuoted(name)}`),
  firstRowSql: (select) => select.replace(/^SELECT/, "SELECT FIRST 1"),
});

const tableSql: Dialect["tableSql"] = (table) => {
  const { before, after } = standard.tableSql({ ...table, columns: table.columns.map(withSerial), checks: [] });
  const checks = table.checks.map(({ name, ...check }) =>
    addConstraintSql(standard, table, name, checkSql(standard, check)),
  );
  return { before: [...before, ...checks], after };
};

export const dialect = checkedDialect(
  { ...standard, tableSql, indexObstacle: indexObstacleWithEqualNulls(standard, LARGE) },
  { typeOf, objection },
);

function withSerial(column: Column): Column {
  if (!column.identity) return column;
  const { name } = declaredOf(column);
  const serial = /serial/.test(name) ? name.toUpperCase() : /^(smallint|integer)$/.test(name) ? "SERIAL" : "BIGSERIAL";
  const next = BigInt(column.identity.next);
  return declaredAs(column, `${serial}(${next > 0n ? next : 1})`);
}

function literalOf(value: Value): string | undefined {
  const { kind, text } = value;
  if (kind === "integer" || kind === "decimal") return undefined;
  if (kind === "boolean") return `'${text[0]}'`;
  if (kind === "float") return floatLiteral(value);
  // A string would be read as DBDATE says.
  if (kind === "date") return `DATETIME (${text}) YEAR TO DAY`;
  if (kind === "time" || kind === "timestamp") {
    const [whole, fraction = ""] = text.replace("T", " ").split(".");
    if (fraction.length > FRACTION_DIGITS) throw misfit(text, `has more than ${FRACTION_DIGITS} digits of a second`);
    return `DATETIME (${whole}.${fraction.padEnd(FRACTION_DIGITS, "0")}) ${CLOCK_FIELDS[kind]} TO FRACTION(${FRACTION_DIGITS})`;
  }
  if (kind === "binary" || byteLength(value) > LONGEST_LITERAL)
    throw misfit(text, "has no literal in Informix", "Give it straight to a column in an INSERT or an UPDATE.");
  return singleQuoted(text);
}

function objection(value: Value, { name, size }: DeclaredType): string | undefined {
  const { text, column } = value;
  if (text === "0" && (column?.identity || /serial/.test(name))) return "would be replaced by the next serial number";
  const held = name ? typeOf(column?.declared?.type ?? "") : undefined;
  if (held?.kind === "integer" && text === String(-(2n ** BigInt(held.bits - 1))))
    return "is the number that Informix keeps for NULL";
  if (held?.kind === "decimal" && held.scale === undefined) return digitsObjection(value, size ?? USUAL_DIGITS);
  if (LARGE.test(name) && byteLength(value) === 0)
    return `is empty, which a ${name.toUpperCase()} column may store as NULL`;
  // What does not fit is cut without an error.
  return /char$/.test(name) ? sizeObjection(value, size) : undefined;
}
