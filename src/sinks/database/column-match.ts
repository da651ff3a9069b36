import { quoted, RowhaulError } from "../../base/error.js";
import type { Dialect } from "../../database/dialect.js";
import type { ExistingTable } from "../../database/driver.js";
import { qualifiedName, type Table } from "../../table/catalog.js";
import type { WantedColumn, WantedTypes } from "../../table/convert.js";
import { looseName } from "../../table/names.js";
import type { Report } from "../../table/report.js";
import type { TableRead } from "../../table/source.js";

/** How the columns of a source go into a table that exists. */
export interface ColumnMatch {
  /** The target with just the columns that are loaded, in the source's order. */
  readonly table: Table;
  readonly wantedTypes: WantedTypes;
  /** The positions of the source's columns that are loaded. */
  readonly loaded: readonly number[];
}

/** Matches by name: exactly if it can, and else ignoring case and outer spaces. A file without a header goes by position. */
export function matchColumns(
  dialect: Dialect,
  source: Table,
  target: ExistingTable,
  report: Report,
  { csv, needsTable }: Pick<TableRead, "csv" | "needsTable">,
): ColumnMatch {
  const lacksHeader = csv?.header === false || needsTable;
  const free = new Set([...target.columns.map(({ name }) => name), ...target.computed]);
  const where = `table ${quoted(qualifiedName(target))}`;
  const isPositional = lacksHeader && source.columns.every(({ name }) => /^column\d+$/.test(name) && !free.has(name));
  // An INSERT that names no columns passes over the invisible ones too.
  const positions =
    source.columns.length === target.columns.length
      ? target.columns
      : target.columns.filter(({ invisible }) => !invisible);
  if (isPositional && source.columns.length !== positions.length) {
    const problem = `the file has no header and ${source.columns.length} columns, and ${where} has ${positions.length}`;
    throw new RowhaulError(
      "TABLE_MISMATCH",
      problem,
      "Add a header, or name each column with --rename TABLE.column1=NAME.",
    );
  }
  const exact = source.columns.map(({ name }, index) =>
    isPositional ? positions[index].name : free.delete(name) ? name : undefined,
  );
  const names = source.columns.map(({ name }, index) => {
    if (exact[index] !== undefined) return exact[index];
    const alike = [...free].filter((other) => looseName(other) === looseName(name));
    if (alike.length === 1 && free.delete(alike[0])) return alike[0];
    const problem = `${where} has ${alike.length === 0 ? "no column" : "several columns like"} ${quoted(name)}`;
    throw new RowhaulError(
      "TABLE_MISMATCH",
      problem,
      "Add the column, match it with --rename, or pass --if-exists replace. If this is a value, pass --no-header.",
    );
  });

  const matched = source.columns.map((column, index): WantedColumn | undefined => {
    const found = target.columns.find(({ name }) => name === names[index]);
    if (!found && !column.generated)
      report.warn(`${where}, column ${quoted(names[index])}: the table computes it, so the given values are not used`);
    return found && (dialect.admitColumn?.(found, column) ?? found);
  });
  const columns = matched.filter((column) => column !== undefined);
  if (columns.length === 0)
    throw new RowhaulError(
      "TABLE_MISMATCH",
      `${where} computes every one of these columns`,
      "Give a column that it stores.",
    );
  return {
    table: { name: target.name, schema: target.schema, columns },
    // A column that takes whatever type the source has must leave a guess free to be revised.
    wantedTypes: source.columns.map(({ name, type }, index) =>
      matched[index] && matched[index].type !== type
        ? {
            name,
            type: matched[index].type,
            storedAs: matched[index].declared,
            invertsNamedOffsets: matched[index].invertsNamedOffsets,
          }
        : undefined,
    ),
    loaded: matched.flatMap((column, index) => (column ? [index] : [])),
  };
}
