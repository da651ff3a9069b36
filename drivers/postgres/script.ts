import { misfit } from "../../src/base/error.js";
import { doubleQuoted, singleQuoted } from "../../src/database/dialect.js";
import { literalText, padded } from "../../src/database/script/literal-text.js";
import type { Literal } from "../../src/database/script/literals.js";
import type { ScriptRules, ScriptWriter } from "../../src/database/script/script-dialect.js";
import type { ScriptSession, ValueSettings } from "../../src/database/script/script-session.js";
import { splitTypeName } from "../../src/database/script/standard-script.js";
import { type Lexeme, stringOf } from "../../src/sql/lexer.js";
import { arrayText, canonicalText } from "../../src/table/canonical.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { type ColumnType, TEXT } from "../../src/table/column-type.js";
import { fromEngineSpelling } from "../../src/table/engine-time.js";
import { cutToBytes } from "../../src/table/names.js";
import { parseServerArray } from "../../src/values/array-text.js";
import { copyFromSql } from "./ddl.js";
import { dialect, NAME_BYTES } from "./dialect.js";
import { grammar } from "./grammar.js";
import { refuseAlteredCells, refuseNul } from "./native-checks.js";
import { encodeText } from "./text-copy.js";
import { BUILT_IN_TYPES, ENGINE, MODIFIER_OFFSET, type TypeOfColumn } from "./types.js";
import { NEWEST } from "./versions.js";

const OIDS = new Map(
  Object.entries({
    16: "boolean,bool",
    17: "bytea",
    20: "bigint,int8,bigserial,serial8",
    21: "smallint,int2,smallserial,serial2",
    23: "integer,int,int4,serial,serial4",
    25: "text",
    114: "json",
    700: "real,float4",
    701: "double precision,float8,float",
    1042: "character,char,bpchar,nchar",
    1043: "character varying,char varying,varchar",
    1082: "date",
    1083: "time,time without time zone",
    1114: "timestamp,timestamp without time zone",
    1184: "timestamptz,timestamp with time zone",
    1186: "interval",
    1700: "numeric,decimal,dec",
    2950: "uuid",
    3802: "jsonb",
  }).flatMap(([oid, names]) => names.split(",").map((name) => [name, Number(oid)] as const)),
);

