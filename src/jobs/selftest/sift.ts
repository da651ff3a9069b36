import { RowhaulError } from "../../base/error.js";
import { DatabaseError } from "../../database/database-error.js";

/**
 * Ends with an attempt that succeeds, and returns the items that it has. If all together fail, it finds those at fault
 * by halving. It throws if the attempt also fails without any, because the fault is then not theirs.
 */
export async function sift<Item>(
  items: readonly Item[],
  attempt: (items: readonly Item[]) => Promise<void>,
  refuse: (item: Item, error: RowhaulError) => void,
): Promise<readonly Item[]> {
  const failureOf = (some: readonly Item[]): Promise<RowhaulError | undefined> => failure(attempt(some));
  async function goodOf(some: readonly Item[], error: RowhaulError | undefined): Promise<readonly Item[]> {
    if (!error) return some;
    if (some.length > 1) {
      const [first, second] = [some.slice(0, some.length >> 1), some.slice(some.length >> 1)];
      return [...(await goodOf(first, await failureOf(first))), ...(await goodOf(second, await failureOf(second)))];
    }
    for (const item of some) refuse(item, error);
    return [];
  }
  const error = await failureOf(items);
  if (!error) return items;
  await attempt([]);
  const good = await goodOf(items, error);
  await attempt(good);
  return good;
}

/** The error that a run ends in. One that says nothing of the driver, such as a signal or another's lock, is thrown. */
export async function failure(run: Promise<unknown>): Promise<RowhaulError | undefined> {
  try {
    await run;
    return undefined;
  } catch (error) {
    if (!(error instanceof RowhaulError) || error.code === "ABORTED") throw error;
    if (error instanceof DatabaseError && error.kind === "busy") throw error;
    return error;
  }
}
