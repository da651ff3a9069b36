import type { Chunks } from "../../src/base/chunks.js";
import { RowhaulError } from "../../src/base/error.js";
import { MAX_COLUMNS, MAX_ROW_BYTES, rowTooLong } from "../../src/base/row-limits.js";
import { ChunkWindow } from "../../src/io/chunk-window.js";
import { BATCH_BYTES } from "../../src/table/batch.js";
import { CR, LF } from "../../src/values/ascii.js";
import type { CsvDialect } from "./dialect.js";
import { faultOf } from "./row-faults.js";
import { RowParser } from "./row-parser.js";
import { RowSplitter, type SplitRows, type SplitRules } from "./row-splitter.js";

const HEADER_BYTES = 16 << 10;

/** Reads CSV from a stream: first the header, then batches of rows that do not depend on the stream's chunks. */
export class CsvScanner {
  private readonly window: ChunkWindow;
  private splitter: RowSplitter | undefined;
  private dropsLastLines = false;

  constructor(
    private readonly text: { readonly utf8: Chunks; readonly encoding: string },
    private readonly dialect: CsvDialect,
    private line = 1,
    private readonly batchBytes = BATCH_BYTES,
  ) {
    const tooLong = (): Error =>
      rowTooLong("Look for a quote that is never closed.").locate({ line: this.splitter?.line ?? this.line });
    this.window = new ChunkWindow(text.utf8, MAX_ROW_BYTES, tooLong);
  }

  /** The fields of the first row, or undefined if there is none. Unless it is a header, it is read again as a row. */
  firstRow(isHeader: boolean): Promise<string[] | undefined> {
    const { dialect, line } = this;
    const parser = new RowParser(dialect);
    return this.window.scan(Math.min(HEADER_BYTES, this.batchBytes), (bytes, end, isLast) => {
      const isWhole = parser.parse(bytes, 0, end, isLast);
      if (parser.count > MAX_COLUMNS) {
        const problem = `the first row has more than ${MAX_COLUMNS} fields`;
        throw new RowhaulError("LIMIT", problem, "Split the table, or check the file's line breaks.", {
          place: { line },
        });
      }
      if (!isWhole) return { consumed: 0, found: undefined };
      const fault = faultOf(parser, bytes, 0, MAX_COLUMNS, {
        columnNames: [],
        delimiter: dialect.delimiter,
        encoding: this.text.encoding,
        line,
      });
      if (fault && fault.kind !== "width" && (isHeader || parser.flaw)) throw fault.error();
      if (isHeader) this.line += parser.lineCount;
      return { consumed: isHeader ? parser.next : 0, found: parser.texts(bytes) };
    });
  }

  /** Call it before `next`. What it returns counts the odd rows. */
  startRows(rules: Omit<SplitRules, "dialect">): RowSplitter {
    this.dropsLastLines = rules.columnNames.length === 1 && !rules.keepsEmptyRows;
    this.splitter = new RowSplitter({ ...rules, dialect: this.dialect }, this.line, this.text);
    return this.splitter;
  }

  /** At least one row or fault, or undefined at the end of the stream. */
  next(): Promise<SplitRows | undefined> {
    const { splitter } = this;
    if (!splitter) throw new Error("the rows have not been started");
    return this.window.scan(this.batchBytes, (bytes, length, isLast) => {
      // In a file of one column a blank line is a NULL, unless nothing but blank lines follows.
      let end = length;
      while (this.dropsLastLines && end > 0 && (bytes[end - 1] === LF || bytes[end - 1] === CR)) end--;
      const spare = bytes[end];
      const { consumed, rows } = splitter.split(bytes, end, isLast);
      bytes[end] = spare;
      const isDone = isLast && consumed === end;
      if (isDone && end < length && !/^(\r\n?|\n)$/.test(bytes.toString("latin1", end, Math.min(length, end + 3))))
        splitter.emptyRows.add(splitter.line);
      return {
        consumed: isDone ? length : consumed,
        found: rows.batch.rowCount + rows.faults.length > 0 ? rows : undefined,
      };
    });
  }

  close(): Promise<void> {
    return this.window.close();
  }
}
