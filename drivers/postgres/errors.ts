import pg from "pg";
import { codeOf, messageOf, type Place, printable, RowhaulError } from "../../src/base/error.js";
import { DatabaseError, type DatabaseErrorKind } from "../../src/database/database-error.js";
import { LOCK_REMEDY } from "../../src/database/lock-watch.js";
import type { Table } from "../../src/table/catalog.js";

/** By the start of the SQLSTATE; the first match counts. */
const KINDS: readonly (readonly [RegExp, DatabaseErrorKind, remedy?: string])[] = [
  [/^23505/, "unique"],
  [/^(23503|23001)/, "foreign-key"],
  [/^23502/, "not-null"],
  [/^(23|P0001)/, "check"],
  [
    /^22021/,
    "range",
    "PostgreSQL's text cannot hold a NUL character. Fix the row, or pass --cast TABLE.COLUMN=binary.",
  ],
  [/^22(?!012)/, "range"],
  [/^42501/, "permission"],
  [/^25006/, "permission", "Only a server and a transaction that may write can do this. Connect to the primary."],
  [/^(42P01|42703|42883|42704|3F000)/, "missing"],
  [/^42601/, "syntax"],
  [/^55P03/, "busy", LOCK_REMEDY],
  [/^40/, "busy"],
  [/^3D000/, "connection", "Check the name, or create the database."],
  [/^(08|28|57P|53300)/, "connection"],
  [/^42830/, "foreign-key", "The parent has lost its key. Replace only its rows, with --data-only."],
  [/^2BP01/, "other", "Drop what depends on the table, or keep the table with --data-only."],
  [/^53200/, "other", "Raise the server's max_locks_per_transaction, or move fewer tables in one run."],
];
const RECOVERY_REMEDY =
  "Run again, with the standby's hot_standby_feedback on or its max_standby_streaming_delay raised, or read the primary.";
const UNREADABLE = "Unicode has no place for these bytes. Fix the row, or keep them in an archive of whole tables.";
const LONGEST_DETAIL = 300;
/** The server names the object that it denies, but not the right. By its message, a line break and the statement. */
const RIGHTS: readonly (readonly [RegExp, string])[] = [
  [/^query would be affected by row-level/, "the attribute BYPASSRLS, because a policy may hide rows from it"],
  [/^new row violates row-level/, "a policy that lets it write this row"],
  [/^must be owner/, "to own it. Rows alone can be loaded with --data-only"],
  [/^permission denied for schema .*\n\s*CREATE/i, "the rights USAGE and CREATE on the schema"],
  [/^permission denied for schema/, "the right USAGE on the schema"],
  [/^permission denied for database .*\n\s*CREATE/i, "the right CREATE on the database"],
  [/^permission denied for database .*\n$/, "the right CONNECT on the database"],
  [/^permission denied for sequence .*\n\s*(INSERT|COPY [^(])/i, "the right USAGE on the sequence"],
  [/^permission denied for sequence/, "the right SELECT on the sequence"],
  [/^permission denied for function/, "the right EXECUTE on the function"],
  [/^permission denied for table .*\n\s*(INSERT|COPY [^(])/i, "the right INSERT on the table"],
  [/^permission denied for table .*\n\s*UPDATE/i, "the rights SELECT and UPDATE on the table"],
  [/^permission denied for table .*\n\s*DELETE/i, "the right DELETE on the table"],
  [/^permission denied for table .*\n\s*TRUNCATE/i, "the right TRUNCATE on the table"],
  [/^permission denied for table .*\n\s*ALTER.* REFERENCES /i, "the right REFERENCES on the table"],
  [/^permission denied for .*(table|view) .*\n\s*(SELECT|LOCK|COPY \(|CREATE TEMP)/i, "the right SELECT on it"],
];

export function meaningOf(state: string): { kind: DatabaseErrorKind; remedy?: string } {
  const [, kind = "other", remedy] = KINDS.find(([pattern]) => pattern.test(state)) ?? [];
  return { kind, remedy };
}

export function failedTransaction(): DatabaseError {
  const remedy = "Use a savepoint to go on after an error.";
  return new DatabaseError("other", "25P02", "the transaction had failed, and was rolled back", { remedy });
}

/** For an error that came out of the client. `copied` is the table of a running COPY. */
export function postgresError(error: unknown, sql = "", copied?: Table): RowhaulError {
  if (error instanceof RowhaulError) return error;
  if (!(error instanceof pg.DatabaseError)) {
    return new DatabaseError("connection", codeOf(error), `the connection failed (${messageOf(error)})`, {
      cause: error,
    });
  }
  const { kind, remedy: usual } = meaningOf(error.code ?? "");
  const remedy = error.message.includes("conflict with recovery") ? RECOVERY_REMEDY : usual;
  const [, right] = (error.code === "42501" && RIGHTS.find(([sign]) => sign.test(`${error.message}\n${sql}`))) || [];
  const isUnreadable =
    /^(22021|22P05)$/.test(error.code ?? "") &&
    sql.startsWith("COPY (") &&
    !/0x00|u0000/.test(`${error.message}${error.detail}`);
  const detail = error.detail?.slice(0, LONGEST_DETAIL).replace(/\.$/, "").replaceAll("\n", "; ");
  const place = { column: error.column, ...(copied && placeInCopy(error.where ?? "", copied)) };
  return new DatabaseError(kind, error.code, printable(detail ? `${error.message} (${detail})` : error.message), {
    remedy: right ? `The role needs ${right}.` : isUnreadable ? UNREADABLE : remedy,
    place,
    cause: error,
  });
}

/** Reads `COPY orders, line 12, column qty`, of which only the names and the number are the same in every language. */
function placeInCopy(context: string, { name, columns }: Table): Place {
  const start = context.lastIndexOf(`COPY ${name}`);
  const match = start < 0 ? null : /(\d+)(?:, \S+ (.*))?/s.exec(context.slice(start + `COPY ${name}`.length));
  if (!match) return {};
  const column = columns.find((other) => `${match[2]}:`.startsWith(`${other.name}:`))?.name;
  return { row: Number(match[1]), ...(column !== undefined && { column }) };
}
