// The objects that a table may need: types, routines, operators and their kin.
import {
  columnsOf,
  FIRST_OID,
  idOf,
  inSchema,
  isFree,
  nameOf,
  newer,
  own,
  ownRows,
  RELATIONS,
  select,
} from "./object-sql.js";
import { isUnsteady, SCHEMA, USER_SCHEMA } from "./table-queries.js";

const collationOf = (oid: string): string =>
  `(SELECT concat(CASE WHEN NOT pg_collation_is_visible(oid) THEN collnamespace::regnamespace || '.' END, quote_ident(collname))
    FROM pg_collation WHERE oid = ${oid} AND collname <> 'default')`;
/** An option that names a routine, or NULL. */
const routine = (option: string, oid: string): string => `', ${option} = ' || ${nameOf("pg_proc", "pro", oid)}`;
const operator = (oid: string): string =>
  `(SELECT ${inSchema("named.oprnamespace", "named.oprname")} FROM pg_operator named WHERE named.oid = ${oid})`;
const operatorOption = (option: string, oid: string): string =>
  `(SELECT CASE WHEN name ~ '[.]' THEN format(', ${option} = OPERATOR(%s)', name) ELSE ', ${option} = ' || name END FROM ${operator(oid)} found(name))`;
const flag = (option: string, condition: string): string => `CASE WHEN ${condition} THEN ', ${option}' END`;
const method = (oid: string): string => `(SELECT quote_ident(amname) FROM pg_am WHERE oid = ${oid})`;
const family = (oid: string): string => nameOf("pg_opfamily", "opf", oid);

const TYPES = ownRows("pg_type", "typ");
const TYPE = { kind: "'type'", name: "x.typname", id: idOf("pg_type", "x.oid"), ref: "'TYPE ' || x.oid::regtype" };
const ROUTINES = ownRows("pg_proc", "pro");
const ROUTINE = {
  name: "format('%s(%s)', x.proname, pg_get_function_identity_arguments(x.oid))",
  id: idOf("pg_proc", "x.oid"),
  ref: "'ROUTINE ' || x.oid::regprocedure",
};

const finalFunction = (prefix: string): string => `${routine(`${prefix}FINALFUNC`, `a.agg${prefix}finalfn`)},
  ${flag(`${prefix}FINALFUNC_EXTRA`, `a.agg${prefix}finalextra`)},
  CASE WHEN a.agg${prefix}finalmodify <> CASE a.aggkind WHEN 'n' THEN 'r' ELSE 'w' END::"char" THEN ', ${prefix}FINALFUNC_MODIFY = ' ||
    CASE a.agg${prefix}finalmodify WHEN 'r' THEN 'READ_ONLY' WHEN 's' THEN 'SHAREABLE' ELSE 'READ_WRITE' END END,
  ', ${prefix}SSPACE = ' || nullif(a.agg${prefix}transspace, 0), ', ${prefix}INITCOND = ' || quote_literal(a.agg${prefix}initval)`;

/** The operators and functions of the class or family `x`. */
const members = (catalog: string): string => `LATERAL (
  SELECT string_agg(sql, ', ' ORDER BY sql) AS sql, array_agg(id) AS ids FROM (
    SELECT concat('OPERATOR ', m.amopstrategy, ' ', m.amopopr::regoperator, ' FOR ORDER BY ' || ${family("m.amopsortfamily")}) AS sql, ${idOf("pg_amop", "m.oid")} AS id
    FROM pg_depend d JOIN pg_amop m ON m.oid = d.objid WHERE d.classid = 'pg_amop'::regclass AND (d.refclassid, d.refobjid) = ('${catalog}'::regclass, x.oid) AND d.deptype IN ('a', 'i')
    UNION ALL
    SELECT format('FUNCTION %s (%s, %s) %s', m.amprocnum, m.amproclefttype::regtype, m.amprocrighttype::regtype, m.amproc::regprocedure), ${idOf("pg_amproc", "m.oid")}
    FROM pg_depend d JOIN pg_amproc m ON m.oid = d.objid WHERE d.classid = 'pg_amproc'::regclass AND (d.refclassid, d.refobjid) = ('${catalog}'::regclass, x.oid)
  ) member) members`;
