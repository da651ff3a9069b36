import { printable } from "../../src/base/error.js";
import { describeHolders, type LockHolder } from "../../src/database/lock-watch.js";
import { type Queries, records } from "./queries.js";

/** A prepared transaction has the process 0. The state and age of another role's session need pg_read_all_stats. */
const HOLDERS = `
  SELECT CASE blocker WHEN 0 THEN 'a prepared transaction' ELSE 'process ' || blocker END AS process,
    a.usename AS "user", a.application_name AS application, a.state,
    extract(epoch FROM clock_timestamp() - coalesce(a.xact_start, a.state_change)) AS seconds,
    (SELECT relation::regclass::text FROM pg_locks WHERE pid = $1::int AND NOT granted LIMIT 1) AS relation
  FROM (SELECT DISTINCT unnest(pg_blocking_pids($1::int)) AS blocker) b LEFT JOIN pg_stat_activity a ON a.pid = blocker
  ORDER BY a.xact_start`;

/** Says what a backend waits for, if that is a lock. */
export async function describeWait(session: Queries, backend: number): Promise<string | undefined> {
  const holders = await records<LockHolder & { relation: string | null }>(session, HOLDERS, String(backend));
  if (holders.length === 0) return undefined;
  const [{ relation }] = holders;
  return `waiting for a lock${relation ? ` on ${printable(relation)}` : ""}, behind ${describeHolders(holders)}`;
}
