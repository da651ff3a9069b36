import { isUtf8 } from "node:buffer";
import { quoted, RowhaulError } from "../../src/base/error.js";
import { MAX_COLUMNS } from "../../src/base/row-limits.js";
import type { Scanned } from "../../src/io/chunk-window.js";
import type { Fault, TextRows } from "../../src/table/row-log.js";
import { CR, LF } from "../../src/values/ascii.js";
import { KINDS, ObjectParser, skipSpaces } from "./object-parser.js";

const MAX_CELLS = 1 << 18;
const MOST_FAULTS = 10_000;

/** Rows whose cells are still JSON, with the kind of each. */
export interface JsonRows extends TextRows {
  readonly kinds: Uint8Array;
}

/** Cuts JSON Lines into cells, with a column for each key in the order in which the keys first come. */
export class LineSplitter {
  line = 1;
  private readonly parser = new ObjectParser();
  private readonly positions: Map<string, number>;
  /** The key that each member had in the last line, as it was written. Most files keep their order. */
  private readonly lastKeys: { readonly bytes: Buffer; readonly column: number }[] = [];
  private readonly lastLineOf: number[] = [];

  constructor(
    readonly keys: string[],
    private readonly keepsOriginal: boolean,
    private readonly encoding: string,
  ) {
    this.positions = new Map(keys.map((key, index) => [key, index]));
  }

  split(bytes: Buffer, end: number, isLast: boolean): Scanned<JsonRows> {
    const { parser } = this;
    const [members, lines, spans, faults]: [number[], number[], number[], Fault[]] = [[], [], [], []];
    let at = 0;
    for (; at < end && lines.length * (this.keys.length + 1) < MAX_CELLS && faults.length < MOST_FAULTS; this.line++) {
      const found = bytes.indexOf(LF, at);
      const stop = found < 0 || found > end ? end : found;
      if (stop === end && !isLast) break;
      const [start, lineEnd] = [at, bytes[stop - 1] === CR ? stop - 1 : stop];
      at = Math.min(end, stop + 1);
      if (skipSpaces(bytes, start, stop) === stop) continue;
      const columns = this.columnsOf(bytes, start, lineEnd);
      if (!Array.isArray(columns)) {
        faults.push(columns);
        continue;
      }
      for (const [member, column] of columns.entries())
        members.push(lines.length, column, parser.starts[member], parser.ends[member], parser.kinds[member]);
      lines.push(this.line);
      spans.push(start, lineEnd);
    }
    if (lines.length + faults.length === 0) return { consumed: at, found: undefined };
    const [rowCount, columnCount] = [lines.length, this.keys.length];
    const cells = rowCount * columnCount;
    const [starts, ends, nulls, kinds] = [
      new Int32Array(cells),
      new Int32Array(cells),
      new Uint8Array(cells).fill(1),
      new Uint8Array(cells),
    ];
    for (let index = 0; index < members.length; index += 5) {
      const cell = members[index] * columnCount + members[index + 1];
      starts[cell] = members[index + 2];
      ends[cell] = members[index + 3];
      kinds[cell] = members[index + 4];
      nulls[cell] = kinds[cell] === KINDS.null ? 1 : 0;
    }
    const batch = { bytes, used: at, rowsBefore: 0, rowCount, columnCount, starts, ends, nulls };
    const original = this.keepsOriginal ? { bytes: Buffer.from(bytes), spans: Int32Array.from(spans) } : undefined;
    return { consumed: at, found: { batch, kinds, lines: Float64Array.from(lines), original, faults } };
  }

  private columnsOf(bytes: Buffer, start: number, end: number): number[] | Fault {
    const { parser, line, encoding } = this;
    const text = bytes.subarray(start, end);
    const fault = (code: "BAD_JSON" | "BAD_ENCODING", problem: string, remedy: string): Fault => ({
      text: Buffer.from(text),
      isFatal: code === "BAD_ENCODING" && encoding !== "utf-8",
      error: () =>
        new RowhaulError(code, problem, `${remedy}, or pass --rejects FILE to load the rest.`, { place: { line } }),
    });
    if (!isUtf8(text))
      return fault("BAD_ENCODING", `the text is not valid ${encoding}`, "Name the file's encoding with --encoding");
    if (!parser.parse(bytes, start, end))
      return fault("BAD_JSON", "the line is not one JSON object", "Write one object on each line, as jq -c does");
    const columns: number[] = [];
    for (let member = 0; member < parser.count; member++) {
      const column = this.columnOf(bytes, member);
      if (this.lastLineOf[column] === line)
        return fault("BAD_JSON", `the key ${quoted(this.keys[column])} comes twice`, "Remove one");
      this.lastLineOf[column] = line;
      columns.push(column);
    }
    return columns;
  }

  private columnOf(bytes: Buffer, member: number): number {
    const [start, end, last] = [this.parser.keyStarts[member], this.parser.keyEnds[member], this.lastKeys[member]];
    let same = last?.bytes.length === end - start ? 0 : end;
    while (start + same < end && bytes[start + same] === last.bytes[same]) same++;
    if (start + same === end) return last.column;
    const key: string = JSON.parse(bytes.toString("utf8", start, end));
    const column = this.positions.get(key) ?? this.keys.push(key) - 1;
    if (column >= MAX_COLUMNS) {
      const remedy = "Nest keys that are data, such as names or dates, under one key.";
      throw new RowhaulError("LIMIT", `there are more than ${MAX_COLUMNS} different keys`, remedy, {
        place: { line: this.line },
      });
    }
    this.positions.set(key, column);
    this.lastKeys[member] = { bytes: Buffer.from(bytes.subarray(start, end)), column };
    return column;
  }
}
