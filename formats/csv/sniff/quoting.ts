import type { TextSettings } from "../../../src/table/text-settings.js";
import { type CsvDialect, STANDARD_DIALECT } from "../dialect.js";
import { hasRowNames, isComment, lookOf, type SampleRow, sampleRows } from "./sample.js";
import { countTitles } from "./titles.js";

/** One way to read the first rows. */
export interface Reading {
  readonly dialect: CsvDialect;
  /** Without the titles. */
  readonly rows: readonly SampleRow[];
  /** About the share of the rows that fit the first. */
  readonly score: number;
  readonly doubt?: string;
}

/** Starts from RFC 4180, and departs from it where that reads the rows better or they show a habit. */
export function bestQuoting(sample: Buffer, isWhole: boolean, stated: TextSettings, delimiter: string): Reading {
  const read = (dialect: CsvDialect): Reading => {
    const all = sampleRows(sample, isWhole, dialect);
    const titles = stated.skip === undefined ? countTitles(all, stated.header) : 0;
    const rows = all.slice(titles);
    return { dialect, rows, score: (hasRowNames(rows, delimiter) ? 1 : scoreOf(rows)) - (titles > 0 ? 0.01 : 0) };
  };
  const { quote = STANDARD_DIALECT.quote, hasBackslashes = false, skipsSpaces } = stated;
  let best = read({ delimiter, quote, hasBackslashes, padding: skipsSpaces ? "before" : "none" });
  const consider = (
    change: Partial<CsvDialect>,
    isHabit: (rows: readonly SampleRow[]) => boolean = () => false,
  ): void => {
    const other = read({ ...best.dialect, ...change });
    if (other.rows.length > 0 && (other.score > best.score || (other.score === best.score && isHabit(other.rows))))
      best = other;
  };
  if (skipsSpaces === undefined && delimiter === " ") {
    consider({ padding: "before" }, () => true);
  } else if (skipsSpaces === undefined && delimiter !== "" && sample.includes(`${delimiter} `)) {
    const isAligned = best.rows[0]?.cells.slice(0, -1).some((cell) => cell.endsWith(" "));
    consider({ padding: isAligned ? "around" : "before" }, isSpacedThroughout);
  }
  const mayEscape = (): boolean =>
    stated.hasBackslashes === undefined && best.score < 1 && mayHaveEscapes(sample, delimiter);
  if (mayEscape() && [quote, delimiter, "\n"].some((sign) => sign !== "" && sample.includes(`\\${sign}`)))
    consider({ hasBackslashes: true });
  const usesQuote = best.score > 0.95 && best.rows.some((row) => row.quoted.includes(true));
  if (stated.quote !== undefined || !sample.includes("'") || usesQuote) return best;
  consider({ quote: "'" }, hasQuotedColumn);
  if (mayEscape() && sample.includes("\\'")) consider({ quote: "'", hasBackslashes: true });
  const isGuess = best.dialect.quote === "'" && !best.rows[0].quoted.includes(true);
  return isGuess ? { ...best, doubt: `' is taken for the quote; --quote '"' keeps it in the values` } : best;
}

/** A program that escapes would have doubled the backslashes of a path. */
function mayHaveEscapes(text: Buffer, delimiter: string): boolean {
  return [...text.toString("latin1").matchAll(/\\(.)/gs)].every(([, next]) =>
    `\\"'\n\rN0nrtZ${delimiter}`.includes(next),
  );
}

/** A space before text may be meant, so the header or a number must have one too. */
function isSpacedThroughout([first, ...body]: readonly SampleRow[]): boolean {
  const isMeaningless =
    first.isSpaced ||
    body
      .slice(0, 1)
      .some(({ cells, isSpaced }) => isSpaced && cells.length > 2 && cells.slice(1).map(lookOf).includes("number"));
  return (
    isMeaningless &&
    body.filter(
      ({ isSpaced, cells, quoted }) =>
        isSpaced || cells.every((cell, field) => field === 0 || quoted[field] || cell === ""),
    ).length >=
      0.8 * body.length
  );
}

function hasQuotedColumn([first, ...body]: readonly SampleRow[]): boolean {
  const isQuoted = (field: number): boolean =>
    body.some((row) => row.quoted[field]) && body.every((row) => row.quoted[field] || !row.cells[field]);
  return (
    first.cells.every((cell, field) => first.quoted[field] || cell === "") ||
    first.cells.some((_, field) => isQuoted(field))
  );
}

function scoreOf(rows: readonly SampleRow[]): number {
  const total = rows.reduce((sum, row, index) => {
    const { cells, quoted, span, isFlawed } = row;
    if (isFlawed || (index > 0 && isComment(rows[0]) && isComment(row)) || span > rows[0].cells.length) return sum;
    const fit = cells.length >= rows[0].span ? 1 : cells.length > 1 ? 0.5 : 0.1;
    const hasStrayQuote = cells.some((cell, field) => !quoted[field] && (cell.endsWith('"') || /^ {0,9}"/.test(cell)));
    return sum + fit * (hasStrayQuote ? 0.98 : 1);
  }, 0);
  return total / Math.max(1, rows.length);
}
