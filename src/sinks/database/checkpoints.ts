import { drain } from "../../base/chunks.js";
import { quoteTable, type TableDesign } from "../../database/dialect.js";
import type { Connection, TableSite } from "../../database/driver.js";
import { type Batch, cellText, selectRows } from "../../table/batch.js";
import { nameOnly, type TableName } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import type { TableRead } from "../../table/source.js";
import { CheckpointTable, type TableProgress } from "./checkpoint-table.js";
import type { CommitPolicy, RowRequest, TableSteps } from "./commit-policy.js";
import { eachRun } from "./row-loader.js";
import type { SchemaEditor } from "./schema-editor.js";

/** About 8 MB: a commit costs little beside them, and little is lost with them. */
const CHECKPOINT_BATCHES = 8;

export interface CheckpointOptions {
  /** Of the source and the flags. */
  readonly fingerprint: string;
  /** Whether the source gives the same rows in the same order each time. */
  readonly isRepeatable: boolean;
}

/** Commits as it goes. Each step can be run again after a crash at any point. */
export function atCheckpoints(
  connection: Connection,
  report: Report,
  { fingerprint, isRepeatable }: CheckpointOptions,
): CommitPolicy {
  const records = new CheckpointTable(connection, fingerprint);
  return {
    isAtomic: false,
    get isResumed() {
      return records.isResumed;
    },
    begin: () => records.open(),
    async dropOnce(catalogNumber, drop) {
      if (records.dropped >= catalogNumber) return;
      await drop();
      await connection.foreignKeys?.restore();
      await records.noteDropped(catalogNumber);
    },
    stepsOf(name, isOwn, editor, label) {
      const earlier = records.of(name);
      if (earlier && earlier.rows > 0) report.warn(`${label}: an earlier run loaded ${earlier.rows} rows, which stay`);
      return new CheckpointedSteps(records, editor, isRepeatable, earlier ?? { name, isOwn, stage: "making", rows: 0 });
    },
    commit: () => records.finish(report),
    close: () => records.dropIfBlank().catch(() => {}),
  };
}

class CheckpointedSteps implements TableSteps {
  readonly isOwn: boolean;
  readonly earlierStage: TableProgress["stage"] | undefined;
  readonly earlierRows: number;
  /** Where the primary key is in the batches, if they come in its order. */
  private keyColumns: readonly number[] | undefined;

  constructor(
    private readonly records: CheckpointTable,
    private readonly editor: SchemaEditor,
    private readonly isRepeatable: boolean,
    private progress: TableProgress,
  ) {
    this.isOwn = progress.isOwn;
    this.earlierStage = records.of(progress.name)?.stage;
    this.earlierRows = isRepeatable ? 0 : progress.rows;
  }

  private get hasAllRows(): boolean {
    return this.progress.stage === "filled" || this.progress.stage === "done";
  }

  async openSite(name: TableName, replaces: boolean): Promise<TableSite> {
    const { editor } = this;
    return {
      connection: editor.builder,
      name,
      make: async (statements) => {
        if (this.progress.stage !== "making") return;
        await this.reach("making");
        await editor.run([...(replaces ? [`DROP TABLE ${quoteTable(editor.dialect, name)}`] : []), ...statements]);
        await this.reach("filling");
      },
      keep: async (table) => table,
      undo: () => Promise.reject(new Error("a checkpoint cannot be undone")),
    };
  }

  async *rowsOf(read: TableRead, { wantedTypes, keepsOrder }: RowRequest): AsyncIterable<Batch> {
    const { key, rows } = this.progress;
    // A file is read all the same, for its count and its checksum.
    if (this.hasAllRows) return this.isRepeatable ? drain(read.batches(wantedTypes)) : undefined;
    const { primaryKey, columns } = read.table;
    if (read.canSlice && (!keepsOrder || key))
      this.keyColumns = primaryKey?.map((name) => columns.findIndex((column) => column.name === name));
    const all = read.batches(wantedTypes, this.keyColumns && { inKeyOrder: true, after: key });
    yield* this.isRepeatable ? withoutRows(rows, all) : all;
  }

  /** A table that can be neither counted off nor read by key is one piece. */
  async inPieces(batches: AsyncIterable<Batch>, load: (piece: AsyncIterable<Batch>) => Promise<void>): Promise<void> {
    const iterator = batches[Symbol.asyncIterator]();
    const mayStopAfter = (batch: Batch): boolean => {
      const key = this.keyColumns && lastKey(batch, this.keyColumns);
      this.progress = { ...this.progress, rows: this.progress.rows + batch.rowCount, key };
      return this.isRepeatable || key !== undefined;
    };
    try {
      for (let next = await iterator.next(); !next.done; ) {
        async function* piece(): AsyncIterable<Batch> {
          for (let count = 0, mayStop = false; !next.done && !(mayStop && count >= CHECKPOINT_BATCHES); count++) {
            mayStop = mayStopAfter(next.value);
            yield next.value;
            next = await iterator.next();
          }
        }
        await eachRun(piece(), (_, run) => load(run));
        if (!next.done) await this.reach("filling");
      }
    } finally {
      await iterator.return?.();
    }
  }

  async complete(made?: Parameters<TableSteps["complete"]>[0]): Promise<void> {
    if (!this.hasAllRows) await this.reach("filled");
    if (!made || this.progress.stage === "done") return;
    await this.editor.run(this.earlierStage === "filled" ? await this.missingIndexSql(made.design) : made.indexSql);
    await this.reach("done");
  }

  private reach(stage: TableProgress["stage"]): Promise<void> {
    this.progress = { ...this.progress, stage };
    return this.records.save(this.progress);
  }

  /** Where DDL commits, a crash may have come between two indexes. */
  private async missingIndexSql(design: TableDesign): Promise<readonly string[]> {
    const { schema, dialect } = this.editor.builder;
    const [{ table }] = await schema.describeTables([nameOnly(design)], { readsValues: false });
    const indexes = design.indexes.filter(({ name }) => !table.indexes?.some((made) => made.name === name));
    return dialect.tableSql({ ...design, indexes }).after;
  }
}

function lastKey(batch: Batch, columns: readonly number[]): string[] | undefined {
  const cells = columns.map((column) => (batch.rowCount - 1) * batch.columnCount + column);
  return cells.some((cell) => batch.nulls[cell] !== 0) ? undefined : cells.map((cell) => cellText(batch, cell));
}

async function* withoutRows(count: number, batches: AsyncIterable<Batch>): AsyncIterable<Batch> {
  for await (const batch of batches) {
    const skipped = count - batch.rowsBefore;
    if (skipped <= 0) yield batch;
    else if (skipped < batch.rowCount)
      yield selectRows(
        batch,
        Array.from({ length: batch.rowCount - skipped }, (_, index) => skipped + index),
        count,
      );
  }
}
