import { readFileSync, statSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import type { Database } from "better-sqlite3";
import { RowhaulError } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import type { ConnectOptions } from "../../src/database/driver.js";
import { describeHolders, LOCK_REMEDY, type LockHolder, LockWatch } from "../../src/database/lock-watch.js";
import { inSqlite } from "./errors.js";

export const LOCK_WAIT_MS = 5000;
const PAUSE_MS = 25;
/** The unit of the times in /proc. */
const TICKS_PER_SECOND = 100;

/** For SQLite's own waits, in which this process hears no signal. */
export const busyTimeoutOf = ({ lockTimeoutMs = LOCK_WAIT_MS }: ConnectOptions): number =>
  Math.min(lockTimeoutMs, LOCK_WAIT_MS);

/** Runs a statement that takes a transaction's lock and can be tried again, and does the waiting outside SQLite. */
export async function runWhenFree(database: Database, sql: string, options: ConnectOptions): Promise<void> {
  const { lockTimeoutMs = LOCK_WAIT_MS, signal } = options;
  const deadline = performance.now() + lockTimeoutMs;
  const behind = (): string => {
    const holders = lockHolders(database.name);
    return holders.length > 0 ? describeHolders(holders) : "another connection";
  };
  const attempt = (): boolean => {
    try {
      inSqlite(() => database.exec(sql));
      return true;
    } catch (error) {
      if (!(error instanceof DatabaseError) || error.kind !== "busy") throw error;
      if (performance.now() < deadline) return false;
      throw new DatabaseError("busy", error.engineCode, `${error.problem} by ${behind()}`, {
        remedy: LOCK_REMEDY,
        cause: error,
      });
    }
  };
  // The error of a short wait says all that a notice would.
  const onNotice = lockTimeoutMs > LOCK_WAIT_MS ? options.onNotice : undefined;
  const watch = new LockWatch({ onNotice }, async () => `waiting for a lock, behind ${behind()}`);
  database.pragma("busy_timeout = 0");
  try {
    await watch.during(async () => {
      while (!attempt()) {
        // Unlike the timer's own error, this one says that the statement has not taken effect.
        if (signal?.aborted) throw new RowhaulError("ABORTED", "the wait for a lock was stopped", "Run again.");
        await setTimeout(PAUSE_MS);
      }
    });
  } finally {
    watch.stop();
    database.pragma(`busy_timeout = ${busyTimeoutOf(options)}`);
  }
}

/** Only Linux tells. The database is not opened for this, because closing it would drop this process's locks. */
function lockHolders(path: string): LockHolder[] {
  try {
    // In WAL mode every connection has a lock on the main file, and the writer one on the index.
    const inodes = [path, `${path}-shm`].map((file) => statSync(file, { bigint: true, throwIfNoEntry: false })?.ino);
    const locks = [...readFileSync("/proc/locks", "utf8").matchAll(/^\d+: POSIX +\w+ +(\w+) +(\d+) \w+:\w+:(\d+)/gm)]
      .filter(([, , pid, inode]) => Number(pid) !== process.pid && inodes.includes(BigInt(inode)))
      .map(([, mode, pid]) => ({ pid, writes: mode === "WRITE" }));
    const writes = locks.some((lock) => lock.writes);
    const pids = new Set(locks.filter((lock) => lock.writes === writes).map(({ pid }) => pid));
    return [...pids].map((pid) => describeProcess(pid, writes ? "writing" : "reading"));
  } catch {
    return [];
  }
}

function describeProcess(pid: string, state: string): LockHolder {
  const [, application, rest = ""] = /\((.*)\) (.*)/s.exec(readFileSync(`/proc/${pid}/stat`, "utf8")) ?? [];
  const started = Number(rest.split(" ")[19]) / TICKS_PER_SECOND;
  const { uid } = statSync(`/proc/${pid}`);
  const [, user = String(uid)] =
    new RegExp(`^([^:\n]+):[^:\n]*:${uid}:`, "m").exec(readFileSync("/etc/passwd", "utf8")) ?? [];
  const seconds = Number.parseFloat(readFileSync("/proc/uptime", "utf8")) - started;
  return { process: `process ${pid}`, user, application, state, seconds };
}
