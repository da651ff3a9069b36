import { type Catalog, type Table, tableKey } from "../table/catalog.js";
import type { TableRead } from "../table/source.js";
import type { Stage } from "./stage.js";

/** The catalogs of one attempt as each stage leaves them. A sink knows a catalog by its identity, so each is made once. */
export class StagedCatalogs {
  private readonly known = new Map<Catalog, { readonly all: Catalog[]; readonly positions: Map<string, number> }>();

  constructor(private readonly stages: readonly Stage[]) {}

  /** As the sink sees it. */
  last(catalog: Catalog): Catalog {
    return this.of(catalog).all[this.stages.length];
  }

  /** A table before each stage, and after the last. */
  tablesOf({ table, catalog }: TableRead): Table[] {
    const known = catalog && this.of(catalog);
    const position = known?.positions.get(tableKey(table));
    const all = known && position !== undefined ? known.all : this.through({ tables: [table] });
    return all.map(({ tables }) => tables[position ?? 0]);
  }

  private of(catalog: Catalog): { readonly all: Catalog[]; readonly positions: Map<string, number> } {
    const found = this.known.get(catalog) ?? {
      all: this.through(catalog),
      positions: new Map(catalog.tables.map((table, position) => [tableKey(table), position])),
    };
    this.known.set(catalog, found);
    return found;
  }

  private through(catalog: Catalog): Catalog[] {
    const all = [catalog];
    for (const [index, stage] of this.stages.entries()) all.push(stage.catalog?.(all[index]) ?? all[index]);
    return all;
  }
}
