import { randomBytes } from "node:crypto";
import type { MysqlSession } from "./session.js";

/** A run holds a lock of the name in the first group for as long as it lives. */
export const HIDDEN_NAME = /^(_rowhaul_[0-9a-f]{12})_(?:\d+(?:_old)?|journal|revealed|seal)$/;

/** The names under which one run makes what nobody is to see yet. */
export class HiddenNames {
  private count = 0;

  constructor(readonly run = `_rowhaul_${randomBytes(6).toString("hex")}`) {}

  next(): string {
    return `${this.run}_${++this.count}`;
  }

  /** Makes the run's tables this session's business. False if another session still has them after so long. */
  async claim(session: MysqlSession, waitSeconds = 0): Promise<boolean> {
    return Number((await session.rows(`SELECT GET_LOCK('${this.run}', ${waitSeconds})`))[0][0]) === 1;
  }

  async release(session: MysqlSession): Promise<void> {
    await session.run(`DO RELEASE_LOCK('${this.run}')`);
  }

  async tables(session: MysqlSession): Promise<string[]> {
    return (await hiddenTables(session)).get(this.run) ?? [];
  }

  /** It leaves foreign keys unchecked. */
  async dropAll(session: MysqlSession, except?: string): Promise<void> {
    await session.run("SET foreign_key_checks = 0");
    for (const name of await this.tables(session))
      if (name !== except) await session.run(`DROP ${name.endsWith("_seal") ? "VIEW" : "TABLE"} IF EXISTS ${name}`);
  }
}

/** By the run that made them. */
export async function hiddenTables(session: MysqlSession): Promise<Map<string, string[]>> {
  const runs = new Map<string, string[]>();
  for (const [name] of await session.rows<[string]>("SHOW TABLES LIKE '_rowhaul%'")) {
    const run = HIDDEN_NAME.exec(name)?.[1];
    if (run !== undefined && !runs.get(run)?.push(name)) runs.set(run, [name]);
  }
  return runs;
}
