import { codeOf, messageOf, printable, RowhaulError } from "../../src/base/error.js";
import { DatabaseError, type DatabaseErrorKind } from "../../src/database/database-error.js";

/** The client keeps only the first code of an error, which is often a general one. Its messages are always English. */
const KINDS: readonly (readonly [RegExp, DatabaseErrorKind, remedy?: string])[] = [
  [/^(Violation of PRIMARY or UNIQUE|Attempt to store duplicate)/i, "unique"],
  [/^Violation of FOREIGN KEY/i, "foreign-key", "Fix the row, or load the rows that it refers to first."],
  [/^Validation error .*\*\*\* null \*\*\*/is, "not-null"],
  [/^(Validation error|Operation violates CHECK|Exception \d)/i, "check"],
  [/(numeric|Integer) overflow|Conversion error|Malformed string|Cannot transliterate|Key size exceeds/i, "range"],
  [/^(No permission|Attempted update during read ?- ?only)|no permission for/i, "permission"],
  [/Lock (conflict|time-out)|Deadlock|is in use/i, "busy"],
  [/(Table|Column|Procedure|Function) unknown|does not exist/i, "missing"],
  [/Token unknown|Unexpected end of command/i, "syntax"],
  [/Data type unknown/i, "syntax", "Give the parameter a type with CAST."],
  [/user name and password|trying to (open|create) file|connection|shutdown/i, "connection"],
];

/** For an error that came out of the client. */
export function firebirdError(error: unknown): RowhaulError {
  if (error instanceof RowhaulError) return error;
  const message = messageOf(error);
  const { gdscode } = error as { gdscode?: number };
  if (gdscode === undefined)
    return new DatabaseError("connection", codeOf(error), `the connection failed (${message})`, { cause: error });
  const [, kind = "other", remedy] = KINDS.find(([pattern]) => pattern.test(message)) ?? [];
  return new DatabaseError(kind, String(gdscode), printable(message), { remedy, cause: error });
}
