import { isDeepStrictEqual } from "node:util";
import { describePlace, located, type Place, quoted, RowhaulError } from "../../base/error.js";
import { type Batch, selectColumns } from "../../table/batch.js";
import type { Column } from "../../table/catalog.js";
import { type ColumnType, isNumeric, TEXT } from "../../table/column-type.js";
import type { WantedTypes } from "../../table/convert.js";
import type { GuessedTable } from "../../table/guessed-table.js";
import { NO_VALUES } from "../../table/infer/verdict.js";
import { distinctNames, looseName } from "../../table/names.js";
import type { Report } from "../../table/report.js";
import type { Retry, TableRead } from "../../table/source.js";

/** More than a database can have in its buffers when it names a bad row. */
const REMEMBERED_ROWS = 1 << 20;

/** The tables of many files as one. They are read twice: for their columns and types, and then for their rows. */
export async function mergeTables(
  name: string,
  readAll: () => AsyncIterable<TableRead | GuessedTable | "start over">,
  report: Report,
  onSurveyed: () => void,
): Promise<TableRead | "start over"> {
  const surveyed: (() => readonly Column[])[] = [];
  let first: (Pick<TableRead, "csv" | "reject"> & { place: Place }) | undefined;
  let header: readonly string[] | undefined;
  /** Of the parts of a table, often only the first has the header. */
  const named = (columns: readonly Column[], hasHeader = true): readonly Column[] =>
    hasHeader || header?.length !== columns.length
      ? columns
      : columns.map((column, index) => ({ ...column, name: header?.[index] ?? column.name }));
  for await (const read of readAll()) {
    if (read === "start over") return read;
    const { columns } = read.table;
    const hasHeader = read.csv?.header;
    if (hasHeader) header ??= columns.map((column) => column.name);
    const isWhole = !("survey" in read) || (await read.survey());
    const own = "survey" in read ? read.columns : () => columns;
    if (isWhole) surveyed.push(() => named(own(), hasHeader));
    if (isWhole) first ??= { csv: read.csv, reject: read.reject, place: read.place() };
  }
  onSurveyed();
  const merged = mergeColumns(surveyed.map((columns) => columns()));
  const keys = [...merged.keys()];
  const names = distinctNames([...merged.values()].map((column) => column.name));
  const columns = [...merged.values()].map((column, index) => ({ ...column, name: names[index] }));

  const parts: { readonly rowsBefore: number; readonly read: Pick<TableRead, "place" | "reject"> }[] = [];
  const partOf = (row: number): (typeof parts)[number] | undefined =>
    parts.findLast(({ rowsBefore }) => rowsBefore < row);
  let current: Pick<TableRead, "retry"> | undefined;
  const retry = (): Retry | undefined => current?.retry?.() && "start over";
  async function* batches(wantedTypes: WantedTypes = []): AsyncIterable<Batch> {
    let rowsBefore = 0;
    for await (const read of readAll()) {
      current = read === "start over" ? { retry: () => read } : read;
      if (read === "start over") return;
      const own = matchingKeys(named(read.table.columns, read.csv?.header).map((column) => column.name));
      const positions = keys.map((key) => own.indexOf(key));
      const absent = positions.flatMap((position, index) => (position < 0 ? [index] : []));
      if (absent.length > 0)
        report.warn(
          `${describePlace(read.place())}: it lacks ${absent.map((index) => quoted(names[index])).join(", ")}, which other files have`,
        );
      const types = own.map((key, position) => {
        const index = keys.indexOf(key);
        return (
          wantedTypes[index] ??
          (isDeepStrictEqual(columns[index].type, read.table.columns[position].type) ? undefined : columns[index])
        );
      });
      parts.push({ rowsBefore, read: { place: read.place, reject: read.reject } });
      while (parts.length > 1 && parts[1].rowsBefore < rowsBefore - REMEMBERED_ROWS) parts.shift();
      try {
        for await (const batch of read.batches(types)) {
          yield {
            ...(positions.every((position, index) => position === index) ? batch : selectColumns(batch, positions)),
            rowsBefore,
            absent,
          };
          rowsBefore += batch.rowCount;
        }
      } catch (error) {
        throw located(error, read.place(error instanceof RowhaulError ? error.place.row : undefined));
      }
      if (retry()) return;
    }
  }
  return {
    table: { name, columns },
    typesAreGuessed: true,
    csv: first?.csv,
    batches,
    retry,
    place: (row = 0) => partOf(row)?.read.place(row - (partOf(row)?.rowsBefore ?? 0)) ?? first?.place ?? {},
    reject: first?.reject && ((row, error) => partOf(row)?.read.reject?.(row - (partOf(row)?.rowsBefore ?? 0), error)),
  };
}

function mergeColumns(tables: readonly (readonly Column[])[]): Map<string, Column> {
  const merged = new Map<string, Column>();
  for (const columns of tables) {
    for (const [index, key] of matchingKeys(columns.map(({ name }) => name)).entries()) {
      const { name, ...earlier } = merged.get(key) ?? columns[index];
      if (columns[index].type === NO_VALUES && merged.has(key)) continue;
      const { type, timeSpelling } = earlier.type === NO_VALUES ? columns[index] : earlier;
      const isSame = isDeepStrictEqual([type, timeSpelling], [columns[index].type, columns[index].timeSpelling]);
      const common = isSame ? { type, timeSpelling } : { type: commonType(type, columns[index].type) };
      const mayHaveZeroDates = earlier.mayHaveZeroDates ?? columns[index].mayHaveZeroDates;
      merged.set(key, { name, ...common, ...(mayHaveZeroDates && { mayHaveZeroDates }) });
    }
  }
  return merged;
}

function commonType(a: ColumnType, b: ColumnType): ColumnType {
  if (isDeepStrictEqual(a, b)) return a;
  return isNumeric(a) && isNumeric(b) ? { kind: "decimal" } : TEXT;
}

/** What the columns of two files must share to be the same one. */
function matchingKeys(names: readonly string[]): string[] {
  const counts = new Map<string, number>();
  return names.map(looseName).map((name) => {
    counts.set(name, (counts.get(name) ?? 0) + 1);
    return `${counts.get(name)} ${name}`;
  });
}
