// A column that was made under ANSI_PADDING OFF cuts spaces or zero bytes off the end of a value, in every session.

import { misfit } from "../../src/base/error.js";
import type { Column } from "../../src/table/catalog.js";

/** A column of a table that exists. A table that rowhaul makes has none that trims. */
export interface StoringColumn extends Column {
  readonly trims?: boolean;
}

export function refuseTrimmed(text: string, column: StoringColumn | undefined): void {
  if (!column?.trims) return;
  const isBinary = column.type.kind === "binary";
  if (!text.endsWith(isBinary ? "00" : " ")) return;
  throw misfit(
    text,
    `would lose the ${isBinary ? "zero bytes" : "spaces"} at its end, because the column was made under ANSI_PADDING OFF`,
    "Run ALTER TABLE … ALTER COLUMN with the same type, which turns the setting on, or fix the row.",
  );
}
