export const USER_SCHEMA = "nspname !~ '^(pg_|information_schema$)'";
/** The schema of a row as a catalog has it. */
export const SCHEMA = "nullif(n.nspname, current_schema())";
/** Likewise for a table. It keeps its schema if the bare name would mean one of the server's own. */
export const schemaOfTable = (table: string, namespace = "n"): string =>
  `CASE WHEN ${namespace}.nspname IS DISTINCT FROM current_schema()
    OR ${table}.relname ~ '^pg_' AND to_regclass('pg_catalog.' || quote_ident(${table}.relname)) IS NOT NULL THEN ${namespace}.nspname END`;

export const HAS_COLUMNS =
  "EXISTS (SELECT 1 FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped)";

/**
 * A partition's rows are read through its parent, and a table without columns is an object. An extension makes its own
 * tables, unless it hands them to the user.
 */
export const IS_USER_TABLE = `c.relkind IN ('r', 'p') AND NOT c.relispartition AND ${USER_SCHEMA} AND ${HAS_COLUMNS}
  AND NOT EXISTS (SELECT 1 FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
    WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e' AND c.oid <> ALL (coalesce(e.extconfig, '{}')))`;

export const USER_TABLES = `
  SELECT c.relname AS name, ${schemaOfTable("c")} AS schema FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE ${IS_USER_TABLE} ORDER BY n.nspname <> current_schema(), n.nspname, c.relname`;

/** Whether the default `d` is only the next number of a sequence. */
export const IS_SERIAL = "pg_get_expr(d.adbin, d.adrelid) ~ '^nextval[(][^()]*[)]$'";

/** Whether the constraint `k` is a foreign key to one partition, which a catalog has no table for. It is an object. */
export const REFERS_TO_PARTITION = "EXISTS (SELECT 1 FROM pg_class WHERE oid = k.confrelid AND relispartition)";

const calls = (expression: string, volatility: string): string =>
  `EXISTS (SELECT 1 FROM regexp_matches(${expression}::text, 'funcid ([0-9]+)', 'g') called JOIN pg_proc f ON f.oid = called[1]::oid WHERE f.provolatile ${volatility})`;

/** Whether a stored expression may give another result on another day. */
export const isUnsteady = (expression: string): string =>
  `(${expression}::text ~ 'SQLVALUEFUNCTION' OR ${calls(expression, "<> 'i'")})`;

const PARENTS_COLUMNS =
  "pg_inherits i JOIN pg_attribute b ON b.attrelid = i.inhparent AND b.attnum > 0 AND NOT b.attisdropped";

/** Whether INHERITS gives the table `c` its columns in their order, and nothing that they lack. */
export const IS_REGULAR_CHILD = `(
  ARRAY(SELECT b.attname FROM ${PARENTS_COLUMNS} WHERE i.inhrelid = c.oid GROUP BY 1 ORDER BY min(ARRAY[i.inhseqno, b.attnum]))
    || ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attinhcount = 0 ORDER BY attnum)
    = ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)
  AND NOT EXISTS (SELECT 1 FROM ${PARENTS_COLUMNS} JOIN pg_attribute a ON a.attrelid = i.inhrelid AND a.attname = b.attname
    LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum) LEFT JOIN pg_attrdef e ON (e.adrelid, e.adnum) = (b.attrelid, b.attnum)
    WHERE i.inhrelid = c.oid AND (b.attnotnull AND NOT a.attnotnull AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conrelid = b.attrelid AND contype = 'n' AND conkey[1] = b.attnum AND connoinherit)
      OR a.attgenerated <> '' AND (a.attislocal OR pg_get_expr(d.adbin, d.adrelid) IS DISTINCT FROM pg_get_expr(e.adbin, e.adrelid)))))`;

export interface TableRow {
  readonly oid: number;
  readonly name: string;
  readonly schema: string;
  readonly inDefaultSchema: boolean;
  readonly kind: string;
  readonly estimatedRows: number;
  /** Whether it has partitions or parents. */
  readonly hasFamily: boolean;
  readonly primaryKey: string[] | null;
  readonly columns: { name: string; type: number; modifier: number; notNull: boolean; generated: boolean }[] | null;
}

