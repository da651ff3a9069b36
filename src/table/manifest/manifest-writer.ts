import { type Catalog, type Column, type ForeignKey, qualifiedName, tableKey } from "../catalog.js";
import type { TypeKind } from "../column-type.js";
import { packageNames } from "./entry-names.js";

export const MANIFEST_NAME = "datapackage.json";
export const FORMAT_VERSION = 1;

/**
 * The nearest Table Schema type that accepts the canonical text. A `number` spells infinity INF, and the manifest is
 * written before any row is seen, so a type that has infinities is not one.
 */
const FIELD_TYPES: Record<TypeKind, { readonly type: string; readonly format?: string }> = {
  boolean: { type: "boolean" },
  integer: { type: "integer" },
  decimal: { type: "number" },
  float: { type: "any" },
  text: { type: "string" },
  binary: { type: "string" },
  date: { type: "date" },
  time: { type: "time", format: "any" },
  timestamp: { type: "datetime", format: "any" },
  timestamptz: { type: "datetime", format: "any" },
  duration: { type: "duration" },
  uuid: { type: "string", format: "uuid" },
  json: { type: "any" },
  enum: { type: "string" },
  array: { type: "array" },
  native: { type: "string" },
};

/** A Frictionless Tabular Data Package. `paths` has the file of each table. */
export function describePackage(
  { engine, server, tables, objects, privileges, leftOut }: Catalog,
  paths: readonly string[],
  {
    encoding,
    isSpreadsheet,
    series,
  }: { readonly encoding: string; readonly isSpreadsheet: boolean; readonly series?: string },
): object {
  const names = packageNames(tables.map(qualifiedName));
  const resourceNames = new Map(tables.map((table, index) => [tableKey(table), names[index]]));
  return {
    profile: "tabular-data-package",
    created: new Date().toISOString(),
    rowhaul: {
      formatVersion: FORMAT_VERSION,
      engine,
      server,
      series,
      objects,
      privileges,
      leftOut,
      spreadsheet: isSpreadsheet || undefined,
    },
    resources: tables.map(({ name, columns, primaryKey, ...details }, index) => ({
      profile: "tabular-data-resource",
      name: names[index],
      path: paths[index],
      format: "csv",
      mediatype: "text/csv",
      encoding,
      dialect: {
        delimiter: ",",
        lineTerminator: "\n",
        quoteChar: '"',
        doubleQuote: true,
        skipInitialSpace: false,
        header: true,
      },
      schema: {
        fields: columns.map(describeField),
        primaryKey,
        foreignKeys: describeKeys(details.foreignKeys, names[index], resourceNames),
      },
      rowhaul: { table: name, ...details },
    })),
  };
}

function describeField({ name, ...details }: Column): object {
  const { type, notNull, comment } = details;
  const field = FIELD_TYPES[type.kind === "decimal" && type.precision === undefined ? "float" : type.kind];
  // Table Schema takes the empty string for a missing value, so `required` would be false of a text that may be empty.
  const required = notNull && field.type !== "string";
  return {
    name,
    ...field,
    description: comment,
    constraints: required ? { required } : undefined,
    rowhaul: details,
  };
}

function describeKeys(
  keys: readonly ForeignKey[] = [],
  own: string,
  resourceNames: ReadonlyMap<string, string>,
): object[] | undefined {
  const described = keys.flatMap(({ columns, parent, parentColumns, unchecked, hasPeriod }) => {
    const resource = resourceNames.get(tableKey(parent));
    // Table Schema's key says that every row has an equal one in the parent.
    return resource && parentColumns.length > 0 && !unchecked && !hasPeriod
      ? { fields: columns, reference: { resource: resource === own ? "" : resource, fields: parentColumns } }
      : [];
  });
  return described.length > 0 ? described : undefined;
}
