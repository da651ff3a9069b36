import { quoted, RowhaulError } from "../../base/error.js";
import {
  type Catalog,
  type Column,
  columnsOfIndex,
  type ForeignKey,
  qualifiedName,
  type Table,
  type TableName,
  tableKey,
  uniqueKeys,
} from "../../table/catalog.js";
import { signedBits } from "../../table/column-type.js";
import { distinctNames } from "../../table/names.js";
import { renameCatalog } from "../../table/rename.js";
import type { Report } from "../../table/report.js";
import type { Dialect } from "../dialect.js";

/** Throws if the catalog has text that only its own engine can hold. */
export function refuseRawText({ engine, tables }: Catalog, dialect: Dialect): void {
  for (const table of engine === dialect.engine ? [] : tables) {
    const column = table.columns.find(({ hasRawText, isCast }) => hasRawText && !isCast);
    if (!column) continue;
    const remedy = `Restore it to ${engine} and fix the value there, or cast the column to text to get its bytes spelt out.`;
    const place = { table: qualifiedName(table), column: column.name };
    throw new RowhaulError("BAD_ENCODING", "the column has text that is not valid", remedy, { place });
  }
}

/** Gives tables and columns names that the target can have. */
export function fitNames(catalog: Catalog, dialect: Dialect, report: Report): Catalog {
  const warn = (what: string, name: string): void =>
    report.warn(`${what}: the name is too long, reserved or taken in ${dialect.engine}, so it is ${quoted(name)}`);
  const wanted = (table: TableName): TableName => (dialect.hasSchemas ? table : { name: qualifiedName(table) });
  const keepsEmpty = catalog.engine === dialect.engine;
  const fitted = new Map<string, TableName>();
  for (const schema of new Set(catalog.tables.map((table) => wanted(table).schema))) {
    const tables = catalog.tables.filter((table) => wanted(table).schema === schema);
    for (const [index, name] of distinctNames(
      tables.map((table) => wanted(table).name),
      { ...dialect.tableNames, keepsEmpty },
    ).entries()) {
      fitted.set(tableKey(tables[index]), { schema, name });
      if (name !== wanted(tables[index]).name) warn(`table ${quoted(qualifiedName(tables[index]))}`, name);
    }
  }
  return renameCatalog(catalog, {
    table: (name) => fitted.get(tableKey(name)) ?? wanted(name),
    columns(table) {
      const names = distinctNames(
        table.columns.map(({ name }) => name),
        { ...dialect.columnNames, keepsEmpty },
      );
      for (const [index, { name }] of table.columns.entries()) {
        if (name !== names[index]) warn(`table ${quoted(qualifiedName(table))}, column ${quoted(name)}`, names[index]);
      }
      return names;
    },
  });
}

export function describeKey(table: Table, key: ForeignKey): string {
  return `${qualifiedName(table)}.${key.name ?? `(${key.columns.join(", ")})`}`;
}

/** For a target whose ON DELETE sets all of a key's columns. An action that would then set more is dropped. */
export function withoutSetColumns(key: ForeignKey, onLoss: (action: string) => void): ForeignKey {
  const { setColumns = key.columns, ...plain } = key;
  if (key.columns.every((name) => setColumns.includes(name))) return plain;
  onLoss(`ON DELETE ${key.onDelete} (${setColumns.join(", ")})`);
  return { ...plain, onDelete: undefined };
}

/**
 * Keeps the foreign keys that the target can have, each with its parent's columns spelt out. `outside` has the
 * target's own tables that keys refer to.
 */
