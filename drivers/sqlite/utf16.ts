import type { Database } from "better-sqlite3";
import { located, misfit } from "../../src/base/error.js";
import { type Batch, cellText, rowOfCell } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { prepared } from "./statement-cache.js";

export function encodingOf(database: Database): string {
  return prepared<{ encoding: string }>(database, "SELECT encoding FROM pragma_encoding").get()?.encoding ?? "UTF-8";
}

export function isUtf16(database: Database): boolean {
  return encodingOf(database) !== "UTF-8";
}

/** What SQLite replaces on its way into a UTF-16 database. */
export const REPLACED = /[\ufffe\uffff]/;

export function refuseReplaced(text: string): void {
  if (REPLACED.test(text))
    throw misfit(text, "has U+FFFE or U+FFFF, which SQLite replaces in a UTF-16 database", "Use a UTF-8 database.");
}

export function refuseReplacedCells(batch: Batch, columns: readonly Column[]): void {
  if (!batch.bytes.subarray(0, batch.used).includes("efbf", 0, "hex")) return;
  for (let cell = 0; cell < batch.nulls.length; cell++) {
    try {
      if (batch.nulls[cell] === 0) refuseReplaced(cellText(batch, cell));
    } catch (error) {
      throw located(error, { row: rowOfCell(batch, cell), column: columns[cell % columns.length].name });
    }
  }
}
