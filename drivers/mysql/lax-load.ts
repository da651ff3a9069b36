import type { ResultSetHeader } from "mysql2";
import { quoteNames } from "../../src/database/dialect.js";
import { type Batch, onlyColumns } from "../../src/table/batch.js";
import type { Table } from "../../src/table/catalog.js";
import { serverError } from "./errors.js";
import { hasErrorValue } from "./labels.js";
import { laxPlan } from "./lax-plan.js";
import { encodeTuples } from "./row-text.js";
import type { MysqlSession } from "./session.js";
import { quoteName } from "./types.js";

type Load = (table: Table, batches: AsyncIterable<Batch>) => Promise<number>;

const STATEMENT_BYTES = 256 << 10;
const DATA_TRUNCATED = 1265;
const CANNOT_BE_NULL = 1048;

/** Loads under the settings that the table's rows need, which for most tables are the session's own. */
export async function loadLaxly(
  session: MysqlSession,
  given: Table,
  batches: AsyncIterable<Batch>,
  load: Load,
): Promise<number> {
  const { table, columns, before, after } = laxPlan(given);
  if (before.length === 0) return load(given, batches);
  for (const sql of before) await session.run(sql);
  try {
    const rows = onlyColumns(batches, columns);
    return await (table.columns.some(hasErrorValue) ? insertErrorValues(session, table, rows) : load(table, rows));
  } finally {
    for (const sql of after) await session.run(sql).catch(() => {});
  }
}

/** The server warns once of each error value. Any warning beyond those is about a value that it has changed. */
async function insertErrorValues(session: MysqlSession, table: Table, batches: AsyncIterable<Batch>): Promise<number> {
  const { columns } = table;
  const head = `INSERT INTO ${quoteName(table.name)} (${quoteNames({ quoteName }, columns)}) VALUES `;
  const positions = columns.flatMap((column, index) => (hasErrorValue(column) ? index : []));
  let gained = 0;
  for await (const batch of batches) {
    const { bytes, starts } = encodeTuples(batch, columns, session.server);
    const isEmpty = (cell: number): boolean => batch.nulls[cell] === 0 && batch.starts[cell] === batch.ends[cell];
    for (let first = 0, end = 0; first < batch.rowCount; first = end) {
      let expected = 0;
      // The count of warnings has 16 bits.
      do {
        const cell = end++ * columns.length;
        expected += positions.filter((index) => isEmpty(cell + index)).length;
        const absent = columns.find(({ notNull }, index) => notNull && batch.nulls[cell + index] === 1);
        if (absent)
          throw serverError(CANNOT_BE_NULL, `Column '${absent.name}' cannot be null`).locate({
            row: batch.rowsBefore + end,
          });
      } while (end < batch.rowCount && starts[end + 1] - starts[first] < STATEMENT_BYTES && expected < 30_000);
      const sql = head + bytes.toString("utf8", starts[first], starts[end] - 1);
      const { affectedRows, warningStatus } = await session.call<ResultSetHeader>((done) =>
        session.client.query(sql, done),
      );
      if (warningStatus > expected)
        throw await otherWarning(
          session,
          positions.map((index) => columns[index].name),
        );
      gained += affectedRows;
    }
  }
  return gained;
}

async function otherWarning(session: MysqlSession, enums: readonly string[]): Promise<Error> {
  const warnings = await session.rows<[string, number, string]>("SHOW WARNINGS");
  const [, code = DATA_TRUNCATED, message = "the server warned about the data"] =
    warnings.find(([, , text]) => !enums.some((name) => text.includes(`'${name}'`))) ?? [];
  return serverError(Number(code), message);
}
