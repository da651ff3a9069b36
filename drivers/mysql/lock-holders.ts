import { setTimeout } from "node:timers/promises";
import { isUnanswered } from "../../src/database/database-error.js";
import { describeHolders, type LockHolder } from "../../src/database/lock-watch.js";

/** Longer than the server keeps its copy of InnoDB's tables, and than the gap between two short waits. */
const SECOND_LOOK_MS = 150;

const METADATA_HOLDERS = [
  (waiter: number) => `SELECT h.processlist_id FROM performance_schema.metadata_locks want
    JOIN performance_schema.threads w ON w.thread_id = want.owner_thread_id
    JOIN performance_schema.metadata_locks held ON held.object_type = want.object_type
      AND held.object_schema <=> want.object_schema AND held.object_name <=> want.object_name
    JOIN performance_schema.threads h ON h.thread_id = held.owner_thread_id
    WHERE w.processlist_id = ${waiter} AND want.lock_status = 'PENDING' AND held.lock_status = 'GRANTED'`,
];
const ROW_HOLDERS = [
  (waiter: number) => `SELECT h.trx_mysql_thread_id FROM information_schema.innodb_lock_waits l
    JOIN information_schema.innodb_trx w ON w.trx_id = l.requesting_trx_id
    JOIN information_schema.innodb_trx h ON h.trx_id = l.blocking_trx_id WHERE w.trx_mysql_thread_id = ${waiter}`,
  (waiter: number) => `SELECT h.trx_mysql_thread_id FROM performance_schema.data_lock_waits l
    JOIN information_schema.innodb_trx w ON w.trx_id = l.requesting_engine_transaction_id
    JOIN information_schema.innodb_trx h ON h.trx_id = l.blocking_engine_transaction_id
    WHERE w.trx_mysql_thread_id = ${waiter}`,
];
/** Without the right PROCESS, it has only the user's own. */
const SESSIONS = `SELECT id, user, host, command, state, time, db <=> DATABASE() FROM information_schema.processlist
  WHERE id <> CONNECTION_ID() AND command NOT IN ('Daemon', 'Binlog Dump') ORDER BY time DESC`;
/** The start of a transaction is in the zone of the server's system. */
const TRANSACTIONS = `SELECT trx_mysql_thread_id, trx_state, trx_rows_locked,
  TIMESTAMPDIFF(SECOND, trx_started, CONVERT_TZ(NOW(), '+00:00', 'SYSTEM')) FROM information_schema.innodb_trx`;
const PROGRAMS = `SELECT processlist_id, attr_value FROM performance_schema.session_connect_attrs
  WHERE attr_name = 'program_name'`;
const ROW_WAITS = "SHOW GLOBAL STATUS LIKE 'Innodb_row_lock_current_waits'";

interface Asker {
  rows(sql: string): Promise<unknown[][]>;
}

/** Says what a session waits for, if that is a lock. `own` are the run's other sessions. */
export async function describeWait(
  session: Asker,
  waiter: number,
  own: readonly number[],
): Promise<string | undefined> {
  return (await look(session, waiter, own)) ?? setTimeout(SECOND_LOOK_MS).then(() => look(session, waiter, own));
}

async function look(session: Asker, waiter: number, own: readonly number[]): Promise<string | undefined> {
  const ifAllowed = (sql: string): Promise<string[][] | undefined> =>
    session.rows(sql).then(
      (rows) => rows.map((row) => row.map((value) => String(value ?? ""))),
      (error: unknown) => (isUnanswered(error) ? Promise.reject(error) : undefined),
    );
  const byId = (rows: string[][] = []) => new Map(rows.map(([id, ...rest]) => [Number(id), rest]));
  const sessions = byId(await ifAllowed(SESSIONS));
  const transactionRows = await ifAllowed(TRANSACTIONS);
  const transactions = byId(transactionRows);
  const isMetadata = /^Waiting for .*lock|^Waiting for table flush/i.test(sessions.get(waiter)?.[3] ?? "");
  const isForRow = transactionRows
    ? transactions.get(waiter)?.[0] === "LOCK WAIT"
    : Number((await ifAllowed(ROW_WAITS))?.[0]?.[1]) > 0;
  if (!isMetadata && !isForRow) return undefined;

  const programs = byId(await ifAllowed(PROGRAMS));
  const describe = (ids: readonly number[]): string =>
    describeHolders(
      ids.map((id): LockHolder => {
        const [user, host, command, state, seconds] = sessions.get(id) ?? [];
        const doing = command === "Sleep" ? (transactions.has(id) ? "idle in transaction" : "idle") : state || command;
        return {
          process: `connection ${id}`,
          user: user && `${user}@${host}`,
          application: programs.get(id)?.[0],
          state: doing,
          seconds: transactions.get(id)?.[2] ?? seconds,
        };
      }),
    );
  const wait = isMetadata
    ? "waiting for a metadata lock"
    : `${transactionRows ? "" : "probably "}waiting for a row lock`;
  for (const holdersSql of isMetadata ? METADATA_HOLDERS : ROW_HOLDERS) {
    const holders = [...byId(await ifAllowed(holdersSql(waiter))).keys()].filter((id) => id !== waiter);
    if (holders.length > 0) return `${wait}, behind ${describe(holders)}`;
  }

  // The server does not tell, so these are the likeliest: on this database, and in a transaction, come first.
  const likelihood = (id: number): number => 2 * Number(sessions.get(id)?.[5]) + Number(transactions.has(id));
  const mayHold = (id: number): boolean => isMetadata || !transactionRows || Number(transactions.get(id)?.[1]) > 0;
  const others = [...sessions.keys()].filter((id) => id !== waiter && !own.includes(id) && mayHold(id));
  const best = others.reduce((most, id) => Math.max(most, likelihood(id)), 1);
  const suspects = others.filter((id) => likelihood(id) === best);
  const lack = transactionRows
    ? "The server names the holder only through performance_schema"
    : "The right PROCESS would show the connections of other users";
  return `${wait}${suspects.length > 0 ? `, perhaps behind ${describe(suspects)}` : ""}. ${lack}`;
}
