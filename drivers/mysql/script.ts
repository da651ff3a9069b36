import type { Parameter } from "../../src/database/driver.js";
import { insertStatements } from "../../src/database/script/insert-writer.js";
import type { ScriptRules, ScriptWriter } from "../../src/database/script/script-dialect.js";
import type { ScriptSession } from "../../src/database/script/script-session.js";
import { type Lexeme, lex, nameOf, stringOf } from "../../src/sql/lexer.js";
import { onlyColumns } from "../../src/table/batch.js";
import { canonicalText } from "../../src/table/canonical.js";
import { TEXT } from "../../src/table/column-type.js";
import { hasDate } from "../../src/table/zero-dates.js";
import { createDialect } from "./dialect.js";
import { grammar } from "./grammar.js";
import { aroundAlters, laxPlan, STRICT_MODE } from "./lax-plan.js";
import { ALLOW_LOOSE_KEYS, hasLooseKey } from "./loose-keys.js";
import { ROW_KEY_MARK } from "./row-key.js";
import { finishTable } from "./script-table.js";
import { needsCare, textOf } from "./script-values.js";
import { Server } from "./server.js";
import { ENGINE, isBitField, MARK, quoteName, typeOfDeclared } from "./types.js";
import { stringLiteral } from "./values.js";

/** How the server writes a type that may be declared in other words. */
const SYNONYMS: readonly (readonly [RegExp, string])[] = [
  [/^bool(ean)?$/, "tinyint(1)"],
  [/^serial$/, "bigint unsigned"],
  [/^(integer|int4)\b/, "int"],
  [/^int8\b/, "bigint"],
  [/^(numeric|dec|fixed)\b/, "decimal"],
  [/^decimal(?!\()/, "decimal(10,0)"],
  [/^(double precision|real)\b|^float\((2[5-9]|[3-5]\d)\)/, "double"],
  [/^float\(\d+\)/, "float"],
  [/^(national |n)?(varchar|char(acter)? varying)\b/, "varchar"],
  [/^(national |n)?char(acter)?\b/, "char"],
  [/^(char|binary|bit)$/, "$1(1)"],
  [/ (binary|signed|ascii|unicode|compressed)\b/, ""],
];

export const script: ScriptRules = {
  engine: ENGINE,
  grammar,
  signs: [
    [/^-- (MySQL|MariaDB|phpMyAdmin|Adminer) |\/\*M?!\d{5}|^DELIMITER |^LOCK TABLES/m, 100],
    [/\bAUTO_INCREMENT\b|\bENGINE\s*=|^SET NAMES \w+|\b(int|bigint|tinyint)(\(\d+\))? unsigned\b|\benum\s*\(''/im, 10],
    [/`/, 2],
  ],
  clientCommand: /^(DELIMITER\s|source\s|system\s|\\)/i,
  qualifier: "database",
  // Version 999999 marks what only the client is to see.
  runComment: /\/\*M?!(?!999999)\d*/y,
  setMayChangeRows: true,
  respell,
  hasAnyModifiers: true,
  makesRoutinesLate: true,
  restatesColumns: true,
  qualifiedSequence: /\b((?:next|last|set)val ?\(|(?:NEXT|PREVIOUS) VALUE FOR )(`[^`]*`|\w+)\.(`[^`]*`|\w+)/gi,
  sqlNameOf: ({ name }) => quoteName(name),
  preludeOf(kind, { variables }) {
    const mode = kind === "view" ? "" : (variables.get("sql_mode") ?? "");
    return kind === "sequence" ? [] : [`SET sql_mode = '${mode.replace(/[^\w,]/g, "")}'`];
  },
  joinsWith: false,
  concatKeepsNull: true,
  hasDoubleQuotedStrings: true,
  countsOnZero: true,
  hasRawStrings: true,
  countsOnNull: true,
  dateOrder: "ymd",
  typed(column) {
    const written = column.declared?.type ?? "";
    const spelt = spelling(written);
    const declared = column.type.kind === "binary" ? spelt.replace(/char/, "binary").replace(/text/, "blob") : spelt;
    const isSerial = /^serial$/i.test(written);
    const type = /^\w/.test(declared) ? typeOfDeclared(declared, column.comment) : TEXT;
    return {
      ...column,
      type,
      mayHaveZeroDates: hasDate(type) || undefined,
      declared: { engine: ENGINE, type: declared },
      comment: column.comment?.replace(MARK, "").replace(ROW_KEY_MARK, "") || undefined,
      identity: isSerial ? { next: "1" } : column.identity,
    };
  },
  finishTable,
  textOf,
  needsCare,
  takesBytes: isBitField,
  widerTypes: ({ type, declared }) => {
    if (declared?.type === "tinyint(1)") return [{ kind: "integer", bits: 8 }];
    if (type.kind === "enum") return [{ ...type, labels: [...new Set(["", ...type.labels])] }, TEXT];
    return type.kind === "time" ? [{ kind: "duration" }] : [];
  },
};

const ANSI_MODE = /\b(ANSI|ANSI_QUOTES|POSTGRESQL|ORACLE|MSSQL|DB2|MAXDB)\b/i;
/** A compact dump does not set its mode. */
const ANSI_NAME = /^CREATE\s[^"'(]*\b(TABLE|SEQUENCE|VIEW|EXISTS) "/i;

/** A load's session reads double quotes as a string. */
function respell(lexemes: Lexeme[], { variables }: ScriptSession): Lexeme[] {
  const sql = lexemes.map(({ text }) => text).join("");
  if (!ANSI_MODE.test(variables.get("sql_mode") ?? "") && !ANSI_NAME.test(sql)) return lexemes;
  return lexemes.map((lexeme) =>
    lexeme.kind === "name" && lexeme.text.startsWith('"') ? { kind: "name", text: quoteName(nameOf(lexeme)) } : lexeme,
  );
}

function spelling(written: string): string {
  const [, name, labels] = /^(enum|set)\s*\((.*)\)/is.exec(written) ?? [];
  if (labels !== undefined) {
    const texts = lex(labels, grammar.syntax).filter(({ kind }) => kind === "string" || kind === "name");
    return `${name.toLowerCase()}(${texts.map(({ text }) => stringLiteral(stringOf(text, grammar.syntax), true))})`;
  }
  const lower = written.toLowerCase().replace(/\s*([(,])\s*|\s+(\))/g, "$1$2");
  return SYNONYMS.reduce((type, [pattern, replacement]) => type.replace(pattern, replacement), lower);
}

function writerFor(server: Server, collation?: string): ScriptWriter {
  const dialect = createDialect(server, true, collation, true);
  const literal = (parameter: NonNullable<Parameter>): string => {
    // The server rounds a decimal with no more than a note.
    if (parameter.kind === "decimal")
      canonicalText(parameter.text, typeOfDeclared(parameter.column?.declared?.type ?? "decimal(65,30)"));
    return dialect.literal(parameter);
  };
  return {
    dialect,
    forServer: (name) => writerFor(new Server(name), collation),
    opening: ["SET NAMES utf8mb4;", "SET time_zone = '+00:00';", `${STRICT_MODE};`, "SET foreign_key_checks = 0;"],
    // The setting is going out of use, so only a script that needs it has it.
    openingFor: (catalog) => (hasLooseKey(catalog) ? [`/*!80400 ${ALLOW_LOOSE_KEYS} */;`] : []),
    aroundForeignKeys: aroundAlters,
    closing: ["SET foreign_key_checks = 1;"],
    end(sql, isCode) {
      let terminator = ";;";
      while (sql.includes(terminator)) terminator += ";";
      return isCode && sql.startsWith("CREATE")
        ? `DELIMITER ${terminator}\n${sql}\n${terminator}\nDELIMITER ;\n`
        : `${sql};\n`;
    },
    async *rows(given, batches) {
      const { table, columns, before, after } = laxPlan(given);
      const style = { dialect, mostRows: 10_000, comma: ",", literal };
      yield* before.map((sql) => `${sql};\n`);
      yield* insertStatements(table, onlyColumns(batches, columns), style);
      yield* after.map((sql) => `${sql};\n`);
    },
  };
}

// Servers that lack the second collation pass over its comment, so that a script of plain tables loads on all.
export const writer = writerFor(new Server("MySQL 8.0"), "utf8mb4_bin /*!80017 COLLATE=utf8mb4_0900_bin */");
export const mariadbWriter = writerFor(new Server("MariaDB 10.11"));
