import { PROGRESS_TABLE } from "../../src/database/checkpoint-name.js";
import { lowerAscii } from "../../src/database/dialect.js";
import type { Catalog, SchemaObject } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { allRows, type RowReader } from "./rows.js";
import { readSettings } from "./settings.js";
import type { VirtualTable } from "./virtual-tables.js";
import { adaptTable, mayNeedApplication } from "./written.js";

const STRAY_COUNTERS = `SELECT name FROM sqlite_sequence GROUP BY name HAVING count(*) > 1 OR typeof(seq) <> 'integer'
  OR name NOT IN (SELECT name FROM sqlite_schema WHERE type = 'table' AND sql LIKE '%AUTOINCREMENT%')`;
const STRAY = "sqlite_sequence has a row for it that is not the one counter of a table";

/** The settings of the file, and every entry of sqlite_schema that is neither described nor left out of the run. */
export async function takeCensus(
  read: RowReader,
  described: Catalog,
  virtual: readonly VirtualTable[],
  report: Report,
): Promise<SchemaObject[]> {
  const { tables, objects = [], leftOut = [] } = described;
  const entries = (await allRows(read, "SELECT type, name, tbl_name FROM sqlite_schema ORDER BY rowid")) as string[][];
  const settings = await readSettings(
    read,
    entries,
    tables.some(({ isFiltered }) => isFiltered),
  );
  // What a restore would leave out is to be known now.
  for (const table of tables.filter(mayNeedApplication)) adaptTable(table, report);

  const idOf = (type: string, name = ""): string => `${type.replace("virtual ", "")} ${lowerAscii(name)}`;
  const known = new Set([
    ...[...tables, ...settings].map(({ name }) => idOf("table", name)),
    ...tables.flatMap(({ indexes = [] }) => indexes.map(({ name }) => idOf("index", name))),
    ...objects.map(({ kind, name }) => idOf(kind, name)),
  ]);
  const unwanted = new Set(
    [...leftOut.map(({ name }) => name), ...virtual.flatMap(({ hidden }) => hidden), PROGRESS_TABLE].map(lowerAscii),
  );
  const rest: SchemaObject[] = [];
  for (const [kind, name, owner] of entries) {
    if (known.has(idOf(kind, name)) || unwanted.has(lowerAscii(owner)) || name.startsWith("sqlite_autoindex_"))
      continue;
    if (/^sqlite_stat\d$/.test(name)) report.addNotAskedFor("statistics", name, "ANALYZE makes them again");
    else
      rest.push({ kind, name, statements: [], table: known.has(idOf("table", owner)) ? { name: owner } : undefined });
  }
  const hasCounters = entries.some(([, name]) => name === "sqlite_sequence");
  for (const [name] of hasCounters && leftOut.length === 0 ? await allRows(read, STRAY_COUNTERS) : [])
    rest.push({ kind: "counter", name: String(name), statements: [], reason: STRAY });
  return [...settings, ...rest];
}
