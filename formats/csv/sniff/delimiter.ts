import { quoted } from "../../../src/base/error.js";
import type { TextSettings } from "../../../src/table/text-settings.js";
import { LOOKED_AT_FIELDS } from "./header.js";
import { bestQuoting, type Reading } from "./quoting.js";
import { hasRowNames, isValueLook, lookOf, lookOfColumn, type SampleRow } from "./sample.js";

const DELIMITERS = [",", "\t", ";", "|"];

/** The dialect under which the first rows make the best table. */
export function sniffDialect(sample: Buffer, isWhole: boolean, stated: TextSettings, preferred: string): Reading {
  const read = (delimiter: string): Reading => bestQuoting(sample, isWhole, stated, delimiter);
  if (stated.delimiter !== undefined) return read(stated.delimiter);
  const present = DELIMITERS.filter((delimiter) => sample.includes(delimiter)).map(read);
  const ranked = present.filter(({ rows }) => widthOf(rows) > 1).sort((a, b) => b.score - a.score);
  const tied = ranked.filter(({ score }) => score === ranked[0].score);
  if (tied.length > 1) return breakTie(tied, preferred);
  const whole = ranked.length === 0 ? read("") : undefined;
  const spaced = sample.includes(" ") && (whole || ranked[0].score < 0.5) ? read(" ") : undefined;
  const isEven = spaced && widthOf(spaced.rows) > 1 && spaced.rows.length > 1 && spaced.score > 0.95;
  if (isEven && isTableOfWords(spaced.rows, whole))
    return { ...spaced, doubt: "spaces are taken to part its columns; --delimiter none keeps each line whole" };
  if (!whole) return ranked[0];
  const splitting =
    present.find(({ rows }) => rows.some(({ cells }) => cells.length > 1)) ?? (isEven ? spaced : undefined);
  if (!splitting || lookOfColumn(whole.rows.slice(1), 0) !== "text") return whole;
  return {
    ...whole,
    doubt: `it is read as one column, though lines hold ${quoted(splitting.dialect.delimiter)}; pass --delimiter, and --skip for a title`,
  };
}

function widthOf(rows: readonly SampleRow[]): number {
  return rows[0]?.cells.length ?? 0;
}

/** `1,5;2,5` is two numbers rather than three. */
function breakTie(tied: readonly Reading[], preferred: string): Reading {
  const rank = ({ rows, dialect: { delimiter } }: Reading): number[] => {
    const cells = rows.slice(0, 20).flatMap((row) => row.cells.slice(0, LOOKED_AT_FIELDS));
    const typedShare = cells.filter((cell) => lookOf(cell) !== "text").length / cells.length;
    const isTab = Number(delimiter === "\t");
    return [preferred === "\t" ? isTab : 0, isTab, typedShare, Number(!rows[0].isSpaced), widthOf(rows)];
  };
  const [[best, own], [second, other]] = tied
    .map((reading) => [reading, rank(reading)] as const)
    .sort(([, a], [, b]) => a.map((part, index) => b[index] - part).find((difference) => difference !== 0) ?? 0);
  if (own.slice(0, -1).some((part, index) => part !== other[index])) return best;
  return {
    ...best,
    doubt: `${quoted(best.dialect.delimiter)} is taken for the delimiter, but ${quoted(second.dialect.delimiter)} would do too; see --delimiter`,
  };
}

/** `John Smith` and `2024-03-01 09:30:00` are single values. */
function isTableOfWords(rows: readonly SampleRow[], whole: Reading | undefined): boolean {
  if (hasRowNames(rows, " ")) return true;
  if (whole && (lookOfColumn(whole.rows.slice(1), 0) === "time" || whole.rows.some((row) => row.quoted[0])))
    return false;
  const hasValues = rows[0].cells
    .slice(0, LOOKED_AT_FIELDS)
    .some((_, field) => isValueLook(lookOfColumn(rows.slice(1), field)));
  return hasValues || rows.some((row) => row.quoted.includes(true)) || (widthOf(rows) > 2 && rows.length > 2);
}
