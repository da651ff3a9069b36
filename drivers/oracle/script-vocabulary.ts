import { FORMATTED_TIME } from "../../src/database/script/formatted-time.js";
import { CHARACTERS, hexLiteral, SAME_VALUE, stringLiteral } from "../../src/database/script/literals.js";
import { anyOf, type EngineVocabulary } from "../../src/database/script/vocabulary.js";

export const vocabulary: EngineVocabulary = {
  idleCommand: /^(REM|PROMPT|SET|SHOW|WHENEVER|\/$)/i,
  quitCommand: /^(EXIT|QUIT)\b/i,
  createModifier: anyOf(String.raw`BITMAP (NO)?FORCE \w*EDITIONABLE`),
  pureFunction: anyOf("PUT_LINE EXCEPTION_INIT"),
  now: /^SYS(DATE|TIMESTAMP)$/,
  settings: [[/^nls_date_format$/, (session, format) => session.set("dateformat", format && orderOf(format))]],
  functions: [
    [/^NCHR$/, CHARACTERS],
    [/^TO_TIMESTAMP_TZ$/, FORMATTED_TIME],
    [/^TO_(NCLOB|BLOB|DSINTERVAL|YMINTERVAL|BINARY_DOUBLE)$/, SAME_VALUE],
    [/^EMPTY_BLOB$/, { arity: 0, call: () => hexLiteral("") }],
    [/^EMPTY_CLOB$/, { arity: 0, call: () => stringLiteral("") }],
  ],
  numbers: [
    [/^BINARY_DOUBLE_NAN$/, "NaN"],
    [/^BINARY_DOUBLE_INFINITY$/, "Infinity"],
  ],
  charsets: [[/^al32utf8$/, "utf-8"]],
};

/** `dmy` for DD-MON-RR. */
function orderOf(format: string): string {
  return format
    .toLowerCase()
    .replace(/r/g, "y")
    .replace(/[^dmy]|(.)(?=\1)/g, "");
}
