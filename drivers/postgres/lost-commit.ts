import { setTimeout } from "node:timers/promises";
import { DatabaseError } from "../../src/database/database-error.js";
import type { Queries } from "./queries.js";
import type { PostgresSession } from "./session.js";

const ASKING_MS = 10_000;
/** After this, a transaction that is still open is taken to have missed its COMMIT. */
const GRACE_MS = 3000;
const PAUSE_MS = 200;
const IN_THE_FUTURE = "22023";
/** Changes with a restart, a crash or a failover, after which the number of a lost transaction may be given out again. */
const SERVER_LIFE =
  "concat(extract(epoch FROM pg_postmaster_start_time()), '/', extract(epoch FROM pg_stat_get_bgwriter_stat_reset_time()))";
const END_TRANSACTION = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
  WHERE backend_xid::text = ($1::int8 % 4294967296)::text AND state LIKE 'idle in transaction%'`;

/** What the outcome of a transaction can be asked by. */
export interface Receipt {
  /** Null if it has written nothing. */
  readonly id: string | null;
  readonly serverLife: string | null;
}

export async function takeReceipt(session: Queries): Promise<Receipt> {
  const [[id, serverLife]] = (await session.run(`SELECT txid_current_if_assigned(), ${SERVER_LIFE}`)).rows;
  return { id, serverLife };
}

/** Asks on new connections until the server knows, or the time is up. */
export async function wasCommitted(lost: PostgresSession, { id, serverLife }: Receipt): Promise<boolean | undefined> {
  if (id === null) return true;
  const [started, signal] = [performance.now(), AbortSignal.timeout(ASKING_MS)];
  const ask = async (session: Queries): Promise<string | null> => {
    const [[life, isStandby]] = (await session.run(`SELECT ${SERVER_LIFE}, pg_is_in_recovery()`)).rows;
    if (isStandby === "t") return "in progress";
    const status = await session.run("SELECT txid_status($1::int8)", id).then(
      ({ rows }) => rows[0][0],
      (error) => (error instanceof DatabaseError && error.engineCode === IN_THE_FUTURE ? "aborted" : null),
    );
    if (life !== serverLife) return status === "aborted" ? status : null;
    if (status === "in progress" && performance.now() - started > GRACE_MS) await session.run(END_TRANSACTION, id);
    return status;
  };
  for (; !signal.aborted; await setTimeout(PAUSE_MS)) {
    const status = await lost.aside(signal, ask).catch(() => "in progress");
    if (status !== "in progress") return status === null ? undefined : status === "committed";
  }
  return undefined;
}
