// Finds what is left behind by subtracting what is carried from all that the server's catalog has.
import type { SchemaObject } from "../../src/table/catalog.js";
import { FIRST_OID, idIn, idOf, own, RELATIONS } from "./object-sql.js";
import { type Queries, records } from "./queries.js";
import { IS_REGULAR_CHILD, SCHEMA, USER_SCHEMA } from "./table-queries.js";

/** Something that is not carried, and the id of what it belongs to. */
export type Finding = Pick<SchemaObject, "kind" | "name" | "schema" | "reason"> & { readonly of?: string };

/** Labels come with their enum. Large objects are counted, and default privileges are privileges. */
const ACCOUNTED_FOR = "'pg_enum', 'pg_largeobject_metadata', 'pg_default_acl'";
const CATALOGS = `
  SELECT c.relname FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = 'oid'
  WHERE c.relnamespace = 'pg_catalog'::regnamespace AND c.relkind = 'r' AND NOT c.relisshared
    AND has_column_privilege(c.oid, a.attnum, 'SELECT') AND c.relname NOT IN (${ACCOUNTED_FOR})`;

/** What the server derives from something else without a record of that in pg_depend. */
const DERIVED: Record<string, string | undefined> = {
  pg_class: "relnamespace = 'pg_toast'::regnamespace",
  pg_constraint: "conparentid <> 0 OR coninhcount > 0 AND (SELECT relispartition FROM pg_class WHERE oid = conrelid)",
  pg_attrdef: "(SELECT relispartition FROM pg_class WHERE oid = adrelid)",
  pg_collation: "collnamespace = 'pg_catalog'::regnamespace",
  pg_namespace: `NOT ${USER_SCHEMA} OR nspname IN ('public', current_schema())`,
  pg_extension: "extname = 'plpgsql'",
};

/** The id of everything that a user has made and that stands by itself. */
export async function listIds(session: Queries): Promise<string[]> {
  const catalogs = (await session.run(CATALOGS)).rows.map(([name]) => name ?? "");
  const readable = catalogs.map(
    (name) =>
      `SELECT tableoid, oid FROM ${name} WHERE oid >= ${FIRST_OID} AND (${DERIVED[name] ?? "false"}) IS NOT TRUE`,
  );
  // pg_depend also tells of the catalogs that the user may not read.
  const others = `SELECT classid, objid FROM pg_depend WHERE objid >= ${FIRST_OID}
    AND classid::regclass::text NOT IN (${catalogs.map((name) => `'${name}'`)}, ${ACCOUNTED_FOR}, 'pg_largeobject')`;
  const sql = `SELECT ${idIn("catalog", "oid")} FROM (${[...readable, others].join(" UNION ALL ")}) found(catalog, oid)
    WHERE NOT EXISTS (SELECT 1 FROM pg_depend WHERE (classid, objid, objsubid) = (found.catalog, found.oid, 0) AND deptype IN ('e', 'i', 'P'))`;
  return [...new Set((await session.run(sql)).rows.map(([id]) => id ?? ""))];
}

/** The address of an object in a schema starts with the schema. */
const NAMES = `
  SELECT id AS of, regexp_replace(o.type, '^(table|domain) | value$', '') AS kind, ${SCHEMA} AS schema,
    CASE WHEN o.name IS NOT NULL THEN (parse_ident(o.name))[1] WHEN n.oid IS NULL THEN o.identity ELSE array_to_string(a.object_names[2:], '.') || coalesce('(' || nullif(array_to_string(a.object_args, ', '), '') || ')', '') END AS name
  FROM json_array_elements_text($1) id, LATERAL (SELECT split_part(id, '/', 1)::regclass AS catalog, split_part(id, '/', 2)::oid AS oid) found
    CROSS JOIN pg_identify_object(catalog, found.oid, 0) o CROSS JOIN pg_identify_object_as_address(catalog, found.oid, 0) a
    LEFT JOIN pg_namespace n ON n.nspname = CASE WHEN o.name IS NOT NULL THEN (parse_ident(o.schema))[1] WHEN cardinality(a.object_names) > 1 THEN a.object_names[1] END
  WHERE coalesce(o.schema, n.nspname, '') !~ '^pg_(temp|toast)' AND o.identity !~ '(^|[ (,])pg_temp(_[0-9]+){0,1}[.]'`;

/** The server's own names for some ids. Temporary things are left out. */
export async function identify(session: Queries, ids: readonly string[]): Promise<(Finding & { of: string })[]> {
  return ids.length > 0 ? withoutNulls(await records(session, NAMES, JSON.stringify(ids))) : [];
}

const ofRelation = (what: string, reason: string, from: string): string =>
  `SELECT 'property', c.relname || ': ' || ${what}, ${SCHEMA}, ${idOf("pg_class", "c.oid")}, '${reason}' FROM ${RELATIONS} ${from} AND ${own("pg_class", "c.oid", "'e'")}`;
const ofDatabase = (kind: string, name: string, reason: string, from: string): string =>
  `SELECT '${kind}', ${name}, NULL, NULL, '${reason}' FROM ${from}`;
const HERE = "pg_database b WHERE b.datname = current_database()";
const NOT_SET = "rowhaul does not change the database itself";
const namesOf = (oid: string): string =>
  `ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = ${oid} AND attnum > 0 AND NOT attisdropped ORDER BY attnum)`;

