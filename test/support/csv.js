import { openCsvTable } from "../../formats/csv/csv-table.js";
import { textSettings } from "../../src/sources/files/text-options.js";
import { describeType } from "../../src/table/column-type.js";
import { EarlierReadings } from "../../src/table/guessed-table.js";
import { Report } from "../../src/table/report.js";
import { chunked, rowsOf } from "./batches.js";

/** Reads CSV as an import does. `declared` gives it the `wantedTypes` columns as a schema, which keeps rows of only NULL. */
export async function readCsv(
  content,
  { sizes = [1 << 16], batchBytes, wantedTypes, declared, reject, ...options } = {},
) {
  const [report, readings, settings] = [new Report(), new EarlierReadings(), await textSettings(options)];
  const declaration = declared && {
    table: {},
    fields: wantedTypes.map((column) => ({ name: column.name, column: () => column })),
  };
  const file = {
    name: "t",
    path: ["t.csv"],
    extension: "csv",
    report,
    readings,
    settings,
    batchBytes,
    declaration,
    reject,
  };
  for (;;) {
    const read = await openCsvTable(chunked(Buffer.from(content), sizes), file);
    const rows = await rowsOf(read.batches(wantedTypes));
    if (read.retry()) {
      readings.wantsRereading = false;
      continue;
    }
    const { columns } = read.table;
    const [names, types] = [columns.map(({ name }) => name), columns.map(({ type }) => describeType(type))];
    return { rows, names, types, csv: read.csv, warnings: report.warnings };
  }
}
