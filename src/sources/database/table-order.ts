import { type Table, type TableName, tableKey } from "../../table/catalog.js";

/** The order in which a target that checks each row at once can take tables. It keeps the given order where it can. */
export function parentsFirst<Item extends { readonly table: Table }>(items: readonly Item[]): Item[] {
  // A key can wait for its parent, but a table cannot be made without those that it needs.
  const byKeys = sorted(items, ({ foreignKeys = [] }) => foreignKeys.map(({ parent }) => parent));
  return sorted(byKeys, ({ needs = [] }) => needs.filter(({ kind }) => kind === "table"));
}

function sorted<Item extends { readonly table: Table }>(
  items: readonly Item[],
  earlier: (table: Table) => TableName[],
): Item[] {
  const unvisited = new Map(items.map((item) => [tableKey(item.table), item]));
  const ordered: Item[] = [];
  for (const first of items) {
    const path = unvisited.delete(tableKey(first.table)) ? [first] : [];
    for (let item = path.at(-1); item; item = path.at(-1)) {
      const parent = earlier(item.table)
        .map((name) => unvisited.get(tableKey(name)))
        .find(Boolean);
      if (parent) unvisited.delete(tableKey(parent.table));
      if (parent) path.push(parent);
      else ordered.push(...path.splice(-1));
    }
  }
  return ordered;
}
