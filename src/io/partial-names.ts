import { createHash, randomInt } from "node:crypto";
import { readdir, rm, stat } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import { codeOf } from "../base/error.js";

export const PARTIAL_PREFIX = ".rowhaul-";
const PARTIAL = /^\.rowhaul-([0-9a-f]{8})-(\d+)-([0-9a-f]{8})-\d+\.partial$/;
/** Nothing tells whether another machine's process lives, but one that does keeps writing. */
const ABANDONED_AFTER_MS = 24 * 3600_000;

const shortHash = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 8);
const HOST = shortHash(hostname());
/** Tells this process from an earlier one of the same number, as every container's is. Its threads share it. */
const RUN = shortHash(`${process.pid} ${performance.timeOrigin}`);
/** Each thread counts from a place of its own. */
let count = randomInt(2 ** 40);

/** A name for work in progress. It says whose it is, so that no lock is needed. */
export function partialName(): string {
  return `${PARTIAL_PREFIX}${HOST}-${process.pid}-${RUN}-${++count}.partial`;
}

export function isPartialName(name: string): boolean {
  return PARTIAL.test(name);
}

/** Whether a name is that of work whose process has died. */
export function isAbandoned(name: string, changed: Date | undefined): boolean {
  const [, host, pid, run] = PARTIAL.exec(name) ?? [];
  if (host === undefined || run === RUN) return false;
  const isOld = changed !== undefined && Date.now() - changed.getTime() > ABANDONED_AFTER_MS;
  return isOld || (host === HOST && (Number(pid) === process.pid || !isAlive(Number(pid))));
}

/** Whether this machine has a process of this number. */
export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Never throws. */
export async function clearAbandoned(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    const path = join(folder, name);
    const changed = isPartialName(name) ? (await stat(path).catch(() => undefined))?.mtime : undefined;
    if (isAbandoned(name, changed)) await rm(path, { recursive: true, force: true }).catch(() => {});
  }
}
