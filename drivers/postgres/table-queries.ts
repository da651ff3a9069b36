export const USER_SCHEMA = "nspname !~ '^(pg_|information_schema$)'";
/** The schema of a row as a catalog has it. */
export const SCHEMA = "nullif(n.nspname, current_schema())";

/** A partition's rows are read through its parent. An extension makes its own tables, unless it hands them to the user. */
export const USER_TABLES = `
  SELECT c.relname AS name, ${SCHEMA} AS schema
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition AND ${USER_SCHEMA}
    AND NOT EXISTS (SELECT 1 FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
      WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e' AND c.oid <> ALL (coalesce(e.extconfig, '{}')))
  ORDER BY n.nspname <> current_schema(), n.nspname, c.relname`;

export interface TableRow {
  readonly oid: number;
  readonly name: string;
  readonly schema: string;
  readonly inDefaultSchema: boolean;
  readonly kind: string;
  readonly estimatedRows: number;
  readonly primaryKey: string[] | null;
  readonly columns: { name: string; type: number; modifier: number; notNull: boolean; generated: boolean }[] | null;
}

/** The tables of a JSON list of quoted names, in its order. */
export const TABLES = `
  SELECT c.oid::int8, c.relname AS name, n.nspname AS schema, n.nspname = current_schema() AS "inDefaultSchema",
    c.relkind AS kind, c.reltuples AS "estimatedRows",
    (SELECT array_agg(a.attname ORDER BY array_position(k.conkey, a.attnum)) FROM pg_constraint k
      JOIN pg_attribute a ON a.attrelid = k.conrelid AND a.attnum = ANY (k.conkey)
      WHERE k.conrelid = c.oid AND k.contype = 'p') AS "primaryKey",
    (SELECT json_agg(json_build_object('name', attname, 'type', atttypid::int8, 'modifier', atttypmod,
        'notNull', attnotnull, 'generated', attgenerated <> '') ORDER BY attnum)
      FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) AS columns
  FROM json_array_elements_text($1) WITH ORDINALITY wanted(name, position)
    JOIN pg_class c ON c.oid = to_regclass(wanted.name) JOIN pg_namespace n ON n.oid = c.relnamespace
  ORDER BY wanted.position`;

export interface ColumnDetails {
  readonly name: string;
  readonly default?: string;
  readonly generated?: string;
  readonly isVirtual: boolean;
  /** What gives each partition its expression, if any differs from the table's. */
  readonly ownExpressions?: string[];
  /** `a` for always, `d` for by default. */
  readonly identity?: string;
  readonly sequence?: { readonly name: string; readonly increment: string; readonly isOwned: boolean };
  readonly comment?: string;
  readonly collation?: { readonly name: string; readonly schema?: string };
  readonly domain?: {
    readonly name: string;
    readonly notNull: boolean;
    readonly default?: string;
    readonly checks: string[];
  };
}

export interface DetailsRow {
  readonly comment?: string;
  readonly partitionKey?: string;
  readonly options?: string;
  readonly partitions: string[];
  readonly columns: ColumnDetails[];
  readonly constraints: {
    name: string;
    kind: string;
    definition: string;
    columns: string[];
    /** Of a NOT NULL, as when other tables inherit it. */
    isNameShared: boolean;
    parent?: { name: string; schema?: string };
  }[];
  readonly indexes: string[];
}

const SEQUENCE_OF_COLUMN = `
  SELECT json_build_object('name', s.seqrelid::regclass::text, 'increment', s.seqincrement::text, 'isOwned',
      EXISTS (SELECT 1 FROM pg_depend WHERE objid = s.seqrelid AND refobjid = c.oid AND refobjsubid = a.attnum AND deptype = 'a'))
  FROM pg_sequence s WHERE s.seqrelid = CASE WHEN a.attidentity <> '' THEN pg_get_serial_sequence(c.oid::regclass::text, a.attname)::regclass::oid
    WHEN pg_get_expr(d.adbin, d.adrelid) ~ '^nextval\\([^()]*\\)$' THEN (SELECT refobjid FROM pg_depend
      WHERE classid = 'pg_attrdef'::regclass AND objid = d.oid AND refclassid = 'pg_class'::regclass AND refobjid <> c.oid LIMIT 1) END`;

const DOMAIN_OF_COLUMN = `
  WITH RECURSIVE chain AS (SELECT * FROM pg_type WHERE oid = a.atttypid AND typtype = 'd'
    UNION ALL SELECT b.* FROM pg_type b JOIN chain ON b.oid = chain.typbasetype WHERE b.typtype = 'd')
  SELECT json_build_object('name', format_type(a.atttypid, NULL), 'notNull', bool_or(typnotnull), 'default', pg_get_expr(t.typdefaultbin, 0), 'checks',
      ARRAY(SELECT pg_get_expr(conbin, 0) FROM pg_constraint WHERE contype = 'c' AND convalidated AND contypid IN (SELECT oid FROM chain) ORDER BY conname))
  FROM chain HAVING count(*) > 0`;

