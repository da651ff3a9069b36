import { misfit } from "../../src/base/error.js";
import { singleQuoted } from "../../src/database/dialect.js";
import type { Parameter } from "../../src/database/driver.js";
import { typeByRules } from "../../src/database/script/standard-script.js";
import { standardDialect } from "../../src/database/standard/dialect.js";
import type { ColumnType } from "../../src/table/column-type.js";
import { limitActions } from "./cascades.js";
import { grammar } from "./grammar.js";
import { ENGINE, TYPE_RULES, typeSql } from "./types.js";

export const typeOf = (declared: string): ColumnType =>
  typeByRules(declared.replace(/ COLLATE .*/i, ""), TYPE_RULES, ENGINE);

export const dialect = standardDialect({
  engine: ENGINE,
  grammar,
  hasSchemas: true,
  hasComments: false,
  maxParameters: 2000,
  tableNames: { maxCharacters: 128, key: (name) => name.toLowerCase() },
  columnNames: { maxCharacters: 128, key: (name) => name.toLowerCase() },
  foreignKeysLack: ["DEFERRABLE", "MATCH FULL", "RESTRICT"],
  filtersNulls: true,
  ordersParts: true,
  repeatsIndexes: true,
  limitKeys: limitActions,
  mayUpdate: ({ identity }) => !identity,
  quoteName: (name) => `[${name.replaceAll("]", "]]")}]`,
  placeholder: (index) => `@p${index}`,
  typeSql,
  typeOf,
  literalOf,
  identitySql: ({ next, increment = "1" }) => `IDENTITY(${next}, ${increment})`,
  nowSql: { date: "GETDATE()", time: "SYSDATETIME()", timestamp: "SYSDATETIME()", timestamptz: "SYSDATETIMEOFFSET()" },
  updateFromSql: (target, source, condition, columns) =>
    `UPDATE t SET ${columns.map((name) => `${name} = s.${name}`).join(", ")} FROM ${target} t JOIN ${source} s ON ${condition}`,
});

/** A length counts UTF-16 units here. */
function refuseTooLong({ text, column }: NonNullable<Parameter>): void {
  const { type } = column ?? {};
  if (type?.kind === "text" && text.length > (type.length ?? text.length))
    throw misfit(text, `is longer than ${type.length} units of UTF-16`);
}

function literalOf(parameter: NonNullable<Parameter>): string | undefined {
  const { kind, text } = parameter;
  if (kind === "integer" || kind === "decimal") return undefined;
  if (kind === "boolean") return text === "true" ? "1" : "0";
  if (kind === "float") return text.includes("e") ? text : `${text}e0`;
  if (kind === "binary") return `0x${text.slice(2)}`;
  if (/^(date|time|uuid)/.test(kind)) return singleQuoted(text);
  refuseTooLong(parameter);
  // sqlcmd acts on a line of GO and on $(name) even inside a string, and the server drops a backslash before a line break.
  return /\p{Cc}|\$\(/u.test(text)
    ? `CAST(0x${Buffer.from(text, "utf16le").toString("hex")} AS nvarchar(max))`
    : `N${singleQuoted(text)}`;
}