/** The tables of a JSON list of quoted names, in its order. */
export const TABLES = `
  SELECT c.oid::int8, c.relname AS name, n.nspname AS schema, ${schemaOfTable("c")} IS NULL AS "inDefaultSchema",
    c.relkind AS kind, c.reltuples AS "estimatedRows",
    c.relkind = 'p' OR EXISTS (SELECT 1 FROM pg_inherits WHERE inhrelid = c.oid) AS "hasFamily",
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
  /** Of the default or the generated column. */
  readonly expressionId?: string;
  readonly isLate?: boolean;
  readonly isVirtual: boolean;
  /** It cannot be computed for some row. */
  readonly fails?: boolean;
  /** What it has only from its table's parents. */
  readonly inherits?: { readonly column: boolean; readonly notNull: boolean };
  /** What gives each partition its expression, if any differs from the table's. */
  readonly ownExpressions?: string[];
  /** `a` for always, `d` for by default. */
  readonly identity?: string;
  readonly sequence?: {
    readonly id: string;
    readonly name: string;
    readonly increment: string;
    readonly isOwned: boolean;
    readonly ownName: string;
    readonly limits: { start: string; least: string; most: string; cache: string; cycles: boolean };
  };
  readonly comment?: string;
  readonly collation?: { readonly name: string; readonly schema?: string };
  readonly domain?: {
    readonly name: string;
    readonly notNull: boolean;
    readonly default?: string;
    readonly checks: string[];
  };
}

export interface ConstraintDetails {
  readonly id: string;
  readonly name: string;
  readonly kind: string;
  readonly definition: string;
  readonly columns: string[];
  readonly isInherited: boolean;
  readonly isLate?: boolean;
  /** Of a check. */
  readonly condition?: string;
  readonly isUnsteady?: boolean;
  /** It calls a function of the server's that may have effects. */
  readonly isVolatile?: boolean;
  /** Of a NOT NULL, as when other tables inherit it. */
  readonly isNameShared: boolean;
  readonly parent?: { name: string; schema?: string };
}

export interface DetailsRow {
  readonly comment?: string;
  readonly partitionKey?: string;
  readonly options?: string;
  readonly isUnlogged: boolean;
  readonly hasChildren: boolean;
  /** Whether row security applies to the user. */
  readonly hidesRows: boolean;
  /** False where its owner's code would run with the rights of a superuser, and the owner is none. */
  readonly isTrusted: boolean;
  /** Of a table that an extension makes: what tells the user's rows from its own, which may be empty. */
  readonly extensionFilter?: string;
  /** Of a table that can be made with INHERITS. */
  readonly parents?: { name: string; schema?: string }[];
  readonly partitions: string[];
  readonly partitionIndexes?: { of: string; sql: string }[];
  readonly columns: ColumnDetails[];
  readonly constraints: ConstraintDetails[];
  readonly indexes: { id: string; sql: string; mayBeReferred: boolean; isLate?: boolean }[];
}

const SEQUENCE_OF_COLUMN = `
  SELECT json_build_object('id', 'pg_class/' || s.seqrelid, 'name', s.seqrelid::regclass::text, 'increment', s.seqincrement::text,
      'isOwned', EXISTS (SELECT 1 FROM pg_depend WHERE (classid, objid) = (c.tableoid, s.seqrelid) AND refobjid = c.oid AND refobjsubid = a.attnum AND deptype = 'a'),
      'ownName', (SELECT relname FROM pg_class WHERE oid = s.seqrelid),
      'limits', json_build_object('start', s.seqstart::text, 'least', s.seqmin::text, 'most', s.seqmax::text, 'cache', s.seqcache::text, 'cycles', s.seqcycle))
  FROM pg_sequence s WHERE s.seqrelid = CASE WHEN a.attidentity <> '' THEN pg_get_serial_sequence(c.oid::regclass::text, a.attname)::regclass::oid
    WHEN ${IS_SERIAL} THEN (SELECT refobjid FROM pg_depend
      WHERE classid = 'pg_attrdef'::regclass AND objid = d.oid AND refclassid = 'pg_class'::regclass AND refobjid <> c.oid LIMIT 1) END`;

/** From version 18 a NOT NULL has a name, and a partition that was attached has kept its own. */
const PARTITIONS = `
  SELECT concat(format('CREATE %sTABLE %s PARTITION OF %s ', CASE WHEN r.relpersistence = 'u' AND r.relkind = 'r' THEN 'UNLOGGED ' END, p.relid, p.parentrelid),
    (SELECT '(' || string_agg(format('CONSTRAINT %I NOT NULL %I', k.conname, a.attname), ', ' ORDER BY a.attnum) || ') '
      FROM pg_constraint k JOIN pg_attribute a ON (a.attrelid, a.attnum) = (k.conrelid, k.conkey[1])
      WHERE k.conrelid = r.oid AND k.contype = 'n' AND k.coninhcount > 0 AND k.convalidated
        AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conrelid = p.parentrelid AND conname = k.conname)),
    pg_get_expr(r.relpartbound, r.oid), ' PARTITION BY ' || pg_get_partkeydef(r.oid))
  FROM pg_partition_tree(c.oid) p JOIN pg_class r ON r.oid = p.relid WHERE p.level > 0 ORDER BY p.level, r.relname`;

/** The statement that makes the index `x`, also on the partitions of its table. */
export const INDEX_SQL = `(SELECT overlay(sql PLACING '' FROM length(format('CREATE %sINDEX %I ON ', CASE WHEN sql ~ '^CREATE U' THEN 'UNIQUE ' END, x.relname)) + 1
  FOR CASE WHEN strpos(sql, format('%I ON ONLY ', x.relname)) > 0 THEN 5 ELSE 0 END) FROM pg_get_indexdef(x.oid, 0, true) sql)`;

/** An index takes those that its partitions have already. So those that differ from what it would make go first. */
const PARTITION_INDEXES = `
  SELECT json_agg(json_build_object('of', top.relname, 'sql', CASE WHEN k.oid IS NULL THEN ${INDEX_SQL}
      ELSE format('ALTER TABLE %s ADD CONSTRAINT %I %s', r.oid::regclass, k.conname, pg_get_constraintdef(k.oid)) END) ORDER BY p.level DESC, x.relname)
  FROM pg_index t JOIN pg_class top ON top.oid = t.indexrelid, pg_partition_tree(top.oid) p JOIN pg_class x ON x.oid = p.relid
    JOIN pg_index i ON i.indexrelid = x.oid JOIN pg_class r ON r.oid = i.indrelid
    LEFT JOIN pg_constraint k ON k.conindid = x.oid AND k.conrelid = r.oid AND k.contype IN ('p', 'u', 'x')
  WHERE t.indrelid = c.oid AND p.level > 0 AND (x.reloptions IS DISTINCT FROM top.reloptions OR x.relname::text <> r.relname || CASE WHEN k.contype = 'p' THEN '_pkey'
    ELSE (SELECT string_agg('_' || attname, '' ORDER BY attnum) FROM pg_attribute WHERE attrelid = top.oid) || CASE k.contype WHEN 'u' THEN '_key' WHEN 'x' THEN '_excl' ELSE '_idx' END END)`;

const PARENTS = `
  SELECT json_agg(json_build_object('name', p.relname, 'schema', ${schemaOfTable("p")}) ORDER BY i.inhseqno)
  FROM pg_inherits i JOIN pg_class p ON p.oid = i.inhparent JOIN pg_namespace n ON n.oid = p.relnamespace WHERE i.inhrelid = c.oid`;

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

const OF_FAMILIES = `
  'parents', CASE WHEN c.relispartition OR NOT EXISTS (SELECT 1 FROM pg_inherits WHERE inhrelid = c.oid) THEN NULL WHEN ${IS_REGULAR_CHILD} THEN (${PARENTS}) END,
  'partitions', CASE c.relkind WHEN 'p' THEN ARRAY(${PARTITIONS}) ELSE '{}' END,
  'partitionIndexes', CASE c.relkind WHEN 'p' THEN (${PARTITION_INDEXES}) END`;

/** Everything else about the tables of a list of OIDs, in its order. What is NULL is absent. */
export const detailsSql = (hasFamilies: boolean): string => `
  SELECT json_strip_nulls(json_build_object(
    'comment', obj_description(c.oid, 'pg_class'),
    'partitionKey', pg_get_partkeydef(c.oid),
    'options', array_to_string(c.reloptions, ', '),
    'isUnlogged', c.relpersistence = 'u' AND c.relkind = 'r', 'hasChildren', c.relhassubclass AND c.relkind = 'r',
    'hidesRows', row_security_active(c.oid), 'isTrusted', pg_has_role(c.relowner, current_user, 'USAGE') OR current_setting('is_superuser') = 'off',
    'extensionFilter', (SELECT extcondition[array_position(extconfig, c.oid)] FROM pg_extension WHERE c.oid = ANY (extconfig) LIMIT 1),
    ${hasFamilies ? OF_FAMILIES : "'partitions', '[]'::json"},
    'columns', ARRAY(SELECT json_build_object('name', a.attname,
        CASE WHEN a.attgenerated = '' THEN 'default' ELSE 'generated' END, pg_get_expr(d.adbin, d.adrelid),
        'expressionId', 'pg_attrdef/' || d.oid, 'inherits', CASE WHEN a.attinhcount > 0 THEN json_build_object('column', NOT a.attislocal,
          'notNull', coalesce((SELECT NOT conislocal FROM pg_constraint WHERE conrelid = c.oid AND contype = 'n' AND conkey[1] = a.attnum),
            EXISTS (SELECT 1 FROM ${PARENTS_COLUMNS} WHERE i.inhrelid = c.oid AND b.attname = a.attname AND b.attnotnull))) END,
        'isVirtual', a.attgenerated = 'v', 'ownExpressions', CASE WHEN a.attgenerated <> '' AND c.relkind = 'p' THEN (${OWN_EXPRESSIONS}) END,
        'identity', nullif(a.attidentity::text, ''), 'sequence', CASE WHEN a.attidentity <> '' OR a.atthasdef THEN (${SEQUENCE_OF_COLUMN}) END, 'domain', CASE WHEN t.typtype = 'd' THEN (${DOMAIN_OF_COLUMN}) WHEN t.typcategory = 'A' THEN (${DOMAIN_OF_ELEMENTS}) END,
        'comment', col_description(c.oid, a.attnum),
        'collation', (SELECT json_build_object('name', collname, 'schema',
            (SELECT nspname FROM pg_namespace WHERE oid = collnamespace AND NOT pg_collation_is_visible(a.attcollation)))
          FROM pg_collation WHERE oid = a.attcollation AND oid <> t.typcollation))
      FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
      WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum),
    'constraints', ARRAY(SELECT json_build_object('id', 'pg_constraint/' || k.oid, 'name', k.conname, 'kind', k.contype, 'definition', pg_get_constraintdef(k.oid),
        'isInherited', NOT k.conislocal, 'condition', pg_get_expr(k.conbin, c.oid), 'isUnsteady', CASE k.contype WHEN 'c' THEN ${isUnsteady("k.conbin")} END,
        'isVolatile', CASE k.contype WHEN 'c' THEN ${calls("k.conbin", "= 'v' AND f.pronamespace = 'pg_catalog'::regnamespace")} END,
        'columns', ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum = ANY (k.conkey) ORDER BY array_position(k.conkey, attnum)),
        'isNameShared', k.contype = 'n' AND EXISTS (SELECT 1 FROM pg_constraint WHERE conname = k.conname AND connamespace = k.connamespace AND oid <> k.oid),
        'parent', (SELECT json_build_object('name', p.relname, 'schema', ${schemaOfTable("p")})
          FROM pg_class p JOIN pg_namespace n ON n.oid = p.relnamespace WHERE p.oid = k.confrelid))
      FROM pg_constraint k WHERE k.conrelid = c.oid AND k.conparentid = 0 AND k.contype IN ('p', 'u', 'x', 'c', 'f', 'n')
        AND NOT ${REFERS_TO_PARTITION} ORDER BY k.conname),
    'indexes', ARRAY(SELECT json_build_object('id', 'pg_class/' || i.indexrelid, 'sql', pg_get_indexdef(i.indexrelid),
        'mayBeReferred', i.indisunique AND i.indexprs IS NULL AND i.indpred IS NULL)
      FROM pg_index i WHERE i.indrelid = c.oid AND i.indisvalid
      AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conindid = i.indexrelid AND conrelid = c.oid AND contype IN ('p', 'u', 'x')) ORDER BY pg_get_indexdef(i.indexrelid))
  )) AS details
  FROM unnest($1::oid[]) WITH ORDINALITY wanted(oid, position) JOIN pg_class c ON c.oid = wanted.oid ORDER BY wanted.position`;
