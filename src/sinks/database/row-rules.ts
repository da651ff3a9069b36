// A generated column or a check that a server accepts may still mean something else there than it did where the rows
// were made. Only the rows show that, so the load starts over without it.
import { crc32 } from "node:zlib";
import { observed } from "../../base/chunks.js";
import type { DatabaseError } from "../../database/database-error.js";
import { partName } from "../../database/design/translation.js";
import type { Batch } from "../../table/batch.js";
import { type Column, type Table, tableKey } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import { mentions } from "../../table/select-catalog.js";

type ReadBack = () => Promise<{ table: Table; batches: AsyncIterable<Batch> }>;

/** A rule of a table that its rows have told against: a generated column's name, or a check's SQL. */
interface Doubt {
  readonly rule: string;
  readonly reason: string;
}

const hasValues = ({ generated }: Column): boolean => generated !== undefined && !generated.hasNoValues;

/** The generated columns and checks that a load has come to doubt. It outlasts an attempt. */
export class RowRules {
  private readonly doubts = new Map<string, Doubt[]>();

  constructor(private readonly report: Report) {}

  /** The table without the rules that an earlier pass has found wanting, which are reported. */
  trusted(table: Table): Table {
    const doubts = this.doubts.get(tableKey(table));
    if (!doubts) return table;
    const isKept = (kind: string, rule: string, name: string): boolean => {
      const doubt = doubts.find((other) => other.rule === rule);
      if (doubt) this.report.addNotCarried(kind, partName(table, name), doubt.reason);
      return !doubt;
    };
    return {
      ...table,
      columns: table.columns.map((column) =>
        !column.generated || isKept("generated column", column.name, column.name)
          ? column
          : { ...column, generated: undefined },
      ),
      checks: table.checks?.filter(({ name, sql }) => isKept("check", sql, name ?? `(${sql})`)),
    };
  }

  /** For rows that the source's server held. Doubts the rule that the error names, or else all. False if there is none. */
  blame(table: Table, { problem, place, kind }: DatabaseError, isSameServer = false): boolean {
    const columns = table.columns
      .filter(hasValues)
      .map(({ name, generated }) => ({ name, rule: name, sql: generated?.sql ?? "" }));
    const checks = (table.checks ?? []).map(({ name, sql }) => ({ name, rule: sql, sql }));
    // Under a lax mode, the same server computes values that it otherwise refuses. Its checks get their turn after those.
    const all = kind === "check" ? checks : isSameServer && columns.length > 0 ? columns : [...columns, ...checks];
    const named = all.filter(({ name }) => name !== undefined && (name === place.column || mentions(problem, name)));
    // An error about an ordinary column is about its value, or about what is computed from that.
    const suspects =
      named.length > 0 ? named : all.filter(({ sql }) => place.column === undefined || mentions(sql, place.column));
    const reason = `the target refuses rows that the source held under it: ${problem}`;
    return this.doubt(
      table,
      suspects.map(({ rule }) => ({ rule, reason })),
    );
  }

  /** Passes the source's rows on. `differs` doubts the columns for which the target has computed other values. */
  watch(
    source: Table,
    design: Table,
    batches: AsyncIterable<Batch>,
  ): { batches: AsyncIterable<Batch>; differs(readBack: ReadBack): Promise<boolean> } {
    const stored = source.columns.flatMap((column, at) =>
      hasValues(column) && design.columns[at].generated?.stored ? at : [],
    );
    if (stored.length === 0) return { batches, differs: async () => false };
    const sums = new Uint32Array(stored.length);
    const differs = async (readBack: ReadBack): Promise<boolean> => {
      const held = await readBack();
      const positions = stored.map((at) =>
        held.table.columns.findIndex(({ name }) => name === design.columns[at].name),
      );
      for await (const batch of held.batches) addUp(sums, batch, positions, -1);
      const reason = "the target computes other values, so it keeps the source's in an ordinary column";
      return this.doubt(
        source,
        stored.flatMap((at, index) => (sums[index] === 0 ? [] : { rule: source.columns[at].name, reason })),
      );
    };
    return { batches: observed(batches, (batch) => addUp(sums, batch, stored, 1)), differs };
  }

  private doubt(table: Table, doubts: readonly Doubt[]): boolean {
    if (doubts.length === 0) return false;
    this.doubts.set(tableKey(table), [...(this.doubts.get(tableKey(table)) ?? []), ...doubts]);
    return true;
  }
}

/** A sum of hashes does not depend on the order of the rows. */
function addUp(sums: Uint32Array, batch: Batch, positions: readonly number[], sign: number): void {
  const { bytes, starts, ends, nulls, columnCount } = batch;
  for (const [index, position] of positions.entries())
    for (let cell = position; cell < nulls.length; cell += columnCount)
      if (nulls[cell] === 0) sums[index] += sign * (1 + crc32(bytes.subarray(starts[cell], ends[cell])));
}
