// What is made after the tables: views, triggers, and the properties that a table's description has no place for.
import {
  columnsOf,
  idOf,
  ifWanted,
  nameOf,
  newer,
  type ObjectQuery,
  own,
  RELATION_KIND,
  RELATIONS,
  select,
} from "./object-sql.js";
import { HAS_COLUMNS, INDEX_SQL, IS_SERIAL, REFERS_TO_PARTITION, USER_SCHEMA } from "./table-queries.js";

const OWN = own("pg_class", "c.oid");
const OF_RELATION = idOf("pg_class", "c.oid");
const COLUMNS = `${RELATIONS} JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped`;
const PARENTS_COLUMN =
  "pg_inherits i JOIN pg_attribute b ON b.attrelid = i.inhparent WHERE i.inhrelid = c.oid AND b.attname = a.attname";
const defaultOf = (column: string): string =>
  `(SELECT ${ifWanted(OF_RELATION, "pg_get_expr(adbin, adrelid)")} FROM pg_attrdef WHERE (adrelid, adnum) = (${column}.attrelid, ${column}.attnum))`;
const switchSql = (
  what: string,
  state: string,
  name: string,
): string => `format('ALTER TABLE %s %s ${what} %I', c.oid::regclass,
  CASE ${state} WHEN 'D' THEN 'DISABLE' WHEN 'A' THEN 'ENABLE ALWAYS' WHEN 'R' THEN 'ENABLE REPLICA' ELSE 'ENABLE' END, ${name})`;
const SWITCH_TRIGGER = switchSql("TRIGGER", "g.tgenabled", "g.tgname");
const optionsOf = (options: string, prefix = ""): string =>
  `(SELECT string_agg(format('${prefix}%I = %L', option_name, option_value), ', ') FROM pg_options_to_table(${options}))`;
const indexWith = (mark: string): string =>
  `FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid WHERE i.indrelid = c.oid AND i.${mark}`;
const PUBLICATION = idOf("pg_publication", "p.oid");

/** One object for each row of `from`, which has a relation as `c`. */
const property = (name: string, statement: string, from: string, more = {}): ObjectQuery =>
  select({
    when: "pg_class",
    kind: "'property'",
    name: `c.relname || ${name}`,
    of: OF_RELATION,
    statements: [statement],
    from,
    ...more,
  });
const TUNING = { isTuning: "true" };
const alterColumn = (action: string): string =>
  `format('ALTER %s %s ALTER %I ', CASE c.relkind WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'TABLE ONLY' END, c.oid::regclass, a.attname) || ${action}`;

