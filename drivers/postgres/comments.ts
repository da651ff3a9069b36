import { FIRST_OID, idIn, RELATION_KIND } from "./object-sql.js";
import { type Queries, records } from "./queries.js";

export interface CommentRow {
  readonly id: string;
  /** As COMMENT ON names it, for a part of a table, a view or a type. */
  readonly ref: string | null;
  /** A literal. */
  readonly text: string;
  /** Whether the description of its table has it. */
  readonly isDescribed: boolean | null;
}

const PUBLIC_SCHEMA = 2200;

/** All comments but those that come with the server or an extension. */
const COMMENTS = `
  SELECT ${idIn("d.classoid", "d.objoid")} AS id, quote_literal(d.description) AS text,
    CASE WHEN d.objsubid > 0 THEN (SELECT format('COLUMN %s.%I', attrelid::regclass, attname) FROM pg_attribute WHERE (attrelid, attnum) = (c.oid, d.objsubid))
      WHEN c.oid IS NOT NULL THEN ${RELATION_KIND} || ' ' || c.oid::regclass
      WHEN k.oid IS NOT NULL THEN format('CONSTRAINT %I ON %s', k.conname, CASE k.conrelid WHEN 0 THEN 'DOMAIN ' || k.contypid::regtype ELSE k.conrelid::regclass::text END)
      WHEN g.oid IS NOT NULL THEN format('TRIGGER %I ON %s', g.tgname, g.tgrelid::regclass)
      WHEN t.oid IS NOT NULL THEN CASE t.typtype WHEN 'd' THEN 'DOMAIN ' ELSE 'TYPE ' END || t.oid::regtype
      WHEN n.oid IS NOT NULL THEN format('SCHEMA %I', n.nspname) END AS ref,
    c.relkind IN ('r', 'p') AND NOT c.relispartition AS "isDescribed"
  FROM pg_description d LEFT JOIN pg_class c ON (c.tableoid, c.oid) = (d.classoid, d.objoid)
    LEFT JOIN pg_constraint k ON (k.tableoid, k.oid) = (d.classoid, d.objoid) LEFT JOIN pg_trigger g ON (g.tableoid, g.oid) = (d.classoid, d.objoid)
    LEFT JOIN pg_type t ON (t.tableoid, t.oid) = (d.classoid, d.objoid) LEFT JOIN pg_namespace n ON (n.tableoid, n.oid) = (d.classoid, d.objoid)
  WHERE (d.objoid >= ${FIRST_OID} OR d.objoid = ${PUBLIC_SCHEMA} AND d.classoid = 'pg_namespace'::regclass) AND (n.oid IS NULL OR d.description <> 'standard public schema')
    AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE (classid, objid, deptype) = (d.classoid, d.objoid, 'e'))
    AND CASE WHEN d.classoid = 'pg_extension'::regclass THEN NOT EXISTS (
      SELECT 1 FROM pg_extension e JOIN pg_available_extensions a ON a.name = e.extname WHERE e.oid = d.objoid AND a.comment = d.description) ELSE true END
  ORDER BY d.objoid, d.objsubid`;

export function listComments(session: Queries): Promise<CommentRow[]> {
  return records<CommentRow>(session, COMMENTS);
}
