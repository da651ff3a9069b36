import { chunksOf } from "../../base/chunks.js";
import { messageOf, RowhaulError } from "../../base/error.js";
import type { Report } from "../../table/report.js";
import { type Contents, checkData, contentsOf } from "./examine.js";
import { expired, hasRules, type Retention } from "./retention.js";
import type { Member, Series } from "./series.js";
import { SnapshotSize } from "./snapshot-size.js";
import type { SnapshotStore } from "./store.js";

/** How much of the older snapshots one run unpacks to check them. It takes about a second. */
const CHECKED_BYTES = 256 << 20;
/** How many more it samples. The newest come first, so each is looked at soon after it was made. */
const MOST_SAMPLED = 16;
const MOST_NAMED = 5;
const IF_MEANT = "if that was meant, run once with --accept-loss";

export interface Pruning {
  readonly store: SnapshotStore;
  readonly series: Series;
  readonly report: Report;
  readonly options: Retention & {
    readonly dryRun?: boolean;
    readonly acceptLoss?: boolean;
    readonly where?: Readonly<Record<string, string>>;
    readonly signal?: AbortSignal;
  };
}

interface Held extends Member {
  readonly size: SnapshotSize;
  readonly bytes: number;
}

interface Larger {
  readonly earlier: Held;
  readonly reason: string;
}

/** Removes what the rules no longer keep, and returns where it was. The new snapshot is good, so a failure is a warning. */
export async function prune(pruning: Pruning, made: Member & Pick<Contents, "rows">): Promise<string[]> {
  const { store, series, report, options } = pruning;
  const [pruned, unreadable] = [[] as string[], new Map<string, unknown>()];
  if (made.rows.size === 0) report.warn(`${made.name}: the database has no tables`);
  try {
    if (options.acceptLoss && !options.dryRun) await putEmpty(store, series.markOf(made));
    if (!hasRules(options)) return pruned;
    const { others, marks } = await survey(pruning, made, unreadable);
    if (others.length + marks.length === 0) return pruned;
    const partial = options.dryRun
      ? new Set(Object.keys(options.where ?? {}))
      : (await contentsOf(store, made.name)).partial;
    const latest: Held = { name: made.name, time: made.time, size: new SnapshotSize(made.rows, partial), bytes: 0 };
    const accepted = [...marks, ...(options.acceptLoss ? [latest] : [])];
    const compared = (held: Held, test: "lossSince" | "shrinkageSince"): Larger[] =>
      comparable(held, others, accepted).flatMap((earlier) => {
        const lack = held.size[test](earlier.size, held !== latest || !options.dryRun);
        return lack ? { earlier, reason: `${held.name} ${lack} ${earlier.name}` } : [];
      });
    const [loss] = compared(latest, "lossSince");
    if (loss) {
      report.warn(`nothing was pruned, because ${loss.reason}; ${IF_MEANT}`);
      return pruned;
    }
    const larger = compared(latest, "shrinkageSince");
    if (larger.length > 0) report.warn(`the larger snapshots stay, because ${larger[0].reason}; ${IF_MEANT}`);
    const hollow = new Set(
      others.filter((held) => compared(held, "lossSince").length + compared(held, "shrinkageSince").length > 0),
    );
    const due = await confirmed(pruning, latest, others, hollow, unreadable);
    const doomed = due.filter((held) => !larger.some(({ earlier }) => earlier === held));
    for (const { name } of doomed) {
      if (!options.dryRun) await store.remove(name);
      pruned.push(store.locationOf(name));
    }
    const oldest = others.find((held) => !doomed.includes(held)) ?? latest;
    for (const { name, time } of marks) if (time <= oldest.time && !options.dryRun) await store.remove(name);
  } catch (error) {
    report.warn(`older snapshots could not be pruned: ${messageOf(error)}`);
  } finally {
    warnOfUnreadable(unreadable, report);
  }
  return pruned;
}

