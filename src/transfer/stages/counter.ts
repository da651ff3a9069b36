import { qualifiedName } from "../../table/catalog.js";
import { describeType } from "../../table/column-type.js";
import type { Source } from "../../table/source.js";
import type { JobOptions } from "../options.js";
import type { Rejects } from "../rejects.js";
import type { PartStage, Stage, StagedPart } from "../stage.js";
import type { TableSummary } from "../summary.js";

/** Counts the rows that pass, for the progress and the summary. */
export class Counter implements Stage {
  tables: TableSummary[] = [];
  private rowsBefore = 0;

  constructor(
    private readonly source: Source,
    private readonly options: JobOptions,
    private readonly rejects: Rejects | undefined,
  ) {}

  async prepare(): Promise<void> {
    [this.tables, this.rowsBefore] = [[], 0];
  }

  open({ read, after }: StagedPart): PartStage {
    const { onProgress, schemaOnly, dryRun } = this.options;
    const rejectedBefore = this.rejects?.count ?? 0;
    let rows = 0;
    return {
      batch: (batch) => {
        if (!schemaOnly && !dryRun) rows += batch.rowCount;
        onProgress?.({
          table: qualifiedName(after),
          rows: this.rowsBefore + rows,
          fraction: this.source.fractionRead(),
        });
        return batch;
      },
      takeBack: () => rows--,
      end: (outcome) => {
        if (typeof outcome !== "object") return;
        const { table, earlierRows = 0 } = outcome;
        this.rowsBefore += rows;
        this.tables.push({
          name: qualifiedName(table),
          rows: rows + earlierRows,
          rejected: (this.rejects?.count ?? 0) - rejectedBefore,
          columns: table.columns.map(({ name, type }) => ({ name, type: describeType(type) })),
          ...(read.csv && { csv: read.csv }),
        });
      },
    };
  }
}