/** The checks are about each element, so only the domain itself can carry them. */
const DOMAIN_OF_ELEMENTS = `
  SELECT json_build_object('name', format_type(a.atttypid, NULL), 'notNull', false, 'checks', '[]'::json)
  FROM pg_type WHERE oid = t.typelem AND typtype = 'd'`;

const OWN_EXPRESSIONS = `
  SELECT array_agg(format('ALTER TABLE %s ALTER %I SET EXPRESSION AS (%s)', relid, a.attname, sql) ORDER BY level, relid::text)
  FROM (SELECT p.relid, p.level, pg_get_expr(e.adbin, e.adrelid) AS sql FROM pg_partition_tree(c.oid) p
    JOIN pg_attribute b ON b.attrelid = p.relid AND b.attname = a.attname JOIN pg_attrdef e ON (e.adrelid, e.adnum) = (b.attrelid, b.attnum)
    WHERE p.level > 0) own HAVING bool_or(sql <> pg_get_expr(d.adbin, d.adrelid))`;

/** Everything else about the tables of a list of OIDs, in its order. What is NULL is absent. */
export const DETAILS = `
  SELECT json_strip_nulls(json_build_object(
    'comment', obj_description(c.oid, 'pg_class'),
    'partitionKey', pg_get_partkeydef(c.oid),
    'options', array_to_string(c.reloptions, ', '),
    'partitions', ARRAY(SELECT concat(format('CREATE TABLE %s PARTITION OF %s ', p.relid, p.parentrelid), pg_get_expr(r.relpartbound, r.oid),
        ' PARTITION BY ' || pg_get_partkeydef(r.oid))
      FROM pg_partition_tree(c.oid) p JOIN pg_class r ON r.oid = p.relid WHERE p.level > 0 ORDER BY p.level, r.relname),
    'columns', ARRAY(SELECT json_build_object('name', a.attname,
        CASE WHEN a.attgenerated = '' THEN 'default' ELSE 'generated' END, pg_get_expr(d.adbin, d.adrelid),
        'isVirtual', a.attgenerated = 'v', 'ownExpressions', CASE WHEN a.attgenerated <> '' AND c.relkind = 'p' THEN (${OWN_EXPRESSIONS}) END,
        'identity', nullif(a.attidentity::text, ''), 'sequence', CASE WHEN a.attidentity <> '' OR a.atthasdef THEN (${SEQUENCE_OF_COLUMN}) END, 'domain', CASE WHEN t.typtype = 'd' THEN (${DOMAIN_OF_COLUMN}) WHEN t.typcategory = 'A' THEN (${DOMAIN_OF_ELEMENTS}) END,
        'comment', col_description(c.oid, a.attnum),
        'collation', (SELECT json_build_object('name', collname, 'schema',
            (SELECT nspname FROM pg_namespace WHERE oid = collnamespace AND NOT pg_collation_is_visible(a.attcollation)))
          FROM pg_collation WHERE oid = a.attcollation AND oid <> t.typcollation))
      FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
      WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum),
    'constraints', ARRAY(SELECT json_build_object('name', k.conname, 'kind', k.contype, 'definition', pg_get_constraintdef(k.oid),
        'columns', ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum = ANY (k.conkey) ORDER BY array_position(k.conkey, attnum)),
        'isNameShared', k.contype = 'n' AND EXISTS (SELECT 1 FROM pg_constraint WHERE conname = k.conname AND connamespace = k.connamespace AND oid <> k.oid),
        'parent', (SELECT json_build_object('name', p.relname, 'schema', ${SCHEMA})
          FROM pg_class p JOIN pg_namespace n ON n.oid = p.relnamespace WHERE p.oid = k.confrelid))
      FROM pg_constraint k WHERE k.conrelid = c.oid AND k.conparentid = 0 AND k.contype IN ('p', 'u', 'x', 'c', 'f', 'n') ORDER BY k.conname),
    'indexes', ARRAY(SELECT pg_get_indexdef(i.indexrelid) FROM pg_index i WHERE i.indrelid = c.oid
      AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conindid = i.indexrelid AND conrelid = c.oid AND contype IN ('p', 'u', 'x')) ORDER BY 1)
  )) AS details
  FROM unnest($1::oid[]) WITH ORDINALITY wanted(oid, position) JOIN pg_class c ON c.oid = wanted.oid ORDER BY wanted.position`;
