import { doubleQuoted, singleQuoted } from "../../src/database/dialect.js";
import type { RefillControl } from "../../src/database/driver.js";
import { allRows, type RowReader } from "./rows.js";

/** A trigger cannot be turned off, so it is dropped and made again inside the transaction. */
export function sqliteRefill(read: RowReader): RefillControl {
  return {
    async pinsOf({ name }) {
      const sql = `SELECT 1 FROM pragma_table_list(${singleQuoted(name)}) WHERE type = 'virtual'`;
      return (await allRows(read, sql)).map(() => "it is a virtual table");
    },
    async plan({ name }) {
      const sql = `SELECT name, sql FROM sqlite_schema WHERE type = 'trigger' AND tbl_name = ${singleQuoted(name)} COLLATE NOCASE ORDER BY rowid`;
      const triggers = (await allRows(read, sql)) as [name: string, sql: string][];
      return {
        before: [
          ...triggers.map(([trigger]) => `DROP TRIGGER ${doubleQuoted(trigger)}`),
          `DELETE FROM ${doubleQuoted(name)}`,
        ],
        after: triggers.map(([, definition]) => definition),
      };
    },
    rebuildSql: ({ name, statements: [sql] }) =>
      /[(,]\s*content\s*=\s*(?!\s|''|"")/i.test(sql)
        ? `INSERT INTO ${doubleQuoted(name)} (${doubleQuoted(name)}) VALUES ('rebuild')`
        : undefined,
  };
}
