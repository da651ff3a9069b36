// A server may hold rows that it takes only under other settings. Those are changed just for the tables that need it.
import type { Table } from "../../src/table/catalog.js";
import { hasErrorValue } from "./labels.js";
import type { Server } from "./server.js";
import { isVersioned } from "./table-options.js";

const LAX_MODES = "NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION,ALLOW_INVALID_DATES";
export const STRICT_MODE = `SET sql_mode = 'STRICT_ALL_TABLES,${LAX_MODES}'`;
export const LAX_MODE = `SET sql_mode = '${LAX_MODES}'`;
export const CHECKS_OFF = "SET check_constraint_checks = 0";
export const CHECKS_ON = "SET check_constraint_checks = 1";

/** Only MariaDB has them. */
export function hasBrokenCheck({ checks = [] }: Table): boolean {
  return checks.some(({ unchecked, notEnforced }) => unchecked && !notEnforced);
}

/** For an ALTER that may copy a table, and would then judge anew the rows that it holds already. */
export function withoutRechecking(sql: string, { flavour }: Server): string {
  return flavour === "MariaDB" ? `SET STATEMENT check_constraint_checks = 0 FOR ${sql}` : sql;
}

/** The same for a script, which also has the generated columns that only a lax mode computes. */
export function aroundAlters(table: Table): Pick<LaxPlan, "before" | "after"> {
  const isLax = table.native !== undefined && table.columns.some(({ generated }) => generated);
  return {
    before: [...(isLax ? [LAX_MODE] : []), ...(hasBrokenCheck(table) ? [CHECKS_OFF] : [])],
    after: [...(isLax ? [STRICT_MODE] : []), ...(hasBrokenCheck(table) ? [CHECKS_ON] : [])],
  };
}

export interface LaxPlan {
  /** With just the columns that are to be given. */
  readonly table: Table;
  /** Their positions in the table that was asked about. */
  readonly columns: readonly number[];
  readonly before: readonly string[];
  readonly after: readonly string[];
}

export function laxPlan(table: Table): LaxPlan {
  const positionOf = (time: string): number =>
    isVersioned(table)
      ? table.columns.findIndex(({ clauses }) => clauses?.includes(`GENERATED ALWAYS AS ROW ${time}`))
      : -1;
  // Servers differ in the end that they give a current row, and would take any other for history.
  const end = positionOf("END");
  const settings = [
    hasBrokenCheck(table) && [CHECKS_OFF, CHECKS_ON],
    table.columns.some(hasErrorValue) && [LAX_MODE, STRICT_MODE],
    positionOf("START") >= 0 && [
      "SET system_versioning_insert_history = 1",
      "SET system_versioning_insert_history = 0",
    ],
  ].filter((pair) => pair !== false);
  return {
    table: { ...table, columns: table.columns.filter((_, index) => index !== end) },
    columns: [...table.columns.keys()].filter((index) => index !== end),
    before: settings.map(([sql]) => sql),
    after: settings.map(([, sql]) => sql),
  };
}
