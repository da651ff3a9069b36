// The indexes of an engine whose DDL is close to the standard's.

import { quoted } from "../../base/error.js";
import { type Column, columnsOfIndex, qualifiedName, type Table } from "../../table/catalog.js";
import type { Dialect, Origin, TableDesign } from "../dialect.js";
import { addConstraintSql, createIndexSql, indexPartsSql, words } from "./ddl.js";

type NamedIndex = TableDesign["indexes"][number];

export interface IndexRules {
  /** Where a unique index takes NULLs for equal, and can be told to leave them out. */
  readonly filtersNulls?: boolean;
  /** Where it takes them for equal, but leaves out a row whose parts are all NULL. Such parts may be expressions. */
  readonly skipsNullKeys?: boolean;
  /** What makes it leave out that row, if it has to be told. */
  readonly skipNullKeysSql?: string;
  /** A part may say DESC. */
  readonly ordersParts?: boolean;
  /** A table may have several indexes of the same columns. */
  readonly repeatsIndexes?: boolean;
}

export function mayBeNull({ name, notNull, identity }: Column, { primaryKey }: Table): boolean {
  return !notNull && !identity && !primaryKey?.includes(name);
}

/** A foreign key needs a constraint, which has whole columns and all rows. */
function isReferred(index: NamedIndex, { referredKeys = [] }: Table): boolean {
  const columns = JSON.stringify(index.parts.map(({ column }) => column));
  return index.unique === true && !index.where && referredKeys.some((key) => JSON.stringify(key) === columns);
}

export function fitIndexes(dialect: Dialect, table: TableDesign, origin: Origin, rules: IndexRules): NamedIndex[] {
  const { isSameEngine, report } = origin;
  const lacks = (index: NamedIndex, what: string): never[] => {
    report.addNotCarried("index", `${qualifiedName(table)}.${index.name}`, `${dialect.engine} ${what}`);
    return [];
  };
  const indexes = table.indexes.flatMap((given): NamedIndex | never[] => {
    if (!rules.skipsNullKeys && given.parts.some(({ sql }) => sql))
      return lacks(given, "gets no index of an expression");
    const keepsOrder = isSameEngine && rules.ordersParts && !isReferred(given, table);
    const parts = given.parts
      .filter(
        ({ column }, at) => column === undefined || given.parts.findIndex((part) => part.column === column) === at,
      )
      .map(({ column, sql, descending }) => ({ column, sql, descending: (keepsOrder && descending) || undefined }));
    const index = { ...given, parts };
    if (isSameEngine || !index.unique) return index;
    const lenient = withDistinctNulls(dialect, index, table, origin, rules);
    if (!lenient)
      lacks(index, "has the key, but takes NULLs in it for equal, so it refuses more rows than the source did");
    return lenient ?? { ...index, options: rules.skipNullKeysSql };
  });
  if (isSameEngine && rules.repeatsIndexes) return indexes;
  const twins = twinsOf(indexes, table);
  return indexes.flatMap((index) =>
    twins.has(index) ? lacks(index, `indexes these columns once, and ${twins.get(index)} has them`) : index,
  );
}

/** A unique index that lets in the rows with NULLs that the source did. Undefined if the engine can have none. */
function withDistinctNulls(
  dialect: Dialect,
  index: NamedIndex,
  table: Table,
  { from }: Origin,
  { filtersNulls, skipsNullKeys, skipNullKeysSql }: IndexRules,
): NamedIndex | undefined {
  const names = columnsOfIndex(index);
  const columns = table.columns.filter(({ name }) => names.includes(name));
  const nullable = columns.filter((column) => mayBeNull(column, table));
  const hasPrimaryKey = table.primaryKey?.every((name) => names.includes(name));
  if (nullable.length === 0 || hasPrimaryKey || !(filtersNulls || skipsNullKeys)) return index;
  const skipping = { ...index, options: skipNullKeysSql };
  if (skipsNullKeys && (names.length === 1 || from?.partlyNullKeysClash)) return skipping;
  // No condition of an index may use a computed column.
  if (isReferred(index, table) || columns.some(({ generated }) => generated)) return undefined;
  const isWhole = nullable.map(({ name }) => `${dialect.quoteName(name)} IS NOT NULL`).join(" AND ");
  if (filtersNulls) return { ...index, where: isWhole };
  return {
    ...skipping,
    parts: names.map((name) => ({ sql: `CASE WHEN ${isWhole} THEN ${dialect.quoteName(name)} END` })),
  };
}

/** Each index that repeats another or the primary key, with the name of that one. The one that demands most stays. */
function twinsOf(indexes: readonly NamedIndex[], table: Table): Map<NamedIndex, string> {
  const listOf = ({ parts, where }: Pick<NamedIndex, "parts" | "where">): string => JSON.stringify([parts, where]);
  const owners = new Map<string, string>();
  if (table.primaryKey)
    owners.set(listOf({ parts: table.primaryKey.map((column) => ({ column })) }), "the primary key");
  const twins = new Map<NamedIndex, string>();
  for (const index of indexes.toSorted((a, b) => Number(!a.unique) - Number(!b.unique))) {
    const owner = owners.get(listOf(index));
    if (owner === undefined) owners.set(listOf(index), quoted(index.name));
    else twins.set(index, owner);
  }
  return twins;
}

export function indexSql(dialect: Dialect, table: Table, index: NamedIndex, { skipNullKeysSql }: IndexRules): string {
  if (isReferred(index, table))
    return addConstraintSql(dialect, table, index.name, `UNIQUE ${indexPartsSql(dialect, index)}`);
  const stated = (index.options ?? index.definition ?? "").toUpperCase().replace(/\s+/g, " ");
  return words(
    createIndexSql(dialect, table, { ...index, definition: undefined }),
    skipNullKeysSql && stated.includes(skipNullKeysSql) && skipNullKeysSql,
  );
}
