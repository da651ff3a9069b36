import { constants } from "node:buffer";
import { Duplex } from "node:stream";
import type { Lob, ResultSet } from "oracledb";
import { located, RowhaulError } from "../../src/base/error.js";
import type { Cell, Cursor } from "../../src/database/driver.js";
import { BATCH_BYTES } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { type Decoder, decoderOf, type Field, nameOfField } from "./fields.js";
import type { OracleSession } from "./session.js";

const MOST_ROWS = 5000;
const CELL_OVERHEAD_BYTES = 16;
/** Its hex digits have to fit one string. */
const LONGEST_LOB = constants.MAX_STRING_LENGTH / 2 - 1;

/** A LOB is read only when its row's turn has come, so that a fetch holds no more than locators. */
export class OracleCursor implements Cursor {
  readonly columnNames: readonly string[];
  private readonly decoders: readonly Decoder[];
  private fetched: unknown[][] = [];
  private position = 0;
  /** Few at first, because the size of a row is not known yet. */
  private wanted = 4;
  private rowsRead = 0;

  constructor(
    private readonly session: OracleSession,
    /** Undefined for a statement that is not a query. */
    private result: ResultSet<unknown[]> | undefined,
    fields: readonly Field[],
    columns: readonly Column[] = [],
  ) {
    this.columnNames = fields.map((field, index) => columns[index]?.name ?? nameOfField(field));
    this.decoders = fields.map((field, index) => decoderOf(field, columns[index]?.type, session.characters.isUnicode));
  }

  async next(): Promise<Cell[][] | undefined> {
    try {
      const { result } = this;
      if (result && this.position === this.fetched.length) {
        this.fetched = await this.session.call(() => result.getRows(this.wanted));
        this.position = 0;
      }
      return this.fetched.length > 0 ? await this.decodeSome() : void (await this.close());
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const { result } = this;
    for (const value of this.fetched.slice(this.position).flat()) if (isLob(value)) free(value);
    [this.result, this.fetched, this.position] = [undefined, [], 0];
    // It fails only if the connection is gone, and the cursor with it.
    if (result) await this.session.call(() => result.close()).catch(() => {});
  }

  private async decodeSome(): Promise<Cell[][]> {
    const rows: Cell[][] = [];
    let bytes = 0;
    for (; this.position < this.fetched.length && bytes < BATCH_BYTES; this.position++) {
      const cells: Cell[] = [];
      this.rowsRead++;
      try {
        for (const value of this.fetched[this.position]) {
          const cell = this.decoders[cells.length](isLob(value) ? await this.contentOf(value) : value);
          bytes += CELL_OVERHEAD_BYTES + (cell?.text.length ?? 0);
          cells.push(cell);
        }
      } catch (error) {
        throw located(error, { row: this.rowsRead, column: this.columnNames[cells.length] });
      }
      rows.push(cells);
    }
    this.wanted = Math.min(MOST_ROWS, 4 * this.wanted, Math.ceil((BATCH_BYTES * rows.length) / bytes));
    return rows;
  }

  private async contentOf(lob: Lob): Promise<string | Buffer> {
    if (lob.length > LONGEST_LOB)
      throw new RowhaulError("LIMIT", `a LOB of length ${lob.length} is too long`, "Select it in parts with a query.");
    const empty = lob.type === this.session.client.DB_TYPE_BLOB ? Buffer.alloc(0) : "";
    const content = lob.length === 0 ? empty : await this.session.call(() => lob.getData());
    free(lob);
    return content;
  }
}

function isLob(value: unknown): value is Lob {
  return value instanceof Duplex;
}

/** A LOB that a query has computed takes up the server's space until then. */
function free(lob: Lob): void {
  lob.on("error", () => {}).destroy();
}
