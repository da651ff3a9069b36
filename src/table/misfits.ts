import { RowhaulError } from "../base/error.js";
import { type Batch, rowOfCell } from "./batch.js";

/** Notes the values of one batch that do not fit their columns: the first of each row. It keeps only one error. */
export class Misfits {
  /** Positions in the batch. */
  readonly rows = new Set<number>();
  readonly columns = new Set<string>();
  private earliest = Number.POSITIVE_INFINITY;
  private failure: RowhaulError | undefined;

  constructor(
    private readonly batch: Batch,
    /** Takes each bad row, by its number in the table. Without it, only the first row matters. */
    private readonly reject?: (row: number, error: RowhaulError) => void,
  ) {}

  /** Whether a misfit in this cell could still matter. */
  wants(cell: number): boolean {
    return this.reject !== undefined || cell < this.earliest;
  }

  /** Passes on what is not a RowhaulError. */
  add(cell: number, column: string, error: unknown): void {
    if (!(error instanceof RowhaulError)) throw error;
    const position = Math.floor(cell / this.batch.columnCount);
    if (!this.wants(cell) || this.rows.has(position)) return;
    this.earliest = Math.min(this.earliest, cell);
    this.rows.add(position);
    this.columns.add(column);
    const row = rowOfCell(this.batch, cell);
    if (this.reject) error.place = { row, column, ...error.place };
    else error.locate({ row, column });
    try {
      if (!this.reject) this.failure = error;
      else if (!this.failure) this.reject(row, error);
    } catch (tooMany) {
      // It waits, because the rest of the batch may show that the file is to be read another way.
      if (!(tooMany instanceof RowhaulError)) throw tooMany;
      this.failure = tooMany;
    }
  }

  /** Throws for the first row that was not rejected. */
  throwFirst(furtherRemedy?: string): void {
    const error = this.failure;
    if (error)
      throw furtherRemedy
        ? new RowhaulError(error.code, error.problem, `${error.remedy} ${furtherRemedy}`, error)
        : error;
  }
}
