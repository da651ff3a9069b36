import type { SchemaObject } from "../../src/table/catalog.js";
import { type Queries, records } from "./queries.js";
import { nextValueOf } from "./table-details.js";
import { SCHEMA, USER_SCHEMA } from "./table-queries.js";

/** The columns of a partition key are internal to their own table, which does not make the table so. */
const own = (catalog: string, oid: string): string =>
  `${USER_SCHEMA} AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = '${catalog}'::regclass AND objid = ${oid} AND objsubid = 0 AND deptype IN ('e', 'i'))`;
const RELATIONS = `pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace`;
const TYPES = `pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE ${own("pg_type", "t.oid")}`;
const ROUTINES = `pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace WHERE ${own("pg_proc", "p.oid")}`;
const SIGNATURE = "format('%s(%s)', p.proname, pg_get_function_identity_arguments(p.oid))";
/** A partition's things go with the table that its rows are read through. */
const OWNER = `(SELECT json_build_object('name', r.relname, 'schema', nullif(s.nspname, current_schema()))
  FROM pg_class r JOIN pg_namespace s ON s.oid = r.relnamespace WHERE r.oid = coalesce(pg_partition_root(c.oid), c.oid) AND r.relkind IN ('r', 'p'))`;
const COLUMNS = (oid: string, what: string): string =>
  `ARRAY(SELECT ${what} FROM pg_attribute WHERE attrelid = ${oid} AND attnum > 0 AND NOT attisdropped ORDER BY attnum)`;
const COLLATE = (oid: string): string =>
  `(SELECT concat(' COLLATE ', CASE WHEN NOT pg_collation_is_visible(oid) THEN collnamespace::regnamespace || '.' END, quote_ident(collname))
    FROM pg_collation WHERE oid = ${oid} AND collname <> 'default')`;
const COMMENT = (what: string, name: string, oid: string, catalog: string): string =>
  `'COMMENT ON ' || ${what} || ' ' || ${name} || ' IS ' || quote_literal(obj_description(${oid}, '${catalog}'))`;

const select = (kind: string, name: string, statements: string[], more: string, from: string): string =>
  `SELECT json_strip_nulls(json_build_object('kind', ${kind}, 'name', ${name}, 'schema', ${SCHEMA},
     'statements', array_remove(ARRAY[${statements}]::text[], NULL)${more && `, ${more}`})) AS object FROM ${from}`;
const EARLY = "'early', true";
const OF_TABLE = `'table', ${OWNER}`;
const SWITCH_TRIGGER = `format('ALTER TABLE %s %s TRIGGER %I', c.oid::regclass,
  CASE g.tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'A' THEN 'ENABLE ALWAYS' WHEN 'R' THEN 'ENABLE REPLICA' ELSE 'ENABLE' END, g.tgname)`;
const VIEW_KIND = "CASE c.relkind WHEN 'v' THEN 'view' ELSE 'materialized view' END";

