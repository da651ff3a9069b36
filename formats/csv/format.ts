import type { OneTableFormat } from "../../src/table/table-format.js";

/** Files that are plainly something else. Any other text may be CSV. */
const OTHER_EXTENSION = /^(json|xml|xlsx?|ods|parquet)$/;

export const csv: OneTableFormat = {
  name: "csv",
  title: "CSV",
  holds: "table",
  extensions: { usual: ["csv", "tsv"], rare: ["tab"] },
  recognises: ({ extension }) => !OTHER_EXTENSION.test(extension),
  open: async (content, file) => (await import("./csv-table.js")).openCsvTable(content, file),
  openWriter: async ({ encoding, isSpreadsheet }) =>
    (await import("./csv-writer.js")).csvWriter(encoding, isSpreadsheet),
  async *readExactly(content, file) {
    yield* (await import("./exact-rows.js")).readExactly(content, file);
  },
};
