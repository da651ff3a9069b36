import { RowhaulError } from "../../base/error.js";
import type { Catalog, Table } from "../catalog.js";
import { columnDetails, privilege, schemaObject, tableDetails, tableName } from "./catalog-shapes.js";
import type { Json } from "./json-shape.js";
import { FORMAT_VERSION } from "./manifest-writer.js";

export interface Resource {
  readonly table: Table;
  readonly encoding: string;
}

export interface Manifest {
  readonly catalog: Catalog;
  /** Whether text that starts like a formula has an apostrophe before it. */
  readonly isSpreadsheet: boolean;
  /** By the path of each table's file. */
  readonly resources: ReadonlyMap<string, Resource>;
}

/** Undefined for a Data Package of another tool. */
export function readManifest(manifest: Json): Manifest | undefined {
  const own = manifest.optional("rowhaul");
  if (!own) return undefined;
  const version = own.get("formatVersion").count();
  if (version !== FORMAT_VERSION) {
    const problem = `the snapshot has format ${version}, and this rowhaul reads format ${FORMAT_VERSION}`;
    throw new RowhaulError("UNSUPPORTED", problem, "Upgrade rowhaul.");
  }
  const resources = new Map<string, Resource>();
  for (const resource of manifest.get("resources").items()) {
    const path = resource.get("path");
    if (resources.has(path.string())) path.refuse("a file of its own");
    resources.set(path.string(), { table: readTable(resource), encoding: resource.get("encoding").string() });
  }
  const tables = [...resources.values()].map(({ table }) => table);
  const [objects, leftOut] = [
    own.optional("objects")?.items().map(schemaObject),
    own.optional("leftOut")?.items().map(tableName),
  ];
  return {
    resources,
    isSpreadsheet: own.optional("spreadsheet")?.boolean() ?? false,
    catalog: {
      engine: own.optional("engine")?.string(),
      server: own.optional("server")?.string(),
      tables,
      objects,
      privileges: own.optional("privileges")?.items().map(privilege),
      leftOut,
      rowsWereHeld: true,
    },
  };
}

function readTable(resource: Json): Table {
  const own = resource.get("rowhaul");
  const schema = resource.get("schema");
  const columns = schema
    .get("fields")
    .items()
    .map((field) => ({ name: field.get("name").string(), ...columnDetails(field.get("rowhaul")) }));
  const primaryKey = schema
    .optional("primaryKey")
    ?.items()
    .map((part) => part.oneOf(columns.map(({ name }) => name)));
  return { name: own.get("table").string(), columns, primaryKey, ...tableDetails(own) };
}
