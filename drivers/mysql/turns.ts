import { createHash } from "node:crypto";
import { quoted } from "../../src/base/error.js";
import { DatabaseError, orRefusal } from "../../src/database/database-error.js";
import type { TableName } from "../../src/table/catalog.js";
import { USUAL_LOCK_WAIT_MS } from "./lock-waits.js";
import type { MysqlSession } from "./session.js";

/** A server does not notice a killed client while it waits. */
const SLICE_MS = 2000;

/** Takes a named lock for a table, which goes with the session. A cluster without such locks does without. */
export async function takeTurn(session: MysqlSession, { name }: TableName): Promise<void> {
  const { lockTimeoutMs = USUAL_LOCK_WAIT_MS, onNotice } = session.options;
  const lock = `'rowhaul_${createHash("sha1").update(`${session.database}.${name}`).digest("hex")}'`;
  for (let waitedMs = -SLICE_MS; waitedMs < lockTimeoutMs; waitedMs += SLICE_MS) {
    const seconds = waitedMs < 0 ? 0 : Math.min(SLICE_MS, lockTimeoutMs - waitedMs) / 1000;
    const answer = await orRefusal(session.rows(`SELECT GET_LOCK(${lock}, ${seconds}), IS_USED_LOCK(${lock})`));
    if (answer instanceof DatabaseError || Number(answer[0][0]) === 1) return;
    if (waitedMs < 0) onNotice?.(`waiting for another run that loads ${quoted(name)} (connection ${answer[0][1]})`);
  }
  throw new DatabaseError("busy", undefined, `another run is loading ${quoted(name)}`);
}
