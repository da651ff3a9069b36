import { type Dialect, quoteTable, singleQuoted, type TableDesign } from "../../src/database/dialect.js";
import {
  checkSql,
  columnHead,
  constraintSql,
  createIndexSql,
  createTableSql,
  foreignKeySql,
  indexPartsSql,
  words,
} from "../../src/database/standard/ddl.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { signedBits } from "../../src/table/column-type.js";
import { spellingOf } from "./values.js";
import { editSchemaSql, exchangeSql, indexStandIn, isForeignCollation } from "./written.js";

export function identityObstacle({ name, type, identity }: Column, { primaryKey }: Table): string | undefined {
  if (primaryKey?.length !== 1 || primaryKey[0] !== name) return "numbers only a primary key of one column";
  if (type.kind !== "integer" || signedBits(type) > 64) return "numbers only integers of 64 bits";
  return (identity?.increment ?? "1") === "1" ? undefined : "counts only in steps of 1";
}

export function currentTime(column: Column): string | undefined {
  const { kind } = column.type;
  const { separator, fraction, zone } = spellingOf(kind, column);
  const clock = {
    millis: "%H:%M:%f",
    micros: "%H:%M:%f000",
    "no-seconds": "%H:%M",
    trimmed: "%H:%M:%S",
    "micros-or-none": "%H:%M:%S",
  }[fraction];
  const formats: Record<string, string | undefined> = {
    date: "%Y-%m-%d",
    time: clock,
    timestamp: `%Y-%m-%d${separator}${clock}`,
    timestamptz: `%Y-%m-%d${separator}${clock}${zone}`,
  };
  const keywords: Record<string, string | undefined> = {
    "%Y-%m-%d": "CURRENT_DATE",
    "%H:%M:%S": "CURRENT_TIME",
    "%Y-%m-%d %H:%M:%S": "CURRENT_TIMESTAMP",
  };
  const format = formats[kind];
  return format && (keywords[format] ?? `(strftime('${format}', 'now'))`);
}

export function tableSql(dialect: Dialect, table: TableDesign): { before: string[]; after: string[] } {
  const counted = table.columns.find(({ identity }) => identity && !identity.reusesNumbers);
  const name = singleQuoted(table.name);
  const last = counted?.identity && BigInt(counted.identity.next) - 1n;
  const noted = counted && table.native?.counter;
  const row =
    noted === undefined
      ? `max(${last}, coalesce(max(rowid), 0)) FROM ${quoteTable(dialect, table)}`
      : noted && `CAST(${singleQuoted(noted)} AS INTEGER)`;
  const counter = [
    `DELETE FROM sqlite_sequence WHERE name = ${name}`,
    ...(row ? [`INSERT INTO sqlite_sequence SELECT ${name}, ${row}`] : []),
  ];
  const { before, after } = table.native?.standIn
    ? writtenSql(dialect, table)
    : rebuiltSql(dialect, table, counted !== undefined);
  return { before, after: [...after, ...(last || noted !== undefined ? counter : [])] };
}

/** For a table that `adaptTable` has found to be as it was written. */
function writtenSql(dialect: Dialect, table: TableDesign): { before: string[]; after: string[] } {
  const { definition = "", standIn = "" } = table.native ?? {};
  const exchanges = standIn === definition ? [] : [exchangeSql("table", table.name, definition)];
  const indexes: string[] = [];
  for (const index of table.indexes.filter(({ isConstraint }) => !isConstraint)) {
    const sql = indexStandIn(index, table);
    indexes.push(sql ?? createIndexSql(dialect, table, index));
    if (sql && index.statement && sql !== index.statement)
      exchanges.push(exchangeSql("index", index.name, index.statement));
  }
  return { before: [standIn], after: [...indexes, ...(exchanges.length > 0 ? editSchemaSql(exchanges) : [])] };
}

function rebuiltSql(dialect: Dialect, table: TableDesign, isCounted: boolean): { before: string[]; after: string[] } {
  const keyParts = table.primaryKey?.map((column, at) => {
    const collation = table.primaryKeyParts?.[at]?.collation;
    const isOwn = collation === table.columns.find(({ name }) => name === column)?.collation;
    return { column, collation: isOwn || isForeignCollation(collation) ? undefined : collation };
  });
  const primaryKey =
    keyParts &&
    `PRIMARY KEY ${indexPartsSql(dialect, { parts: keyParts }).slice(0, -1)}${isCounted ? " AUTOINCREMENT" : ""})`;
  // Only a constraint that had no name has to be one again: an index is faster to build after the rows.
  const inline = table.indexes.filter(({ isConstraint, definition }) => isConstraint && definition !== undefined);
  const elements = [
    ...table.columns.map((column) => columnSql(dialect, column)),
    primaryKey && constraintSql(dialect, table.primaryKeyName, primaryKey),
    ...inline.map((index) => `UNIQUE ${indexPartsSql(dialect, index)}`),
    ...table.checks.map((check) => checkSql(dialect, check)),
    ...table.foreignKeys.map((key) => foreignKeySql(dialect, key)),
  ];
  return {
    before: [createTableSql(dialect, table, elements, table.native?.options)],
    after: table.indexes
      .filter((index) => !inline.includes(index))
      .map((index) => createIndexSql(dialect, table, index)),
  };
}

function columnSql(dialect: Dialect, column: Column): string {
  const { notNull, generated } = column;
  return words(
    columnHead(dialect, column),
    notNull && "NOT NULL",
    defaultSql(column),
    generated && `GENERATED ALWAYS AS (${generated.sql}) ${generated.stored ? "STORED" : "VIRTUAL"}`,
  );
}

export function defaultSql({ default: sql }: Column): string | false {
  return sql !== undefined && `DEFAULT ${/^unistr\(/.test(sql) ? `(${sql})` : sql}`;
}
