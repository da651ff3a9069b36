import { misfit } from "../../src/base/error.js";
import type { Parameter } from "../../src/database/driver.js";
import { insertStatements } from "../../src/database/script/insert-writer.js";
import { literalText } from "../../src/database/script/literal-text.js";
import type { Literal } from "../../src/database/script/literals.js";
import type { ScriptRules, ScriptWriter } from "../../src/database/script/script-dialect.js";
import { type Batch, cellText } from "../../src/table/batch.js";
import { BatchBuilder } from "../../src/table/batch-builder.js";
import type { Column, SchemaObject, Table } from "../../src/table/catalog.js";
import { INT64, TEXT } from "../../src/table/column-type.js";
import type { Report } from "../../src/table/report.js";
import { fitsInteger } from "../../src/values/decimal-text.js";
import { dialect } from "./dialect.js";
import { grammar } from "./grammar.js";
import { decodeRowids, hiddenRowid } from "./rowids.js";
import { isBeyondScripts } from "./settings.js";
import { ColumnSurvey, explainDeparture } from "./survey.js";
import { ENGINE, MIXED, typeOfDeclared } from "./types.js";
import { affinityOfColumn, NUMERIC_TEXT, type Stored, textInType, toStored } from "./values.js";
import { adaptTable as adaptWritten } from "./written.js";

