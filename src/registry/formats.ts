import { csv } from "../../formats/csv/format.js";
import { jsonl } from "../../formats/jsonl/format.js";
import { sqlFormat } from "../../formats/sql/format.js";
import { tar } from "../../formats/tar/format.js";
import { zip } from "../../formats/zip/format.js";
import type { Formats } from "../files/formats.js";
import { grammarOf } from "./drivers.js";
import { DIALECT_NAMES, type DialectName, loadDialect } from "./script-dialects.js";

export type TableFormatName = "csv" | "jsonl" | "sql";

export const FORMATS: Formats = {
  archives: [zip, tar],
  tables: [
    csv,
    jsonl,
    sqlFormat({ names: DIALECT_NAMES, load: (name) => loadDialect(name as DialectName), grammarOf }),
  ],
};

// Snapshots are zips of CSV files, and `openTar` and `openZip` each want one format.
export { csv, tar, zip };
