import { messageOf, RowhaulError } from "../../base/error.js";
import { DatabaseError, isUnanswered } from "../../database/database-error.js";
import type { Connection } from "../../database/driver.js";
import type { Report } from "../../table/report.js";

export function commitUnknown(
  cause: unknown,
  remedy = "Look at the target before you run again: it has all of the run's changes or none.",
): RowhaulError {
  const reason = cause instanceof RowhaulError ? cause.problem : messageOf(cause);
  return new RowhaulError("COMMIT_UNKNOWN", `it is not known whether the commit took effect: ${reason}`, remedy, {
    cause,
  });
}

/** The last commit of a run. Any error but COMMIT_UNKNOWN means that nothing was committed. */
export async function commitRun(connection: Connection, report: Report): Promise<void> {
  try {
    await connection.commit();
  } catch (error) {
    if (!isUnanswered(error)) throw error;
    const isCommitted = await connection.wasCommitted?.().catch(() => undefined);
    if (isCommitted === undefined) throw commitUnknown(error);
    if (!isCommitted) {
      const problem = "the connection was lost, and the commit did not take effect";
      const engineCode = error instanceof DatabaseError ? error.engineCode : undefined;
      throw new DatabaseError("connection", engineCode, problem, { remedy: "Run again.", cause: error });
    }
    report.warnOfRun("the connection was lost during the commit, but the server confirms that the commit took effect");
  }
}
