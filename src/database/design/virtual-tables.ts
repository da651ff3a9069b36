// A catalog has a virtual table twice: as its rows, and as an object with the tables that store it. Only its own engine
// can use the latter, and only whole.
import { quoted } from "../../base/error.js";
import { type Catalog, qualifiedName, type SchemaObject, type Table, tableKey } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import { mentions } from "../../table/select-catalog.js";

/** `make` the object over new storage, `refill` the storage of the target's own, load its `rows`, or take `nothing`. */
export type Way = "make" | "refill" | "rows" | "nothing";

export interface SettledCatalog {
  readonly catalog: Catalog;
  /** The keys of the tables that take the source's rows in place of their own, whatever the run does with others. */
  readonly refilled: ReadonlySet<string>;
}

/** A database that may have virtual tables already. */
export interface StorageTarget {
  readonly makesSchema: boolean;
  listObjects(): Promise<SchemaObject[]>;
  /** Undefined where it has something of that name which has to stay. `own` is its virtual table of that name. */
  wayInto(object: SchemaObject, own: SchemaObject | undefined): Promise<Way | undefined>;
}

/** Keeps of each virtual table what the target can use. `target` is absent where that starts empty. */
export async function settleStorage(
  catalog: Catalog,
  engine: string,
  report: Report,
  target?: StorageTarget,
): Promise<SettledCatalog> {
  const { objects = [] } = catalog;
  const stored = objects.filter(({ kind }) => kind === "virtual table");
  const refilled = new Set<string>();
  if (stored.length === 0 && !catalog.tables.some(({ storageOf }) => storageOf)) return { catalog, refilled };
  const isSameEngine = catalog.engine === engine;
  const existing = (isSameEngine && (await target?.listObjects())) || [];
  const [taken, made, unloaded] = [new Set<string>(), new Set<SchemaObject>(), new Set<string>()];
  const lost: SchemaObject[] = [];
  for (const object of stored) {
    const obstacle = isSameEngine ? obstacleTo(object, catalog, lost) : `${engine} has nothing just like it`;
    const own = existing.find(({ kind, name }) => kind === object.kind && name === object.name);
    const plainly = object.table && !(own && object.isDerived) ? "rows" : "nothing";
    const way = (obstacle === undefined && (target ? await target.wayInto(object, own) : "make")) || plainly;
    const storage = (object.storage ?? []).map((name) => tableKey({ name }));
    if (way === "make") made.add(object);
    if (way !== "rows" && object.table) unloaded.add(tableKey(object.table));
    if (way === "make" || way === "refill") for (const key of storage) taken.add(key);
    if (way === "refill") for (const key of storage) refilled.add(key);
    if (way === "make" || way === "refill") continue;
    if (!own) lost.push(object);
    const why = obstacle ?? "the target has a table of this name";
    if (way === "nothing") report.addNotCarried(object.kind, qualifiedName(object), why);
    else if (!own && target?.makesSchema !== false)
      report.addNotCarried(
        object.kind,
        qualifiedName(object),
        `its rows go into an ordinary table${isSameEngine ? `, because ${why}` : ""}`,
      );
  }
  const isLoaded = (table: Table): boolean =>
    table.storageOf ? taken.has(tableKey(table)) : !unloaded.has(tableKey(table));
  const settled = objects.flatMap((object): SchemaObject | [] => {
    if (stored.includes(object)) return made.has(object) ? { ...object, table: undefined } : [];
    // What is written for a virtual table would not work on an ordinary one.
    const used = lost.find(({ name }) => object.statements.some((sql) => mentions(sql, name)));
    if (!used || !isSameEngine) return object;
    return { ...object, statements: [], reason: `it uses the ${used.kind} ${quoted(used.name)}, which is not carried` };
  });
  return { catalog: { ...catalog, tables: catalog.tables.filter(isLoaded), objects: settled }, refilled };
}

function obstacleTo(object: SchemaObject, catalog: Catalog, lost: readonly SchemaObject[]): string | undefined {
  const { storage = [], statements } = object;
  const isPart = ({ name }: { readonly name: string }): boolean =>
    storage.includes(name) || statements.some((sql) => mentions(sql, name));
  const missing = [...(catalog.leftOut ?? []), ...lost].find(isPart);
  if (missing) return `it needs ${quoted(missing.name)}, which is not carried`;
  const parts = catalog.tables.filter((table) => isPart(table.sourceName ?? table));
  const changed = parts.find(
    ({ name, sourceName, isFiltered, columns }) =>
      sourceName ||
      isFiltered ||
      columns.some((column) =>
        storage.includes(name) || name === object.name
          ? column.isCast || column.sourceName !== undefined
          : column.sourceName !== undefined && mentions(statements.join(" "), column.sourceName),
      ),
  );
  if (changed) return `${quoted((changed.sourceName ?? changed).name)} is renamed, cast or filtered`;
  const absent = storage.find((name) => !parts.some((table) => table.name === name));
  return absent && `it needs ${quoted(absent)}, which is not carried`;
}
