import { randomBytes } from "node:crypto";
import type { Session } from "./session.js";

/** A run holds a lock of the name in the first group for as long as it lives. */
export const HIDDEN_NAME = /^(_rowhaul_[0-9a-f]{12})_\d+(?:_old)?$/;

/** The names under which one run makes what nobody is to see yet. */
export class HiddenNames {
  private readonly prefix = `_rowhaul_${randomBytes(6).toString("hex")}`;
  private count = 0;

  /** Marks the run as alive for as long as the session is, and clears what dead ones have left. */
  async claim(session: Session): Promise<void> {
    await session.run(`DO GET_LOCK('${this.prefix}', 0)`);
    await dropTables(session, async (run) => Number((await session.rows(`SELECT IS_FREE_LOCK('${run}')`))[0][0]) === 1);
  }

  next(): string {
    return `${this.prefix}_${++this.count}`;
  }

  dropAll(session: Session): Promise<void> {
    return dropTables(session, async (run) => run === this.prefix);
  }
}

/** It leaves foreign keys unchecked. */
async function dropTables(session: Session, isDue: (run: string) => Promise<boolean>): Promise<void> {
  await session.run("SET foreign_key_checks = 0");
  for (const [name] of await session.rows<[string]>("SHOW TABLES")) {
    const run = HIDDEN_NAME.exec(name)?.[1];
    if (run !== undefined && (await isDue(run))) await session.run(`DROP TABLE IF EXISTS ${name}`);
  }
}
