import { isUtf8 } from "node:buffer";
import { quoted, RowhaulError } from "../../src/base/error.js";
import type { Fault } from "../../src/table/row-log.js";
import type { RowParser } from "./row-parser.js";

/** A row that cannot be read, with what a second reading of the file would need to know. */
export interface CsvFault extends Fault {
  readonly kind: "quote" | "width" | "encoding";
  readonly filledFields: number;
}

export interface FaultContext {
  readonly columnNames: readonly string[];
  readonly delimiter: string;
  readonly encoding: string;
  readonly line: number;
}

/** What is wrong with the row that the parser has just read, if anything. `mostFields` includes empty ones at the end. */
export function faultOf(
  parser: RowParser,
  bytes: Buffer,
  from: number,
  mostFields: number,
  context: FaultContext,
): CsvFault | undefined {
  const { columnNames, delimiter, encoding, line } = context;
  const { flaw, count } = parser;
  const text = bytes.subarray(from, parser.end);
  const filledFields = parser.filledCount(bytes);
  const fault = (kind: CsvFault["kind"], field: number, problem: string, remedy: string): CsvFault => ({
    kind,
    filledFields,
    text: Buffer.from(text),
    // A decoder stops at the first byte that it does not know.
    isFatal: kind === "encoding" && encoding !== "utf-8",
    error: () =>
      new RowhaulError(kind === "encoding" ? "BAD_ENCODING" : "BAD_CSV", problem, remedy, {
        place: { line, column: columnNames[field] },
      }),
  });
  if (!isUtf8(text)) {
    const field = parser.starts.findIndex(
      (start, index) => index >= count || !isUtf8(bytes.subarray(start, parser.ends[index])),
    );
    return fault(
      "encoding",
      field < 0 ? count : field,
      `the text is not valid ${encoding}`,
      "Name the file's encoding with --encoding, or fix the row.",
    );
  }
  if (flaw === "unclosed") {
    const remedy =
      "Close it, check whether the file is cut short, or pass --quote none if quotes are ordinary characters.";
    return fault("quote", count, "a quote opens and is never closed", remedy);
  }
  if (flaw)
    return fault(
      "quote",
      count,
      "text follows the closing quote",
      "Write each quote inside a quoted field twice, or pass --escape or --quote.",
    );
  if (count <= mostFields && filledFields <= columnNames.length) return undefined;
  const remedy = `Quote the field that holds ${quoted(delimiter)}, check --delimiter, --quote and --skip, or pass --rejects FILE to load the rest.`;
  return fault("width", -1, `the row has more fields (${count}) than the header's ${columnNames.length}`, remedy);
}
