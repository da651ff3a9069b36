import { printable, quoted } from "../base/error.js";
import type { ConnectOptions } from "./driver.js";

const TICK_MS = 250;
const PATIENCE_MS = 5000;
const LONGEST_PAUSE_MS = 30_000;
/** A pool that has no connection to spare keeps a question waiting. */
const ANSWER_MS = 2500;
const MOST_HOLDERS = 5;
const CANNOT_ASK = "a statement may be waiting for a lock, and no second connection could be had to ask who holds it";

export const LOCK_REMEDY = "Run again when the other work has finished, or wait longer with --lock-timeout.";

/** A session in the way, as far as the user's rights show it. Its SQL is left out, because that may hold secrets. */
export interface LockHolder {
  readonly process: string;
  readonly user?: string | null;
  readonly application?: string | null;
  readonly state?: string | null;
  /** The age of its transaction, or else of its state. */
  readonly seconds?: number | string | null;
}

export function describeHolders(holders: readonly LockHolder[]): string {
  const named = holders.slice(0, MOST_HOLDERS).map(({ process, user, application, state, seconds }) => {
    const facts = [
      user && `user ${quoted(user)}`,
      application && `application ${quoted(application)}`,
      state && printable(state),
      seconds !== undefined && seconds !== null && `${Math.round(Number(seconds))} s old`,
    ].filter(Boolean);
    return facts.length > 0 ? `${process} (${facts.join(", ")})` : process;
  });
  return named.join(", ") + (holders.length > MOST_HOLDERS ? ` and ${holders.length - MOST_HOLDERS} more` : "");
}

/** Notices that a connection has had no answer for a while, and only then asks what it waits for. */
export class LockWatch {
  private waits = 0;
  /** Counted in ticks, so that the time in which this process was busy does not pass for a wait. */
  private silentMs = 0;
  private dueMs = 0;
  private asking: AbortController | undefined;
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly patienceMs: number;

  /** `ask` resolves to a notice, or to undefined if no lock is in the way. */
  constructor(
    private readonly options: Pick<ConnectOptions, "onNotice" | "lockTimeoutMs">,
    private readonly ask: (signal: AbortSignal) => Promise<string | undefined>,
  ) {
    // Once a wait has timed out, nobody can tell who was in the way.
    this.patienceMs = Math.min(PATIENCE_MS, (options.lockTimeoutMs ?? Number.POSITIVE_INFINITY) / 2);
    this.timer = options.onNotice && setInterval(() => this.tick(), TICK_MS).unref();
  }

  get isWaiting(): boolean {
    return this.waits > 0;
  }

  /** Waits that overlap count as one. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    if (this.waits++ === 0) [this.silentMs, this.dueMs] = [0, this.patienceMs];
    try {
      return await work();
    } finally {
      if (--this.waits === 0) this.asking?.abort();
    }
  }

  /** For a part of a wait in which it is the server that waits. */
  async except<T>(work: Promise<T>): Promise<T> {
    const { dueMs, silentMs } = this;
    this.dueMs = Number.POSITIVE_INFINITY;
    return work.finally(() => {
      [this.dueMs, this.silentMs] = [dueMs, silentMs];
    });
  }

  stop(): void {
    clearInterval(this.timer);
    this.asking?.abort();
  }

  private tick(): void {
    if (!this.isWaiting) return;
    this.silentMs += TICK_MS;
    if (this.silentMs >= this.dueMs && !this.asking) void this.inquire();
  }

  private async inquire(): Promise<void> {
    const asking = new AbortController();
    this.asking = asking;
    this.dueMs = this.silentMs + Math.min(this.silentMs, LONGEST_PAUSE_MS);
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      asking.abort();
    }, ANSWER_MS);
    const notice = await this.ask(asking.signal).catch(() => (this.silentMs < PATIENCE_MS ? undefined : CANNOT_ASK));
    clearTimeout(timer);
    this.asking = undefined;
    if (notice === undefined || (asking.signal.aborted && !isLate)) return;
    if (notice !== CANNOT_ASK) this.dueMs = Number.POSITIVE_INFINITY;
    this.options.onNotice?.(notice);
  }
}
