import type { Cell, Cursor } from "../driver.js";
import type { OdbcResult } from "./client.js";
import { toCell } from "./values.js";

/** Takes the first rows at once, so that a query's error comes from the call that ran it. */
export async function cursorOver(columnNames: readonly string[], groups: AsyncGenerator<Cell[][]>): Promise<Cursor> {
  let first: IteratorResult<Cell[][]> | undefined = await groups.next();
  return {
    columnNames,
    async next() {
      for (;;) {
        const { done, value } = first ?? (await groups.next());
        first = undefined;
        if (done || value.length > 0) return done ? undefined : value;
      }
    },
    close: async () => void (await groups.return(undefined)),
  };
}

/** For a statement that cannot be wrapped in a query that keeps its values exact. */
export function cursorOfResult(result: OdbcResult): Promise<Cursor> {
  async function* groups(): AsyncGenerator<Cell[][]> {
    yield result.map((row) => row.map((value, index) => toCell(value, result.columns[index])));
  }
  return cursorOver(
    result.columns.map(({ name }) => name),
    groups(),
  );
}
