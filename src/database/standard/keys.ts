// The foreign keys of an engine whose DDL is close to the standard's.
import { type ForeignKey, type Table, tableKey, uniqueKeys } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import { describeKey } from "../design/fit-catalog.js";
import type { Dialect } from "../dialect.js";

/** What an engine has to know to fit the keys of another engine's tables. */
export interface KeyContext {
  readonly dialect: Dialect;
  /** The target's own tables that keys refer to. */
  readonly outside: readonly Table[];
  readonly report: Report;
}

/** Lists each key's columns as its parent's key does, which is how some engines find that key. */
export function inParentsOrder(tables: readonly Table[], outside: readonly Table[]): Table[] {
  const parents = new Map([...outside, ...tables].map((table) => [tableKey(table), uniqueKeys(table)]));
  const ordered = (key: ForeignKey): ForeignKey => {
    const { columns, parentColumns } = key;
    const order = parents
      .get(tableKey(key.parent))
      ?.find((names) => names.length === columns.length && parentColumns.every((name) => names.includes(name)));
    return order
      ? { ...key, parentColumns: order, columns: order.map((name) => columns[parentColumns.indexOf(name)]) }
      : key;
  };
  return tables.map((table) => ({ ...table, foreignKeys: table.foreignKeys?.map(ordered) }));
}

/** Leaves out the foreign keys that have an obstacle, in words that follow the engine's name. */
export function withoutForeignKeys(
  tables: readonly Table[],
  { dialect, report }: KeyContext,
  obstacleTo: (key: ForeignKey, parent: Table) => string | undefined,
): Table[] {
  const parents = new Map(tables.map((table) => [tableKey(table), table]));
  return tables.map((table) => ({
    ...table,
    foreignKeys: table.foreignKeys?.filter((key) => {
      const parent = parents.get(tableKey(key.parent));
      const obstacle = parent && obstacleTo(key, parent);
      if (obstacle) report.addNotCarried("foreign key", describeKey(table, key), `${dialect.engine} ${obstacle}`);
      return !obstacle;
    }),
  }));
}
