// A file has only columns and rows. When it replaces a table with keys, defaults or indexes, the table keeps those.

import { quoted } from "../../base/error.js";
import { partName } from "../../database/design/translation.js";
import type { Dialect } from "../../database/dialect.js";
import type { ExistingTable } from "../../database/driver.js";
import { type Column, columnsOfIndex, type Index, qualifiedName, type Table } from "../../table/catalog.js";
import type { WantedTypes } from "../../table/convert.js";
import { looseName } from "../../table/names.js";
import type { Report } from "../../table/report.js";
import { mentions } from "../../table/select-catalog.js";
import type { TableRead } from "../../table/source.js";
import { matchColumns } from "./column-match.js";
import { isSelfFilling, storageOptionsOf } from "./table-differences.js";

/** The old table's definition, changed only as far as the file's columns demand. */
export interface Successor {
  readonly table: Table;
  readonly wantedTypes: WantedTypes;
  /** For each column of `table`, its position in the file. */
  readonly origins: readonly (number | undefined)[];
}

export interface TableReplacement {
  readonly old: Table;
  readonly existing: ExistingTable;
  readonly source: Table;
  readonly read: Pick<TableRead, "csv">;
  /** Whether the file has values that a column's old type cannot hold. */
  isOutgrown(column: string): boolean;
}

/** Whether there is more to a table than a file could have given it. */
export function hasRules(table: Table, dialect: Dialect): boolean {
  const { columns, primaryKey, indexes, checks, foreignKeys, comment, native } = table;
  return (
    [primaryKey, indexes, checks, foreignKeys, comment, native?.statements].some((part) => part?.length) ||
    native?.isPartitioned === true ||
    storageOptionsOf(table, dialect) !== "" ||
    columns.some((column) => isSelfFilling(column) || column.notNull || column.comment)
  );
}

/** A file's rows, in which a kept column takes no number that a guess would have left as text. */
export function withoutPadding({ batches, typesAreGuessed }: TableRead): TableRead["batches"] {
  const strict = (column: WantedTypes[number]): WantedTypes[number] =>
    column && { ...column, refusesPadding: typesAreGuessed && !/zerofill/.test(column.storedAs?.type ?? "") };
  return (wantedTypes, slice) => batches(wantedTypes?.map(strict), slice);
}

/** For each of the file's columns, the old table's. */
function counterparts({ old, existing, source, read }: TableReplacement): (Column | undefined)[] {
  const named = (name: string): Column | undefined => old.columns.find((column) => column.name === name);
  if (read.csv?.header === false && source.columns.length === existing.columns.length)
    return existing.columns.map(({ name }) => named(name));
  const free = old.columns.filter((column) => !source.columns.some(({ name }) => name === column.name));
  return source.columns.map(({ name }) => {
    const at = free.findIndex((column) => looseName(column.name) === looseName(name));
    return named(name) ?? (at < 0 ? undefined : free.splice(at, 1)[0]);
  });
}

/** How the file's columns differ from the table's, in words. With `mayLack`, one that the file lacks is no difference. */
export function describeChange(replacement: TableReplacement, mayLack: boolean): string | undefined {
  const { old, source, isOutgrown } = replacement;
  const paired = counterparts(replacement);
  const added = source.columns.find((_, index) => !paired[index]);
  if (added) return `it has no column ${quoted(added.name)}`;
  const outgrown = paired.find((column) => column && isOutgrown(column.name));
  if (outgrown) return `its column ${quoted(outgrown.name)} needs another type`;
  const lacking = mayLack
    ? undefined
    : old.columns.find((column) => !paired.includes(column) && !isSelfFilling(column));
  return lacking && `its column ${quoted(lacking.name)} would go`;
}

export function successorOf(replacement: TableReplacement, dialect: Dialect, report: Report): Successor {
  const { old, existing, source, isOutgrown } = replacement;
  const paired = counterparts(replacement);
  const wantedTypes: WantedTypes[number][] = [];
  const placed = source.columns.map((given, origin): [Column, number | undefined] => {
    const former = paired[origin];
    if (!former) return [given, origin];
    if (former.generated) return [former, undefined];
    if (isOutgrown(former.name)) {
      report.warn(
        `table ${quoted(qualifiedName(old))}, column ${quoted(former.name)}: it gets another type, to hold the new values`,
      );
      return [{ ...given, name: former.name, notNull: former.notNull, comment: former.comment, isCast: true }, origin];
    }
    const match = matchColumns(
      dialect,
      { ...source, columns: [{ ...given, name: former.name }] },
      existing,
      report,
      {},
    );
    [wantedTypes[origin]] = match.wantedTypes;
    const [{ type, timeSpelling }] = match.table.columns;
    return [{ ...former, type, timeSpelling }, origin];
  });
  const gone = old.columns
    .filter((column) => !paired.includes(column) && !isSelfFilling(column))
    .map(({ name }) => name);
  const usesGone = (sql = ""): boolean => gone.some((name) => mentions(sql, name));
  for (const [position, column] of old.columns.entries()) {
    if (paired.includes(column) || gone.includes(column.name)) continue;
    if (usesGone(column.generated?.sql)) gone.push(column.name);
    else placed.splice(position, 0, [column, undefined]);
  }
  const hasGone = (names: readonly string[] = []): boolean => names.some((name) => gone.includes(name));
  const table = {
    ...old,
    columns: placed.map(([column]) => column),
    primaryKey: hasGone(old.primaryKey) ? undefined : old.primaryKey,
    indexes: indexesWithout(old, old.indexes ?? [], gone, report),
    checks: old.checks?.filter(({ sql }) => !usesGone(sql)),
    foreignKeys: old.foreignKeys?.filter(({ columns }) => !hasGone(columns)),
  };
  const count = ({ primaryKey, checks = [], foreignKeys = [], columns }: Table): number =>
    Number(primaryKey !== undefined) + checks.length + foreignKeys.length + columns.filter(isSelfFilling).length;
  if (count(table) < count(old))
    report.addNotCarried(
      "schema",
      qualifiedName(old),
      "the keys, checks and defaults of the columns that go or change go with them; --data-only keeps them",
    );
  return {
    table,
    wantedTypes: source.columns.map((_, origin) => wantedTypes[origin]),
    origins: placed.map(([, origin]) => origin),
  };
}

/** The indexes that need none of the columns that are `gone`. The others are reported. */
export function indexesWithout(
  table: Table,
  indexes: readonly Index[],
  gone: readonly string[],
  report: Report,
): Index[] {
  return indexes.filter((index) => {
    const sql = [index.where, index.definition, ...index.parts.map((part) => part.sql)].join(" ");
    const missed = gone.find((name) => columnsOfIndex(index).includes(name) || mentions(sql, name));
    if (missed !== undefined)
      report.addNotCarried(
        "index",
        partName(table, index.name ?? `(${columnsOfIndex(index)})`),
        `it is the target's own, and goes with the column ${quoted(missed)}`,
      );
    return missed === undefined;
  });
}