export const script: ScriptRules = {
  engine: ENGINE,
  grammar,
  signs: [
    [
      /^-- PostgreSQL database (cluster )?dump|^SET (client_encoding|search_path|standard_conforming_strings)|FROM stdin;|^\\(c|connect|restrict) /m,
      100,
    ],
    [
      /\b(big|small)?serial\b(?!\s+(int|var|text|char))|::\w|\$\w*\$|\b(bytea|timestamptz|jsonb|nextval ?\('')|AS ENUM\b|CREATE EXTENSION\b|[\s(,]E''|\w\[\]/i,
      10,
    ],
    [/character varying|\bpublic\./, 1],
  ],
  clientCommand: /^\\/,
  qualifier: "schema",
  defaultSchema: "public",
  hasSetLocal: true,
  doRunsBlock: true,
  respell,
  tableWords: { statistics: "FROM" },
  overloadsNames: true,
  keepsDomains: true,
  altersChildren: true,
  identityOptions(options) {
    const written = options.match(/\b(START( WITH)?|MINVALUE|MAXVALUE|CACHE) [+-]?\d+|(?<!NO )\bCYCLE\b/gi) ?? [];
    const kept = written.filter((option) => !/^CACHE 1$/i.test(option));
    if (kept.every((option) => /^START WITH 1$/i.test(option))) return undefined;
    const onlyTunes = kept.every((option) => /^(START|CACHE)/i.test(option));
    return { what: kept.join(" "), action: kept.map((option) => `SET ${option}`).join(" "), onlyTunes };
  },
  shortRows: "leading",
  hasBitStrings: true,
  codesAreUnicode: true,
  typed(column, named) {
    const declared = column.declared?.type ?? "";
    const element = declared.replace(/(\s*\[\s*\d*\s*\])+$|\s+ARRAY$/i, "");
    const base = builtIn(element) ?? named(element) ?? { type: { kind: "native", engine: ENGINE, name: element } };
    const { type = TEXT } = base;
    const identity = /^(big|small)?serial\d?$/i.test(declared) ? { next: "1" } : column.identity;
    const own = { ...column, declared: undefined, identity, notNull: column.notNull || identity !== undefined };
    if (element === declared) return { ...own, ...base, type };
    const domain = "domain" in base ? `${base.domain}[]` : undefined;
    return { ...own, declared: base.declared, domain, type: { kind: "array", element: type } };
  },
  finishTable: (table, { options }) => ({
    ...table,
    native: options
      ? {
          options: options.replace(/\s*(TABLESPACE \S+|WITHOUT OIDS)/gi, ""),
          isPartitioned: /^PARTITION BY/i.test(options),
        }
      : undefined,
  }),
  textOf,
  needsCare: ({ declared }) => declared?.type === "bpchar",
  zoneOf,
};

/** A string may name a table with its schema, and may have the escapes of older servers. */
function respell(lexemes: Lexeme[], { syntax }: ScriptSession, home: string | undefined): Lexeme[] {
  return lexemes.map((lexeme, at) => {
    const { kind, text } = lexeme;
    if (kind !== "string" || !text.startsWith("'")) return lexeme;
    const isTableName = lexemes[at + 1]?.text === "::" && /^"?regclass"?$/.test(lexemes[at + 2]?.text ?? "");
    const prefix = isTableName && [`'${home}.`, `'"${home}".`].find((start) => text.startsWith(start));
    if (prefix) return { kind, text: `'${text.slice(prefix.length)}` };
    return syntax.backslashEscapes && text.includes("\\")
      ? { kind, text: singleQuoted(stringOf(text, syntax)) }
      : lexeme;
  });
}

/** A number or an interval counts hours east of Greenwich. Any other offset is POSIX's, which counts west. */
function zoneOf(setting: string): string {
  const [, isInterval, sign, hours, minutes = "0"] =
    /^(?:(INTERVAL )|[a-z]{3,}|<[^>]*>)?([+-]?)(\d+(?:\.\d+)?)(?::(\d\d)(?::00)?)?(?: hours?)?$/i.exec(setting) ?? [];
  if (hours === undefined) return setting;
  const countsEast = isInterval !== undefined || Number.isFinite(Number(setting));
  const total = Number(hours) * 60 + Number(minutes);
  const clock = [Math.floor(total / 60), total % 60].map((part) => String(part).padStart(2, "0")).join(":");
  return `${(sign === "-") === countsEast ? "-" : "+"}${clock}`;
}

function builtIn(declared: string): TypeOfColumn | undefined {
  const { name, sizes } = splitTypeName(declared.replace(/^pg_catalog\./, ""));
  const oid = declared.startsWith('"') && name === "char" ? undefined : OIDS.get(name);
  const [size = /^(n?char|character)$/.test(name) ? 1 : undefined, scale = 0] = sizes;
  if (name === "float" && size !== undefined && size <= 24) return { type: { kind: "float", bits: 32 } };
  const modifier =
    size === undefined
      ? -1
      : oid === 1700
        ? (size << 16) + (scale & 0xffff) + MODIFIER_OFFSET
        : oid === 1042 || oid === 1043
          ? size + MODIFIER_OFFSET
          : size;
  return BUILT_IN_TYPES[oid ?? 0]?.(modifier);
}

function textOf(literal: Literal, column: Column, settings: ValueSettings): string {
  const { type, declared } = column;
  if (literal.form !== "string") return literalText(literal, column, settings);
  const { text } = literal;
  if (type.kind === "binary") return text.startsWith("\\x") ? text : `\\x${escapedBytes(text).toString("hex")}`;
  if (type.kind === "array") {
    const itemText = (item: string): string =>
      canonicalText(textOf({ form: "string", text: item }, { ...column, type: type.element }, settings), type.element);
    return arrayText(parseServerArray(text.trim()), type.element, itemText);
  }
  if (declared?.type === "bpchar") return padded(text, column);
  const isBeforeChrist = /^(date|timestamp)/.test(type.kind) && text.endsWith(" BC");
  return literalText(isBeforeChrist ? { form: "string", text: fromEngineSpelling(text) } : literal, column, settings);
}

/** The format of bytea before `\x`. */
function escapedBytes(text: string): Buffer {
  const latin1 = Buffer.from(text)
    .toString("latin1")
    .replace(/\\(\\|[0-3][0-7]{2})?/g, (_, code?: string) => {
      if (code === undefined) throw misfit(text, "is not binary data");
      return code === "\\" ? code : String.fromCharCode(Number.parseInt(code, 8));
    });
  return Buffer.from(latin1, "latin1");
}

export const writer: ScriptWriter = {
  dialect,
  opening: [
    "SET client_encoding = 'UTF8';",
    "SET standard_conforming_strings = on;",
    "SET check_function_bodies = off;",
    "BEGIN;",
  ],
  closing: ["COMMIT;"],
  end: (sql) => `${sql.trimEnd()};\n`,
  schemaSql: (schema) => `CREATE SCHEMA IF NOT EXISTS ${doubleQuoted(schema)}`,
  provideFor,
  async *rows(table, batches) {
    yield `${copyFromSql(dialect, table)} stdin;\n`;
    for await (const batch of batches) {
      refuseAlteredCells(batch, table.columns, NEWEST);
      refuseNul(batch, table.columns);
      yield encodeText(batch, table.columns);
    }
    yield "\\.\n";
  },
};

/** A catalog of this engine makes its own types. */
function provideFor(table: Table, statements: string[], isOwnEngine: boolean): Table {
  const provide = (type: ColumnType, column: string): ColumnType => {
    if (
      type.kind !== "enum" ||
      (isOwnEngine && type.name) ||
      type.labels.some((label) => Buffer.byteLength(label) > NAME_BYTES)
    )
      return type;
    const name = `${cutToBytes(`${table.name}_${column}`, NAME_BYTES - 10)}_enum${statements.length || ""}`;
    statements.push(
      `CREATE TYPE ${doubleQuoted(name)} AS ENUM (${type.labels.map((text) => dialect.literal({ kind: "text", text })).join(", ")})`,
    );
    return { kind: "enum", labels: type.labels, name };
  };
  return { ...table, columns: table.columns.map((column) => ({ ...column, type: provide(column.type, column.name) })) };
}
