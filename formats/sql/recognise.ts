import { RowhaulError } from "../../src/base/error.js";

const SCRIPT_HEAD_BYTES = 16 << 10;

/** Enough of any encoding to find ASCII in. */
export function textOfHead(head: Buffer): string {
  return head.toString("latin1").replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, "");
}

const FIRST_STATEMENT =
  /^(?:\/\*M?!\d|(?:CREATE|DROP|ALTER)\s+(?:[A-Z]+\s+){0,3}?(?:TABLE|DATABASE|SCHEMA|TYPE|SEQUENCE|EXTENSION|FUNCTION|VIEW|INDEX|USER|ROLE)\s+(?:IF\s|\S+\s*(?:[(;]|\r?\nGO|[A-Z]+\s))|(?:INSERT|REPLACE)\s+INTO\s+\S+\s*(?:\(|VALUES)|SET\s+(?:NAMES\s|DEFINE\s|\w+ ON\s|@?\w+\s*=.*;)|PRAGMA\s+\w+\s*=|BEGIN(?:\s+TRANSACTION)?;|START\s+TRANSACTION;|USE\s+(?:\[|\S+;)|COPY\s.*FROM stdin;|LOCK TABLES\s|\\(?:restrict|connect)\s)/i;

/** Whether text starts, after any comments, as a script does. */
export function looksLikeScript(head: Buffer): boolean {
  const text = textOfHead(head.subarray(0, SCRIPT_HEAD_BYTES));
  if (text.startsWith("PGDMP")) {
    throw new RowhaulError(
      "UNSUPPORTED",
      "this is a dump in pg_dump's custom format",
      "Convert it with pg_restore -f dump.sql FILE, or dump with --format=plain.",
    );
  }
  return FIRST_STATEMENT.test(
    text.replace(/^(?:\s|--[^\n]*\n|(?:#|REM |PROMPT )[^\n]*\n|\/\*(?!M?!\d)[\s\S]*?\*\/)*/, ""),
  );
}
