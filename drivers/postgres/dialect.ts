import { misfit } from "../../src/base/error.js";
import { type Dialect, doubleQuoted, singleQuoted } from "../../src/database/dialect.js";
import type { Parameter } from "../../src/database/driver.js";
import { updateFromSql } from "../../src/database/standard/ddl.js";
import { numberLiteral } from "../../src/sql/number-literal.js";
import type { Column } from "../../src/table/catalog.js";
import type { WantedColumn } from "../../src/table/convert.js";
import { currentTime, identityObstacle, mayBeVirtual, tableSql } from "./ddl.js";
import { grammar } from "./grammar.js";
import { Adapter } from "./older-servers.js";
import { isRawText } from "./raw-text.js";
import { ENGINE, storeColumn } from "./types.js";
import { PARAMETER_TYPES, parameterText } from "./values.js";
import { has, NEWEST, serverName } from "./versions.js";

/** The server cuts a longer name with no more than a notice. */
export const NAME_BYTES = 63;

/** For a server whose version is not known. */
export const dialect: Dialect = {
  engine: ENGINE,
  grammar,
  hasComments: true,
  hasSchemas: true,
  maxParameters: 65_535,
  tableNames: { maxBytes: NAME_BYTES },
  columnNames: { maxBytes: NAME_BYTES, reserved: ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"] },
  insertInto: "INSERT INTO",
  insertOverride: "OVERRIDING SYSTEM VALUE",
  schemaWideNames: ["primary key", "index"],
  addsForeignKeys: "checked",
  foreignKeysLack: [],
  quoteName: doubleQuoted,
  placeholder: (index) => `$${index + 1}`,
  literal: (parameter) => literal(parameter, NEWEST),
  mayBeVirtual: () => false,
  storeColumn,
  admitColumn,
  currentTime,
  identityObstacle,
  indexObstacle: ({ parts }, { columns }) =>
    parts.some(({ column }) => columns.find(({ name }) => name === column)?.declared?.type === "json")
      ? "cannot index json"
      : undefined,
  tableSql: (table) => tableSql(dialect, table),
  updateFromSql,
};

export interface ServerDialects {
  readonly standard: Dialect;
  /** For a session that has turned standard_conforming_strings off. */
  readonly backslash: Dialect;
}

export function dialectsOf(version: number): ServerDialects {
  const standard: Dialect = {
    ...dialect,
    server: serverName(version),
    literal: (parameter) => literal(parameter, version),
    mayBeVirtual: (column, table) => has(version, "virtual columns") && mayBeVirtual(column, table),
    adaptTable: (table, report) => new Adapter(version, report).table(table),
    adaptObject: (object, report) => new Adapter(version, report).object(object),
  };
  const syntax = { ...grammar.syntax, backslashEscapes: true };
  return { standard, backslash: { ...standard, grammar: { ...grammar, syntax } } };
}

function admitColumn(target: Column, source: Column): WantedColumn {
  const { type, rawEncoding } = source;
  if (isRawText(source)) return { ...target, type, rawEncoding };
  return target.type.kind === "timestamptz" ? { ...target, invertsNamedOffsets: true } : target;
}

function literal(parameter: NonNullable<Parameter>, version: number): string {
  const { kind, column } = parameter;
  const text = parameterText(parameter, version);
  if (kind === "boolean") return text.toUpperCase();
  if ((kind === "integer" || kind === "decimal") && /\d$/.test(text)) return numberLiteral(text);
  if (text.includes("\0"))
    throw misfit(text, "has a NUL character, which PostgreSQL's text cannot hold", "Use a binary column.");
  const string = text.includes("\\") ? `E${singleQuoted(text.replaceAll("\\", "\\\\"))}` : singleQuoted(text);
  const type = column ? undefined : PARAMETER_TYPES[kind];
  return type ? `CAST(${string} AS ${type.name})` : string;
}
