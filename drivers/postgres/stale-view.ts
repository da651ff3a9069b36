// A transaction's view is older than its locks. What empties, rewrites or swaps a table in between leaves that view no rows.
import { printable, RowhaulError } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { FIRST_OID } from "./object-sql.js";
import type { Queries } from "./queries.js";

/** pg_class shows what the view sees, and the functions what is there now. A new partition takes no rows from the view. */
const CHANGED = `
  SELECT now.identity FROM pg_locks l CROSS JOIN pg_identify_object('pg_class'::regclass, l.relation, 0) now
    LEFT JOIN pg_class c ON c.oid = l.relation LEFT JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE l.pid = pg_backend_pid() AND l.locktype = 'relation' AND l.relation >= ${FIRST_OID} AND now.type IN ('table', 'materialized view')
    AND CASE WHEN c.oid IS NULL THEN coalesce(pg_partition_root(l.relation) = l.relation, true)
      ELSE c.relfilenode <> pg_relation_filenode(c.oid) OR now.identity <> format('%I.%I', n.nspname, c.relname)
        OR c.relkind = 'p' AND EXISTS (SELECT 1 FROM pg_inherits WHERE inhparent = c.oid AND pg_partition_root(inhrelid) IS DISTINCT FROM pg_partition_root(c.oid)) END
  LIMIT 1`;

export class StaleView extends RowhaulError {
  constructor(which?: string) {
    super("DATABASE", `a table was replaced as the run began${which ? ` (${printable(which)})` : ""}`, "Run again.");
  }
}

/** `names` are SQL, of tables in the view. */
export async function lockTables(session: Queries, names: readonly string[]): Promise<void> {
  await session.run(`LOCK TABLE ${names.join(", ")} IN ACCESS SHARE MODE`).catch((error: unknown) => {
    throw error instanceof DatabaseError && error.kind === "missing" ? new StaleView(error.problem) : error;
  });
}

/** Throws if a table that the transaction has locked is no longer the one in its view. */
export async function confirmView(session: Queries): Promise<void> {
  const [[table] = []] = (await session.run(CHANGED)).rows;
  if (table) throw new StaleView(table);
}

/** Whether a statement is a single query, which can stand inside another statement. */
export function isPlainQuery(sql: string): boolean {
  return /^[\s(]*(SELECT|WITH|VALUES|TABLE)\b/i.test(sql) && !/;\s*(--|\/\*|;)/.test(sql);
}
