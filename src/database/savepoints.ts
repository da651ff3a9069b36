import type { SavepointStep } from "./dialect.js";
import type { Connection } from "./driver.js";

const STANDARD: Record<SavepointStep, string> = {
  set: "SAVEPOINT",
  undo: "ROLLBACK TO SAVEPOINT",
  release: "RELEASE SAVEPOINT",
};

/** `name` is SQL. A savepoint stays after `undo`. */
export async function savepoint(connection: Connection, step: SavepointStep, name: string): Promise<void> {
  const { savepointSql } = connection.dialect;
  const sql = savepointSql ? savepointSql(step, name) : `${STANDARD[step]} ${name}`;
  if (sql !== undefined) await connection.execute(sql);
}
