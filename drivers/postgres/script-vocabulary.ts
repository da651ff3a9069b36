import { RowhaulError } from "../../src/base/error.js";
import { badSql } from "../../src/database/script/errors.js";
import { base64Literal, hexLiteral, type Literal, textOfLiteral } from "../../src/database/script/literals.js";
import type { ScriptFlow, ScriptSession } from "../../src/database/script/script-session.js";
import { anyOf, type EngineVocabulary } from "../../src/database/script/vocabulary.js";
import { stringOf } from "../../src/sql/lexer.js";

export const vocabulary: EngineVocabulary = {
  idleStatement: /^DISCARD/i,
  // The target gathers its own statistics, and has that language.
  impliedStatement:
    /^SELECT\s+(\*\s+FROM\s+)?(pg_catalog\.)?pg_restore_\w+_stats\s*\(|^(?!SELECT).*LANGUAGE plpgsql$/is,
  listedVerb: anyOf("COPY SECURITY REFRESH CLUSTER"),
  idleCommand: /^\\((un)?restrict|(set|unset|echo|timing|pset)\b)/i,
  quitCommand: /^\\q(uit)?\b/i,
  importCommand: /^\\copy\s.*\sfrom\s/i,
  createModifier: anyOf("UNLOGGED CONSTRAINT"),
  idleAction: /^SET (TABLESPACE|WITHOUT)/i,
  tuningAction:
    /^(CLUSTER|(RE)?SET ?\((?! ?SYSTEM_VERSIONING)|(ALTER|MODIFY)( COLUMN)? ("[^"]*"|\S+) SET (STORAGE|STATISTICS|COMPRESSION|\())/i,
  pureFunction: anyOf(String.raw`
    TO_REG\w+ SET_CONFIG PG_SLEEP PG_GET_\w+ PG_\w*SIZE\w* PG_ADVISORY_\w+ PG_RESTORE_\w+_STATS BINARY_UPGRADE_\w+`),
  temporarySchema: /^pg_temp$/,
  endMarkers: [
    [
      /^-- PostgreSQL database dump\s*$/,
      /^-- PostgreSQL database dump complete/,
      "-- PostgreSQL database dump complete",
    ],
  ],
  serverKinds: ["SUBSCRIPTION", "PUBLICATION", "EVENT TRIGGER"],
  objectKinds: ["EXTENSION", "COLLATION", "RULE", "POLICY"].map((keyword) => [keyword, keyword.toLowerCase()]),
  flows: [() => new PsqlFlow()],
  commands: [
    [/^\\c(onnect)?(\s|$)/, connect],
    [/^\\encoding(\s|$)/, (session, rest) => session.set("client_encoding", rest)],
  ],
  statements: [
    [/^(RESET\s+(TIME ZONE|\w+)|DISCARD\s+ALL)$/i, reset],
    [/^SELECT\s+(pg_catalog\.)?set_config\b/i, setConfig],
    [/^SELECT\b.*\blo(_create?|_open|write|_from_bytea|_put|_import|_unlink)\s*\(/is, refuseLargeObjects],
  ],
  settings: [
    [
      /^standard_conforming_strings$/,
      (session, value = "") => {
        session.syntax = { ...session.syntax, backslashEscapes: /^(off|false|0)$/i.test(value) };
      },
    ],
    [
      /^session_replication_role$/,
      (session, value) => {
        session.firesTriggers = value?.toLowerCase() !== "replica";
      },
    ],
  ],
  functions: [[/^DECODE$/, { arity: 2, call: decoded }]],
  charsets: [
    [/^sql_ascii$/, ""],
    [/^unicode$/, "utf-8"],
    [/^euc_jp$/, "euc-jp"],
    [/^uhc$/, "euc-kr"],
    [/^euc_cn$/, "gbk"],
  ],
};

function connect(session: ScriptSession, rest: string): void {
  session.scope = { database: /dbname='([^']*)'/.exec(rest)?.[1] ?? rest.split(/[\s;]/)[0].replaceAll('"', "") };
}

function reset(session: ScriptSession, sql: string): void {
  const name = sql.replace(/^\w+\s+| /g, "").toLowerCase();
  for (const own of name === "all" ? [...session.variables.keys()] : [name]) session.set(own, undefined);
}

function setConfig(session: ScriptSession, sql: string): void {
  const strings = session.readerFor(sql).lexemes.filter(({ kind }) => kind === "string");
  const [name, value] = strings.map(({ text }) => stringOf(text, session.syntax));
  session.set(name, value);
}

function refuseLargeObjects(): never {
  const remedy = "Dump with --no-blobs, or keep their content in a bytea column.";
  throw new RowhaulError("UNSUPPORTED", "the dump has large objects, which are in no table and would be lost", remedy);
}

function decoded([text, format]: readonly Literal[]): Literal {
  if (textOfLiteral(format) === "base64") return base64Literal(textOfLiteral(text));
  return hexLiteral(textOfLiteral(textOfLiteral(format) === "hex" ? text : format));
}

/** Follows the conditions of psql. */
class PsqlFlow implements ScriptFlow {
  /** The open `\if`s. One is `over` after the branch that runs. */
  private readonly branches: ("runs" | "waits" | "over")[] = [];

  get isSkipping(): boolean {
    return this.branches.some((branch) => branch !== "runs");
  }

  takeCommand(line: string): boolean {
    const [, word, condition = ""] = /^\\(if|elif|else|endif)\b\s*(.*)$/s.exec(line) ?? [];
    if (word !== undefined) this.branch(word, condition);
    return word !== undefined || this.isSkipping;
  }

  private branch(word: string, condition: string): void {
    const before = word === "if" ? "waits" : this.branches.pop();
    if (before === undefined) throw badSql(`\\${word} has no \\if`);
    if (word === "endif") return;
    if (before !== "waits" || this.isSkipping) this.branches.push("over");
    else if (word === "else" || /^(t|true|y|yes|on|1)$/i.test(condition)) this.branches.push("runs");
    else if (/^(f|false|n|no|off|0)$/i.test(condition)) this.branches.push("waits");
    else throw badSql(`the condition of this \\${word} cannot be computed`, "Write it as true or false.");
  }
}
