import { readerFor } from "../../src/sql/expression-parser.js";
import type { Privilege } from "../../src/table/catalog.js";
import { identify } from "./census.js";
import { grammar } from "./grammar.js";
import { append, type Inventory } from "./inventory.js";
import { FIRST_OID, idIn, RELATION_KIND } from "./object-sql.js";
import { type Queries, records } from "./queries.js";
import { USER_SCHEMA } from "./table-queries.js";

/** A right to give to a role or to take from it. Roles are SQL, but for `role`. */
interface Change {
  readonly isGranted: boolean;
  readonly role: string;
  readonly grantee: string;
  /** Absent for the owner. */
  readonly grantor?: string;
  readonly right: string;
  readonly isGrantable: boolean;
}

interface RightsRow {
  readonly id: string;
  /** As ALTER names it, for a relation or a schema. */
  readonly ref: string | null;
  /** Null where it has no owner of its own. */
  readonly owner: [role: string, sql: string] | null;
  readonly column: string | null;
  readonly changes: Change[] | null;
}

/** A role whose rights differ loses the usual ones first. Grants keep their order, in which a grantor has a right before giving it. */
const changes = (acl: string, usual: string, owner: string): string => {
  const missing = (isGranted: boolean, one: string, other: string): string => `
    SELECT ${isGranted} AS granted, ordinality, z.* FROM unnest(${one}) WITH ORDINALITY items(item, ordinality), aclexplode(ARRAY[item]) z
    WHERE (item = ANY (${other})) IS NOT TRUE`;
  return `CASE WHEN ${acl} IS NOT NULL THEN (SELECT json_agg(json_strip_nulls(json_build_object('isGranted', granted,
      'role', CASE grantee WHEN 0 THEN 'PUBLIC' ELSE pg_get_userbyid(grantee) END, 'grantee', coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'),
      'grantor', CASE WHEN granted THEN nullif(grantor, ${owner})::regrole::text END, 'right', privilege_type, 'isGrantable', granted AND is_grantable)) ORDER BY granted, ordinality)
    FROM (${missing(false, usual, acl)} UNION ALL ${missing(true, acl, usual)}) change) END`;
};

const ownerOf = (role: string): string => `json_build_array(pg_get_userbyid(${role}), ${role}::regrole::text)`;
const ID = idIn("x.tableoid", "x.oid");
const owned = (catalog: string, prefix: string, aclKind?: string): string =>
  `SELECT ${ID}, NULL, ${ownerOf(`x.${prefix}owner`)}, NULL,
    ${aclKind ? changes(`x.${prefix}acl`, `acldefault('${aclKind}', x.${prefix}owner)`, `x.${prefix}owner`) : "NULL::json"}
  FROM ${catalog} x WHERE x.oid >= ${FIRST_OID}`;
const RELATION = `${idIn("c.tableoid", "c.oid")}, ${RELATION_KIND} || ' ' || c.oid::regclass`;

/** A sequence that a column owns follows its table. Schemas come first, because an owner may need a right on one. */
const RIGHTS = `SELECT * FROM (${[
  `SELECT ${ID}, format('SCHEMA %I', x.nspname), CASE WHEN x.oid >= ${FIRST_OID} OR x.nspowner >= ${FIRST_OID} THEN ${ownerOf("x.nspowner")} END, NULL::text,
    ${changes(
      "CASE WHEN x.nspname = 'public' THEN coalesce(x.nspacl, acldefault('n', x.nspowner)) ELSE x.nspacl END",
      `acldefault('n', x.nspowner) || ARRAY(SELECT makeaclitem(0, x.nspowner, name, false) FROM unnest('{USAGE,CREATE}'::text[]) name
        WHERE x.nspname = 'public' AND (name = 'USAGE' OR current_setting('server_version_num')::int < 150000))`,
      "x.nspowner",
    )}
  FROM pg_namespace x WHERE ${USER_SCHEMA}`,
  `SELECT ${RELATION}, CASE WHEN c.relkind <> 'S' OR NOT EXISTS (SELECT 1 FROM pg_depend WHERE (classid, objid, refclassid) = (c.tableoid, c.oid, c.tableoid)) THEN ${ownerOf("c.relowner")} END,
    NULL, ${changes("c.relacl", `acldefault(CASE c.relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", c.relowner)`, "c.relowner")}
  FROM pg_class c WHERE c.oid >= ${FIRST_OID} AND c.relkind IN ('r', 'p', 'v', 'm', 'S')`,
  `SELECT ${RELATION}, NULL, quote_ident(a.attname), ${changes("a.attacl", "'{}'::aclitem[]", "c.relowner")}
  FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid WHERE c.oid >= ${FIRST_OID} AND a.attacl IS NOT NULL AND NOT a.attisdropped`,
  `${owned("pg_type", "typ", "T")} AND (x.typtype IN ('e', 'd', 'r') OR (SELECT relkind FROM pg_class WHERE oid = x.typrelid) = 'c')`,
  owned("pg_proc", "pro", "f"),
  ...Object.entries({
    pg_collation: "coll",
    pg_operator: "opr",
    pg_opclass: "opc",
    pg_opfamily: "opf",
    pg_ts_dict: "dict",
    pg_ts_config: "cfg",
    pg_statistic_ext: "stx",
    pg_publication: "pub",
  }).map(([catalog, prefix]) => owned(catalog, prefix)),
].join(" UNION ALL ")}) found(id, ref, owner, "column", changes)`;

