import { type Dialect, doubleQuoted, lowerAscii, numberLiteral, singleQuoted } from "../../src/database/dialect.js";
import type { Parameter } from "../../src/database/driver.js";
import { updateFromSql } from "../../src/database/standard-ddl.js";
import type { Column } from "../../src/table/catalog.js";
import { floatText } from "../../src/values/float-text.js";
import { currentTime, identityObstacle, tableSql } from "./ddl.js";
import { grammar } from "./grammar.js";
import { ENGINE, isMixed, storeColumn } from "./types.js";
import { toStored } from "./values.js";

export const dialect: Dialect = {
  engine: ENGINE,
  grammar,
  hasComments: false,
  hasSchemas: false,
  maxParameters: 32_766,
  tableNames: { key: lowerAscii, reservedPrefix: "sqlite_" },
  columnNames: { key: lowerAscii },
  // A table's own ON CONFLICT clause could otherwise drop or replace rows in silence.
  insertInto: "INSERT OR ABORT INTO",
  schemaWideNames: ["index"],
  addsForeignKeys: "inline",
  keysMayDangle: true,
  foreignKeysLack: ["MATCH FULL"],
  quoteName: doubleQuoted,
  placeholder: () => "?",
  literal,
  storeColumn,
  admitColumn,
  currentTime,
  comparable: (sql, { declared }) => (declared?.type.startsWith("DECIMAL_TEXT") ? `CAST(${sql} AS NUMERIC)` : sql),
  identityObstacle,
  indexObstacle: () => undefined,
  tableSql: (table) => tableSql(dialect, table),
  updateFromSql: (...parts) => updateFromSql(...parts).replace("UPDATE", "UPDATE OR ABORT"),
};

function admitColumn(target: Column, source: Column): Column {
  const { type, timeSpelling } = source;
  const sameDeclaration = source.declared?.engine === ENGINE && source.declared.type === target.declared?.type;
  const gainsZone = target.type.kind === "timestamp" && type.kind === "timestamptz";
  const takesSourceType = sameDeclaration || gainsZone || isMixed(target.type);
  return { ...target, type: takesSourceType ? type : target.type, timeSpelling: target.timeSpelling ?? timeSpelling };
}

function literal(parameter: NonNullable<Parameter>): string {
  const value = toStored(parameter, parameter.column);
  if (typeof value === "bigint") return numberLiteral(String(value));
  if (typeof value === "number")
    return numberLiteral(
      floatText(value)
        .replace(/^-?\d+$/, "$&.0")
        .replace("Infinity", "9e999"),
    );
  if (typeof value !== "string") return `X'${value?.toString("hex")}'`;
  if (!value.includes("\0")) return singleQuoted(value);
  return `unistr(${singleQuoted(value.replaceAll("\\", "\\\\").replaceAll("\0", "\\0000"))})`;
}