export const ATTACHMENTS = [
  select({
    when: "relation r",
    kind: "'table'",
    name: "c.relname",
    id: OF_RELATION,
    ref: "'TABLE ' || c.oid::regclass",
    statements: ["format('CREATE TABLE %s ()', c.oid::regclass)"],
    from: `${RELATIONS} WHERE c.relkind = 'r' AND NOT c.relispartition AND NOT ${HAS_COLUMNS} AND ${OWN}`,
  }),
  select({
    when: "child",
    kind: "'inheritance'",
    name: "c.relname || ' from ' || p.relname",
    of: OF_RELATION,
    after: `ARRAY[${idOf("pg_class", "p.oid")}]`,
    statements: ["format('ALTER TABLE %s INHERIT %s', c.oid::regclass, p.oid::regclass)"],
    columns: "ARRAY[p.relname]",
    from: `${RELATIONS} JOIN pg_inherits i ON i.inhrelid = c.oid JOIN pg_class p ON p.oid = i.inhparent WHERE c.relkind = 'r' AND NOT c.relispartition AND ${USER_SCHEMA}
      ORDER BY c.oid, i.inhseqno`,
  }),
  property(
    "': OF ' || c.reloftype::regtype",
    "format('ALTER TABLE %s OF %s', c.oid::regclass, c.reloftype::regtype)",
    `${RELATIONS} WHERE c.reloftype <> 0 AND ${OWN}`,
    {
      after: `ARRAY[${idOf("pg_type", "c.reloftype")}]`,
    },
  ),
  select({
    when: "pg_rewrite",
    kind: `lower(${RELATION_KIND})`,
    name: "c.relname",
    id: OF_RELATION,
    ref: `${RELATION_KIND} || ' ' || c.oid::regclass`,
    statements: [
      `concat('CREATE ', ${RELATION_KIND}, ' ', c.oid::regclass, ' WITH (' || array_to_string(c.reloptions, ', ') || ')', ' AS ',
      rtrim(pg_get_viewdef(c.oid), ';'), CASE WHEN NOT c.relispopulated THEN ' WITH NO DATA' END)`,
    ],
    fallback: "CASE WHEN c.relkind = 'm' AND c.relispopulated THEN 'WITH NO DATA' END",
    query: "pg_get_viewdef(c.oid)",
    columns: columnsOf("c.oid", "attname"),
    from: `${RELATIONS} WHERE c.relkind IN ('v', 'm') AND ${OWN}`,
  }),
  select({
    when: "pg_class",
    kind: "'index'",
    name: "x.relname",
    id: idOf("pg_class", "x.oid"),
    of: OF_RELATION,
    statements: [INDEX_SQL],
    from: `${RELATIONS} JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid
      WHERE (c.relkind = 'm' OR c.relispartition) AND i.indisvalid AND NOT x.relispartition AND ${own("pg_class", "x.oid")}`,
  }),
  select({
    when: "child",
    kind: "'constraint'",
    name: "c.relname || '.' || k.conname",
    id: idOf("pg_constraint", "k.oid"),
    of: OF_RELATION,
    statements: [
      "format('ALTER TABLE %s ADD CONSTRAINT %I %s', c.oid::regclass, k.conname, pg_get_constraintdef(k.oid))",
    ],
    fallback: "CASE WHEN k.contype IN ('c', 'f') AND k.convalidated THEN 'NOT VALID' END",
    from: `${RELATIONS} JOIN pg_constraint k ON k.conrelid = c.oid
      WHERE (c.relispartition OR ${REFERS_TO_PARTITION}) AND k.coninhcount = 0 AND k.conparentid = 0 AND k.contype <> 't' AND ${USER_SCHEMA}`,
  }),
  select({
    when: "child",
    kind: "'not null'",
    name: "c.relname || '.' || a.attname",
    of: OF_RELATION,
    statements: ["format('ALTER TABLE %s ALTER %I SET NOT NULL', c.oid::regclass, a.attname)"],
    from: `${COLUMNS} WHERE c.relispartition AND a.attnotnull AND ${USER_SCHEMA} AND NOT EXISTS (SELECT 1 FROM ${PARENTS_COLUMN} AND b.attnotnull)
      AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conrelid = c.oid AND contype IN ('n', 'p') AND a.attnum = ANY (conkey))`,
  }),
  select({
    when: "pg_class",
    kind: "'default'",
    name: "c.relname || '.' || a.attname",
    id: `(SELECT ${idOf("pg_attrdef", "oid")} FROM pg_attrdef WHERE (adrelid, adnum) = (c.oid, a.attnum))`,
    of: OF_RELATION,
    statements: [alterColumn(`coalesce('SET DEFAULT ' || ${defaultOf("a")}, 'DROP DEFAULT')`)],
    // A partition gets the default of the table at the top, through every level.
    from: `${COLUMNS} WHERE (c.relispartition OR c.relkind = 'v') AND c.relkind IN ('r', 'p', 'v') AND a.attgenerated = '' AND ${OWN}
      AND ${defaultOf("a")} IS DISTINCT FROM (SELECT ${defaultOf("b")} FROM pg_attribute b WHERE b.attrelid = pg_partition_root(c.oid) AND b.attname = a.attname)`,
  }),
  property(
    "': UNLOGGED'",
    "format('ALTER TABLE %s SET UNLOGGED', c.oid::regclass)",
    `${RELATIONS} WHERE c.relkind = 'r' AND c.relpersistence = 'u' AND ${OWN}`,
  ),
  property(
    "': ' || persistence",
    "format('ALTER SEQUENCE %s SET %s', c.oid::regclass, persistence)",
    `${RELATIONS} JOIN pg_depend d ON (d.classid, d.objid, d.refclassid, d.deptype) = (c.tableoid, c.oid, c.tableoid, 'i') JOIN pg_class t ON t.oid = d.refobjid,
      concat(CASE c.relpersistence WHEN 'u' THEN 'UN' END, 'LOGGED') persistence
      WHERE c.relkind = 'S' AND c.relpersistence <> t.relpersistence AND ${USER_SCHEMA} AND current_setting('server_version_num')::int >= 150000`,
    TUNING,
  ),
  property(
    "': OWNED BY'",
    "format('ALTER SEQUENCE %s OWNED BY %s.%I', o.objid::regclass, c.oid::regclass, a.attname)",
    `${COLUMNS} JOIN pg_depend o ON (o.classid, o.refclassid, o.refobjid, o.refobjsubid, o.deptype) = (c.tableoid, c.tableoid, c.oid, a.attnum, 'a')
      JOIN pg_sequence s ON s.seqrelid = o.objid JOIN pg_class q ON q.oid = o.objid WHERE ${OWN} AND NOT (c.relkind IN ('r', 'p') AND NOT c.relispartition AND EXISTS (
        SELECT 1 FROM pg_attrdef d JOIN pg_depend u ON (u.classid, u.objid, u.refobjid) = (d.tableoid, d.oid, o.objid) WHERE (d.adrelid, d.adnum) = (c.oid, a.attnum) AND ${ifWanted(OF_RELATION, IS_SERIAL)}))`,
    { name: "q.relname || ': OWNED BY'", after: `ARRAY[${idOf("pg_class", "o.objid")}]`, implied: "true" },
  ),
  property(
    "': REPLICA IDENTITY'",
    `format('ALTER TABLE ONLY %s REPLICA IDENTITY %s', c.oid::regclass, CASE c.relreplident WHEN 'f' THEN 'FULL'
      ELSE coalesce((SELECT format('USING INDEX %I', x.relname) ${indexWith("indisreplident")}), 'NOTHING') END)`,
    `${RELATIONS} WHERE c.relkind IN ('r', 'p', 'm') AND c.relreplident <> 'd' AND ${OWN}`,
    { after: `ARRAY(SELECT ${idOf("pg_class", "x.oid")} ${indexWith("indisreplident")})` },
  ),
  property(
    "': CLUSTER ON'",
    "format('ALTER TABLE %s CLUSTER ON %I', c.oid::regclass, x.relname)",
    `${RELATIONS} JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid WHERE i.indisclustered AND ${OWN}`,
    { ...TUNING, after: `ARRAY[${idOf("pg_class", "x.oid")}]` },
  ),
  property(
    "': storage parameters'",
    `format('ALTER %s %s SET (%s)', ${RELATION_KIND}, c.oid::regclass, options)`,
    // The definition of a key lacks the parameters of its index.
    `${RELATIONS} LEFT JOIN pg_class toast ON toast.oid = c.reltoastrelid, concat_ws(', ', ${optionsOf("toast.reloptions", "toast.")},
        CASE WHEN c.relispartition OR c.relkind = 'i' THEN ${optionsOf("c.reloptions")} END) options
      WHERE (c.reloptions IS NOT NULL OR toast.reloptions IS NOT NULL) AND options <> '' AND ${own("pg_class", "c.oid", "'e'")}
        AND (c.relkind IN ('r', 'm') OR c.relkind = 'i' AND EXISTS (SELECT 1 FROM pg_constraint WHERE conindid = c.oid AND contype IN ('p', 'u')))`,
    TUNING,
  ),
  property(
    "'.' || a.attname || ': ' || split_part(setting, ' ', 1)",
    alterColumn("'SET ' || regexp_replace(setting, '^OPTIONS ', '')"),
    `${COLUMNS} JOIN pg_type t ON t.oid = a.atttypid, unnest(ARRAY[
        CASE WHEN a.attstorage <> t.typstorage THEN 'STORAGE ' || CASE a.attstorage WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' ELSE 'EXTENDED' END END,
        CASE WHEN a.attlen < 0 THEN 'COMPRESSION ' || CASE ${newer("a", "attcompression")} WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END END,
        'STATISTICS ' || nullif(a.attstattarget, -1), CASE WHEN a.attoptions IS NOT NULL THEN 'OPTIONS (' || ${optionsOf("a.attoptions")} || ')' END]) setting
      WHERE c.relkind IN ('r', 'p', 'm') AND setting IS NOT NULL AND ${OWN}`,
    TUNING,
  ),
  property(
    "'.' || a.attnum || ': STATISTICS'",
    "format('ALTER INDEX %s ALTER %s SET STATISTICS %s', c.oid::regclass, a.attnum, a.attstattarget)",
    `${COLUMNS} WHERE c.relkind IN ('i', 'I') AND a.attstattarget >= 0 AND ${own("pg_class", "c.oid", "'e'")}`,
    TUNING,
  ),
  select({
    when: "pg_trigger",
    kind: "'trigger'",
    name: "c.relname || '.' || g.tgname",
    id: idOf("pg_trigger", "g.oid"),
    of: OF_RELATION,
    ref: "format('TRIGGER %I ON %s', g.tgname, c.oid::regclass)",
    statements: ["pg_get_triggerdef(g.oid, true)", `CASE WHEN g.tgenabled <> 'O' THEN ${SWITCH_TRIGGER} END`],
    from: `${RELATIONS} JOIN pg_trigger g ON g.tgrelid = c.oid WHERE NOT g.tgisinternal AND coalesce(${newer("g", "tgparentid")}, '0') = '0' AND ${OWN}`,
  }),
  select({
    when: "pg_trigger",
    kind: "'trigger state'",
    name: "c.relname || '.' || g.tgname",
    of: OF_RELATION,
    after: `ARRAY[${idOf("pg_trigger", "p.oid")}]`,
    statements: [SWITCH_TRIGGER],
    from: `${RELATIONS} JOIN pg_trigger g ON g.tgrelid = c.oid JOIN pg_trigger p ON p.oid = ${newer("g", "tgparentid")}::oid
      WHERE c.relispartition AND g.tgenabled <> p.tgenabled AND g.tgconstrrelid = 0 AND ${USER_SCHEMA}
      ORDER BY (SELECT count(*) FROM pg_partition_ancestors(c.oid))`,
  }),
  select({
    when: "pg_rewrite",
    kind: "'rule'",
    name: "c.relname || '.' || w.rulename",
    id: idOf("pg_rewrite", "w.oid"),
    of: OF_RELATION,
    ref: "format('RULE %I ON %s', w.rulename, c.oid::regclass)",
    statements: [
      "rtrim(pg_get_ruledef(w.oid, true), ';')",
      `CASE WHEN w.ev_enabled <> 'O' THEN ${switchSql("RULE", "w.ev_enabled", "w.rulename")} END`,
    ],
    from: `${RELATIONS} JOIN pg_rewrite w ON w.ev_class = c.oid WHERE w.rulename <> '_RETURN' AND ${OWN}`,
  }),
  select({
    when: "pg_class",
    kind: "'row security'",
    name: "c.relname",
    of: OF_RELATION,
    statements: [
      "CASE WHEN c.relrowsecurity THEN format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', c.oid::regclass) END",
      "CASE WHEN c.relforcerowsecurity THEN format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', c.oid::regclass) END",
    ],
    from: `${RELATIONS} WHERE (c.relrowsecurity OR c.relforcerowsecurity) AND ${USER_SCHEMA}`,
  }),
  select({
    when: "pg_policy",
    kind: "'policy'",
    name: "c.relname || '.' || y.polname",
    id: idOf("pg_policy", "y.oid"),
    of: OF_RELATION,
    ref: "format('POLICY %I ON %s', y.polname, c.oid::regclass)",
    statements: [
      `concat(format('CREATE POLICY %I ON %s AS %s FOR %s TO %s', y.polname, c.oid::regclass, CASE WHEN y.polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
        CASE y.polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
        (SELECT string_agg(coalesce(nullif(role, 0)::regrole::text, 'public'), ', ') FROM unnest(y.polroles) role)),
      ' USING (' || pg_get_expr(y.polqual, c.oid) || ')', ' WITH CHECK (' || pg_get_expr(y.polwithcheck, c.oid) || ')')`,
    ],
    from: `${RELATIONS} JOIN pg_policy y ON y.polrelid = c.oid WHERE ${USER_SCHEMA}`,
  }),
  select({
    when: "pg_statistic_ext",
    kind: "'statistics'",
    name: "x.stxname",
    id: idOf("pg_statistic_ext", "x.oid"),
    of: idOf("pg_class", "x.stxrelid"),
    ref: `'STATISTICS ' || ${nameOf("pg_statistic_ext", "stx", "x.oid")}`,
    statements: [
      `'CREATE STATISTICS ' || ${nameOf("pg_statistic_ext", "stx", "x.oid")} || substr(pg_get_statisticsobjdef(x.oid), 1 + length(format('CREATE STATISTICS %I.%I', n.nspname, x.stxname)))`,
      `'ALTER STATISTICS ' || ${nameOf("pg_statistic_ext", "stx", "x.oid")} || ' SET STATISTICS ' || nullif(${newer("x", "stxstattarget")}, '-1')`,
    ],
    isTuning: "true",
    from: `pg_statistic_ext x JOIN pg_namespace n ON n.oid = x.stxnamespace WHERE ${own("pg_statistic_ext", "x.oid")}`,
  }),
  select({
    kind: "'publication'",
    name: "p.pubname",
    schema: "NULL",
    id: PUBLICATION,
    ref: "format('PUBLICATION %I', p.pubname)",
    statements: [
      `format('CREATE PUBLICATION %I%s WITH (publish = %L%s%s)', p.pubname, CASE WHEN p.puballtables THEN ' FOR ALL TABLES' END,
      concat_ws(', ', CASE WHEN p.pubinsert THEN 'insert' END, CASE WHEN p.pubupdate THEN 'update' END, CASE WHEN p.pubdelete THEN 'delete' END, CASE WHEN p.pubtruncate THEN 'truncate' END),
      CASE ${newer("p", "pubviaroot")} WHEN 'true' THEN ', publish_via_partition_root = true' END,
      CASE ${newer("p", "pubgencols")} WHEN 's' THEN ', publish_generated_columns = stored' END)`,
    ],
    from: "pg_publication p",
  }),
  select({
    when: "pg_publication_rel",
    kind: "'published table'",
    name: "c.relname || ' in ' || p.pubname",
    id: idOf("pg_publication_rel", "r.oid"),
    of: OF_RELATION,
    statements: [
      `concat(format('ALTER PUBLICATION %I ADD TABLE ONLY %s', p.pubname, c.oid::regclass),
      (SELECT ' (' || string_agg(quote_ident(attname), ', ' ORDER BY attnum) || ')' FROM pg_attribute
        WHERE attrelid = c.oid AND to_jsonb(attnum) <@ (to_jsonb(r) -> 'prattrs')), ' WHERE (' || pg_get_expr(r.prqual, c.oid) || ')')`,
    ],
    implied: "true",
    // Before version 15 there is no prqual, and the name means the outer NULL.
    from: `${RELATIONS} JOIN (SELECT found.* FROM (SELECT NULL::pg_node_tree AS prqual, NULL::int2vector AS prattrs) absent,
        LATERAL (SELECT oid, prpubid, prrelid, prqual, prattrs::int2[] FROM pg_publication_rel) found) r ON r.prrelid = c.oid JOIN pg_publication p ON p.oid = r.prpubid`,
  }),
  select({
    when: "pg_publication_namespace",
    kind: "'published schema'",
    name: "n.nspname || ' in ' || p.pubname",
    schema: "NULL",
    id: idOf("pg_publication_namespace", "d.objid"),
    of: PUBLICATION,
    statements: ["format('ALTER PUBLICATION %I ADD TABLES IN SCHEMA %I', p.pubname, n.nspname)"],
    implied: "true",
    from: `pg_publication p JOIN pg_depend d ON (d.refclassid, d.refobjid, d.classid) = (p.tableoid, p.oid, to_regclass('pg_catalog.pg_publication_namespace'))
      JOIN pg_depend e ON (e.classid, e.objid, e.refclassid) = (d.classid, d.objid, 'pg_namespace'::regclass) JOIN pg_namespace n ON n.oid = e.refobjid`,
  }),
];
