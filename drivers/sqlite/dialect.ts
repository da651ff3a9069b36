import { type Dialect, doubleQuoted, lowerAscii, singleQuoted } from "../../src/database/dialect.js";
import type { Parameter } from "../../src/database/driver.js";
import { updateFromSql } from "../../src/database/standard/ddl.js";
import { numberLiteral } from "../../src/sql/number-literal.js";
import type { Column, SchemaObject } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { floatText } from "../../src/values/float-text.js";
import { currentTime, identityObstacle, tableSql } from "./ddl.js";
import { grammar } from "./grammar.js";
import { RawText, rawEncoding } from "./raw-text.js";
import { settingSql } from "./settings.js";
import { ENGINE, isMixed, storeColumn } from "./types.js";
import { toStored } from "./values.js";
import { adoptionSql } from "./virtual-tables.js";
import { adaptTable } from "./written.js";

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
  adaptTable,
  adaptObject,
  storeColumn,
  admitColumn,
  currentTime,
  comparable: (sql, { declared }) => (declared?.type.startsWith("DECIMAL_TEXT") ? `CAST(${sql} AS NUMERIC)` : sql),
  identityObstacle,
  indexObstacle: () => undefined,
  tableSql: (table) => tableSql(dialect, table),
  updateFromSql: (...parts) => updateFromSql(...parts).replace("UPDATE", "UPDATE OR ABORT"),
};

function adaptObject(object: SchemaObject, report: Report): SchemaObject | undefined {
  if (object.setting !== undefined) return { ...object, statements: settingSql(object) };
  if (!object.storage) return object;
  const statements = adoptionSql(object);
  if (!statements) report.addNotCarried(object.kind, object.name, "its statement does not make it");
  return statements && { ...object, statements };
}

function admitColumn(target: Column, source: Column): Column {
  const { type, timeSpelling } = source;
  const sameDeclaration = source.declared?.engine === ENGINE && source.declared.type === target.declared?.type;
  const gainsZone = target.type.kind === "timestamp" && type.kind === "timestamptz";
  const takesSourceType = sameDeclaration || gainsZone || isMixed(target.type) || rawEncoding(type) !== undefined;
  return { ...target, type: takesSourceType ? type : target.type, timeSpelling: target.timeSpelling ?? timeSpelling };
}

function literal(parameter: NonNullable<Parameter>): string {
  const value = toStored(parameter, parameter.column);
  if (value instanceof RawText) return value.sql;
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
