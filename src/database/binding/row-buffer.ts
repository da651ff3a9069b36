import { readRange } from "../../io/bytes.js";
import { Spool } from "../../io/spool.js";
import type { Cell, Cursor } from "../driver.js";

const LENGTH_BYTES = 4;

/** The rows of one result: first from its cursor, and from a spool once the connection was needed for other work. */
export class RowBuffer {
  private readonly groups: Cell[][][] = [];
  private spool: Spool | undefined;
  private spoolPosition = 0;
  private failure: unknown;

  constructor(
    private cursor: Cursor | undefined,
    /** Called once, when the cursor has ended. */
    private readonly release: () => Promise<void>,
  ) {}

  /** Reading two groups ahead brings early errors out, and frees the connection at once after a small result. */
  async start(): Promise<void> {
    for (let count = 0; count < 2; count++) {
      const rows = await this.pull();
      if (rows) this.groups.push(rows);
    }
  }

  async next(): Promise<Cell[][] | undefined> {
    const rows = this.groups.shift() ?? (await this.readSpool()) ?? (await this.pull());
    if (!rows && this.failure) throw this.failure;
    return rows;
  }

  /** Frees the connection. An error is kept for the reader, who meets it after the rows that came before it. */
  async spill(): Promise<void> {
    try {
      for (let rows = await this.pull(); rows; rows = await this.pull()) {
        const json = Buffer.from(`    ${JSON.stringify(rows)}`);
        json.writeUInt32BE(json.length - LENGTH_BYTES);
        this.spool ??= new Spool();
        await this.spool.append(json);
      }
    } catch (error) {
      this.failure = error;
      await this.endCursor().catch(() => {});
    }
  }

  async close(): Promise<void> {
    const { spool } = this;
    this.groups.length = 0;
    this.spool = undefined;
    await spool?.close();
    await this.endCursor();
  }

  private async pull(): Promise<Cell[][] | undefined> {
    try {
      const rows = await this.cursor?.next();
      if (!rows) await this.endCursor();
      return rows;
    } catch (error) {
      this.failure = error;
      await this.endCursor().catch(() => {});
      throw error;
    }
  }

  private async endCursor(): Promise<void> {
    const { cursor } = this;
    this.cursor = undefined;
    await cursor?.close().finally(this.release);
  }

  private async readSpool(): Promise<Cell[][] | undefined> {
    if (!this.spool || this.spoolPosition >= this.spool.knownLength) return undefined;
    const start = this.spoolPosition + LENGTH_BYTES;
    const length = (await readRange(this.spool, this.spoolPosition, LENGTH_BYTES)).readUInt32BE();
    this.spoolPosition = start + length;
    return JSON.parse(String(await readRange(this.spool, start, length)));
  }
}
