// What one definition of a table has and another lacks.

import { quoted } from "../../base/error.js";
import type { Dialect } from "../../database/dialect.js";
import type { Column, Index, Table } from "../../table/catalog.js";
import { looseName } from "../../table/names.js";

export function isSelfFilling({ default: initial, identity, generated }: Column): boolean {
  return initial !== undefined || identity !== undefined || generated !== undefined;
}

/** How a table is stored, where somebody chose that. */
export function storageOptionsOf({ native }: Table, { usualOptions }: Dialect): string {
  const { options = "", isUnlogged } = native ?? {};
  return `${isUnlogged ? "UNLOGGED " : ""}${usualOptions ? options.replace(usualOptions, "") : options}`.trim();
}

/** In words, the keys and checks of `table` that `other` lacks. */
export function rulesOnlyIn(table: Table, other: Table): string[] {
  return [
    ...(table.primaryKey && !other.primaryKey ? ["primary key"] : []),
    ...(table.foreignKeys ?? [])
      .filter((key) => !other.foreignKeys?.some(({ columns }) => String(columns) === String(key.columns)))
      .map((key) => `foreign key ${key.name ?? `(${key.columns})`}`),
    ...((table.checks?.length ?? 0) > (other.checks?.length ?? 0) ? ["checks"] : []),
  ];
}

/** In words, the columns, comments and options of `table` that `other` lacks. Both are of one engine. */
export function detailsOnlyIn(table: Table, other: Table, dialect: Dialect): string[] {
  const ofColumns = table.columns.flatMap((column) => {
    const name = quoted(column.name);
    const twin = other.columns.find((candidate) => looseName(candidate.name) === looseName(column.name));
    if (!twin) return `column ${name}`;
    return [
      column.notNull && !twin.notNull && !other.primaryKey?.includes(twin.name) && `NOT NULL on ${name}`,
      isSelfFilling(column) && !isSelfFilling(twin) && `default of ${name}`,
      column.comment && !twin.comment && `comment on ${name}`,
    ];
  });
  const options = storageOptionsOf(table, dialect);
  const isSameStorage = options === storageOptionsOf(other, dialect);
  return [
    ...ofColumns,
    table.comment && !other.comment && "comment",
    options && !isSameStorage && `options ${options.replace(/\s+/g, " ").slice(0, 80)}`,
  ].filter((lack): lack is string => Boolean(lack));
}

/** Two indexes are the same if they have one name, or are plain and on the same columns. */
export function indexesOnlyIn(table: Table, other: Table): Index[] {
  const shapeOf = ({ unique, where, special, parts }: Index): string | undefined =>
    where || parts.some(({ sql }) => sql)
      ? undefined
      : JSON.stringify([!unique, special, parts.map(({ column }) => column)]);
  const { indexes = [] } = table;
  const on = (columns: readonly string[], unique = false): Index => ({
    unique,
    parts: columns.map((column) => ({ column })),
  });
  const known = [
    ...(other.indexes ?? []),
    on(other.primaryKey ?? [], true),
    // Some engines index a foreign key by themselves, under its name or its first column's.
    ...(other.foreignKeys ?? [])
      .filter(({ name, columns }) => indexes.some((index) => [name, columns[0]].includes(index.name)))
      .map(({ columns }) => on(columns)),
  ];
  const hasNamesake = ({ name }: Index, among: readonly Index[]): boolean =>
    name !== undefined && among.some((index) => index.name?.toLowerCase() === name.toLowerCase());
  const unpaired = known.filter((index) => !hasNamesake(index, indexes)).map(shapeOf);
  return indexes.filter(
    (index) => !hasNamesake(index, known) && !(shapeOf(index) && unpaired.includes(shapeOf(index))),
  );
}
