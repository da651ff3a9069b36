import { type Catalog, nameOnly, type Table, type TableName, tableKey } from "./catalog.js";

export interface Renaming {
  table(name: TableName): TableName;
  /** The new names of a table's columns, in order. */
  columns(table: Table): readonly string[];
}

/** Renames tables and columns, and keeps every key and index pointing at the same ones. SQL keeps the old names. */
export function renameCatalog(catalog: Catalog, renaming: Renaming): Catalog {
  const columnNames = new Map(
    catalog.tables.map((table) => {
      const names = renaming.columns(table);
      return [tableKey(table), new Map(table.columns.map(({ name }, index) => [name, names[index]]))];
    }),
  );
  const columnIn = (table: TableName) => (name: string) => columnNames.get(tableKey(table))?.get(name) ?? name;
  const tables = catalog.tables.map((table): Table => {
    const renamed = renaming.table(table);
    const own = columnIn(table);
    return {
      ...table,
      ...nameOnly(renamed),
      sourceName: table.sourceName ?? (tableKey(renamed) === tableKey(table) ? undefined : nameOnly(table)),
      columns: table.columns.map((column) =>
        own(column.name) === column.name
          ? column
          : { ...column, name: own(column.name), sourceName: column.sourceName ?? column.name },
      ),
      primaryKey: table.primaryKey?.map(own),
      indexes: table.indexes?.map((index) => ({
        ...index,
        parts: index.parts.map((part) => ({ ...part, column: part.column && own(part.column) })),
      })),
      foreignKeys: table.foreignKeys?.map((key) => ({
        ...key,
        columns: key.columns.map(own),
        setColumns: key.setColumns?.map(own),
        parent: nameOnly(renaming.table(key.parent)),
        parentColumns: key.parentColumns.map(columnIn(key.parent)),
      })),
    };
  });
  const objects = catalog.objects?.map((object) => ({
    ...object,
    table: object.table && nameOnly(renaming.table(object.table)),
  }));
  return { ...catalog, tables, objects };
}
