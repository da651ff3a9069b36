import { codeOf, messageOf, printable, RowhaulError } from "../../src/base/error.js";
import { DatabaseError, type DatabaseErrorKind } from "../../src/database/database-error.js";

const KINDS: readonly (readonly [numbers: readonly number[], DatabaseErrorKind, remedy?: string])[] = [
  [
    [1505, 2601, 2627],
    "unique",
    "Remove the duplicate. A key here ignores spaces at the end, and in most collations case.",
  ],
  [[515, 4869], "not-null"],
  [[220, 232, 241, 242, 244, 245, 248, 511, 1946, 2628, 8114, 8115, 8152, 8169], "range"],
  [[102, 103, 105, 111, 156, 170, 319, 4145], "syntax"],
  [[207, 208, 1088, 2812, 3701, 4121, 4902], "missing"],
  [[229, 230, 262, 297, 300, 916, 2557, 2760, 3906, 15151, 15247], "permission"],
  [[1205, 1222, 3960, 3961], "busy"],
  [[596, 4060, 6005, 18456], "connection"],
  [[1785], "other", "SQL Server allows one cascading path to a table. Take the action off one of the keys."],
];
const CONSTRAINT_CONFLICT = 547;

/** For an error that came out of the client. Of several, the first names the cause. */
export function sqlServerError(thrown: unknown): RowhaulError {
  const error: unknown = thrown instanceof AggregateError ? (thrown.errors[0] ?? thrown) : thrown;
  if (error instanceof RowhaulError) return error;
  const message = printable(messageOf(error));
  const number = error instanceof Error && "number" in error ? error.number : undefined;
  if (typeof number !== "number") {
    const remedy = /certificate/i.test(message)
      ? "Name its authority in NODE_EXTRA_CA_CERTS, or add ?trustServerCertificate=true to skip the check."
      : undefined;
    return new DatabaseError("connection", codeOf(error), `the connection failed (${message})`, {
      remedy,
      cause: error,
    });
  }
  const [, kind = "other", remedy] = KINDS.find(([numbers]) => numbers.includes(number)) ?? [];
  const conflict = /^[^"]* CHECK constraint/.test(message) ? "check" : "foreign-key";
  return new DatabaseError(number === CONSTRAINT_CONFLICT ? conflict : kind, String(number), message, {
    remedy,
    cause: error,
  });
}

/** The server has undone the whole transaction, so whatever ran next would be committed at once. */
export function transactionEnded(cause: RowhaulError | undefined): RowhaulError {
  const problem = `the server has ended the transaction${cause ? ` (${cause.problem})` : ""}`;
  return new RowhaulError("DATABASE", problem, "Roll back, fix the cause and run again.", { cause });
}
