import { ASCII_CHARACTERS, CHARACTERS, SAME_VALUE } from "../../src/database/script/literals.js";
import {
  type CounterValue,
  integerIn,
  type ScriptSession,
  type ScriptStatement,
} from "../../src/database/script/script-session.js";
import type { EngineVocabulary } from "../../src/database/script/vocabulary.js";
import { restOf } from "../../src/sql/reader.js";

export const vocabulary: EngineVocabulary = {
  createModifier: /^(A|DE)SC\w*$/i,
  objectKinds: [["GENERATOR", "sequence"]],
  // SQL*Plus has a SET TERM OFF, which is about its output.
  commands: [[/^SET\s+TERM\s+(?!\s|(ON|OFF)\b)/i, setTerminator]],
  counters: [[/^SET\s+GENERATOR/i, generatorOf]],
  functions: [
    [/^UNICODE_CHAR$/, CHARACTERS],
    [/^ASCII_CHAR$/, ASCII_CHARACTERS],
    [/^CHAR_TO_UUID$/, SAME_VALUE],
  ],
  charsets: [[/^none$/, ""]],
};

/** The command itself ends with the old terminator. */
function setTerminator(session: ScriptSession, rest: string): void {
  session.terminator = rest.slice("TERM".length).trim().slice(0, -session.terminator.length).trim();
}

function generatorOf(statement: ScriptStatement): CounterValue | undefined {
  const reader = statement.reader();
  if (!reader.takes("SET", "GENERATOR")) return undefined;
  return { name: statement.readName(reader), value: integerIn(reader.takes("TO") ? restOf(reader) : ""), isUsed: true };
}
