import { createHash, randomInt } from "node:crypto";
import { readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { isAlive } from "../../io/partial-names.js";

// The engines share no lock that a process could hold, so a name says when and by which process its table was made.

/** The key of every scratch table. A table without it is not ours, whatever it is called. */
export const KEY_COLUMN = "rowhaul_selftest_row";

/** The minute, the machine, the process, a random part and the table's number: 30 characters, as Oracle 12.1 allows. */
const SCRATCH_NAME = /^rowhaul_test_([\da-z]{5})([\da-f]{4})([\da-z]{5})[\da-z]{2}\d(?:_|$)/;
const LONGEST_RUN_MINUTES = 60;
const MINUTE_MS = 60_000;

const digits = (number: number, length: number): string => number.toString(36).padStart(length, "0").slice(-length);
const minute = (): number => Math.floor(Date.now() / MINUTE_MS);
let runs = randomInt(36 ** 2);

/** What the names of all that one run makes begin with. */
export function newPrefix(): string {
  return `rowhaul_test_${digits(minute(), 5)}${machine()}${digits(process.pid, 5)}${digits(runs++, 2)}`;
}

/** Whether a table or a type is one that a dead run made. */
export function isAbandoned(name: string): boolean {
  const [, started, where, pid] = SCRATCH_NAME.exec(name) ?? [];
  if (started === undefined) return false;
  if (minute() - Number.parseInt(started, 36) > LONGEST_RUN_MINUTES) return true;
  return where === machine() && !isAlive(Number.parseInt(pid, 36));
}

/** Containers may share a host name, and still not see each other's processes. */
function machine(): string {
  return createHash("sha256").update(`${hostname()} ${processNamespace()}`).digest("hex").slice(0, 4);
}

function processNamespace(): string {
  try {
    return readlinkSync("/proc/self/ns/pid");
  } catch {
    return "";
  }
}
