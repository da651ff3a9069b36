import { located, misfit } from "../../src/base/error.js";
import { type Batch, cellText, rowOfCell } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { parseDecimal, trimTrailingZeros } from "../../src/values/decimal-text.js";
import { hasAmbiguousSign } from "../../src/values/duration-spellings.js";
import { parseDuration } from "../../src/values/duration-text.js";
import { walkJson } from "../../src/values/json-walk.js";
import { intervalSign, refuseInterval } from "./intervals.js";
import { hasOnlyByteEscapes, isRawText } from "./raw-text.js";

type Fits = (text: string) => boolean;

const UNITS: Record<string, bigint> = { day: 0n, hour: 3_600_000_000n, minute: 60_000_000n };

/** The server's input rounds or cuts these types without a word. Undefined for a column that needs no check. */
function fitsOf(column: Column): Fits | undefined {
  const { type, declared } = column;
  if (isRawText(column)) return hasOnlyByteEscapes;
  // jsonb keeps only the last of two equal keys.
  if (type.kind === "json") return declared?.type === "jsonb" ? (json) => walkJson(json) : undefined;
  if (type.kind !== "native") return undefined;
  const { name } = type;
  const digits = Number(/(-?\d+)\)/.exec(name)?.[1] ?? 6);
  const fractionFits: Fits = (text) =>
    trimTrailingZeros(/\.(\d+)/.exec(text)?.[1] ?? "").length <= (name === "money" ? 2 : digits);
  if (name === "name" || name === '"char"')
    return (text) => Buffer.byteLength(text) <= (name === "name" ? 63 : 1) || /^\\[0-7]{3}$/.test(text);
  if (name === "money" || name.startsWith("time")) return fractionFits;
  if (name.startsWith("numeric")) {
    return (text) => {
      const { whole = "", fraction = "" } = parseDecimal(text) ?? {};
      return !/[1-9]/.test(digits < 0 ? whole.slice(digits) + fraction : fraction.slice(digits));
    };
  }
  if (!name.startsWith("interval")) return undefined;
  const last = /(year|month|day|hour|minute)$/.exec(name)?.[1];
  return (text) => {
    if (hasAmbiguousSign(text.trim())) return false;
    const { months = 0n, days = 0n, micros = 0n } = parseDuration(text) ?? {};
    if (last === "year" || last === "month")
      return days === 0n && micros === 0n && (last === "month" || months % 12n === 0n);
    return last ? (UNITS[last] ? micros % UNITS[last] : micros) === 0n : fractionFits(text);
  };
}

export function refuseAltered(text: string, column: Column, version: number, fits = fitsOf(column)): void {
  const { name, type } = column;
  try {
    refuseInterval(text, type, version);
    if (fits && !fits(text)) throw misfit(text, `would lose a part in ${type.kind === "native" ? type.name : "jsonb"}`);
  } catch (error) {
    throw located(error, { column: name });
  }
}

export function refuseAlteredCells(batch: Batch, columns: readonly Column[], version: number): void {
  for (const [index, column] of columns.entries()) {
    const fits = fitsOf(column);
    const sign = intervalSign(column.type, version);
    if (!fits && !(sign && batch.bytes.subarray(0, batch.used).includes(sign))) continue;
    for (let cell = index; cell < batch.nulls.length; cell += columns.length) {
      try {
        if (batch.nulls[cell] === 0) refuseAltered(cellText(batch, cell), column, version, fits);
      } catch (error) {
        throw located(error, { row: rowOfCell(batch, cell) });
      }
    }
  }
}

/** For a script, where the server's own refusal would come too late. */
export function refuseNul(batch: Batch, columns: readonly Column[]): void {
  const { bytes, starts, ends, nulls, columnCount } = batch;
  for (let cell = 0; cell < nulls.length; cell++) {
    for (let at = starts[cell]; at < ends[cell] && nulls[cell] === 0; at++) {
      if (bytes[at] !== 0) continue;
      const place = { row: rowOfCell(batch, cell), column: columns[cell % columnCount].name };
      throw misfit(
        cellText(batch, cell),
        "has a NUL character, which PostgreSQL's text cannot hold",
        "Cast the column to binary.",
      ).locate(place);
    }
  }
}