export const script: ScriptRules = {
  engine: ENGINE,
  grammar,
  signs: [
    [/^PRAGMA\s+\w+/im, 100],
    [/\bAUTOINCREMENT\b|\bsqlite_sequence\b|\bWITHOUT\s+ROWID\b/i, 100],
    [/DROP TABLE IF EXISTS \[|\(\s*(datetime|strftime)\(|BLOB SUB_TYPE TEXT[\s\S]*DATETIME\(/i, 10],
    [/^BEGIN TRANSACTION;|CREATE TABLE (IF NOT EXISTS )?\[|\bINTEGER PRIMARY KEY\b/im, 1],
  ],
  clientCommand: /^\.[a-z]/,
  qualifier: "schema",
  defaultSchema: "main",
  countsOnNull: true,
  hasDoubleQuotedStrings: true,
  codesAreUnicode: true,
  systemRows(table) {
    if (!table.startsWith("sqlite_")) return undefined;
    return table === "sqlite_sequence" ? "counters" : /_(schema|master)$/.test(table) ? "virtual tables" : "other";
  },
  typed: (column) => ({ ...column, type: typeOfDeclared(column.declared?.type ?? "") ?? TEXT }),
  finishTable,
  textOf(literal, column, settings) {
    const { type } = column;
    return (
      textInType(storedIn(column, literal), type, affinityOfColumn(column)) ?? literalText(literal, column, settings)
    );
  },
  // A number with more digits than a double has is that double.
  needsCare: (column) => column.type.kind === "decimal" || column.type.kind === MIXED.kind,
  survey(column) {
    const survey = new ColumnSurvey(column.name, column.declared?.type);
    return {
      add: (literal) => survey.add(storedIn(column, literal)),
      result() {
        const { column: found, departs } = survey.result();
        return { column: { ...column, ...found }, warning: departs ? explainDeparture(found) : undefined };
      },
    };
  },
};

function finishTable(table: Table, { options }: { options: string }): Table {
  const [key, second] = table.primaryKey ?? [];
  const columns = table.columns.map((column): Column => {
    const isRowid =
      column.name === key &&
      second === undefined &&
      /^INTEGER$/i.test(column.declared?.type ?? "") &&
      !/WITHOUT/i.test(options);
    const isCounted = column.identity !== undefined;
    return { ...column, identity: isRowid ? { next: "1", reusesNumbers: !isCounted || undefined } : undefined };
  });
  const indexes = table.indexes?.map((index) => (index.name ? index : { ...index, definition: "" }));
  return { ...table, columns, indexes, native: options ? { options } : undefined };
}

/** What a column's affinity makes of a literal. */
function storedIn(column: Column, literal: Literal): NonNullable<Stored> {
  if (literal.form === "bytes") return literal.bytes;
  // Of a target's column, only the type is known.
  const affinity = !column.declared && column.type.kind === "text" ? "text" : affinityOfColumn(column);
  const text = literal.form === "boolean" ? String(Number(literal.text === "true")) : literal.text;
  const isNumber = literal.form === "number" || literal.form === "boolean";
  if (!(isNumber || (affinity !== "none" && affinity !== "text" && NUMERIC_TEXT.test(text)))) return text;
  const isInteger = /^\s*[+-]?\d{1,19}\s*$/.test(text) && fitsInteger(BigInt(text), 64);
  if (affinity === "text") return isInteger ? String(BigInt(text)) : realText(text);
  if (isInteger && affinity !== "real") return BigInt(text);
  const number = Number(text);
  return affinity === "numeric" && Number.isInteger(number) && Math.abs(number) < 2 ** 63 ? BigInt(number) : number;
}

/** SQLite writes a float with 15 digits, and always with a point. */
function realText(written: string): string {
  const number = Number(written);
  if (!Number.isFinite(number) || Number(number.toPrecision(15)) !== number)
    throw misfit(written, "would be rounded by SQLite on its way into a text column", "Write it as a string.");
  const [digits, power] = number.toExponential().split("e");
  const pointed = (text: string): string => (text.includes(".") ? text : `${text}.0`);
  if (Number(power) >= -4 && Number(power) < 15) return pointed(String(number));
  return `${pointed(digits)}e${power[0]}${power.slice(1).padStart(2, "0")}`;
}

export const writer: ScriptWriter = {
  dialect: { ...dialect, adaptTable, adaptObject },
  opening: ["PRAGMA foreign_keys=OFF;", "BEGIN TRANSACTION;"],
  closing: ["COMMIT;"],
  end: (sql) => `${sql}${/--[^\n]*$/.test(sql) ? "\n" : ""};\n`,
  rows(table, batches) {
    const [runs, name] = [table.native?.rowids, hiddenRowid(table)];
    const style = { dialect, mostRows: 500, literal };
    if (!runs || !name) return insertStatements(table, batches, style);
    return insertStatements(
      { ...table, columns: [{ name, type: INT64 }, ...table.columns] },
      withRowids(batches, runs),
      style,
    );
  },
};

/** Rowids make every row longer, so they are written only where a virtual table needs them. */
function adaptTable(given: Table, report: Report): Table {
  const table = adaptWritten(given, report);
  if (table.native?.rowids === undefined || table.native.needsRowids) return table;
  report.addNotAskedFor("rowids", table.name, "a script numbers the rows anew");
  return { ...table, native: { ...table.native, rowids: undefined } };
}

function adaptObject(object: SchemaObject, report: Report): SchemaObject | undefined {
  if (object.setting === undefined || !isBeyondScripts(object)) return dialect.adaptObject?.(object, report);
  report.addNotAskedFor(object.kind, object.name, "a script cannot give it");
  return undefined;
}

async function* withRowids(batches: AsyncIterable<Batch>, runs: string): AsyncIterable<Batch> {
  const rowids = decodeRowids(runs);
  for await (const batch of batches) {
    const builder = new BatchBuilder(batch.columnCount + 1, batch.rowsBefore);
    for (let cell = 0; cell < batch.nulls.length; cell++) {
      if (cell % batch.columnCount === 0) builder.addText(String(rowids.next().value));
      if (batch.nulls[cell] === 1) builder.addNull();
      else builder.addText(cellText(batch, cell));
    }
    yield builder.take();
  }
}

const SCALE = 2 ** 500;

/** For the shell, which drops a return at the end of a line, and for versions that read floats inexactly. */
function literal(parameter: NonNullable<Parameter>): string {
  const value = toStored(parameter, parameter.column);
  if (typeof value === "string" && /[\0\r]/.test(value))
    return `CAST(X'${Buffer.from(value).toString("hex")}' AS TEXT)`;
  if (typeof value !== "number" || !Number.isFinite(value) || /^-?\d{1,11}(\.\d{1,4})?$/.test(String(value)))
    return dialect.literal(parameter);
  const factor = Math.abs(value) < 1e-200 ? 1 / SCALE : Math.abs(value) > 1e200 ? SCALE : 1;
  return factor === 1 ? value.toExponential(17) : `${(value / factor).toExponential(17)} * ${factor.toExponential(17)}`;
}
