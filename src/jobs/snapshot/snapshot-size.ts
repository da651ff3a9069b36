import { quoted } from "../../base/error.js";

/** The number of rows by the name of each table. */
type Rows = ReadonlyMap<string, number>;

/** How much a snapshot holds. */
export class SnapshotSize {
  private readonly filled: number = 0;
  private readonly rows: number = 0;

  constructor(
    private readonly tables: Rows,
    /** The tables that the run's options filtered or left out. */
    private readonly partial: ReadonlySet<string> = new Set(),
  ) {
    for (const count of tables.values()) [this.filled, this.rows] = [this.filled + Math.sign(count), this.rows + count];
  }

  /**
   * Says what is gone, if that is more than a database loses in its ordinary life. It goes mostly by counts, because
   * tables that are named by date come and go.
   */
  lossSince(before: SnapshotSize, knowsRows = true): string | undefined {
    const [now, then] = [this.tables.size, before.tables.size];
    if (now * 2 < then) return `has ${now} of the ${then} tables of`;
    if (then > 0 && !this.sharesTableWith(before)) return "has none of the tables of";
    if (!knowsRows) return undefined;
    if (this.filled * 2 < before.filled) return `has rows in ${this.filled} tables, against ${before.filled} in`;
    return undefined;
  }

  /** Says why it cannot take the place of `before`, where the reason may be a loss as well as a queue that has drained. */
  shrinkageSince(before: SnapshotSize, knowsRows = true): string | undefined {
    for (const name of this.partial)
      if (before.tables.has(name) && !before.partial.has(name)) return `was not given all of ${quoted(name)}, unlike`;
    if (!knowsRows) return undefined;
    if (this.rows * 10 < before.rows) return `has ${this.rows} rows, against ${before.rows} in`;
    let shrunk = 0;
    for (const [name, rows] of this.tables) if (rows * 10 < (before.tables.get(name) ?? 0)) shrunk++;
    return shrunk * 2 > before.filled ? `has ${shrunk} tables with less than a tenth of their rows in` : undefined;
  }

  private sharesTableWith(other: SnapshotSize): boolean {
    for (const name of this.tables.keys()) if (other.tables.has(name)) return true;
    return false;
  }
}
