import type { CounterValue, ScriptStatement } from "../../src/database/script/script-session.js";
import { anyOf, type EngineVocabulary } from "../../src/database/script/vocabulary.js";

/** How rowhaul's own scripts move the counter of a table past a number and past its rows. */
const COUNTER =
  /^INSERT INTO sqlite_sequence SELECT '((?:[^']|'')*)', max\((-?\d+), coalesce\(max\(rowid\), 0\)\) FROM "(?:[^"]|"")*"$/;

export const vocabulary: EngineVocabulary = {
  idleStatement: /^PRAGMA/i,
  // A script of ours gives a filled table the statement that it could not be made with.
  harmlessStatement: /^UPDATE sqlite_schema SET sql = /,
  listedVerb: anyOf("ATTACH DETACH"),
  idleCommand: /^\.(headers?|mode|bail|echo|print|timer)/i,
  quitCommand: /^\.(quit|exit)\b/i,
  importCommand: /^\.import/i,
  systemTable: /^sqlite_/,
  rowNumberColumn: /^_rowid_$/,
  insertModifiers: ["OR REPLACE", "OR IGNORE", "OR ABORT", "OR FAIL", "OR ROLLBACK"],
  counters: [[COUNTER, counterOf]],
  numbers: [[/^INF$/, "Infinity"]],
};

function counterOf({ sql }: ScriptStatement): CounterValue {
  const [, table = "", value] = COUNTER.exec(sql) ?? [];
  return { name: { name: table.replaceAll("''", "'") }, isOfTable: true, value, isUsed: true };
}
