import { openCsvTable } from "../../formats/csv/csv-table.js";
import { csvSettings } from "../../formats/csv/options.js";
import { describeType } from "../../src/table/column-type.js";
import { Report } from "../../src/table/report.js";
import { TypesRevised } from "../../src/table/source.js";
import { EarlierReadings } from "../../src/table/text-file.js";
import { chunked, rowsOf } from "./batches.js";

/** Reads CSV as an import does. `declared` gives it the `wantedTypes` columns as a schema, which keeps rows of only NULL. */
export async function readCsv(
  content,
  { sizes = [1 << 16], batchBytes, wantedTypes, declared, reject, ...options } = {},
) {
  const [report, readings, settings] = [new Report(), new EarlierReadings(), await csvSettings(options)];
  const declaration = declared && {
    table: {},
    fields: wantedTypes.map((column) => ({ name: column.name, column: () => column })),
  };
  const file = {
    name: "t",
    path: ["t.csv"],
    preferredDelimiter: ",",
    report,
    readings,
    settings,
    batchBytes,
    declaration,
    reject,
  };
  for (;;) {
    const read = await openCsvTable(chunked(Buffer.from(content), sizes), file);
    try {
      const rows = await rowsOf(read.batches(wantedTypes));
      const { columns } = read.table;
      const [names, types] = [columns.map(({ name }) => name), columns.map(({ type }) => describeType(type))];
      return { rows, names, types, csv: read.csv, warnings: report.warnings };
    } catch (error) {
      if (!(error instanceof TypesRevised)) throw error;
    }
  }
}
