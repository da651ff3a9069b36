// The parts of a catalog as a manifest has them. A property that is not named here is not read.

import { FRACTION_DIGITS } from "../../values/time-fields.js";
import { FRACTIONS, SEPARATORS, ZONES } from "../../values/time-spelling.js";
import {
  type Check,
  type Column,
  type ForeignKey,
  type Index,
  KEY_ACTIONS,
  KEY_TIMINGS,
  type ObjectName,
  type Privilege,
  type SchemaObject,
  type Table,
  type TableName,
} from "../catalog.js";
import type { ColumnType } from "../column-type.js";
import type { Json } from "./json-shape.js";

type Read<T> = (json: Json) => T;

const MOST_DIGITS = 1_000_000;

const text: Read<string> = (json) => json.string();
const integer: Read<string> = (json) =>
  /^-?\d{1,40}$/.test(json.string()) ? json.string() : json.refuse("an integer");
const optional =
  <T>(read: Read<T>): Read<T | undefined> =>
  (json) =>
    json.isAbsent ? undefined : read(json);
const list =
  <T>(read: Read<T>): Read<T[]> =>
  (json) =>
    json.items().map(read);
const oneOf =
  <const T>(choices: readonly T[]): Read<T> =>
  (json) =>
    json.oneOf(choices);
const note = optional(text);
const flag = optional((json) => json.boolean());
const texts = optional(list(text));

function shape<T>(properties: { readonly [K in keyof Required<T>]: Read<T[K]> }): Read<T> {
  return (json) => {
    const entries = Object.entries<Read<unknown>>(properties).map(([key, read]) => [key, read(json.get(key))]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  };
}

export const tableName = shape<TableName>({ name: text, schema: note });
const objectName = shape<ObjectName>({ kind: text, name: text, schema: note });
const needs = optional(list(objectName));

function columnType(type: Json, inArray = false): ColumnType {
  const kind = type.get("kind").string();
  const size = (key: string, most?: number): number | undefined => type.optional(key)?.count(most);
  switch (kind) {
    case "boolean":
    case "binary":
    case "date":
    case "duration":
    case "uuid":
    case "json":
      return { kind };
    case "integer":
      return { kind, bits: type.get("bits").count(128), unsigned: flag(type.get("unsigned")) };
    case "decimal":
      return { kind, precision: size("precision", MOST_DIGITS), scale: size("scale", MOST_DIGITS) };
    case "float":
      return { kind, bits: type.get("bits").oneOf([32, 64]) };
    case "text":
      return { kind, length: size("length") };
    case "time":
    case "timestamp":
    case "timestamptz":
      return { kind, precision: size("precision", FRACTION_DIGITS) };
    case "enum":
      return {
        kind,
        labels: list(text)(type.get("labels")),
        name: note(type.get("name")),
        schema: note(type.get("schema")),
      };
    case "array":
      return inArray
        ? type.refuse("a type of single values")
        : { kind, element: columnType(type.get("element"), true) };
    case "native":
      return { kind, engine: text(type.get("engine")), name: text(type.get("name")) };
    default:
      return type.get("kind").refuse("a type that rowhaul knows");
  }
}

export const columnDetails = shape<Omit<Column, "name">>({
  type: (json) => columnType(json),
  notNull: flag,
  notNullRule: optional(shape({ name: note, unchecked: flag, noInherit: flag, isLate: flag })),
  declared: optional(shape({ engine: text, type: text })),
  timeSpelling: optional(shape({ separator: oneOf(SEPARATORS), fraction: oneOf(FRACTIONS), zone: oneOf(ZONES) })),
  mayHaveZeroDates: flag,
  default: note,
  hasLateDefault: flag,
  ofDomain: optional(shape({ notNull: flag, default: flag })),
  generated: optional(
    shape({
      sql: text,
      stored: (json) => json.boolean(),
      varies: flag,
      hasNoValues: flag,
      fails: flag,
      needsApplication: flag,
    }),
  ),
  identity: optional(
    shape({
      next: integer,
      increment: optional(integer),
      always: flag,
      reusesNumbers: flag,
      own: optional(
        shape({
          name: note,
          start: integer,
          least: integer,
          most: integer,
          cache: integer,
          cycles: flag,
          last: integer,
          isUsed: flag,
        }),
      ),
    }),
  ),
  comment: note,
  collation: note,
  collationSchema: note,
  domain: note,
  onUpdate: note,
  invisible: flag,
  srid: optional((json) => json.count()),
  clauses: texts,
  sourceName: note,
  isCast: flag,
  hasRawText: flag,
  rawEncoding: note,
});

const index = shape<Index>({
  name: note,
  unique: flag,
  isConstraint: flag,
  isPrimary: flag,
  parts: list(
    shape({ column: note, sql: note, descending: flag, collation: note, prefix: optional((json) => json.count()) }),
  ),
  where: note,
  special: note,
  definition: note,
  statement: note,
  options: note,
  isLate: flag,
});

const foreignKey = shape<Omit<ForeignKey, "isDangling">>({
  name: note,
  columns: list(text),
  parent: tableName,
  parentColumns: list(text),
  onDelete: optional(oneOf(KEY_ACTIONS)),
  setColumns: texts,
  onUpdate: optional(oneOf(KEY_ACTIONS)),
  timing: optional(oneOf(KEY_TIMINGS)),
  matchFull: flag,
  unchecked: flag,
  notEnforced: flag,
  hasPeriod: flag,
});

export const tableDetails = shape<Omit<Table, "name" | "columns" | "primaryKey" | "referredKeys" | "counters">>({
  schema: note,
  primaryKeyName: note,
  primaryKeyParts: optional(
    list(shape({ descending: flag, collation: note, prefix: optional((json) => json.count()) })),
  ),
  indexes: optional(list(index)),
  checks: optional(
    list(
      shape<Check>({
        name: note,
        sql: text,
        scope: optional(oneOf(["own", "other"])),
        column: note,
        unchecked: flag,
        notEnforced: flag,
        noInherit: flag,
        isLate: flag,
      }),
    ),
  ),
  foreignKeys: optional(list(foreignKey)),
  comment: note,
  native: optional(
    shape({
      options: note,
      statements: texts,
      isPartitioned: flag,
      definition: note,
      clauses: texts,
      rowids: note,
      needsRowids: flag,
      counter: note,
      primaryKeyOptions: note,
      periods: optional(list(shape({ name: text, columns: list(text) }))),
      partitionIndexes: optional(list(shape({ of: text, sql: text }))),
      isUnlogged: flag,
      isOfExtension: flag,
      inherits: optional(
        shape({ parents: list(tableName), columns: list(text), notNulls: list(text), checks: list(text) }),
      ),
    }),
  ),
  needs,
  sourceName: optional(tableName),
  isFiltered: flag,
  storageOf: optional(tableName),
});

export const schemaObject = shape<SchemaObject>({
  kind: text,
  name: text,
  schema: note,
  statements: list(text),
  reason: note,
  fallback: optional(oneOf(["NOT VALID", "WITH NO DATA"])),
  needs,
  partOf: optional(objectName),
  isTuning: flag,
  early: flag,
  table: optional(tableName),
  implied: flag,
  setting: note,
  storage: texts,
  isDerived: flag,
  query: note,
  columns: texts,
});

export const privilege = shape<Privilege>({
  kind: oneOf(["owner", "grant"]),
  role: text,
  on: shape({ kind: text, name: text, schema: note, table: optional(tableName) }),
  statements: list(text),
});
