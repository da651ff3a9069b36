import { randomBytes } from "node:crypto";
import { TextDecoder } from "node:util";
import { RowhaulError } from "../../../src/base/error.js";
import { exactFloatSql } from "../../../src/database/float-literal.js";
import type { OdbcSession } from "../../../src/database/odbc/session.js";
import type { Stored } from "../values.js";

/** No table of the query has this name. */
const RESULT = `rowhaul_${randomBytes(6).toString("hex")}`;
const HARD_DOUBLES = [0.1 + 0.2, 5e-324, Number.MAX_VALUE, -1.2345678901234567e-200, 9.007199254740991e250];

/**
 * The driver passes every value through text of at most 15 digits or 255 characters, unless the column is a declared
 * TEXT. So each row is packed into one such text: a letter for each value's class, then its digits or its bytes in hex.
 */
export class PackedRows {
  private constructor(
    private readonly session: OdbcSession,
    private readonly decoder: TextDecoder,
  ) {}

  static async open(session: OdbcSession): Promise<PackedRows> {
    const [[encoding]] = await session.run("PRAGMA encoding");
    const packed = new PackedRows(session, new TextDecoder(String(encoding), { fatal: true, ignoreBOM: true }));
    for await (const rows of packed.groups(`SELECT ${HARD_DOUBLES.map(exactFloatSql)}`, HARD_DOUBLES.map(String))) {
      if (rows.some((row) => row.some((value, index) => value !== HARD_DOUBLES[index])))
        throw new RowhaulError(
          "UNSUPPORTED",
          "the ODBC driver's SQLite cannot write floats exactly",
          "Use sqlite:PATH.",
        );
    }
    return packed;
  }

  get isUtf16(): boolean {
    return this.decoder.encoding !== "utf-8";
  }

  async *groups(sql: string, names: readonly string[]): AsyncGenerator<Stored[][]> {
    const aliases = names.map((_, index) => `c${index}`);
    // The first SELECT gives the column its type. OFFSET keeps SQLite from computing a value once for each mention.
    const packed = `SELECT sql FROM sqlite_master WHERE 0 UNION ALL SELECT ${joined(aliases.map(cellSql))}
      FROM (WITH ${RESULT} (${aliases}) AS (${sql}) SELECT * FROM ${RESULT} LIMIT -1 OFFSET 0)`;
    let row = 0;
    for await (const { rows } of this.session.groups(packed)) {
      yield rows.map(([text]) => {
        row++;
        const cells = String(text).split(",");
        if (cells.pop() !== "" || cells.length !== names.length)
          throw new RowhaulError("DATABASE", "the ODBC driver has cut a row short", "Use sqlite:PATH.", {
            place: { row },
          });
        return cells.map((cell, index) => this.unpack(cell, row, names[index]));
      });
    }
  }

  private unpack(cell: string, row: number, column: string): Stored {
    const text = cell.slice(1);
    if (cell[0] === "n") return null;
    if (cell[0] === "i") return BigInt(text);
    if (cell[0] === "r") return Number(text.replace("Inf", "Infinity"));
    if (cell[0] === "b") return Buffer.from(text, "hex");
    try {
      return this.decoder.decode(Buffer.from(text, "hex"));
    } catch {
      const problem = `the text is not valid ${this.decoder.encoding.toUpperCase()}`;
      throw new RowhaulError("BAD_ENCODING", problem, "Fix the value, or read it with CAST(… AS BLOB) in a query.", {
        place: { row, column },
      });
    }
  }
}

function cellSql(name: string): string {
  return `CASE typeof(${name}) WHEN 'null' THEN 'n' WHEN 'integer' THEN 'i' || ${name} WHEN 'real' THEN printf('r%!.20e', ${name})
    WHEN 'text' THEN 't' || hex(${name}) ELSE 'b' || hex(${name}) END || ','`;
}

/** By halves, because an expression may be only 1,000 deep. */
function joined(parts: readonly string[]): string {
  const half = parts.length >> 1;
  return half === 0 ? parts[0] : `(${joined(parts.slice(0, half))}) || (${joined(parts.slice(half))})`;
}
