import { FORMATTED_TIME } from "../../src/database/script/formatted-time.js";
import { SAME_VALUE } from "../../src/database/script/literals.js";
import { anyOf, type EngineVocabulary } from "../../src/database/script/vocabulary.js";

export const vocabulary: EngineVocabulary = {
  idleStatement: /^(TERMINATE|CONNECT RESET)/i,
  listedVerb: anyOf("RUNSTATS REORG"),
  serverKinds: ["BUFFERPOOL"],
  comments: [
    [
      /^--#SET TERMINATOR\s+\S/i,
      (session, comment) => {
        session.terminator = comment.split(/\s+/)[2];
      },
    ],
  ],
  functions: [
    [/^TIMESTAMP_FORMAT$/, FORMATTED_TIME],
    [/^[BC]LOB$/, SAME_VALUE],
  ],
};
