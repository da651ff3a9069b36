// A server goes on waiting for a lock after its client is killed. So a job asks for short waits, and asks again.
import { DatabaseError } from "../../src/database/database-error.js";
import type { Server } from "./server.js";

export const USUAL_LOCK_WAIT_MS = 60_000;
const LOCK_WAIT_TIMEOUT = "1205";

/** One session's limit on its waits for locks, and how much of that the current wait has used. */
export class LockWaits {
  private readonly limitSeconds: number;
  private readonly sliceSeconds: number;
  private waitedSeconds = 0;

  constructor(
    private readonly server: Server,
    limitMs: number,
    /** False where a timeout undoes the whole transaction, and not only its statement. */
    mayRetry: boolean,
  ) {
    this.limitSeconds = Math.max(1, Math.ceil(limitMs / 1000));
    this.sliceSeconds = mayRetry ? 2 - (this.limitSeconds % 2) : this.limitSeconds;
  }

  /** MariaDB notices a lost client behind a metadata lock, and its information_schema skips a table that times out. */
  get sql(): string {
    const metadata = this.server.flavour === "MariaDB" ? this.limitSeconds : this.sliceSeconds;
    return `SET lock_wait_timeout = ${metadata}, innodb_lock_wait_timeout = ${this.sliceSeconds}`;
  }

  /** For a statement that has only one attempt. */
  get wholeSql(): string {
    return `SET lock_wait_timeout = ${this.limitSeconds}`;
  }

  restart(): void {
    this.waitedSeconds = 0;
  }

  /** Counts an attempt that ended in `error` after so long, and says whether to make another. */
  allowsRetry(error: unknown, elapsedMs: number): boolean {
    if (!(error instanceof DatabaseError) || error.engineCode !== LOCK_WAIT_TIMEOUT) return false;
    const isWhole = Math.round(elapsedMs / 1000) === this.limitSeconds;
    this.waitedSeconds += isWhole ? this.limitSeconds : this.sliceSeconds;
    return this.waitedSeconds < this.limitSeconds;
  }
}