/** Those of a schema add to the database's, and those of the database replace the server's. */
const DEFAULTS = `
  SELECT concat('ALTER DEFAULT PRIVILEGES FOR ROLE ', d.defaclrole::regrole, ' IN SCHEMA ' || quote_ident(n.nspname)) AS head, n.nspname AS schema,
    CASE d.defaclobjtype WHEN 'r' THEN 'TABLES' WHEN 'S' THEN 'SEQUENCES' WHEN 'f' THEN 'FUNCTIONS' WHEN 'T' THEN 'TYPES' WHEN 'n' THEN 'SCHEMAS' ELSE 'LARGE OBJECTS' END AS target,
    ${changes("d.defaclacl", `CASE WHEN n.oid IS NULL THEN acldefault(translate(d.defaclobjtype::text, 'S', 's')::"char", d.defaclrole) END`, "d.defaclrole")} AS changes
  FROM pg_default_acl d LEFT JOIN pg_namespace n ON n.oid = d.defaclnamespace ORDER BY 1, 3`;

/** Every right of a role on anything in this database, or on the database, that did not come with the server or an extension. */
const ALL_GRANTS = `
  SELECT ${idIn("d.classid", "d.objid")} AS id, pg_get_userbyid(d.refobjid) AS role FROM pg_shdepend d JOIN pg_database b ON b.oid = d.dbid
  WHERE b.datname = current_database() AND d.deptype = 'a' AND d.classid NOT IN ('pg_default_acl'::regclass, 'pg_largeobject'::regclass)
    AND NOT EXISTS (SELECT 1 FROM pg_init_privs, aclexplode(nullif(initprivs, '{}')) WHERE (classoid, objoid, grantee) = (d.classid, d.objid, d.refobjid))
  UNION SELECT ${idIn("x.tableoid", "x.oid")}, change ->> 'role'
  FROM pg_database x, json_array_elements(${changes("x.datacl", "acldefault('d', x.datdba)", "x.datdba")}) change WHERE x.datname = current_database()
  UNION SELECT ${idIn("x.tableoid", "x.oid")}, change ->> 'role'
  FROM pg_proc x LEFT JOIN pg_init_privs i ON (i.classoid, i.objoid) = (x.tableoid, x.oid),
    json_array_elements(${changes("x.proacl", "coalesce(i.initprivs, acldefault('f', x.proowner))", "x.proowner")}) change
  WHERE x.proacl IS DISTINCT FROM i.initprivs AND change ->> 'role' = 'PUBLIC'`;

/** The owners and grants of a database. `placeOf` gives what a catalog calls the holder of an id, if it is carried. */
export async function listPrivileges(
  session: Queries,
  inventory: Inventory,
  placeOf: (id: string, schema?: string) => Privilege["on"] | undefined,
): Promise<Privilege[]> {
  const [ofSchemas, owners, grants]: Privilege[][] = [[], [], []];
  const known = new Set<string>();
  for (const { id, owner, column, changes, ...row } of await records<RightsRow>(session, RIGHTS)) {
    const ref = row.ref ?? inventory.get(id)?.row?.ref;
    if (ref === undefined || inventory.itemOf(id)?.name.kind === "extension") continue;
    known.add(id);
    const isSchema = id.startsWith("pg_namespace/");
    const on = placeOf(id, isSchema ? readerFor(ref.slice("SCHEMA ".length), grammar).name() : undefined);
    if (!on) continue;
    if (owner)
      (isSchema ? ofSchemas : owners).push({
        kind: "owner",
        role: owner[0],
        on,
        statements: [`ALTER ${ref} OWNER TO ${owner[1]}`],
      });
    (isSchema ? ofSchemas : grants).push(
      ...grantsOf(changes, on, ref.replace(/^(MATERIALIZED )?VIEW/, "TABLE"), column),
    );
  }
  type Defaults = { head: string; schema: string | null; target: string; changes: Change[] | null };
  for (const { head, schema, target, changes } of await records<Defaults>(session, DEFAULTS)) {
    const on = placeOf("", schema ?? undefined);
    for (const grant of on ? grantsOf(changes, on, target) : [])
      grants.push({ ...grant, statements: grant.statements.map((sql) => `${head} ${sql}`) });
  }
  const rest = (await records<{ id: string; role: string }>(session, ALL_GRANTS)).filter(({ id }) => !known.has(id));
  const names = new Map(
    (await identify(session, [...new Set(rest.map(({ id }) => id))])).map((found) => [found.of, found]),
  );
  for (const { id, role } of rest) {
    const found = names.get(id);
    if (found)
      grants.push({
        kind: "grant",
        role,
        on: { kind: found.kind, name: found.name, schema: found.schema },
        statements: [],
      });
  }
  return [...ofSchemas, ...owners, ...grants];
}

function grantsOf(
  changes: readonly Change[] | null,
  on: Privilege["on"],
  target: string,
  column?: string | null,
): Privilege[] {
  const alike = new Map<string, Change[]>();
  for (const change of changes ?? []) append(alike, JSON.stringify({ ...change, right: undefined }), change);
  return [...alike.values()].map((group) => {
    const [{ isGranted, role, grantee, grantor, isGrantable }] = group;
    const rights = group.map(({ right }) => (column ? `${right} (${column})` : right)).join(", ");
    const sql = isGranted
      ? `GRANT ${rights} ON ${target} TO ${grantee}${isGrantable ? " WITH GRANT OPTION" : ""}`
      : `REVOKE ${rights} ON ${target} FROM ${grantee}`;
    // A right goes when its grantor loses it, so it has to come from the same one.
    return { kind: "grant", role, on, statements: grantor ? [`SET LOCAL ROLE ${grantor}`, sql, "RESET ROLE"] : [sql] };
  });
}
