// Sources that leave it to a target's table to name or to type their columns.
import type { Column, Table } from "../../table/catalog.js";
import type { TableRead } from "../../table/source.js";

/** The table of a source whose columns go by position, with the names of `columns`. Any other stays as it is. */
export function namedLike(table: Table, { needsTable, csv }: TableRead, columns: readonly Column[]): Table {
  const isUnnamed = ({ name }: Column): boolean =>
    /^column\d+$/.test(name) && !columns.some((other) => other.name === name);
  const isPositional = (needsTable || csv?.header === false) && table.columns.every(isUnnamed);
  if (!isPositional || table.columns.length !== columns.length) return table;
  return { ...table, columns: table.columns.map((column, index) => ({ ...column, name: columns[index].name })) };
}
