// What the queries that list objects have in common.
import type { SchemaObject } from "../../src/table/catalog.js";
import { SCHEMA, USER_SCHEMA } from "./table-queries.js";

/** The least OID of what a user can have made. */
export const FIRST_OID = 16_384;

/** An OID is unique only in its own catalog, so an id names both. */
export const idOf = (catalog: string, oid: string): string => `'${catalog}/' || ${oid}`;
/** Likewise, where the catalog is a value. */
export const idIn = (catalog: string, oid: string): string => `${catalog}::regclass::text || '/' || ${oid}`;

export interface ObjectRow extends SchemaObject {
  /** The row of the server's catalog that it makes. A property of something else has none. */
  readonly id?: string;
  /** Other rows that it makes. */
  readonly alsoMakes?: readonly string[];
  /** The id of the table or object that it goes with. */
  readonly of?: string;
  /** What it needs and the server does not record. */
  readonly after?: readonly string[];
  /** As COMMENT ON names it. */
  readonly ref?: string;
  /** Of a domain's check: how it stands inside CREATE DOMAIN. */
  readonly clause?: string;
}

/** Each is SQL. A statement that is NULL is left out. */
type ObjectSql = { readonly [K in keyof ObjectRow as K extends "statements" ? never : K]?: string } & {
  /** A list, or an array in SQL. */
  readonly statements: readonly string[] | string;
  /** It has the schema as `n`, unless `schema` is given. */
  readonly from: string;
  readonly when?: string;
};

export interface ObjectQuery {
  readonly sql: string;
  /** Which of `CONTENTS` a database must have for the query to be worth planning, which takes longer than running it. */
  readonly when?: string;
}

/** The catalogs that have rows of users, the kinds of their types and relations, and whether there are partitions or heirs. */
export const CONTENTS = `SELECT classid::regclass::text FROM pg_depend WHERE objid >= ${FIRST_OID}
  UNION SELECT 'type ' || typtype::text FROM pg_type WHERE oid >= ${FIRST_OID}
  UNION SELECT 'relation ' || relkind::text FROM pg_class WHERE oid >= ${FIRST_OID}
  UNION SELECT 'child' FROM pg_inherits`;

/** The server locks a table or a view to print a definition of it, so those in the list `unwanted` get a blank one. */
export const ifWanted = (id: string, sql: string, blank = "NULL"): string =>
  `CASE WHEN (${id}) IN (TABLE unwanted) THEN ${blank} ELSE ${sql} END`;

export function select({ statements, from, when, schema = SCHEMA, ...rest }: ObjectSql): ObjectQuery {
  const array = typeof statements === "string" ? statements : `ARRAY[${statements}]::text[]`;
  const holder = rest.of ?? rest.id ?? "''";
  const all = {
    ...rest,
    ...(rest.query && { query: ifWanted(holder, rest.query, "''") }),
    schema,
    statements: ifWanted(holder, `array_remove(${array}, NULL)`, "ARRAY['']"),
  };
  const pairs = Object.entries(all).map(([key, sql]) => `'${key}', ${sql}`);
  return { sql: `SELECT json_strip_nulls(json_build_object(${pairs})) AS object FROM ${from}`, when };
}

/** The columns of a partition key are internal to their own table, which does not make the table so. */
export const isFree = (catalog: string, oid: string, kinds = "'e', 'i'"): string =>
  `${oid} >= ${FIRST_OID} AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = '${catalog}'::regclass AND objid = ${oid} AND objsubid = 0 AND deptype IN (${kinds}))`;
/** Whether a user has made it, rather than the server or an extension. */
export const own = (catalog: string, oid: string, kinds?: string): string =>
  `${USER_SCHEMA} AND ${isFree(catalog, oid, kinds)}`;

/** The rows `x` of a catalog that a user has made, each with its schema. */
export const ownRows = (catalog: string, prefix: string): string =>
  `${catalog} x JOIN pg_namespace n ON n.oid = x.${prefix}namespace WHERE ${own(catalog, "x.oid")}`;

/** A name with its schema, unless that is the default one. */
export const inSchema = (namespace: string, name: string): string =>
  `concat((SELECT quote_ident(nspname) || '.' FROM pg_namespace WHERE oid = ${namespace} AND nspname IS DISTINCT FROM current_schema()), ${name})`;

export const nameOf = (catalog: string, prefix: string, oid: string): string =>
  `(SELECT ${inSchema(`named.${prefix}namespace`, `quote_ident(named.${prefix}name)`)} FROM ${catalog} named WHERE named.oid = ${oid})`;

/** A column that only later versions have. */
export const newer = (row: string, column: string): string => `(to_jsonb(${row}) ->> '${column}')`;

export const columnsOf = (oid: string, what: string): string =>
  `ARRAY(SELECT ${what} FROM pg_attribute WHERE attrelid = ${oid} AND attnum > 0 AND NOT attisdropped ORDER BY attnum)`;

export const RELATIONS = "pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace";
export const RELATION_KIND =
  "CASE c.relkind WHEN 'v' THEN 'VIEW' WHEN 'm' THEN 'MATERIALIZED VIEW' WHEN 'S' THEN 'SEQUENCE' WHEN 'i' THEN 'INDEX' WHEN 'I' THEN 'INDEX' ELSE 'TABLE' END";
