import { misfit } from "../../src/base/error.js";
import { quoteTable, singleQuoted } from "../../src/database/dialect.js";
import { insertStatements } from "../../src/database/script/insert-writer.js";
import { literalText, padded } from "../../src/database/script/literal-text.js";
import type { Literal } from "../../src/database/script/literals.js";
import type { ScriptRules, ScriptWriter, TableContext } from "../../src/database/script/script-dialect.js";
import type { ValueSettings } from "../../src/database/script/script-session.js";
import { splitTypeName, textIfFiner, typedByRules } from "../../src/database/script/standard-script.js";
import { type Column, qualifiedName, type Table } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import { grammar } from "./grammar.js";
import { BatchFlow, startsStatement } from "./script-flow.js";
import { ENGINE, TYPE_RULES } from "./types.js";

const DAY = 86_400_000;
const isFixed = ({ declared }: Column): boolean => /^n?char$/.test(splitTypeName(declared?.type ?? "").name);

export const script: ScriptRules = {
  engine: ENGINE,
  grammar,
  signs: [
    [/^GO\s*$|\[dbo\]|^SET (ANSI_NULLS|IDENTITY_INSERT|QUOTED_IDENTIFIER|NOCOUNT)/im, 100],
    [/\bIDENTITY\s*\(\s*\d+\s*,|\bdbo\.|\b(uniqueidentifier|datetime2|getdate)\b|\(max\)|CLUSTERED\b/i, 10],
  ],
  clientCommand: /^(:[a-z]|!!)/i,
  separator: /GO(?:[ \t]+\d+)?[ \t]*;?[ \t]*(?:--.*)?(?=\r?\n|$)/iy,
  blockStart: /^(BEGIN (ATOMIC|DECLARE)|EXECUTE BLOCK|(CREATE|ALTER) (OR ALTER )?VIEW) /,
  startsStatement,
  createFlow: () => new BatchFlow(),
  qualifier: "schema",
  defaultSchema: "dbo",
  qualifiesIndexByTable: true,
  leavesNull: ({ notNull }, action) => !notNull && !/\bWITH VALUES\b/i.test(action),
  shortRows: "uncounted",
  joinsWith: "+",
  convertStyles: /^(20|21|23|112|12[0167])$/,
  yearPivot: 50,
  typed: typedByRules(TYPE_RULES, ENGINE),
  finishTable,
  textOf,
  needsCare: isFixed,
  widerTypes: (column) => textIfFiner(column, /datetime\]?$/i.test(column.declared?.type ?? "") ? 3 : 7),
};

/** The server fills a rowversion, so scripts have no values for it. */
function finishTable(table: Table, { report }: TableContext): Table {
  const columns = table.columns.map((column): Column => {
    if (!/^(timestamp|rowversion)$/.test(splitTypeName(column.declared?.type ?? "").name)) return column;
    const name = `${qualifiedName(table)}.${column.name}`;
    report.addNotCarried(
      "values",
      name,
      "a script does not hold those of a rowversion, so it is binary and may be NULL",
    );
    return { ...column, notNull: false, declared: { engine: ENGINE, type: "binary(8)" } };
  });
  return { ...table, columns };
}

function textOf(literal: Literal, column: Column, settings: ValueSettings): string {
  const { name } = splitTypeName(column.declared?.type ?? "");
  if (literal.form === "bytes" && /^n(var)?char$/.test(name)) return literal.bytes.toString("utf16le");
  if (literal.form === "bytes" && /^(date|time|smalldate)/.test(name)) return timeOfBytes(literal.bytes, name);
  // A value without an offset is in UTC.
  const text = literalText(literal, column, {
    ...settings,
    instantOf: (timestamp) => `${timestamp}${timestamp.length > 10 ? "" : "T00:00:00"}Z`,
  });
  return isFixed(column) ? padded(text, column) : text;
}

/** Older tools script times as the server's bytes. */
function timeOfBytes(bytes: Buffer, name: string): string {
  const iso = (millis: number): string => new Date(millis).toISOString().slice(0, -1);
  const since1900 = Date.UTC(1900, 0);
  if (name === "datetime" && bytes.length === 8 && Math.abs(bytes.readInt32BE()) < 3e6)
    return iso(since1900 + bytes.readInt32BE() * DAY + Math.round((bytes.readUInt32BE(4) * 10) / 3));
  if (name === "smalldatetime" && bytes.length === 4)
    return iso(since1900 + bytes.readUInt16BE() * DAY + bytes.readUInt16BE(2) * 60_000);
  if (name === "date" && bytes.length === 4)
    return iso(Date.parse("0001-01-01T00:00:00Z") + bytes.readUIntLE(0, 3) * DAY).slice(0, 10);
  throw misfit(
    `0x${bytes.toString("hex")}`,
    `is a ${name} in a form that is not read`,
    "Script the data with a newer tool.",
  );
}

/** A client may have others, which trim or cut values, make columns NOT NULL, or refuse an index with a condition. */
const SETTINGS = [
  "QUOTED_IDENTIFIER ON",
  "ANSI_PADDING ON",
  "ANSI_WARNINGS ON",
  "ANSI_NULLS ON",
  "ANSI_NULL_DFLT_ON ON",
  "ARITHABORT ON",
  "CONCAT_NULL_YIELDS_NULL ON",
  "NUMERIC_ROUNDABORT OFF",
];

export const writer: ScriptWriter = {
  dialect,
  opening: [
    "SET NOCOUNT ON;",
    "SET XACT_ABORT ON;",
    ...SETTINGS.map((setting) => `SET ${setting};`),
    "BEGIN TRANSACTION;",
    "GO",
  ],
  closing: ["COMMIT;", "GO"],
  end: (sql) => `${sql};\nGO\n`,
  schemaSql: (schema) =>
    `IF SCHEMA_ID(N${singleQuoted(schema)}) IS NULL EXEC(N${singleQuoted(`CREATE SCHEMA ${dialect.quoteName(schema)}`)})`,
  async *rows(table, batches) {
    const setting =
      table.columns.some(({ identity }) => identity) && `SET IDENTITY_INSERT ${quoteTable(dialect, table)}`;
    if (setting) yield `${setting} ON;\n`;
    yield* insertStatements(table, batches, { dialect, mostRows: 1000, end: ";\nGO\n" });
    if (setting) yield `${setting} OFF;\nGO\n`;
  },
};
