import { codeOf, messageOf } from "../../src/base/error.js";
import { DatabaseError, type DatabaseErrorKind } from "../../src/database/database-error.js";

const KINDS: readonly (readonly [RegExp, DatabaseErrorKind, remedy?: string])[] = [
  [/^SQLITE_CONSTRAINT_(UNIQUE|PRIMARYKEY|ROWID)/, "unique"],
  [/^SQLITE_CONSTRAINT_FOREIGNKEY/, "foreign-key"],
  [/^SQLITE_CONSTRAINT_NOTNULL/, "not-null"],
  [/^SQLITE_CONSTRAINT_(CHECK|TRIGGER)/, "check"],
  [/^SQLITE_(CONSTRAINT_DATATYPE|MISMATCH|TOOBIG)|integer overflow/, "range"],
  [/^SQLITE_(BUSY|LOCKED)/, "busy"],
  [
    /^SQLITE_(READONLY|PERM|AUTH)/,
    "permission",
    "Check that the statement may write, and the permissions of the file and its folder.",
  ],
  [
    /^SQLITE_(CANTOPEN|NOTADB)|directory does not exist/,
    "connection",
    "Check the path, and that the file is a SQLite database.",
  ],
  [/foreign key mismatch/, "foreign-key", "The parent has lost its key. Replace only its rows, with --data-only."],
  [/^SQLITE_FULL/, "other", "Free some space and run again."],
  [/^SQLITE_IOERR/, "other", "Check the disk, its free space and any limit on the size of files, and run again."],
  [
    /no such collation sequence/,
    "other",
    "Only the application has it. In a query, write COLLATE BINARY after the column; in a load, replace the whole table.",
  ],
  [/^SQLITE_ERROR no such /, "missing"],
  [/^SQLITE_ERROR .*(syntax error|incomplete input|unrecognized token)|(more than one|no) statement/, "syntax"],
];

/** Runs calls into better-sqlite3, whose errors become ours. */
export function inSqlite<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw sqliteError(error);
  }
}

/** A full or failing disk is a fault of the database's file, and not of the row that met it. */
export function atFile(error: unknown, file: string): unknown {
  const isOfDisk = error instanceof DatabaseError && /^SQLITE_(FULL|IOERR)/.test(error.engineCode ?? "");
  return isOfDisk
    ? new DatabaseError(error.kind, error.engineCode, error.problem, {
        remedy: error.remedy,
        cause: error.cause,
        place: { path: [file] },
      })
    : error;
}

export function sqliteError(error: unknown): unknown {
  const code = codeOf(error);
  const message = messageOf(error);
  const fromClient =
    code?.startsWith("SQLITE_") || (!code && (error instanceof RangeError || error instanceof TypeError));
  if (!fromClient) return error;
  return errorOfCode(code, message, error);
}

export function errorOfCode(code: string | undefined, message: string, cause?: unknown): DatabaseError {
  const [, kind = "other", remedy] = KINDS.find(([pattern]) => pattern.test(`${code} ${message}`)) ?? [];
  return new DatabaseError(kind, code, message, { remedy, cause });
}