/** In an order that mostly works. One that has no statement is only reported. */
const QUERIES = [
  select(
    "'extension'",
    "e.extname",
    [
      `format('CREATE EXTENSION IF NOT EXISTS %I', e.extname) || coalesce(' SCHEMA ' || quote_ident(${SCHEMA}), '') || ' CASCADE'`,
    ],
    EARLY,
    "pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace WHERE e.extname <> 'plpgsql'",
  ),
  select(
    "'collation'",
    "o.collname",
    [
      `format('CREATE COLLATION %s (provider = %s, %s, deterministic = %s%s)',
      concat(quote_ident(${SCHEMA}) || '.', quote_ident(o.collname)), CASE o.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
      CASE WHEN o.collprovider = 'c' AND o.collcollate <> o.collctype THEN format('lc_collate = %L, lc_ctype = %L', o.collcollate, o.collctype)
        ELSE format('locale = %L', coalesce(to_json(o) ->> 'colllocale', to_json(o) ->> 'colliculocale', o.collcollate)) END,
      o.collisdeterministic::text, ', rules = ' || quote_literal(to_json(o) ->> 'collicurules'))`,
    ],
    EARLY,
    `pg_collation o JOIN pg_namespace n ON n.oid = o.collnamespace WHERE ${own("pg_collation", "o.oid")}`,
  ),
  select(
    "'type'",
    "t.typname",
    [
      `format('CREATE TYPE %s AS ENUM (%s)', t.oid::regtype,
      (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid))`,
    ],
    `${EARLY}, 'implied', true`,
    `${TYPES} AND t.typtype = 'e'`,
  ),
  select(
    "'domain'",
    "t.typname",
    [
      `concat(format('CREATE DOMAIN %s AS %s', t.oid::regtype, format_type(t.typbasetype, t.typtypmod)),
      ${COLLATE("t.typcollation")}, ' DEFAULT ' || pg_get_expr(t.typdefaultbin, 0),
      (SELECT ' CONSTRAINT ' || quote_ident(conname) FROM pg_constraint WHERE contypid = t.oid AND contype = 'n' AND conname <> t.typname || '_not_null' LIMIT 1),
      CASE WHEN t.typnotnull THEN ' NOT NULL' END,
      (SELECT string_agg(format(' CONSTRAINT %I CHECK (%s)', conname, pg_get_expr(conbin, 0)), '' ORDER BY conname) FROM pg_constraint WHERE contypid = t.oid AND contype = 'c' AND convalidated))`,
    ],
    `${EARLY}, 'implied', true`,
    `${TYPES} AND t.typtype = 'd'`,
  ),
  select(
    "'check'",
    "t.typname || '.' || k.conname",
    [],
    "",
    `pg_constraint k, ${TYPES} AND k.contypid = t.oid AND NOT k.convalidated`,
  ),
  select(
    "'type'",
    "t.typname",
    [
      `format('CREATE TYPE %s AS (%s)', t.oid::regtype, array_to_string(${COLUMNS("t.typrelid", `format('%I %s%s', attname, format_type(atttypid, atttypmod), ${COLLATE("attcollation")})`)}, ', '))`,
    ],
    EARLY,
    `${TYPES} AND t.typtype = 'c'`,
  ),
  select(
    "'type'",
    "t.typname",
    [
      `(SELECT format('CREATE TYPE %s AS RANGE (subtype = %s%s%s%s%s)', t.oid::regtype, rngsubtype::regtype,
      ', collation =' || substr(${COLLATE("rngcollation")}, 9), ', subtype_diff = ' || nullif(rngsubdiff::oid, 0)::regproc,
      (SELECT format(', subtype_opclass = %s.%I', opcnamespace::regnamespace, opcname) FROM pg_opclass WHERE oid = rngsubopc AND NOT opcdefault),
      (SELECT ', multirange_type_name = ' || m.oid::regtype FROM pg_type m WHERE m.oid = (to_json(r) ->> 'rngmultitypid')::oid
        AND m.typname NOT IN (t.typname || '_multirange', regexp_replace(t.typname, 'range', 'multirange'))))
      FROM pg_range r WHERE rngtypid = t.oid AND rngcanonical = 0)`,
    ],
    EARLY,
    `${TYPES} AND t.typtype IN ('r', 'b')`,
  ),
  select(
    "'sequence'",
    "c.relname",
    [
      `format('CREATE SEQUENCE %s AS %s INCREMENT BY %s MINVALUE %s MAXVALUE %s START WITH %s CACHE %s%s', c.oid::regclass, s.seqtypid::regtype,
      s.seqincrement, s.seqmin, s.seqmax, s.seqstart, s.seqcache, CASE WHEN s.seqcycle THEN ' CYCLE' END)`,
    ],
    `${EARLY}, 'counter', json_build_array(c.oid::regclass::text, s.seqincrement::text, s.seqmin::text, s.seqmax::text),
     'isReadable', has_sequence_privilege(c.oid, 'SELECT'), 'implied', EXISTS (SELECT 1 FROM pg_depend WHERE refobjid = c.oid AND classid = 'pg_attrdef'::regclass)`,
    `${RELATIONS} JOIN pg_sequence s ON s.seqrelid = c.oid WHERE ${own("pg_class", "c.oid")}`,
  ),
  select(
    "CASE p.prokind WHEN 'p' THEN 'procedure' ELSE 'function' END",
    SIGNATURE,
    [
      'regexp_replace(pg_get_functiondef(p.oid), \'^(CREATE OR REPLACE \\w+) ("([^"]|"")*"|[^.]*)\\.\', \'\\1 \' || coalesce(replace(quote_ident(' +
        SCHEMA +
        "), '\\', '\\\\') || '.', ''))",
      COMMENT("'ROUTINE'", "p.oid::regprocedure", "p.oid", "pg_proc"),
    ],
    EARLY,
    `${ROUTINES} AND p.prokind <> 'a'`,
  ),
  select(
    "'aggregate'",
    SIGNATURE,
    [
      `(SELECT concat(format('CREATE OR REPLACE AGGREGATE %s (SFUNC = %s, STYPE = %s', p.oid::regprocedure, a.aggtransfn, a.aggtranstype::regtype),
      ', FINALFUNC = ' || nullif(a.aggfinalfn::oid, 0)::regproc, ', COMBINEFUNC = ' || nullif(a.aggcombinefn::oid, 0)::regproc, ', INITCOND = ' || quote_literal(a.agginitval), ')')
      FROM pg_aggregate a WHERE a.aggfnoid = p.oid AND a.aggkind = 'n' AND NOT a.aggfinalextra)`,
    ],
    EARLY,
    `${ROUTINES} AND p.prokind = 'a'`,
  ),
  select(
    "'inheritance'",
    "c.relname || ' from ' || p.relname",
    ["format('ALTER TABLE %s INHERIT %s', c.oid::regclass, p.oid::regclass)"],
    `${OF_TABLE}, 'columns', ARRAY[p.relname]`,
    `${RELATIONS} JOIN pg_inherits i ON i.inhrelid = c.oid JOIN pg_class p ON p.oid = i.inhparent WHERE c.relkind = 'r' AND NOT c.relispartition AND ${USER_SCHEMA}`,
  ),
  select(
    VIEW_KIND,
    "c.relname",
    [
      `concat('CREATE ', upper(${VIEW_KIND}), ' ', c.oid::regclass, ' WITH (' || array_to_string(c.reloptions, ', ') || ')', ' AS ',
      rtrim(pg_get_viewdef(c.oid), ';'), CASE WHEN NOT c.relispopulated THEN ' WITH NO DATA' END)`,
      COMMENT(`upper(${VIEW_KIND})`, "c.oid::regclass", "c.oid", "pg_class"),
    ],
    `'query', pg_get_viewdef(c.oid), 'columns', ${COLUMNS("c.oid", "attname")}`,
    `${RELATIONS} WHERE c.relkind IN ('v', 'm') AND ${own("pg_class", "c.oid")}`,
  ),
  select(
    "'index'",
    "x.relname",
    ["pg_get_indexdef(x.oid, 0, true)"],
    OF_TABLE,
    `${RELATIONS} JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid WHERE (c.relkind = 'm' OR c.relispartition) AND NOT x.relispartition AND ${own("pg_class", "x.oid")}`,
  ),
  select(
    "'constraint'",
    "c.relname || '.' || k.conname",
    ["format('ALTER TABLE %s ADD CONSTRAINT %I %s', c.oid::regclass, k.conname, pg_get_constraintdef(k.oid))"],
    OF_TABLE,
    `${RELATIONS} JOIN pg_constraint k ON k.conrelid = c.oid WHERE c.relispartition AND k.conislocal AND k.conparentid = 0 AND k.contype <> 't' AND ${USER_SCHEMA}`,
  ),
  select(
    "'default'",
    "c.relname || '.' || a.attname",
    [
      "format('ALTER TABLE ONLY %s ALTER %I SET DEFAULT %s', c.oid::regclass, a.attname, pg_get_expr(d.adbin, d.adrelid))",
    ],
    OF_TABLE,
    `${RELATIONS} JOIN pg_attrdef d ON d.adrelid = c.oid JOIN pg_attribute a ON (a.attrelid, a.attnum) = (d.adrelid, d.adnum)
      WHERE c.relispartition AND a.attgenerated = '' AND ${USER_SCHEMA} AND NOT EXISTS (
        SELECT 1 FROM pg_inherits i JOIN pg_attribute b ON b.attrelid = i.inhparent JOIN pg_attrdef e ON (e.adrelid, e.adnum) = (b.attrelid, b.attnum)
        WHERE i.inhrelid = c.oid AND b.attname = a.attname AND pg_get_expr(e.adbin, e.adrelid) = pg_get_expr(d.adbin, d.adrelid))`,
  ),
  select(
    "'property'",
    "c.relname || ': UNLOGGED'",
    ["format('ALTER TABLE %s SET UNLOGGED', c.oid::regclass)"],
    OF_TABLE,
    `${RELATIONS} WHERE c.relkind = 'r' AND c.relpersistence = 'u' AND ${own("pg_class", "c.oid")}`,
  ),
  select(
    "'trigger'",
    "c.relname || '.' || g.tgname",
    ["pg_get_triggerdef(g.oid, true)", `CASE WHEN g.tgenabled <> 'O' THEN ${SWITCH_TRIGGER} END`],
    OF_TABLE,
    `${RELATIONS} JOIN pg_trigger g ON g.tgrelid = c.oid WHERE NOT g.tgisinternal AND coalesce(to_json(g) ->> 'tgparentid', '0') = '0' AND ${own("pg_class", "c.oid")}`,
  ),
  select(
    "'trigger state'",
    "c.relname || '.' || g.tgname",
    [SWITCH_TRIGGER],
    OF_TABLE,
    `${RELATIONS} JOIN pg_trigger g ON g.tgrelid = c.oid JOIN pg_trigger p ON p.oid = (to_json(g) ->> 'tgparentid')::oid
      WHERE c.relispartition AND g.tgenabled <> p.tgenabled AND g.tgconstrrelid = 0 AND ${USER_SCHEMA}`,
  ),
  select(
    "'rule'",
    "c.relname || '.' || w.rulename",
    ["rtrim(pg_get_ruledef(w.oid, true), ';')"],
    OF_TABLE,
    `${RELATIONS} JOIN pg_rewrite w ON w.ev_class = c.oid WHERE w.rulename <> '_RETURN' AND ${own("pg_class", "c.oid")}`,
  ),
  select(
    "'row security'",
    "c.relname",
    [
      "format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', c.oid::regclass)",
      "CASE WHEN c.relforcerowsecurity THEN format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', c.oid::regclass) END",
    ],
    OF_TABLE,
    `${RELATIONS} WHERE c.relrowsecurity AND ${USER_SCHEMA}`,
  ),
  select(
    "'policy'",
    "c.relname || '.' || y.policyname",
    [
      `concat(format('CREATE POLICY %I ON %s AS %s FOR %s TO %s', y.policyname, c.oid::regclass, y.permissive, y.cmd,
      (SELECT string_agg(quote_ident(role), ', ') FROM unnest(y.roles) role)), ' USING (' || y.qual || ')', ' WITH CHECK (' || y.with_check || ')')`,
    ],
    OF_TABLE,
    `${RELATIONS} JOIN pg_policies y ON (y.schemaname, y.tablename) = (n.nspname, c.relname)`,
  ),
  select(
    "'privileges'",
    "c.relname",
    [],
    OF_TABLE,
    `${RELATIONS} WHERE EXISTS (SELECT 1 FROM aclexplode(c.relacl) WHERE grantee <> c.relowner) AND ${own("pg_class", "c.oid")}`,
  ),
  select("'foreign table'", "c.relname", [], "", `${RELATIONS} WHERE c.relkind = 'f' AND ${USER_SCHEMA}`),
  select(
    "'operator'",
    "o.oid::regoperator::text",
    [],
    "",
    `pg_operator o JOIN pg_namespace n ON n.oid = o.oprnamespace WHERE ${own("pg_operator", "o.oid")}`,
  ),
  select(
    "'statistics'",
    "x.stxname",
    ["pg_get_statisticsobjdef(x.oid)"],
    OF_TABLE,
    `${RELATIONS} JOIN pg_statistic_ext x ON x.stxrelid = c.oid`,
  ),
  select(
    "'event trigger'",
    "v.evtname",
    [],
    "",
    `pg_event_trigger v, pg_namespace n WHERE n.nspname = current_schema() AND ${own("pg_event_trigger", "v.oid")}`,
  ),
  select(
    "'large objects'",
    "'pg_largeobject'",
    [],
    "",
    "pg_namespace n WHERE n.nspname = current_schema() AND EXISTS (SELECT 1 FROM pg_largeobject_metadata)",
  ),
];

type Row = SchemaObject & {
  readonly counter?: [name: string, increment: string, least: string, most: string];
  readonly isReadable?: boolean;
};

export async function listObjects(session: Queries): Promise<SchemaObject[]> {
  const objects: SchemaObject[] = [];
  for (const { object } of await records<{ object: Row }>(session, QUERIES.join(" UNION ALL "))) {
    const { counter, isReadable, ...rest } = object;
    if (!counter || !isReadable) {
      objects.push(counter ? { ...rest, statements: [] } : rest);
      continue;
    }
    const [name, increment, least, most] = counter;
    const next = BigInt(await nextValueOf(session, name, increment));
    const within = next < BigInt(least) ? least : next > BigInt(most) ? most : next;
    objects.push({ ...rest, statements: [...rest.statements, `ALTER SEQUENCE ${name} RESTART WITH ${within}`] });
  }
  return objects;
}
