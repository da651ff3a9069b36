import { RowhaulError } from "../../base/error.js";

/** A snapshot stays if any rule keeps it. Without a rule, all stay. Days, weeks and months are those of UTC. */
export interface Retention {
  readonly keepLast?: number;
  /** The newest of each of so many days that have one. */
  readonly keepDaily?: number;
  /** A week starts on Monday. */
  readonly keepWeekly?: number;
  readonly keepMonthly?: number;
}

const DAY_MS = 86_400_000;
const PERIODS: Record<keyof Retention, (time: Date) => number> = {
  keepLast: (time) => time.getTime(),
  keepDaily: (time) => Math.floor(time.getTime() / DAY_MS),
  // 1970 began on a Thursday.
  keepWeekly: (time) => Math.floor((time.getTime() / DAY_MS + 3) / 7),
  keepMonthly: (time) => time.getUTCFullYear() * 12 + time.getUTCMonth(),
};
const RULES = Object.keys(PERIODS) as (keyof Retention)[];

export function checkRetention(retention: Retention): void {
  const wrong = RULES.find((rule) => !Number.isSafeInteger(retention[rule] ?? 0) || (retention[rule] ?? 0) < 0);
  if (wrong) throw new RowhaulError("USAGE", `${wrong} cannot be ${retention[wrong]}`, "Give a number of snapshots.");
}

export function hasRules(retention: Retention): boolean {
  return RULES.some((rule) => retention[rule]);
}

/** Those that no rule keeps, the newest first. */
export function expired<T extends { readonly time: Date }>(snapshots: readonly T[], retention: Retention): T[] {
  const newestFirst = snapshots.toSorted((a, b) => b.time.getTime() - a.time.getTime());
  const kept = new Set(
    RULES.flatMap((rule) => {
      const periods = newestFirst.map(({ time }) => PERIODS[rule](time));
      return newestFirst.filter((_, index) => periods[index] !== periods[index - 1]).slice(0, retention[rule] ?? 0);
    }),
  );
  return hasRules(retention) ? newestFirst.filter((snapshot) => !kept.has(snapshot)) : [];
}