/** What has no OID of its own, or is in a catalog that all databases share. A setting's value may be a secret. */
const PROPERTIES = `SELECT * FROM (${[
  ofRelation(
    "format('TABLESPACE %I', s.spcname)",
    "it goes into the default tablespace",
    "JOIN pg_tablespace s ON s.oid = c.reltablespace WHERE true",
  ),
  ofRelation(
    "format('USING %I', m.amname)",
    "it gets the default access method",
    "JOIN pg_am m ON m.oid = c.relam WHERE m.amtype = 't' AND m.amname <> 'heap'",
  ),
  ofRelation(
    "'order of columns'",
    "a partition gets the order of its table",
    `WHERE c.relispartition AND c.relkind IN ('r', 'p') AND ${namesOf("c.oid")} <> ${namesOf("pg_partition_root(c.oid)")}`,
  ),
  ofRelation(
    "'inherited columns'",
    "it inherits as before, but keeps a column or a check that its parent drops",
    `WHERE c.relkind = 'r' AND NOT c.relispartition AND EXISTS (SELECT 1 FROM pg_attribute WHERE attrelid = c.oid AND NOT attislocal) AND NOT ${IS_REGULAR_CHILD}`,
  ),
  ofRelation(
    "'identity'",
    "only the table at the top keeps its identity",
    `WHERE c.relispartition AND EXISTS (
    SELECT 1 FROM pg_depend d JOIN pg_sequence s ON s.seqrelid = d.objid WHERE (d.classid, d.refobjid, d.deptype) = (c.tableoid, c.oid, 'i'))`,
  ),
  ofRelation(
    "'storage parameters'",
    "they cannot be set on the key of a partitioned table",
    `WHERE c.relkind = 'I' AND c.reloptions IS NOT NULL
    AND EXISTS (SELECT 1 FROM pg_constraint WHERE conindid = c.oid AND contype IN ('p', 'u'))`,
  ),
  ofRelation(
    "'disabled triggers of keys'",
    "its keys are enforced again",
    "WHERE EXISTS (SELECT 1 FROM pg_trigger WHERE tgrelid = c.oid AND tgisinternal AND tgconstraint <> 0 AND tgenabled <> 'O')",
  ),
  ofRelation(
    "'DEPENDS ON EXTENSION'",
    "it outlives the extension",
    "WHERE EXISTS (SELECT 1 FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'x'))",
  ),
  `SELECT 'property', (pg_identify_object(classid, objid, 0)).identity || ': DEPENDS ON EXTENSION', NULL, ${idIn("classid", "objid")}, 'it outlives the extension'
    FROM pg_depend WHERE deptype = 'x' AND classid <> 'pg_class'::regclass`,
  `SELECT 'security label', (pg_identify_object(classoid, objoid, objsubid)).identity, NULL, ${idIn("classoid", "objoid")}, NULL FROM pg_seclabel`,
  ofDatabase(
    "text search mapping",
    "mapcfg::regconfig::text",
    "it changes a configuration that comes with the server",
    `pg_ts_config_map WHERE mapcfg < ${FIRST_OID} AND mapdict >= ${FIRST_OID} GROUP BY mapcfg`,
  ),
  ofDatabase(
    "large objects",
    "'pg_largeobject'",
    "only the numbers that refer to them are in tables",
    "(SELECT FROM pg_largeobject_metadata LIMIT 1) found",
  ),
  ofDatabase(
    "subscription",
    "subname",
    "it would start to copy from its publisher",
    `pg_subscription, ${HERE} AND subdbid = b.oid`,
  ),
  ofDatabase(
    "database setting",
    "concat(split_part(setting, '=', 1), ' for ' || nullif(setrole, 0)::regrole)",
    NOT_SET,
    `pg_db_role_setting, unnest(setconfig) setting, ${HERE} AND setdatabase = b.oid`,
  ),
  ofDatabase("database setting", "'CONNECTION LIMIT'", NOT_SET, `${HERE} AND b.datconnlimit >= 0`),
  ofDatabase(
    "comment",
    "format('DATABASE %I', b.datname)",
    NOT_SET,
    `${HERE} AND b.oid >= ${FIRST_OID} AND shobj_description(b.oid, 'pg_database') IS NOT NULL`,
  ),
].join(" UNION ALL ")}) found(kind, name, schema, of, reason)`;

export async function listProperties(session: Queries): Promise<Finding[]> {
  return withoutNulls(await records(session, PROPERTIES));
}

const localeOf = (
  database: string,
): string => `format('the encoding %s and the locale %s', pg_encoding_to_char(${database}.encoding),
  coalesce(to_jsonb(${database}) ->> 'datlocale', to_jsonb(${database}) ->> 'daticulocale', ${database}.datcollate))`;

/** The database's encoding and locale, if a new database on its server would have others. */
export async function unusualLocale(session: Queries): Promise<string | undefined> {
  const sql = `SELECT ${localeOf("b")} FROM pg_database t, ${HERE} AND t.datname = 'template1' AND ${localeOf("b")} <> ${localeOf("t")}`;
  return (await session.run(sql)).rows[0]?.[0] ?? undefined;
}

function withoutNulls<Row extends object>(rows: Row[]): Row[] {
  return rows.map((row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)) as Row);
}
