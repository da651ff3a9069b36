import { type Dialect, type SavepointStep, singleQuoted } from "../../src/database/dialect.js";
import {
  checkedDialect,
  declaredAs,
  declaredOf,
  floatLiteral,
  indexObstacleWithEqualNulls,
  plainKeysWithout,
  type Value,
} from "../../src/database/odbc/standard/dialect.js";
import { standardDialect } from "../../src/database/standard/dialect.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { grammar } from "./grammar.js";
import { ENGINE, typeOf, typeSql } from "./types.js";
import { objection } from "./values.js";

/** Of a name in quotes. */
const NAME_BYTES = 253;
const LARGE = /^(text|unitext|image)$/;
const SAVEPOINTS: Partial<Record<SavepointStep, string>> = { set: "SAVE TRANSACTION", undo: "ROLLBACK TRANSACTION" };

const standard = standardDialect({
  engine: ENGINE,
  grammar,
  hasComments: false,
  insertsOneRow: true,
  // A table whose name starts with # is temporary.
  tableNames: { maxBytes: NAME_BYTES, reservedPrefix: "#" },
  columnNames: { maxBytes: NAME_BYTES },
  foreignKeysLack: plainKeysWithout("CASCADE", "SET NULL"),
  // Adding a key does not look at the rows that are there.
  addsForeignKeys: "unchecked",
  countsByOne: true,
  mayUpdate: ({ identity }) => !identity,
  typeSql,
  typeOf,
  literalOf,
  identitySql: () => "IDENTITY",
  nowSql: { date: "CURRENT_DATE()", time: "CURRENT_BIGTIME()", timestamp: "CURRENT_BIGDATETIME()" },
  mayCompute: (column) => !LARGE.test(declaredOf(column).name),
  firstRowSql: (select) => select.replace(/^SELECT/, "SELECT TOP 1"),
  savepointSql: (step, name) => SAVEPOINTS[step] && `${SAVEPOINTS[step]} ${name}`,
  updateFromSql: (target, source, condition, columns) =>
    `UPDATE ${target} SET ${columns.map((name) => `${name} = s.${name}`).join(", ")} FROM ${target} t, ${source} s WHERE ${condition}`,
});

const storeColumn: Dialect["storeColumn"] = (column, table) =>
  column.type.kind === "boolean" && !column.notNull
    ? { sql: "VARCHAR(5)", type: { kind: "text", length: 5 }, loss: "a boolean that may be NULL is stored as its text" }
    : standard.storeColumn(column, table);

export const dialect = checkedDialect(
  {
    ...standard,
    storeColumn,
    indexObstacle: indexObstacleWithEqualNulls(standard, /^(text|unitext|image|bit)$/),
    tableSql: (table) => standard.tableSql({ ...table, columns: table.columns.map((one) => spelledOut(one, table)) }),
  },
  { typeOf, objection },
);

/** A column allows NULL only if it says so, after its default. A computed one has no type. */
function spelledOut(column: Column, { primaryKey }: Table): Column {
  const { name, generated, notNull, identity, declared } = column;
  if (generated)
    return declaredAs({ name, type: column.type }, `AS (${generated.sql})${generated.stored ? " MATERIALIZED" : ""}`);
  if (notNull || identity || primaryKey?.includes(name)) return column;
  return column.default === undefined
    ? declaredAs(column, `${declared?.type} NULL`)
    : { ...column, default: `${column.default} NULL` };
}

function literalOf(value: Value): string | undefined {
  const { kind, text } = value;
  if (kind === "integer" || kind === "decimal") return undefined;
  if (kind === "boolean") return text === "true" ? "1" : "0";
  if (kind === "float") return floatLiteral(value);
  if (kind === "binary") return `0x${text.slice(2)}`;
  if (kind === "timestamp") return `'${text.replace("T", " ")}'`;
  // A backslash before a line break would take both out of the string.
  const pieces = text.split(/(?<=\\)(?=[\r\n])/).map(singleQuoted);
  return pieces.length === 1 ? pieces[0] : `(${pieces.join(" + ")})`;
}
