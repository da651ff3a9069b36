import { RowhaulError } from "../../base/error.js";
import { Spool } from "../../io/spool.js";
import type { Batch } from "../../table/batch.js";
import type { Catalog, Table } from "../../table/catalog.js";
import type { WantedTypes } from "../../table/convert.js";
import type { Sink } from "../../table/sink.js";
import type { RowSlice, TableRead } from "../../table/source.js";
import { namedLike } from "../compare/bare-rows.js";
import { compareTables } from "../compare/compare-tables.js";
import { describeDifference } from "../compare/describe-difference.js";
import { RowStore } from "../compare/row-store.js";

/** Keeps the rows that go to a sink, and compares each table with what the target gives back before the commit. */
export class VerifyingSink implements Sink {
  constructor(
    private readonly sink: Sink & Required<Pick<Sink, "readBack" | "finish">>,
    /** Whether the target's tables may have had rows before. */
    private readonly addsRows: boolean,
  ) {}

  get engine(): string | undefined {
    return this.sink.engine;
  }

  begin(catalog: Catalog): Promise<void> {
    return this.sink.begin(catalog);
  }

  async write(read: TableRead): Promise<Table | undefined> {
    const spool = new Spool();
    const [sent, held] = [new RowStore(spool), new RowStore(spool)];
    let { table } = read;
    const defaulted = new Set<number>();
    async function* batches(wantedTypes?: WantedTypes, slice?: RowSlice): AsyncIterable<Batch> {
      table = {
        ...table,
        columns: table.columns.map((column, index) => ({ ...column, type: wantedTypes?.[index]?.type ?? column.type })),
      };
      for await (const batch of read.batches(wantedTypes, slice)) {
        for (const index of batch.absent ?? []) defaulted.add(index);
        await sent.add(batch);
        yield batch;
      }
    }
    try {
      const written = await this.sink.write({ ...read, batches });
      if (!written) return undefined;
      const back = await this.sink.readBack(written);
      for await (const batch of back.batches) await held.add(batch);
      const { differences } = await compareTables(
        { table: namedLike(table, read, written.columns), store: sent },
        { table: back.table, store: held },
        { bMayHaveMore: this.addsRows, leftOut: defaulted },
      );
      const difference = differences.find(({ kind, onlyIn }) => kind !== "column" || onlyIn === "a");
      if (!difference) return written;
      const problem = `the target does not give back what it was sent (${describeDifference(difference, ["the source", "the target"])})`;
      throw new RowhaulError("DIFFERENT", problem, "Look for a trigger or a column type that changes values.");
    } finally {
      await spool.close();
    }
  }

  finish(): Promise<void> {
    return this.sink.finish();
  }

  commit(): Promise<void> {
    return this.sink.commit();
  }

  close(): Promise<void> {
    return this.sink.close();
  }
}
