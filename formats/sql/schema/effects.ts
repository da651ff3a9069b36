// Tells the statements that cannot change rows, which are listed and left out, from those that may, which are refused.

import { cannotApply } from "../../../src/database/script/errors.js";
import type { ScriptDialect } from "../../../src/database/script/script-dialect.js";
import { anyOf, type Vocabulary } from "../../../src/database/script/vocabulary.js";
import { readerFor } from "../../../src/sql/expression-parser.js";
import { type Lexeme, nameOf, stringOf } from "../../../src/sql/lexer.js";
import type { SqlReader } from "../../../src/sql/reader.js";
import type { DdlStatement } from "./statement.js";

const CHANGES_ROWS = /\b(INSERT|UPDATE|DELETE|MERGE|TRUNCATE|COPY|CALL|PERFORM)\b|\bTYPE\s[^;]*\sUSING\s/i;
const NEVER_HARMLESS = anyOf("UPDATE MERGE UPSERT WITH LOAD BULK IMPORT CALL RENAME");
/** Keywords, types and built-in functions that stand before a bracket and change no row. */
const PURE = anyOf(String.raw`
  SELECT FROM WHERE JOIN ON USING AND OR NOT IN EXISTS ANY ALL AS IF ELSIF ELSEIF WHILE WHEN THEN ELSE CASE BY OVER UNION
  DISTINCT VALUES DO CAST CONVERT N?(VAR)?CHAR2? NUMBER NUMERIC DECIMAL COUNT SUM MIN MAX AVG ROUND COALESCE NULLIF IFNULL
  ISNULL NVL GREATEST LEAST CONCAT(_WS)? FORMAT LOWER UPPER LENGTH TRIM REPLACE SUBSTR(ING)? CHR TO_CHAR QUOTE\w* TIMEDIFF
  NOW VERSION DATABASE USER CURRENT_\w+ SETVAL CURRVAL`);
const DEFINES = anyOf("CREATE ALTER DROP COMMENT GRANT REVOKE ANALYZE PURGE");
/** After these, a block's next statement starts. */
const OPENS = anyOf("BEGIN THEN ELSE LOOP EXCEPTION ATOMIC");
const STEERS = anyOf(`IF ELSIF ELSEIF WHEN CASE FOR FOREACH WHILE END NULL RAISE RETURN EXIT CONTINUE SELECT SET COMMIT
  OPEN FETCH CLOSE DECLARE PRAGMA DBMS_OUTPUT`);

/** Throws if the statement may change rows. Otherwise it returns whether the statement is a block or a call. */
export function refuseChanges(statement: DdlStatement, verb: string): boolean {
  const { sql, draft } = statement;
  const { dialect } = draft;
  const { grammar, vocabulary } = dialect;
  const reader = statement.reader();
  if (vocabulary.has("harmlessStatement", sql)) return true;
  if (NEVER_HARMLESS.test(verb)) throw cannotApply(`this ${verb}`);
  if (verb === "SELECT" || (verb === "DO" && !dialect.doRunsBlock)) {
    if (/\sINTO\s+(?!OUTFILE|DUMPFILE|@)/i.test(sql.replace(/'.*'/s, ""))) throw cannotApply(`this ${verb}`);
    refuseCalls(reader.lexemes, vocabulary);
    return true;
  }
  if (!/^(DO|BEGIN|DECLARE|EXEC|EXECUTE)$/.test(verb)) return false;
  reader.position++;
  const isCall = verb.startsWith("EXEC") && !reader.sees("BLOCK");
  const procedure = isCall && !reader.sees("(") ? (reader.dottedName().at(-1) ?? "") : undefined;
  if (procedure !== undefined && vocabulary.has("harmlessProcedure", procedure)) return true;
  if (
    CHANGES_ROWS.test(sql.replace(/\bON\s+(UPDATE|DELETE)/gi, "")) ||
    (procedure !== undefined && !/^IMMEDIATE$/i.test(procedure) && !vocabulary.has("dynamicProcedure", procedure))
  )
    throw cannotApply(`this ${verb}`);
  const body =
    verb === "DO"
      ? reader.lexemes.findLast(({ text }) => /^(\$|E?')/i.test(text) && !/^'plpgsql'$/.test(text))
      : undefined;
  if (isCall) refuseDynamic(reader.lexemes.slice(reader.position), dialect);
  else refuseInBlock(body ? readerFor(stringOf(body.text, grammar.syntax), grammar) : statement.reader(), dialect);
  return true;
}

export function refuseCalls(lexemes: readonly Lexeme[], vocabulary: Vocabulary): void {
  const isPure = (name: string): boolean => PURE.test(name) || vocabulary.has("pureFunction", name);
  const call = lexemes.find(
    (lexeme, at) => /word|name/.test(lexeme.kind) && lexemes[at + 1]?.text === "(" && !isPure(nameOf(lexeme)),
  );
  if (call) throw cannotApply(`a call of ${nameOf(call).slice(0, 64)}`);
}

/** SQL that is put together as the script runs must at least start as a definition. */
function refuseDynamic(lexemes: readonly Lexeme[], { grammar, vocabulary }: ScriptDialect): void {
  const first = lexemes.find(({ kind }) => kind === "string");
  const [word = ""] = /\w+/.exec(first ? stringOf(first.text, grammar.syntax) : "") ?? [];
  if (!DEFINES.test(word)) throw cannotApply("running SQL from a string");
  refuseCalls(
    lexemes.filter(({ text }) => !/^(EXECUTE|IMMEDIATE|STATEMENT)$/i.test(text)),
    vocabulary,
  );
}

/** In a block, a procedure is called by its bare name, so each statement has to be of a known kind. */
function refuseInBlock({ lexemes }: SqlReader, dialect: ScriptDialect): void {
  let declares = !/^BEGIN$/i.test(lexemes[0]?.text ?? "");
  for (let start = 0, at = 0; at <= lexemes.length; at++) {
    const first = lexemes[start]?.text ?? "";
    const text = lexemes[at]?.text ?? ";";
    const runsToSemicolon = DEFINES.test(first) || /^SELECT$/i.test(first);
    if (text !== ";" && (runsToSemicolon || !OPENS.test(text))) continue;
    const piece = lexemes.slice(start, at);
    const isAssignment = piece.some((lexeme) => lexeme.text === "=") && /^(:|=)$/.test(piece[1]?.text ?? "");
    if (piece.length > 0 && !DEFINES.test(first)) {
      if (!declares && /^EXECUTE$/i.test(first)) refuseDynamic(piece, dialect);
      else if (declares || isAssignment || STEERS.test(first)) refuseCalls(piece, dialect.vocabulary);
      else throw cannotApply(`a call of ${first.slice(0, 64)}`);
    }
    declares &&= !/^BEGIN$/i.test(text);
    start = at + 1;
  }
}
