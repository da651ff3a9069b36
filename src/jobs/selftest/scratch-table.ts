import type { RowhaulError } from "../../base/error.js";
import { type Batch, cellText } from "../../table/batch.js";
import { BatchBuilder } from "../../table/batch-builder.js";
import type { Column, Table } from "../../table/catalog.js";
import { convertBatch } from "../../table/convert.js";
import { Report } from "../../table/report.js";
import { sinkOf } from "../../table/sink.js";
import type { Source, TableRead } from "../../table/source.js";
import { transfer } from "../../transfer/transfer.js";
import { type LoadOptions, openSourceDatabase, openTargetDatabase } from "../database-ends.js";
import type { Site } from "./cleanup.js";
import type { Sample } from "./samples.js";
import { KEY_COLUMN } from "./scratch-names.js";

/** A row is NULL in the columns for which it has no sample. */
export interface Row {
  readonly key: number;
  readonly samples: readonly Sample[];
}

export interface Write {
  readonly name: string;
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
  /** Takes the rows that the database refuses, as `--rejects` does. */
  readonly reject?: (row: Row, error: RowhaulError) => void;
  /** What the source throws after its last row. */
  readonly failure?: RowhaulError;
}

/** A table as an export reads it. Each row has its key first. */
export interface Exported {
  readonly columns: readonly Column[];
  readonly rows: readonly (readonly (string | null)[])[];
}

const KEY: Column = { name: KEY_COLUMN, type: { kind: "integer", bits: 32 }, notNull: true };

/** Loads tables in one run, as an import or a migration does. */
export async function writeTables(site: Site, ifExists: LoadOptions["ifExists"], ...writes: Write[]): Promise<void> {
  const reads = writes.map(readOf);
  const catalog = { tables: reads.map(({ table }) => table) };
  const source: Source = {
    plan: async () => ({ catalog }),
    async *openLane() {
      for (const read of reads) yield { ...read, catalog };
    },
    fractionRead: () => undefined,
    close: async () => {},
  };
  const [report, options] = [new Report(), { ...site, ifExists }];
  const openSink = () => openTargetDatabase(site.address, options, report);
  await transfer({ openSource: async () => source, openSink }, report, options);
}

function readOf({ name, columns, rows, reject, failure }: Write): TableRead {
  const table: Table = { name, columns: [KEY, ...columns], primaryKey: [KEY.name] };
  return {
    table,
    typesAreGuessed: false,
    async *batches(wantedTypes) {
      const batch = batchOf(columns, rows);
      if (wantedTypes) convertBatch(batch, table.columns, wantedTypes);
      yield batch;
      if (failure) throw failure;
    },
    place: () => ({}),
    reject: reject && ((row, error) => reject(rows[row - 1], error)),
  };
}

function batchOf(columns: readonly Column[], rows: readonly Row[]): Batch {
  const builder = new BatchBuilder(columns.length + 1);
  for (const { key, samples } of rows) {
    builder.addText(String(key));
    for (const column of columns) {
      const text = samples.find((sample) => sample.column === column)?.text ?? null;
      text === null ? builder.addNull() : builder.addText(text);
    }
  }
  return builder.take();
}

/** Reads a table as an export does. */
export async function exportTable(site: Site, name: string): Promise<Exported> {
  let columns: readonly Column[] = [];
  const rows: (string | null)[][] = [];
  const sink = sinkOf({
    async write({ table, batches }) {
      ({ columns } = table);
      for await (const batch of batches()) {
        for (let first = 0; first < batch.nulls.length; first += columns.length)
          rows.push(columns.map((_, index) => (batch.nulls[first + index] ? null : cellText(batch, first + index))));
      }
      return { table };
    },
  });
  const [report, options] = [new Report(), { ...site, table: name }];
  const openSource = () => openSourceDatabase(site.address, options, report);
  await transfer({ openSource, openSink: async () => sink }, report, options);
  return { columns, rows: rows.sort(([a], [b]) => Number(a) - Number(b)) };
}
