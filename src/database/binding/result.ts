import { located, quoted, RowhaulError } from "../../base/error.js";
import type { Cell } from "../driver.js";
import { parseBindMap, readCell } from "./columns.js";
import type { RowOf } from "./inference.js";
import type { Letter, TokenValues, Value } from "./tokens.js";

/** Rows as tuples. Leaving a loop over them closes the result. */
export interface Rows<Row> extends AsyncIterable<Row> {
  /** The next row, or undefined after the last. */
  fetch(): Promise<Row | undefined>;
  /** All remaining rows, in memory. */
  all(): Promise<Row[]>;
}

/** The rows of a query, read as they are needed. Columns are given by position, from 0, or by name. */
export interface Result extends AsyncIterable<Value[]>, AsyncDisposable {
  /** 0 for a statement that returns no rows. */
  readonly columnCount: number;
  readonly columnNames: readonly string[];
  /** Moves to the next row, and says whether there is one. */
  fetch(): Promise<boolean>;
  isNull(column: number | string): boolean;
  /** A value of the current row, in its own type or as a token such as `?l`. */
  column(column: number | string): Value;
  column<L extends Letter>(column: number | string, token: `?${L}`): TokenValues[L] | null;
  /** Like `column`, but NULL reads as the type's zero: 0, false, empty, no duration, or the start of the year 0. */
  columnOrDefault<L extends Letter>(column: number | string, token: `?${L}`): TokenValues[L];
  /** Reads the first columns of each row by a map of tokens, such as `?l?s`. */
  bind<Map extends string>(map: Map): Rows<RowOf<Map>>;
  /** Like `bind`, with the defaults of `columnOrDefault` for NULL. */
  bindOrDefault<Map extends string>(map: Map): Rows<RowOf<Map, never>>;
  /** All remaining rows, in memory. */
  all(): Promise<Value[][]>;
  /** Drops the rows that are left. */
  close(): Promise<void>;
}

/** Where a result's rows come from. */
export interface RowSupply {
  readonly columnNames: readonly string[];
  /** Throws once the result, its statement or its database is closed. */
  checkOpen(): void;
  next(): Promise<Cell[][] | undefined>;
  close(): Promise<void>;
}

export class CursorResult implements Result {
  readonly columnNames: readonly string[];
  readonly columnCount: number;
  private rows: Cell[][] = [];
  private taken = 0;
  private current: Cell[] | undefined;
  private refilling: Promise<boolean> | undefined;

  constructor(private readonly supply: RowSupply) {
    this.columnNames = supply.columnNames;
    this.columnCount = supply.columnNames.length;
  }

  async fetch(): Promise<boolean> {
    return (await this.nextRow()) !== undefined;
  }

  isNull(column: number | string): boolean {
    return this.currentRow()[this.positionOf(column)] === null;
  }

  column(column: number | string): Value;
  column<L extends Letter>(column: number | string, token: `?${L}`): TokenValues[L] | null;
  column(column: number | string, token = "?"): unknown {
    return this.read(this.currentRow(), this.positionOf(column), parseBindMap(token)[0] ?? "", "null");
  }

  columnOrDefault<L extends Letter>(column: number | string, token: `?${L}`): TokenValues[L] {
    return this.read(
      this.currentRow(),
      this.positionOf(column),
      parseBindMap(token)[0] ?? "",
      "default",
    ) as TokenValues[L];
  }

  bind<Map extends string>(map: Map): Rows<RowOf<Map>> {
    return this.tuples(parseBindMap(map), "null");
  }

  bindOrDefault<Map extends string>(map: Map): Rows<RowOf<Map, never>> {
    return this.tuples(parseBindMap(map), "default");
  }

  all(): Promise<Value[][]> {
    return this.naturalRows().all();
  }

  [Symbol.asyncIterator](): AsyncIterator<Value[]> {
    return this.naturalRows()[Symbol.asyncIterator]();
  }

  close(): Promise<void> {
    return this.supply.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private naturalRows(): Rows<Value[]> {
    return this.tuples(
      this.columnNames.map(() => ""),
      "null",
    );
  }

  private tuples<Row>(letters: readonly (Letter | "")[], nulls: "null" | "default"): Rows<Row> {
    if (letters.length > this.columnCount) {
      throw new RowhaulError(
        "VALUE_RANGE",
        `the map has ${letters.length} tokens for ${this.columnCount} columns`,
        "Give one for each column.",
      );
    }
    const fetch = async (): Promise<Row | undefined> => {
      const row = await this.nextRow();
      return row && (letters.map((letter, position) => this.read(row, position, letter, nulls)) as Row);
    };
    const close = (): Promise<void> => this.close();
    async function* iterate(): AsyncGenerator<Row> {
      let row: Row | undefined;
      let ended = false;
      try {
        for (row = await fetch(); row; row = await fetch()) yield row;
        ended = true;
      } finally {
        if (!ended) await close();
      }
    }
    const all = async (): Promise<Row[]> => {
      const rows: Row[] = [];
      for await (const row of iterate()) rows.push(row);
      return rows;
    };
    return { fetch, all, [Symbol.asyncIterator]: iterate };
  }

  private async nextRow(): Promise<Cell[] | undefined> {
    this.supply.checkOpen();
    this.current = undefined;
    while (this.taken === this.rows.length) {
      // Callers that overlap share one refill, so that no group is lost.
      this.refilling ??= this.refill().finally(() => (this.refilling = undefined));
      if (!(await this.refilling)) return undefined;
    }
    this.current = this.rows[this.taken++];
    return this.current;
  }

  private async refill(): Promise<boolean> {
    const rows = await this.supply.next();
    this.rows = rows ?? [];
    this.taken = 0;
    return rows !== undefined;
  }

  private currentRow(): Cell[] {
    this.supply.checkOpen();
    if (this.current) return this.current;
    throw new RowhaulError("VALUE_RANGE", "there is no current row", "Read columns only after fetch has given true.");
  }

  private positionOf(column: number | string): number {
    const position = typeof column === "string" ? this.columnNames.indexOf(column) : column;
    if (this.columnNames[position] !== undefined) return position;
    throw new RowhaulError(
      "VALUE_RANGE",
      `the result has no column ${quoted(String(column))}`,
      "Give its name, or its position from 0.",
    );
  }

  private read(row: readonly Cell[], position: number, letter: Letter | "", nulls: "null" | "default"): unknown {
    try {
      return readCell(row[position], letter, nulls);
    } catch (error) {
      throw located(error, { column: this.columnNames[position] });
    }
  }
}
