import { DatabaseError } from "../../src/database/database-error.js";
import { quoteTable } from "../../src/database/dialect.js";
import type { ExistingTable, RefillControl } from "../../src/database/driver.js";
import { words } from "../../src/database/standard/ddl.js";
import type { TableName } from "../../src/table/catalog.js";
import { dialect } from "./dialect.js";
import type { Queries } from "./queries.js";

const TREE = "tree(id) AS (SELECT $1::regclass::oid UNION SELECT relid FROM pg_partition_tree($1::regclass))";

/** Foreign keys are left out, because they are suspended. So is whatever would be dropped with the table. */
const PINS = `
  WITH ${TREE},
    parts(class, id) AS (SELECT 'pg_class'::regclass::oid, id FROM tree
      UNION SELECT 'pg_type'::regclass::oid, unnest(ARRAY[t.oid, t.typarray]) FROM tree JOIN pg_class c ON c.oid = id JOIN pg_type t ON t.oid = c.reltype
      UNION SELECT classid, objid FROM tree JOIN pg_depend ON (refclassid, refobjid) = ('pg_class'::regclass, id) WHERE deptype IN ('a', 'i'))
  SELECT DISTINCT coalesce(
      (SELECT pg_describe_object('pg_class'::regclass, ev_class, 0) FROM pg_rewrite WHERE d.classid = tableoid AND oid = d.objid AND rulename = '_RETURN'),
      pg_describe_object(d.classid, d.objid, d.objsubid)) || ' depends on it'
    FROM parts JOIN pg_depend d ON (d.refclassid, d.refobjid) = (class, id)
    WHERE d.deptype = 'n' AND (d.classid, d.objid) NOT IN (SELECT * FROM parts)
      AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE d.classid = tableoid AND oid = d.objid AND contype = 'f')
  UNION SELECT format('publication %I sends its rows', pubname) FROM pg_publication, pg_get_publication_tables(pubname) p WHERE p.relid IN (SELECT id FROM tree)
  UNION SELECT format('the extension %I makes it', extname) FROM pg_extension WHERE $1::regclass = ANY (extconfig)
  UNION SELECT 'a subscription fills it' FROM pg_subscription_rel WHERE srrelid IN (SELECT id FROM tree)
  UNION SELECT format('it is a partition of %s', pg_partition_root(oid)) FROM pg_class WHERE oid = $1::regclass AND relispartition
  UNION SELECT format('it belongs to %s', relowner::regrole) FROM pg_class WHERE oid = $1::regclass AND NOT pg_has_role(relowner, 'USAGE')
  UNION SELECT format('only %s can give again the rights that it has passed on', grantor::regrole)
    FROM pg_class, LATERAL (SELECT relacl UNION ALL SELECT attacl FROM pg_attribute WHERE attrelid = $1::regclass) held(acl), aclexplode(nullif(acl, '{}'))
    WHERE oid = $1::regclass AND grantor <> relowner AND NOT pg_has_role(grantor, 'MEMBER')
  ORDER BY 1`;

const SWITCH = (state: string): string =>
  `CASE ${state} WHEN 'A' THEN 'ENABLE ALWAYS' WHEN 'R' THEN 'ENABLE REPLICA' ELSE 'ENABLE' END`;

/** For each thing that would act on the rows: what turns it off, and what turns it on again. */
const SWITCHES = `
  WITH ${TREE}
  SELECT format('ALTER TABLE ONLY %s DISABLE TRIGGER %I', id::regclass, tgname), format('ALTER TABLE ONLY %s %s TRIGGER %I', id::regclass, ${SWITCH("tgenabled")}, tgname)
    FROM tree JOIN pg_trigger ON tgrelid = id WHERE tgenabled <> 'D' AND (NOT tgisinternal OR tgconstraint = 0)
  UNION ALL SELECT format('ALTER TABLE %s DISABLE RULE %I', id::regclass, rulename), format('ALTER TABLE %s %s RULE %I', id::regclass, ${SWITCH("ev_enabled")}, rulename)
    FROM tree JOIN pg_rewrite ON ev_class = id WHERE ev_enabled <> 'D'
  UNION ALL SELECT format('ALTER TABLE %s NO FORCE ROW LEVEL SECURITY', oid::regclass), format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', oid::regclass)
    FROM pg_class WHERE oid = $1::regclass AND relforcerowsecurity`;

/**
 * Whether the user owns the table, which rows are the user's if an extension has its own in it, and whether TRUNCATE
 * will do. Subscribers do not hear of that for a partition that is published as its root.
 */
const FACTS = `
  WITH ${TREE}
  SELECT (SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = $1::regclass),
    (SELECT extcondition[array_position(extconfig, $1::regclass::oid)] FROM pg_extension WHERE $1::regclass = ANY (extconfig)),
    has_table_privilege($1::regclass, 'TRUNCATE') AND NOT row_security_active($1::regclass)
      AND NOT EXISTS (SELECT 1 FROM pg_constraint WHERE confrelid IN (SELECT id FROM tree) AND conrelid NOT IN (SELECT id FROM tree))
      AND NOT EXISTS (SELECT 1 FROM pg_publication, pg_get_publication_tables(pubname) p
        WHERE p.relid IN (SELECT id FROM tree) AND NOT pubtruncate
          OR p.relid IN (SELECT pg_partition_ancestors($1::regclass) EXCEPT SELECT id FROM tree))`;

export class PostgresRefill implements RefillControl {
  constructor(private readonly session: Queries) {}

  async pinsOf(table: TableName): Promise<string[]> {
    return (await this.session.run(PINS, quoteTable(dialect, table))).rows.map(([pin]) => String(pin));
  }

  async plan(table: ExistingTable): Promise<{ before: string[]; after: string[] }> {
    const name = quoteTable(dialect, table);
    const { rows } = await this.session.run(SWITCHES, name);
    const [[isOwner, filter, mayTruncate]] = (await this.session.run(FACTS, name)).rows;
    if (rows.length > 0 && isOwner !== "t")
      throw new DatabaseError("permission", "42501", `only its owner may run ${rows[0][0]}`, {
        remedy: "Connect as the owner, or pass --data-only, under which its triggers and policies act on the rows.",
      });
    const empty = words(
      mayTruncate === "t" && !filter ? "TRUNCATE" : "DELETE FROM",
      table.ownRowsSql ?? name,
      filter ?? "",
    );
    return { before: [...rows.map(([off]) => String(off)), empty], after: rows.map(([, on]) => String(on)) };
  }
}
