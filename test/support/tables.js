import { openTargetDatabase } from "../../src/jobs/database-ends.js";
import { parseAddress } from "../../src/registry/drivers.js";
import { Report } from "../../src/table/report.js";
import { transfer } from "../../src/transfer/transfer.js";
import { batchesOf } from "./batches.js";

/** Makes or replaces a table, from rows in canonical text. */
export function loadTable(url, table, rows) {
  const read = {
    table,
    typesAreGuessed: false,
    batches: () => batchesOf(rows, table.columns.length),
    place: () => ({}),
  };
  const source = {
    plan: async () => ({ catalog: { tables: [] } }),
    openLane: () => [read],
    fractionRead() {},
    async close() {},
  };
  const report = new Report();
  const openSink = () => openTargetDatabase(parseAddress(url), { ifExists: "replace" }, report);
  return transfer({ openSource: async () => source, openSink }, report, {});
}