/** The other snapshots of the series that can be opened, the oldest first, and the marks of accepted losses. */
async function survey(
  { store, series, report, options }: Pruning,
  latest: Member,
  unreadable: Map<string, unknown>,
): Promise<{ others: Held[]; marks: Member[] }> {
  const own: Held[] = [];
  const foreign: string[] = [];
  for (const { name, time } of series.membersAmong(await store.list())) {
    if (name === latest.name) continue;
    const contents = await contentsOf(store, name).catch((error: unknown) => void unreadable.set(name, error));
    options.signal?.throwIfAborted();
    if (!contents) continue;
    if ((contents.series ?? series.id) !== series.id) foreign.push(name);
    else own.push({ name, time, size: new SnapshotSize(contents.rows, contents.partial), bytes: contents.bytes });
  }
  if (foreign.length > 0)
    report.warn(
      `${foreign[0]}${foreign.length > 1 ? ` and ${foreign.length - 1} more` : ""}: left alone, as of another database or other tables; see --name`,
    );
  // Another run may have pruned some meanwhile.
  const names = await store.list();
  // One from the future, by a clock that was wrong, takes no other's place. One from a run that overtook this one does.
  const [now, remaining] = [new Date(), new Set(names)];
  return {
    others: own.filter(({ name, time }) => remaining.has(name) && time <= now),
    marks: series.marksAmong(names),
  };
}

/** Every earlier snapshot since the last accepted loss, the newest first. So a second bad night is no better than the first. */
function comparable(held: Held, others: readonly Held[], accepted: readonly Member[]): Held[] {
  const since = Math.max(...accepted.filter(({ time }) => time <= held.time).map(({ time }) => time.getTime()));
  return others.filter(({ time }) => time < held.time && time.getTime() >= since).reverse();
}

/** What may go, the newest first, once the data of those that take its place have been checked. */
async function confirmed(
  { store, options }: Pruning,
  latest: Held,
  others: readonly Held[],
  hollow: ReadonlySet<Held>,
  unreadable: Map<string, unknown>,
): Promise<Held[]> {
  const checked = new Set([latest]);
  let [budget, sampled] = [CHECKED_BYTES, 0];
  for (;;) {
    const all = [latest, ...others.filter(({ name }) => !unreadable.has(name)).reverse()];
    const full = all.filter((held) => !hollow.has(held));
    // One that had lost tables or rows ages as the others do, but pushes none of them out.
    const due = new Set([...expired(full, options), ...expired(all, options).filter((held) => hollow.has(held))]);
    const doomed = all.filter((held) => held !== latest && due.has(held));
    const known = unreadable.size;
    for (const held of doomed.length > 0 ? [...full, ...hollow] : []) {
      if (due.has(held) || checked.has(held)) continue;
      checked.add(held);
      const readsAll = held.bytes <= budget;
      if (readsAll) budget -= held.bytes;
      else if (++sampled > MOST_SAMPLED) continue;
      await checkData(store, held.name, readsAll, options.signal).catch((error) => unreadable.set(held.name, error));
      options.signal?.throwIfAborted();
    }
    if (unreadable.size === known) return doomed;
  }
}

function warnOfUnreadable(unreadable: ReadonlyMap<string, unknown>, report: Report): void {
  const lines = [...unreadable].flatMap(([name, error]) => {
    if (!(error instanceof RowhaulError)) return `${name} (${messageOf(error)})`;
    // Another run has pruned it.
    return error.code === "NOT_FOUND" || error.code === "ABORTED" ? [] : `${name} (${error.problem})`;
  });
  if (lines.length === 0) return;
  const more = lines.length > MOST_NAMED ? ` and ${lines.length - MOST_NAMED} more` : "";
  report.warn(
    `cannot be read, so neither counted as kept nor removed: ${lines.slice(0, MOST_NAMED).join(", ")}${more}`,
  );
}

async function putEmpty(store: SnapshotStore, name: string): Promise<void> {
  const file = await store.create(name);
  try {
    await file.write(chunksOf());
    await file.commit();
  } finally {
    await file.close();
  }
}
