import type { RefillControl } from "../../src/database/driver.js";
import type { Session } from "./session.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

/** Triggers cannot be turned off, and not every storage engine can undo a DELETE. */
export function mysqlRefill(session: Session): RefillControl {
  return {
    async plan({ name }) {
      const table = stringLiteral(name, true);
      const rows = await session.rows(
        `SELECT 1 FROM information_schema.tables t JOIN information_schema.engines e ON e.engine = t.engine
         WHERE t.table_schema = DATABASE() AND t.table_name = ${table} AND e.transactions = 'YES' AND NOT EXISTS (
           SELECT 1 FROM information_schema.triggers WHERE event_object_schema = DATABASE() AND event_object_table = ${table})`,
      );
      return rows.length > 0 ? { before: [`DELETE FROM ${quoteName(name)}`], after: [] } : undefined;
    },
  };
}
