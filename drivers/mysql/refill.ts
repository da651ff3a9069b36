import type { RefillControl } from "../../src/database/driver.js";
import { type Rights, readRights } from "./hidden-code.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";
import { stringLiteral } from "./values.js";

/** Triggers cannot be turned off, and not every storage engine can undo a DELETE. */
export function mysqlRefill(session: MysqlSession): RefillControl {
  let rights: Rights | undefined;
  return {
    async pinsOf({ name }) {
      if (session.server.flavour !== "MariaDB") return [];
      const rows = await session.rows(`SELECT 1 FROM information_schema.tables
        WHERE table_schema = DATABASE() AND table_name = ${stringLiteral(name, true)} AND table_type = 'SYSTEM VERSIONED'`);
      return rows.map(() => "it keeps the history of its rows");
    },
    async plan({ name }, report) {
      const table = stringLiteral(name, true);
      const rows = await session.rows(
        `SELECT 1 FROM information_schema.tables t JOIN information_schema.engines e ON e.engine = t.engine
         WHERE t.table_schema = DATABASE() AND t.table_name = ${table} AND e.transactions = 'YES' AND NOT EXISTS (
           SELECT 1 FROM information_schema.triggers WHERE event_object_schema = DATABASE() AND event_object_table = ${table})`,
      );
      if (rows.length === 0) return undefined;
      rights ??= await readRights(session);
      if (!rights.hasOn(name, "TRIGGER"))
        report?.warn("the user lacks the right TRIGGER, so any triggers of a table that stays are hidden, and fire");
      return { before: [`DELETE FROM ${quoteName(name)}`], after: [] };
    },
  };
}
