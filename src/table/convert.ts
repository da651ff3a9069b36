import { isUtf8 } from "node:buffer";
import { isDeepStrictEqual } from "node:util";
import { misfit } from "../base/error.js";
import { type Batch, cellText, setCellText } from "./batch.js";
import type { Column } from "./catalog.js";
import { type ColumnType, isNumeric } from "./column-type.js";
import { conformColumn } from "./conform.js";
import { Misfits } from "./misfits.js";
import { isZeroDate, zeroDateMisfit } from "./zero-dates.js";

/** The type to read each column in. Undefined leaves a column its own. */
export type WantedTypes = readonly (WantedColumn | undefined)[];

export interface WantedColumn extends Column {
  /** How the target declares the column. */
  readonly storedAs?: Column["declared"];
  /** The type may itself have been a guess, so a file's `02134` is not to be taken for a number. */
  readonly refusesPadding?: boolean;
  /** Its engine takes `UTC+3` for three hours west, as POSIX does, and people mean east. */
  readonly invertsNamedOffsets?: boolean;
}

/** Brings cells from the canonical text of their own types into that of others. */
export function convertBatch(batch: Batch, own: readonly Column[], wantedTypes: WantedTypes, misfits?: Misfits): void {
  const found = misfits ?? new Misfits(batch);
  for (const [index, column] of wantedTypes.entries()) {
    if (own[index]?.mayHaveZeroDates && column?.mayHaveZeroDates === false) {
      for (let cell = index; cell < batch.nulls.length; cell += batch.columnCount)
        if (isZeroDate(batch, cell)) found.add(cell, column.name, zeroDateMisfit(cellText(batch, cell)));
    }
    if (!column || isDeepStrictEqual(column.type, own[index].type)) continue;
    const convert = conversion(own[index].type, column.type);
    for (let cell = index; convert && cell < batch.nulls.length; cell += batch.columnCount) {
      try {
        if (batch.nulls[cell] === 0) setCellText(batch, cell, convert(cellText(batch, cell)));
      } catch (error) {
        found.add(cell, column.name, error);
      }
    }
    conformColumn(batch, index, column, found);
  }
  if (!misfits) found.throwFirst();
}

/** Needed only where the same text would mean something else. */
function conversion(from: ColumnType, to: ColumnType): ((text: string) => string) | undefined {
  if (from.kind === "boolean" && isNumeric(to)) return (text) => (text === "true" ? "1" : "0");
  if (from.kind === "text" && to.kind === "binary") return (text) => `\\x${Buffer.from(text).toString("hex")}`;
  if (from.kind !== "binary" || to.kind === "binary" || to.kind === "native") return undefined;
  if (to.kind === "uuid") return (text) => text.slice(2);
  return (text) => {
    const bytes = Buffer.from(text.slice(2), "hex");
    if (isUtf8(bytes)) return String(bytes);
    throw misfit(text, "is not text in UTF-8", "Keep the column binary.");
  };
}
