import type { RefillControl } from "../../src/database/driver.js";
import type { Session } from "./session.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

/** Triggers cannot be turned off, and not every storage engine can undo a DELETE. */
export function mysqlRefill(session: Session): RefillControl {
  return {
    async pinsOf({ name }) {
      if (session.server.flavour !== "MariaDB") return [];
      const rows = await session.rows(`SELECT 1 FROM information_schema.tables
        WHERE table_schema = DATABASE() AND table_name = ${stringLiteral(name, true)} AND table_type = 'SYSTEM VERSIONED'`);
      return rows.map(() => "it keeps the history of its rows");
    },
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
