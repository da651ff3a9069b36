import { type Chunks, peek, withoutFirst } from "../../../src/base/chunks.js";
import { quoted, RowhaulError } from "../../../src/base/error.js";
import type { FileStyle } from "../../../src/table/infer/verdict.js";
import type { TextSettings } from "../../../src/table/text-settings.js";
import { CR, LF } from "../../../src/values/ascii.js";
import type { CsvDialect } from "../dialect.js";
import { sniffDialect } from "./delimiter.js";
import { isHeader } from "./header.js";
import { hasRowNames, isValueLook, lookOf, SAMPLE_BYTES, type SampleRow } from "./sample.js";
import { laterHeader } from "./titles.js";

/** Where the table is in a file, and how it is written. */
export interface Layout {
  readonly dialect: CsvDialect;
  /** The text from the table's first row on, and the line of that row. */
  readonly utf8: Chunks;
  readonly line: number;
  readonly hasHeader: boolean;
  /** Whether the header lacks a field for the first column. */
  readonly hasRowNames: boolean;
  /** The fields at the end of the first row that no row has anything in. */
  readonly unusedFields: number;
  /** The empty fields that rows have beyond those of the first. */
  readonly extraFields: number;
  readonly quotesAll: boolean;
  readonly fileStyle: FileStyle;
  readonly warnings: readonly string[];
}

/** Undefined for a file with nothing in it. */
export async function sniffLayout(
  text: Chunks,
  stated: TextSettings,
  preferredDelimiter: string,
): Promise<Layout | undefined> {
  const { head, all } = await peek(stated.skip ? withoutLines(stated.skip, text) : text, SAMPLE_BYTES + 1);
  const [directive = "", separator] =
    /^"?sep=([^\r\n])"?[,;\t]*(?:\r\n?|\n)/i.exec(head.toString("utf8", 0, 1000)) ?? [];
  const offset = Buffer.byteLength(directive);
  const sample = head.subarray(offset, SAMPLE_BYTES);
  const settings = { ...stated, delimiter: stated.delimiter ?? separator };
  const { dialect, rows, doubt } = sniffDialect(sample, head.length <= SAMPLE_BYTES, settings, preferredDelimiter);
  if (rows.length === 0 && head.length <= SAMPLE_BYTES) return undefined;
  if (rows.length === 0)
    throw new RowhaulError(
      "LIMIT",
      `the first ${SAMPLE_BYTES >> 10} KiB are blank`,
      "Pass --skip with the number of blank lines.",
    );

  const [first, ...body] = rows;
  const warnings = doubt ? [doubt] : [];
  const above = (stated.skip ?? 0) + Number(directive !== "");
  const titles = sample.toString("utf8", 0, first.start).trim();
  if (titles !== "") {
    const lines =
      first.linesBefore > 1 ? `lines ${above + 1} to ${above + first.linesBefore} are` : `line ${above + 1} is`;
    warnings.push(`${lines} skipped, as not part of the table (${quoted(titles)}); see --skip`);
  }
  const later = stated.skip === undefined ? laterHeader(rows) : undefined;
  if (later)
    warnings.push(
      `line ${above + rows[later].linesBefore + 1} looks like a header too; --skip ${above + rows[later].linesBefore} starts the table there`,
    );
  const hasHeader = stated.header ?? isHeader(first, body);
  if (stated.header === undefined && !hasHeader)
    warnings.push("the first row looks like data and is loaded as a row; --header makes it the column names");
  if (stated.header === undefined && hasHeader && first.cells.map(lookOf).some(isValueLook))
    warnings.push("the first row gives the column names, though some look like values; --no-header makes it a row");
  return {
    dialect,
    utf8: withoutFirst(offset + first.start, all),
    line: above + first.linesBefore + 1,
    hasHeader,
    hasRowNames: hasHeader && hasRowNames(rows, dialect.delimiter),
    unusedFields: countUnusedFields(rows),
    extraFields: countExtraFields(first, body),
    quotesAll: rows.every((row) => row.quoted.every(Boolean)),
    fileStyle: {
      delimiter: dialect.delimiter || ",",
      // A lone empty field is quoted so that its line is not blank.
      quotesFreely:
        first.cells.length === 1 ||
        first.cells.some((cell, field) => first.quoted[field] && /^\w+$/.test(cell)) ||
        first.quoted.every(Boolean),
    },
    warnings,
  };
}

function countUnusedFields(rows: readonly SampleRow[]): number {
  const used = Math.max(1, ...rows.map(({ cells }) => cells.findLastIndex((cell) => cell.trim() !== "") + 1));
  return Math.max(0, rows[0].cells.length - used);
}

/** One row with an extra field may have an unquoted delimiter in it, so only a habit is tolerated. */
function countExtraFields(first: SampleRow, body: readonly SampleRow[]): number {
  const width = first.cells.length;
  const longer = body.filter(({ cells, span }) => cells.length > width && span <= width);
  return longer.length * 2 >= body.length ? Math.max(0, ...longer.map(({ cells }) => cells.length - width)) : 0;
}

async function* withoutLines(count: number, chunks: Chunks): Chunks {
  let [left, last] = [count, 0];
  for await (const chunk of chunks) {
    let at = 0;
    for (; at < chunk.length && (left > 0 || (last === CR && chunk[at] === LF)); last = chunk[at++]) {
      if (chunk[at] === CR || (chunk[at] === LF && last !== CR)) left--;
    }
    if (at === chunk.length) continue;
    last = 0;
    yield chunk.subarray(at);
  }
}
