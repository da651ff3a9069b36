// T-SQL runs whatever follows a statement, with or without a semicolon.
import { DatabaseError } from "../../src/database/database-error.js";
import type { Parameter } from "../../src/database/driver.js";
import { lex } from "../../src/sql/lexer.js";
import { grammar } from "./grammar.js";

/** The server takes the whole rest of the text for the body of these. */
const MODULE = /^(CREATE( OR ALTER)?|ALTER) (VIEW|PROC|PROCEDURE|FUNCTION|TRIGGER) /;
const BLOCK = /^(BEGIN|IF|WHILE) /;
const CLAUSES = / ON (DELETE|UPDATE)( SET (NULL|DEFAULT))?(?= )/g;
const PLAIN_DEFINITION = /^(CREATE (TABLE|(UNIQUE )?INDEX|SCHEMA|SEQUENCE)|ALTER (TABLE|SEQUENCE)) /;
const WIDE_TRIGGER = /^CREATE (OR ALTER )?TRIGGER \S+ (\. \S+ )?ON (DATABASE|ALL SERVER) /;
const STATEMENT_START =
  / (ADD (COUNTER )?SIGNATURE|ALTER|BACKUP|BEGIN|BULK|COMMIT|CREATE|DBCC|DECLARE|DELETE|DENY|DROP|EXEC|EXECUTE|GRANT|IF|INSERT|KILL|MERGE|RECONFIGURE|RESTORE|REVERT|REVOKE|ROLLBACK|SAVE|SELECT|SET|SETUSER|SHUTDOWN|TRUNCATE|UPDATE|UPDATETEXT|USE|WAITFOR|WHILE|WRITETEXT) /;

/** The words and symbols in upper case, each followed by a space. Every other lexeme is `_`. */
function outline(sql: string): string {
  return lex(sql, grammar.syntax)
    .map(({ kind, text }) =>
      kind === "space" ? "" : kind === "word" || kind === "symbol" ? `${text.toUpperCase()} ` : "_ ",
    )
    .join("");
}

export function refuseSecondStatement(sql: string): void {
  const words = outline(sql).replace(/^(; )+/, "");
  if (MODULE.test(words) || BLOCK.test(words) || !/; [^;]/.test(words)) return;
  throw new DatabaseError("syntax", undefined, "the SQL has more than one statement", {
    remedy: "Run one at a time, or put them between BEGIN and END.",
  });
}

/** A definition may come from a file. It must make one thing of a schema, and have no other statement after it. */
export function refuseStrayDefinition(sql: string): void {
  const words = outline(sql);
  if (!/^(CREATE|ALTER) /.test(words)) return;
  const isPlain = PLAIN_DEFINITION.test(words) && !STATEMENT_START.test(words.replace(CLAUSES, ""));
  if (isPlain || (MODULE.test(words) && !WIDE_TRIGGER.test(words))) return;
  throw new DatabaseError("syntax", undefined, "the definition does more than make one object of a schema", {
    remedy: "Read it, and run it yourself if you trust it.",
  });
}

/** Whether cancelling the statement could undo something. */
export function mayWrite(sql: string): boolean {
  return /(^| )(INSERT|UPDATE|DELETE|MERGE|EXEC|EXECUTE) /.test(outline(sql));
}

/** A NULL parameter needs a type, and no type converts to all others. The word has none. */
export function nullInliner(sql: string): (values: readonly Parameter[]) => string {
  const pieces: (string | number)[] = [];
  for (const { kind, text } of lex(sql, grammar.syntax)) {
    const isPlaceholder = kind === "word" && /^p\d+$/.test(text) && pieces.at(-1) === "@";
    if (isPlaceholder) pieces[pieces.length - 1] = Number(text.slice(1));
    else pieces.push(text);
  }
  return (values) =>
    values.includes(null)
      ? pieces
          .map((piece) => (typeof piece === "string" ? piece : values[piece] === null ? " NULL" : `@p${piece}`))
          .join("")
      : sql;
}
