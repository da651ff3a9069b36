// Others see a new table from its RENAME on, and may write to it before the run commits or is undone. The server's own
// times cannot tell: they have whole seconds, and go with a restart or an ALTER.
import { unlessRefused } from "../../src/database/database-error.js";
import type { MysqlSession } from "./session.js";

/** To read a longer table once more would slow every run, for the sake of the few that are killed. */
const MOST_ROWS = 50_000;
const TABLES_AT_ONCE = 100;

/** By the names of hidden tables. One that is too long or cannot be read has none. */
export async function checksumsOf(session: MysqlSession, names: readonly string[]): Promise<Map<string, string>> {
  const sums = new Map<string, string>();
  const rows = (sql: string): Promise<unknown[][]> => unlessRefused(session.rows(sql), []);
  for (let at = 0; at < names.length; at += TABLES_AT_ONCE) {
    const some = names.slice(at, at + TABLES_AT_ONCE);
    const [ends = []] = await rows(`SELECT ${some.map((name) => `(SELECT 1 FROM ${name} LIMIT ${MOST_ROWS}, 1)`)}`);
    const short = some.filter((_, index) => ends[index] === null);
    for (const [index, [, sum]] of (short.length > 0 ? await rows(`CHECKSUM TABLE ${short}`) : []).entries())
      if (sum !== null) sums.set(short[index], String(sum));
  }
  return sums;
}