const FAMILY = `${family("x.oid")} || ' USING ' || ${method("x.opfmethod")}`;
const FAMILY_NAME = `x.opfname || ' USING ' || ${method("x.opfmethod")}`;
const CAST = "format('%s AS %s', x.castsource::regtype, x.casttarget::regtype)";
const DOMAIN_CHECK = "format('CONSTRAINT %I CHECK (%s)', k.conname, pg_get_expr(k.conbin, 0))";

export const DEFINITIONS = [
  select({
    kind: "'schema'",
    name: "n.nspname",
    schema: "NULL",
    id: idOf("pg_namespace", "n.oid"),
    ref: "format('SCHEMA %I', n.nspname)",
    statements: ["format('CREATE SCHEMA IF NOT EXISTS %I', n.nspname)"],
    implied: `n.oid < ${FIRST_OID} OR EXISTS (SELECT 1 FROM pg_depend WHERE refclassid = 'pg_namespace'::regclass AND refobjid = n.oid)`,
    from: `pg_namespace n WHERE ${own("pg_namespace", "n.oid")} AND n.nspname NOT IN ('public', coalesce(current_schema(), ''))`,
  }),
  select({
    kind: "'extension'",
    name: "e.extname",
    id: idOf("pg_extension", "e.oid"),
    ref: "format('EXTENSION %I', e.extname)",
    statements: [
      `format('CREATE EXTENSION IF NOT EXISTS %I', e.extname) || coalesce(' SCHEMA ' || quote_ident(${SCHEMA}), '') || ' CASCADE'`,
    ],
    from: "pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace WHERE e.extname <> 'plpgsql'",
  }),
  select({
    when: "pg_collation",
    kind: "'collation'",
    name: "x.collname",
    id: idOf("pg_collation", "x.oid"),
    ref: `'COLLATION ' || ${nameOf("pg_collation", "coll", "x.oid")}`,
    statements: [
      `format('CREATE COLLATION %s (provider = %s, %s, deterministic = %s%s)',
      ${nameOf("pg_collation", "coll", "x.oid")}, CASE x.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
      CASE WHEN x.collprovider = 'c' AND x.collcollate <> x.collctype THEN format('lc_collate = %L, lc_ctype = %L', x.collcollate, x.collctype)
        ELSE format('locale = %L', coalesce(${newer("x", "colllocale")}, ${newer("x", "colliculocale")}, x.collcollate)) END,
      x.collisdeterministic::text, ', rules = ' || quote_literal(${newer("x", "collicurules")}))`,
    ],
    from: ownRows("pg_collation", "coll"),
  }),
  select({
    when: "pg_ts_dict",
    kind: "'text search dictionary'",
    name: "x.dictname",
    id: idOf("pg_ts_dict", "x.oid"),
    ref: "'TEXT SEARCH DICTIONARY ' || x.oid::regdictionary",
    statements: [
      `format('CREATE TEXT SEARCH DICTIONARY %s (TEMPLATE = %s%s)', x.oid::regdictionary, ${nameOf("pg_ts_template", "tmpl", "x.dicttemplate")}, ', ' || x.dictinitoption)`,
    ],
    from: ownRows("pg_ts_dict", "dict"),
  }),
  select({
    when: "pg_ts_config",
    kind: "'text search configuration'",
    name: "x.cfgname",
    id: idOf("pg_ts_config", "x.oid"),
    ref: "'TEXT SEARCH CONFIGURATION ' || x.oid::regconfig",
    statements: `ARRAY[format('CREATE TEXT SEARCH CONFIGURATION %s (PARSER = %s)', x.oid::regconfig, ${nameOf("pg_ts_parser", "prs", "x.cfgparser")})] || ARRAY(
        SELECT format('ALTER TEXT SEARCH CONFIGURATION %s ADD MAPPING FOR %s WITH %s', x.oid::regconfig, string_agg(quote_ident(alias), ', ' ORDER BY tokid), dictionaries)
        FROM (SELECT maptokentype, string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno) AS dictionaries FROM pg_ts_config_map WHERE mapcfg = x.oid GROUP BY 1) map
          JOIN ts_token_type(x.cfgparser) ON tokid = maptokentype GROUP BY dictionaries ORDER BY 1)`,
    from: ownRows("pg_ts_config", "cfg"),
  }),
  select({
    when: "type e",
    ...TYPE,
    statements: [
      `format('CREATE TYPE %s AS ENUM (%s)', x.oid::regtype,
      (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = x.oid))`,
    ],
    implied: "true",
    from: `${TYPES} AND x.typtype = 'e'`,
  }),
  select({
    when: "type d",
    ...TYPE,
    kind: "'domain'",
    ref: "'DOMAIN ' || x.oid::regtype",
    alsoMakes: `ARRAY(SELECT ${idOf("pg_constraint", "oid")} FROM pg_constraint WHERE contypid = x.oid AND contype = 'n')`,
    statements: [
      `concat(format('CREATE DOMAIN %s AS %s', x.oid::regtype, format_type(x.typbasetype, x.typtypmod)),
      ' COLLATE ' || ${collationOf("x.typcollation")}, ' DEFAULT ' || pg_get_expr(x.typdefaultbin, 0),
      (SELECT ' CONSTRAINT ' || quote_ident(conname) FROM pg_constraint WHERE contypid = x.oid AND contype = 'n' AND conname <> x.typname || '_not_null' LIMIT 1),
      CASE WHEN x.typnotnull THEN ' NOT NULL' END)`,
    ],
    implied: "true",
    from: `${TYPES} AND x.typtype = 'd'`,
  }),
  select({
    when: "type d",
    kind: "'check'",
    name: "x.typname || '.' || k.conname",
    id: idOf("pg_constraint", "k.oid"),
    of: idOf("pg_type", "x.oid"),
    statements: [
      `concat('ALTER DOMAIN ', x.oid::regtype, ' ADD ', ${DOMAIN_CHECK}, CASE WHEN NOT k.convalidated THEN ' NOT VALID' END)`,
    ],
    clause: `CASE WHEN k.convalidated AND NOT ${isUnsteady("k.conbin")} THEN ${DOMAIN_CHECK} END`,
    fallback: "CASE WHEN k.convalidated THEN 'NOT VALID' END",
    implied: "k.convalidated",
    from: `pg_constraint k, ${TYPES} AND k.contypid = x.oid AND k.contype = 'c'`,
  }),
  select({
    when: "relation c",
    ...TYPE,
    statements: [
      `format('CREATE TYPE %s AS (%s)', x.oid::regtype, array_to_string(${columnsOf("x.typrelid", `format('%I %s%s', attname, format_type(atttypid, atttypmod), ' COLLATE ' || ${collationOf("attcollation")})`)}, ', '))`,
    ],
    from: `${TYPES} AND x.typtype = 'c'`,
  }),
  select({
    when: "type r",
    ...TYPE,
    statements: [
      `format('CREATE TYPE %s AS RANGE (subtype = %s%s%s%s%s)', x.oid::regtype, r.rngsubtype::regtype,
      ', collation = ' || ${collationOf("r.rngcollation")}, ${routine("subtype_diff", "r.rngsubdiff")},
      ', subtype_opclass = ' || ${nameOf("pg_opclass", "opc", "r.rngsubopc AND NOT named.opcdefault")},
      (SELECT ', multirange_type_name = ' || m.oid::regtype FROM pg_type m WHERE m.oid = ${newer("r", "rngmultitypid")}::oid
        AND (m.typnamespace, m.typname::text) <> (x.typnamespace, CASE WHEN x.typname ~ 'range' THEN regexp_replace(x.typname, 'range', 'multirange') ELSE x.typname || '_multirange' END)))`,
    ],
    from: `pg_range r, ${TYPES} AND r.rngtypid = x.oid AND r.rngcanonical = 0`,
  }),
  select({
    kind: "'cast'",
    name: CAST,
    schema: "NULL",
    id: idOf("pg_cast", "x.oid"),
    of: `CASE WHEN greatest(x.castsource, x.casttarget) >= ${FIRST_OID} THEN ${idOf("pg_type", "greatest(x.castsource, x.casttarget)")} END`,
    ref: `format('CAST (%s)', ${CAST})`,
    statements: [
      `format('CREATE CAST (%s) %s%s', ${CAST},
      CASE x.castmethod WHEN 'f' THEN 'WITH FUNCTION ' || x.castfunc::regprocedure WHEN 'i' THEN 'WITH INOUT' ELSE 'WITHOUT FUNCTION' END,
      CASE x.castcontext WHEN 'a' THEN ' AS ASSIGNMENT' WHEN 'i' THEN ' AS IMPLICIT' END)`,
    ],
    from: `pg_cast x WHERE ${isFree("pg_cast", "x.oid")}`,
  }),
  select({
    when: "relation S",
    kind: "'sequence'",
    name: "c.relname",
    id: idOf("pg_class", "c.oid"),
    ref: "'SEQUENCE ' || c.oid::regclass",
    statements: [
      `format('CREATE %sSEQUENCE %s AS %s INCREMENT BY %s MINVALUE %s MAXVALUE %s START WITH %s CACHE %s%s', CASE c.relpersistence WHEN 'u' THEN 'UNLOGGED ' END,
      c.oid::regclass, s.seqtypid::regtype, s.seqincrement, s.seqmin, s.seqmax, s.seqstart, s.seqcache, CASE WHEN s.seqcycle THEN ' CYCLE' END)`,
    ],
    implied:
      "EXISTS (SELECT 1 FROM pg_depend WHERE (refclassid, refobjid) = (c.tableoid, c.oid) AND classid = 'pg_attrdef'::regclass)",
    from: `${RELATIONS} JOIN pg_sequence s ON s.seqrelid = c.oid WHERE ${own("pg_class", "c.oid")}`,
  }),
  select({
    when: "pg_proc",
    ...ROUTINE,
    kind: "CASE x.prokind WHEN 'p' THEN 'procedure' ELSE 'function' END",
    statements: [
      String.raw`regexp_replace(pg_get_functiondef(x.oid), '^(CREATE OR REPLACE \w+) ("([^"]|"")*"|[^.]*)\.', '\1 ' || coalesce(replace(quote_ident(${SCHEMA}), '\', '\\') || '.', ''))`,
    ],
    from: `${ROUTINES} AND x.prokind <> 'a'`,
  }),
  select({
    when: "pg_proc",
    ...ROUTINE,
    kind: "'aggregate'",
    statements: [
      `concat(format('CREATE OR REPLACE AGGREGATE %s(%s) (SFUNC = %s, STYPE = %s', ${nameOf("pg_proc", "pro", "x.oid")},
        coalesce(nullif(pg_get_function_arguments(x.oid), ''), '*'), ${nameOf("pg_proc", "pro", "a.aggtransfn")}, a.aggtranstype::regtype),
      ${finalFunction("")}, ${routine("COMBINEFUNC", "a.aggcombinefn")}, ${routine("SERIALFUNC", "a.aggserialfn")}, ${routine("DESERIALFUNC", "a.aggdeserialfn")},
      ${routine("MSFUNC", "a.aggmtransfn")}, ${routine("MINVFUNC", "a.aggminvtransfn")}, ', MSTYPE = ' || nullif(a.aggmtranstype, 0)::regtype, ${finalFunction("m")},
      ${operatorOption("SORTOP", "a.aggsortop")}, ${flag("HYPOTHETICAL", "a.aggkind = 'h'")},
      CASE x.proparallel WHEN 's' THEN ', PARALLEL = SAFE' WHEN 'r' THEN ', PARALLEL = RESTRICTED' END, ')')`,
    ],
    from: `pg_aggregate a, ${ROUTINES} AND a.aggfnoid = x.oid`,
  }),
  select({
    when: "pg_operator",
    kind: "'operator'",
    name: "format('%s(%s,%s)', x.oprname, coalesce(nullif(x.oprleft, 0)::regtype::text, 'NONE'), coalesce(nullif(x.oprright, 0)::regtype::text, 'NONE'))",
    id: idOf("pg_operator", "x.oid"),
    // To name an operator that is not there makes an empty one.
    alsoMakes: `ARRAY(SELECT ${idOf("pg_operator", "oid")} FROM pg_operator WHERE oid IN (x.oprcom, x.oprnegate) AND oprcode = 0)`,
    ref: "'OPERATOR ' || x.oid::regoperator",
    statements: [
      `concat('CREATE OPERATOR ', ${operator("x.oid")}, ' (FUNCTION = ', ${nameOf("pg_proc", "pro", "x.oprcode")},
      ', LEFTARG = ' || nullif(x.oprleft, 0)::regtype, ', RIGHTARG = ' || nullif(x.oprright, 0)::regtype,
      ${operatorOption("COMMUTATOR", "x.oprcom")}, ${operatorOption("NEGATOR", "x.oprnegate")},
      ${routine("RESTRICT", "x.oprrest")}, ${routine("JOIN", "x.oprjoin")}, ${flag("HASHES", "x.oprcanhash")}, ${flag("MERGES", "x.oprcanmerge")}, ')')`,
    ],
    from: `${ownRows("pg_operator", "opr")} AND x.oprcode <> 0`,
  }),
  select({
    when: "pg_opfamily",
    kind: "'operator family'",
    name: FAMILY_NAME,
    id: idOf("pg_opfamily", "x.oid"),
    ref: `'OPERATOR FAMILY ' || ${FAMILY}`,
    statements: [`'CREATE OPERATOR FAMILY ' || ${FAMILY}`],
    implied: "EXISTS (SELECT 1 FROM pg_opclass WHERE opcfamily = x.oid)",
    from: ownRows("pg_opfamily", "opf"),
  }),
  select({
    when: "pg_opclass",
    kind: "'operator class'",
    name: `x.opcname || ' USING ' || ${method("x.opcmethod")}`,
    id: idOf("pg_opclass", "x.oid"),
    alsoMakes: "members.ids",
    // An index that takes the default class does not name it.
    of: `CASE WHEN x.opcdefault AND x.opcintype >= ${FIRST_OID} THEN ${idOf("pg_type", "x.opcintype")} END`,
    ref: `format('OPERATOR CLASS %s USING %s', ${nameOf("pg_opclass", "opc", "x.oid")}, ${method("x.opcmethod")})`,
    statements: [
      `format('CREATE OPERATOR CLASS %s%s FOR TYPE %s USING %s FAMILY %s AS %s', ${nameOf("pg_opclass", "opc", "x.oid")},
      CASE WHEN x.opcdefault THEN ' DEFAULT' END, x.opcintype::regtype, ${method("x.opcmethod")}, ${family("x.opcfamily")},
      concat_ws(', ', members.sql, CASE WHEN x.opckeytype <> 0 OR members.sql IS NULL THEN 'STORAGE ' || coalesce(nullif(x.opckeytype, 0), x.opcintype)::regtype END))`,
    ],
    from: `pg_opclass x JOIN pg_namespace n ON n.oid = x.opcnamespace, ${members("pg_opclass")} WHERE ${own("pg_opclass", "x.oid")}`,
  }),
  select({
    when: "pg_opfamily",
    kind: "'operator family members'",
    name: FAMILY_NAME,
    alsoMakes: "members.ids",
    of: idOf("pg_opfamily", "x.oid"),
    after: `ARRAY(SELECT ${idOf("pg_opclass", "oid")} FROM pg_opclass WHERE opcfamily = x.oid)`,
    statements: [`format('ALTER OPERATOR FAMILY %s ADD %s', ${FAMILY}, members.sql)`],
    implied: "true",
    from: `pg_opfamily x JOIN pg_namespace n ON n.oid = x.opfnamespace, ${members("pg_opfamily")} WHERE ${USER_SCHEMA} AND ${isFree("pg_opfamily", "x.oid")} AND members.sql IS NOT NULL`,
  }),
];
