import { RowhaulError } from "../../base/error.js";
import { Spool } from "../../io/spool.js";
import type { Table } from "../../table/catalog.js";
import { namedLike } from "../compare/bare-rows.js";
import { compareTables } from "../compare/compare-tables.js";
import { describeDifference } from "../compare/describe-difference.js";
import { RowStore } from "../compare/row-store.js";
import type { PartStage, Stage, StagedPart } from "../stage.js";

/**
 * Keeps the rows that go to a sink, and compares each table with what the target gives back before the commit.
 * With `addsRows`, the target's tables may have had rows before.
 */
export function verifyStage(addsRows: boolean): Stage {
  return { open: (part) => part.writer.readBack && verifyPart(part, addsRows) };
}

function verifyPart({ read, after, writer }: StagedPart, addsRows: boolean): PartStage {
  const spool = new Spool();
  const [sent, held] = [new RowStore(spool), new RowStore(spool)];
  const defaulted = new Set<number>();
  let { columns } = after;

  async function compare(written: Table): Promise<void> {
    const back = await writer.readBack?.(written);
    if (!back) return;
    for await (const batch of back.batches) await held.add(batch);
    const { differences } = await compareTables(
      { table: namedLike({ ...after, columns }, read, written.columns), store: sent },
      { table: back.table, store: held },
      { bMayHaveMore: addsRows, leftOut: defaulted },
    );
    const difference = differences.find(({ kind, onlyIn }) => kind !== "column" || onlyIn === "a");
    if (!difference) return;
    const problem = `the target does not give back what it was sent (${describeDifference(difference, ["the source", "the target"])})`;
    throw new RowhaulError("DIFFERENT", problem, "Look for a trigger or a column type that changes values.");
  }

  return {
    want(wantedTypes) {
      columns = columns.map((column, index) => ({ ...column, type: wantedTypes?.[index]?.type ?? column.type }));
      return wantedTypes;
    },
    async batch(batch) {
      for (const index of batch.absent ?? []) defaulted.add(index);
      await sent.add(batch);
      return batch;
    },
    async end(outcome) {
      try {
        if (typeof outcome === "object") await compare(outcome.table);
      } finally {
        await spool.close();
      }
    },
  };
}
