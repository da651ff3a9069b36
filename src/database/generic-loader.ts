import { observed } from "../base/chunks.js";
import { located, RowhaulError } from "../base/error.js";
import { type Batch, cellText } from "../table/batch.js";
import type { Table } from "../table/catalog.js";
import { DatabaseError } from "./database-error.js";
import { type Dialect, quoteNames, quoteTable } from "./dialect.js";
import type { Connection, LoadTarget, NativeStatement, Parameter } from "./driver.js";
import { savepoint } from "./savepoints.js";

const MOST_ROWS = 200;

/** Loads through the driver's bulk path where it has one. Resolves to the rows that the table gained. */
export function loadRows(connection: Connection, target: LoadTarget, batches: AsyncIterable<Batch>): Promise<number> {
  return connection.bulk?.load(target, batches) ?? insertRows(connection, target.table, batches);
}

/** Like `loadRows`, but makes sure that the table gained every row. */
export async function loadAllRows(
  connection: Connection,
  target: LoadTarget,
  batches: AsyncIterable<Batch>,
): Promise<void> {
  let given = 0;
  const gained = await loadRows(
    connection,
    target,
    observed(batches, ({ rowCount }) => (given += rowCount)),
  );
  if (gained === given) return;
  throw new RowhaulError(
    "TABLE_MISMATCH",
    `the table kept ${gained} of ${given} rows`,
    "Look for a trigger that drops or redirects rows.",
  );
}

export function insertSql(dialect: Dialect, table: Table, rows: number): string {
  const width = table.columns.length;
  const tuples = Array.from({ length: rows }, (_, row) => {
    return `(${table.columns.map((_, column) => dialect.placeholder(row * width + column)).join(",")})`;
  });
  const head = `${dialect.insertInto} ${quoteTable(dialect, table)} (${quoteNames(dialect, table.columns)})`;
  return [head, dialect.insertOverride, "VALUES", tuples.join(",")].filter(Boolean).join(" ");
}

/** Loads with prepared inserts of many rows, inside a transaction. */
export function insertRows(connection: Connection, table: Table, batches: AsyncIterable<Batch>): Promise<number> {
  return withGivenIdentities(connection, table, () => insertGroups(connection, table, batches));
}

export function withGivenIdentities<T>(connection: Connection, table: Table, insert: () => Promise<T>): Promise<T> {
  return connection.withGivenIdentities?.(table, insert) ?? insert();
}

async function insertGroups(connection: Connection, table: Table, batches: AsyncIterable<Batch>): Promise<number> {
  const { dialect } = connection;
  const groupRows = Math.max(
    1,
    Math.min(dialect.insertsOneRow ? 1 : MOST_ROWS, Math.floor(dialect.maxParameters / table.columns.length)),
  );
  const statements = new Map<number, NativeStatement>();
  const insert = async (batch: Batch, first: number, rows: number): Promise<number> => {
    let statement = statements.get(rows);
    if (!statement) {
      const parameterKinds = new Array<undefined>(rows * table.columns.length).fill(undefined);
      statement = await connection.prepare(insertSql(dialect, table, rows), { parameterKinds });
      statements.set(rows, statement);
    }
    return statement.execute(parametersOf(batch, table, first, rows));
  };
  /** Groups shrink by halves at the end of a batch, so that few statements are ever prepared. */
  const insertBatch = async (batch: Batch, mostRows: number): Promise<number> => {
    let gained = 0;
    for (let row = 0, rows = mostRows; row < batch.rowCount; row += rows) {
      while (rows > batch.rowCount - row) rows >>= 1;
      gained += await insert(batch, row, rows).catch((error: unknown) => {
        throw rows === 1 ? located(error, { row: batch.rowsBefore + row + 1 }) : error;
      });
    }
    return gained;
  };

  let gained = 0;
  try {
    for await (const batch of batches) {
      await savepoint(connection, "set", "rowhaul_batch");
      gained += await insertBatch(batch, groupRows).catch(async (error: unknown) => {
        if (!isAboutARow(error)) throw error;
        // An engine does not say which row of a group it refused.
        await savepoint(connection, "undo", "rowhaul_batch").catch(() => Promise.reject(error));
        return insertBatch(batch, 1);
      });
      await savepoint(connection, "release", "rowhaul_batch");
    }
  } finally {
    for (const statement of statements.values()) await statement.close();
  }
  return gained;
}

function isAboutARow(error: unknown): boolean {
  if (error instanceof DatabaseError) return error.kind !== "connection" && error.kind !== "busy";
  return error instanceof RowhaulError && error.code === "VALUE_RANGE";
}

export function parametersOf(batch: Batch, { columns }: Table, firstRow: number, rows: number): Parameter[] {
  return Array.from({ length: rows * columns.length }, (_, index) => {
    const cell = firstRow * columns.length + index;
    const column = columns[index % columns.length];
    return batch.nulls[cell] === 1 ? null : { kind: column.type.kind, text: cellText(batch, cell), column };
  });
}
