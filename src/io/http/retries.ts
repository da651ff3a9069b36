import { setTimeout } from "node:timers/promises";

const WAITS_MS = [250, 1000, 4000];

/** Tries four times at most. */
export async function withRetries<T>(
  attempt: () => Promise<T>,
  mayPass: (error: unknown) => boolean,
  signal?: AbortSignal,
): Promise<T> {
  for (const wait of WAITS_MS) {
    try {
      return await attempt();
    } catch (error) {
      if (signal?.aborted || !mayPass(error)) throw error;
    }
    await setTimeout(wait, undefined, { signal });
  }
  return attempt();
}