export function fitForeignKeys(catalog: Catalog, outside: readonly Table[], dialect: Dialect, report: Report): Catalog {
  const isSameEngine = catalog.engine === dialect.engine;
  const parents = new Map([...outside, ...catalog.tables].map((table) => [tableKey(table), table]));
  const pairs: [child: Column, parent: Column][] = [];
  const fit = (table: Table, key: ForeignKey): ForeignKey[] => {
    const notCarried = (reason: string): never[] => {
      report.addNotCarried("foreign key", describeKey(table, key), reason);
      return [];
    };
    const parent = parents.get(tableKey(key.parent));
    const isLeftOut = catalog.leftOut?.some((name) => tableKey(name) === tableKey(key.parent));
    const mayDangle = isSameEngine && catalog.rowsWereHeld && dialect.keysMayDangle && !isLeftOut;
    if (!parent && mayDangle && key.parent.schema === undefined) return [{ ...key, isDangling: true }];
    if (!parent)
      return notCarried(`its parent ${quoted(qualifiedName(key.parent))} is neither in the run nor in the target`);
    const find = ({ columns }: Table, name: string): Column[] => columns.filter((column) => column.name === name);
    const own = key.columns.flatMap((name) => find(table, name));
    const primary = parent.primaryKey ?? parent.indexes?.filter(({ isPrimary }) => isPrimary).flatMap(columnsOfIndex);
    const theirs = (key.parentColumns.length > 0 ? key.parentColumns : (primary ?? [])).flatMap((name) =>
      find(parent, name),
    );
    const parentColumns = theirs.map(({ name }) => name);
    if (own.length !== theirs.length)
      return mayDangle ? [{ ...key, isDangling: true }] : notCarried("its parent lacks the columns that it names");
    if (isSameEngine) return [{ ...key, parentColumns }];
    if (key.hasPeriod) return notCarried(`${dialect.engine} has no key with a PERIOD`);
    if (key.notEnforced) return notCarried("the source does not enforce it");
    if (key.unchecked) return notCarried("the source never checked it against the older rows");
    const isUnique = uniqueKeys(parent).some(
      (names) => names.length === theirs.length && names.every((name) => parentColumns.includes(name)),
    );
    if (!isUnique) return notCarried("the columns that it refers to are not unique");
    if (!dialect.grammar.isLooselyTyped && own.some(({ type }, index) => type.kind !== theirs[index].type.kind))
      return notCarried("its columns are of another type than its parent's");
    pairs.push(...own.map((column, index): [Column, Column] => [column, theirs[index]]));
    return [{ ...key, parentColumns }];
  };
  const tables = catalog.tables.map((table) => ({
    ...table,
    foreignKeys: table.foreignKeys?.flatMap((key) => fit(table, key)),
  }));
  const widened = widenIntegers(pairs, dialect);
  const typed = tables.map((table) => ({
    ...table,
    columns: table.columns.map((column) => widened.get(column) ?? column),
  }));
  const fitted = dialect.fitKeys?.({ ...catalog, tables: typed }, outside, report) ?? typed;
  const keys = fitted.flatMap(({ foreignKeys = [] }) => foreignKeys);
  const referredKeys = (table: Table): (readonly string[])[] =>
    keys
      .filter(({ parent }) => parent.name === table.name && parent.schema === table.schema)
      .map(({ parentColumns }) => parentColumns);
  return { ...catalog, tables: fitted.map((table) => ({ ...table, referredKeys: referredKeys(table) })) };
}

/** Gives the two sides of each key one integer type, where the engine could not join them otherwise. */
function widenIntegers(pairs: readonly (readonly [Column, Column])[], dialect: Dialect): Map<Column, Column> {
  const widened = new Map<Column, Column>();
  const bitsOf = (column: Column): number => {
    const { type } = widened.get(column) ?? column;
    return type.kind === "integer" ? signedBits(type) : 0;
  };
  for (let changed = dialect.keysNeedEqualTypes; changed; ) {
    changed = false;
    for (const pair of pairs) {
      const [narrow, wide] = pair.toSorted((a, b) => bitsOf(a) - bitsOf(b));
      if (bitsOf(narrow) === bitsOf(wide)) continue;
      widened.set(narrow, { ...narrow, type: (widened.get(wide) ?? wide).type });
      changed = true;
    }
  }
  return widened;
}
