// A table without an INTEGER PRIMARY KEY still numbers its rows. The numbers travel beside the rows rather than in a
// column, as pairs of how many are skipped and how many then follow each other: `0,3,2,1` is 1, 2, 3 and 6.
import { lowerAscii } from "../../src/database/dialect.js";
import type { Table } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import type { RowidSelection } from "./packed-reader.js";
import { ROWID_NAMES } from "./quoted-strings.js";
import { allRows, type RowReader } from "./rows.js";

/** They are part of the catalog, which is held in memory. */
const MOST_RUNS = 1_000_000;
const RUNS_PER_PIECE = 4096;

/** What a query calls the rowid. Undefined where it is a column anyway, or there is none. */
export function hiddenRowid({ columns, native }: Table): string | undefined {
  if (/WITHOUT/i.test(native?.options ?? "") || columns.some(({ identity }) => identity)) return undefined;
  return ROWID_NAMES.find((alias) => columns.every(({ name }) => lowerAscii(name) !== alias));
}

/** `from` is SQL. Rows that are numbered from 1 without a gap get the same numbers by themselves. */
export async function withRowids(
  read: RowReader,
  selection: RowidSelection,
  from: string,
  needsRowids: boolean,
  report?: Report,
): Promise<RowidSelection> {
  const { table, sql, estimatedRows = 0 } = selection;
  const rowid = table.native && hiddenRowid(table);
  if (!rowid || estimatedRows === 0) return selection;
  const [[first, last]] = await allRows(
    read,
    `SELECT (SELECT min(${rowid}) FROM ${from}), (SELECT max(${rowid}) FROM ${from})`,
  );
  const hasGaps = first !== 1n || last !== BigInt(estimatedRows);
  if (!hasGaps && !needsRowids) return selection;
  const rowids = hasGaps ? await encodeRowids(read, `SELECT ${rowid} FROM ${from} ORDER BY 1`) : `0,${estimatedRows}`;
  if (rowids === undefined) {
    report?.[needsRowids ? "addNotCarried" : "addNotAskedFor"](
      "rowids",
      table.name,
      "they have too many gaps, so the rows are numbered anew",
    );
    return selection;
  }
  const native = { ...table.native, rowids, needsRowids: needsRowids || undefined };
  return { ...selection, table: { ...table, native }, sql: `${sql} ORDER BY ${rowid}` };
}

/** `sql` gives the rowids in their order. Undefined if they have too many gaps. */
async function encodeRowids(read: RowReader, sql: string): Promise<string | undefined> {
  const pieces: string[] = [];
  let runs: string[] = [];
  let [next, skipped, length] = [1n, 0n, 0];
  for await (const rows of read(sql)) {
    for (const [rowid] of rows as bigint[][]) {
      if (rowid !== next) {
        if (length > 0) runs.push(`${skipped},${length}`);
        [skipped, length] = [rowid - next, 0];
      }
      next = rowid + 1n;
      length++;
    }
    if (runs.length >= RUNS_PER_PIECE) pieces.push(runs.join());
    if (runs.length >= RUNS_PER_PIECE) runs = [];
    if (pieces.length * RUNS_PER_PIECE > MOST_RUNS) return undefined;
  }
  return [...pieces, ...runs, `${skipped},${length}`].join();
}

/** The rowids past `last`, and then NULL, for which SQLite picks the next. */
export function* decodeRowids(runs: string, last?: bigint): Generator<bigint | null, never> {
  let next = 1n;
  for (const [, skipped, length] of runs.matchAll(/(-?\d+),(\d+)/g)) {
    const first = next + BigInt(skipped);
    next = first + BigInt(length);
    for (let rowid = last === undefined || last < first ? first : last + 1n; rowid < next; rowid++) yield rowid;
  }
  for (;;) yield null;
}
