import { printable } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { HIDDEN_NAME, HiddenNames, hiddenTables } from "./hidden-names.js";
import { Journal } from "./journal.js";
import { dropRehearsed } from "./rehearsal.js";
import { Seal } from "./seal.js";
import type { MysqlSession } from "./session.js";

/** The server may still be at work on a killed run's last statement. */
const LAST_STATEMENT_SECONDS = 5;
/** The key or check is there already, or its stand-in is gone. */
const DONE_ALREADY = /^(1005|1022|1061|1091|1826|3821|3822|3940)$/;

const isRevealed = (tables: readonly string[]): boolean => tables.some((name) => name.endsWith("_revealed"));

/** Finishes or undoes what killed runs have left. It commits, and leaves foreign keys unchecked. */
export async function recover(session: MysqlSession): Promise<void> {
  for (const [run, tables] of await hiddenTables(session)) {
    const names = new HiddenNames(run);
    if (!(await names.claim(session, isRevealed(tables) ? LAST_STATEMENT_SECONDS : 0))) continue;
    await settle(session, names).catch((error: unknown) => {
      if (!(error instanceof DatabaseError) || error.kind === "connection") throw error;
      if (!isRevealed(tables)) return;
      // Rows that this run added to those tables would go when they are taken back.
      const problem = `an earlier load was cut off, and could not be finished or undone (${error.problem})`;
      throw new DatabaseError(error.kind, error.engineCode, problem, { remedy: error.remedy, cause: error });
    });
    await names.release(session);
  }
}

/** For a run that may change nothing. */
export async function warnOfUnfinishedLoad(session: MysqlSession): Promise<void> {
  for (const [run, tables] of await hiddenTables(session)) {
    if (isRevealed(tables) && Number((await session.rows(`SELECT IS_FREE_LOCK('${run}')`))[0][0]) === 1)
      session.options.onNotice?.("an earlier load was cut off at its end, and the next one will finish or undo it");
  }
}

async function settle(session: MysqlSession, names: HiddenNames): Promise<void> {
  const { onNotice } = session.options;
  const journal = new Journal(names);
  await journal.locate(session);
  await dropRehearsed(session, names);
  if (journal.state === "absent") return names.dropAll(session);
  const entries = await journal.read(session);
  const allUndos = entries.flatMap((entry) => ("undo" in entry ? [entry.undo] : []));
  const postponed = entries.flatMap((entry) => ("postponed" in entry ? entry.postponed : []));
  const trusted = await new Seal(names).trusted(session, [...allUndos.flat(), ...postponed]);
  const isTrusted = (...statements: readonly string[]): boolean => {
    if (statements.every((sql) => trusted.has(sql))) return true;
    onNotice?.(`an earlier load left a step to check and run yourself: ${printable(statements.join("; "))}`);
    return false;
  };
  if (entries.some((entry) => "isCommitted" in entry)) {
    const done = new Set(entries.map((entry) => "done" in entry && entry.done));
    const rest = postponed.filter((sql) => !done.has(sql) && isTrusted(sql));
    await journal.finish(session, rest, (error, sql) => {
      if (sql === rest[0] && error instanceof DatabaseError && DONE_ALREADY.test(error.engineCode ?? "")) return;
      onNotice?.(`a last step of an earlier load failed (${error.problem}), so run it yourself: ${sql}`);
    });
    return onNotice?.("an earlier load was cut off after its commit, and is now finished");
  }
  const wasRevealed = journal.state === "revealed";
  const moves = entries.flatMap((entry) =>
    "move" in entry && HIDDEN_NAME.exec(entry.move.hidden)?.[1] === names.run ? entry.move : [],
  );
  const undos = allUndos.filter((undo) => isTrusted(...undo));
  await journal.undo(session, moves, undos);
  await journal.keepChanged(session, moves, "keep");
  await names.dropAll(session);
  if (wasRevealed) onNotice?.("an earlier load was cut off before its commit, and is now undone");
}
