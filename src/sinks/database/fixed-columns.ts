import { quoted, RowhaulError } from "../../base/error.js";
import { type Dialect, firstRowSql } from "../../database/dialect.js";
import type { Connection } from "../../database/driver.js";
import { queryAll } from "../../database/generic-reader.js";
import type { Column } from "../../table/catalog.js";

/** The rows of an upsert that are there already. All of it is SQL, in which `target` is t and `incoming` is s. */
export interface MatchedRows {
  readonly target: string;
  readonly incoming: string;
  readonly key: readonly string[];
  readonly equal: string;
}

/**
 * The quoted columns that an upsert sets. Those that the engine lets no UPDATE name are left out, and must already have
 * the incoming values.
 */
export async function updatedColumns(
  connection: Connection,
  columns: readonly Column[],
  matched: MatchedRows,
): Promise<string[]> {
  const { dialect } = connection;
  const updated: string[] = [];
  for (const column of columns) {
    const name = dialect.quoteName(column.name);
    if (matched.key.includes(name)) continue;
    if (dialect.mayUpdate?.(column) === false) await refuseChange(connection, column, matched);
    else updated.push(name);
  }
  return updated;
}

async function refuseChange(connection: Connection, column: Column, matched: MatchedRows): Promise<void> {
  const { dialect } = connection;
  const { target, incoming, key, equal } = matched;
  const [stored, given] = ["t", "s"].map((table) => `${table}.${dialect.quoteName(column.name)}`);
  const items = [stored, given, ...key.map((name) => `s.${name}`)].map((item, index) => `${item} AS v${index}`);
  const differs = `${stored} <> ${given} OR ${given} IS NULL`;
  const sql = `SELECT ${items.join(", ")} FROM ${incoming} s JOIN ${target} t ON ${equal} WHERE ${differs}`;
  const [row] = await queryAll(connection, firstRowSql(dialect, sql));
  if (row) throw unchangeable(dialect, column, row);
}

export function unchangeable(
  dialect: Dialect,
  column: Column,
  [old, wanted, ...values]: readonly (string | null)[],
): RowhaulError {
  return new RowhaulError(
    "TABLE_MISMATCH",
    `the row with the key ${quoted(values.join(", "))} has ${old}, which ${dialect.engine} cannot change to ${wanted ?? "NULL"}`,
    "Leave the column out of the rows, match by it with --key, or pass --if-exists replace.",
    { place: { column: column.name } },
  );
}
