import type { TableContext } from "../../src/database/script/script-dialect.js";
import { type Column, qualifiedName, type Table } from "../../src/table/catalog.js";
import { collationOf, withOptions, withoutComment } from "./table-options.js";

/** The options that a table keeps, and those that it has anyway. */
const KEPT_OPTIONS =
  /PARTITION BY .*|\b(DEFAULT\s+)?(CHARSET|CHARACTER SET|COLLATE|AUTO_INCREMENT)\s*=?\s*\w+|\b(ENGINE|TYPE)\s*=?\s*InnoDB|\bROW_FORMAT\s*=?\s*(DYNAMIC|DEFAULT)|,/gis;

/** Gives a table of a script what its options and its checks mean for its columns. */
export function finishTable(table: Table, { options, report }: TableContext): Table {
  const isJson = ({ name }: Column): boolean =>
    table.checks?.some(({ sql }) => sql === `json_valid(\`${name}\`)`) === true;
  const usual = collationOf(options);
  const columns = table.columns.map((column): Column => {
    if (isJson(column)) return { ...column, type: { kind: "json" } };
    return { ...column, collation: column.collation ?? (column.type.kind === "text" ? usual : undefined) };
  });
  const lost = withoutComment(options).replace(KEPT_OPTIONS, "").replace(/\s+/g, " ").trim();
  if (lost) report.addNotCarried("table option", `${qualifiedName(table)}: ${lost}`, "a load makes a plain table");
  return withOptions({ ...table, columns }, options);
}
