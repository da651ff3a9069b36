import { misfit } from "../../src/base/error.js";
import { FORMATTED_TIME } from "../../src/database/script/formatted-time.js";
import { base64Literal, type Literal, textOfLiteral } from "../../src/database/script/literals.js";
import type { ScriptSession } from "../../src/database/script/script-session.js";
import { anyOf, type EngineVocabulary } from "../../src/database/script/vocabulary.js";
import { canonicalText } from "../../src/table/canonical.js";
import { reducedDecimal } from "../../src/values/decimal-text.js";
import { pathText, walkJson } from "../../src/values/json-walk.js";

const DUMP_START = /^-- (MySQL|MariaDB) dump \d/;
const COUNTING = ["auto_increment_increment", "auto_increment_offset", "insert_id"];
const DEFINER =
  /\bDEFINER\s*=\s*(?:`(?:[^`]|``)*`|'[^']*'|"[^"]*"|[\w()]+)(?:@(?:`(?:[^`]|``)*`|'[^']*'|"[^"]*"|[\w.%]+))?\s*/i;

export const vocabulary: EngineVocabulary = {
  idleStatement: /^(FLUSH|OPTIMIZE)/i,
  listedVerb: anyOf("CHANGE STOP INSTALL UNINSTALL"),
  idleCommand: /^\\-/,
  idleAction: /^((DIS|EN)ABLE KEYS|ENGINE ?=? ?InnoDB|ALGORITHM|LOCK)/i,
  pureFunction: anyOf("UUID LAST_INSERT_ID SLEEP"),
  now: /^(CUR(DATE|TIME)|UTC_TIMESTAMP)$/,
  endMarkers: [[DUMP_START, /^-- Dump completed/, "-- Dump completed"]],
  insertModifiers: ["LOW_PRIORITY", "DELAYED", "HIGH_PRIORITY", "IGNORE"],
  objectKinds: [["EVENT", "event"]],
  ownerClauses: [DEFINER],
  comments: [[DUMP_START, (session) => session.change({ quotesNoNumbers: true })]],
  commands: [
    [
      /^DELIMITER(\s|$)/i,
      (session, rest) => {
        session.terminator = rest.split(/\s/)[0];
      },
    ],
  ],
  // A script of ours says so of whatever database it is run in. Each of its tables has its own collation.
  statements: [[/^ALTER DATABASE COLLATE \w+$/, () => {}]],
  settings: [
    [/^sql_mode$/, setMode],
    [new RegExp(`^(${COUNTING.join("|")})$`), setCounting],
  ],
  functions: [
    [/^JSON_REPLACE$/, { call: sameJson }],
    [/^FROM_BASE64$/, { call: ([text]) => base64Literal(textOfLiteral(text)) }],
    [/^STR_TO_DATE$/, FORMATTED_TIME],
  ],
  charsets: [
    [/^binary$/, "utf-8"],
    [/^(ujis|eucjpms)$/, "euc-jp"],
    [/^gb2312$/, "gbk"],
    [/^macroman$/, "macintosh"],
  ],
};

/** A mode can only switch off what the script's dialect has. */
function setMode(session: ScriptSession, mode = ""): void {
  const { grammar, countsOnZero = false } = session.dialect;
  const backslashEscapes = grammar.syntax.backslashEscapes && !/NO_BACKSLASH_ESCAPES/i.test(mode);
  session.syntax = { ...session.syntax, backslashEscapes };
  session.change({
    allowsInvalidDates: /ALLOW_INVALID_DATES/i.test(mode),
    countsOnZero: countsOnZero && !/NO_AUTO_VALUE_ON_ZERO/i.test(mode),
  });
}

function setCounting(session: ScriptSession): void {
  const isOdd = (name: string): boolean =>
    Boolean(session.variables.get(name)) && (name === "insert_id" || session.variables.get(name) !== "1");
  session.change({ countsBy: COUNTING.find(isOdd) });
}

/** Only as rowhaul writes it, where it puts a number in its own place to keep it from being rounded. */
function sameJson([json, ...pairs]: readonly Literal[]): Literal {
  const numbers = new Map<string, string | undefined>();
  walkJson(canonicalText(textOfLiteral(json), { kind: "json" }), (text, path) =>
    numbers.set(pathText(path), reducedDecimal(text)),
  );
  for (let at = 0; at < pairs.length; at += 2) {
    const [held, value] = [numbers.get(textOfLiteral(pairs[at])), pairs[at + 1]];
    if (held === undefined || value?.form !== "number" || reducedDecimal(value.text) !== held)
      throw misfit(
        textOfLiteral(json),
        "is changed by JSON_REPLACE, which is not computed",
        "Write the result as a literal.",
      );
  }
  return json;
}
