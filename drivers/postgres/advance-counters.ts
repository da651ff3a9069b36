import { counterBehind } from "../../src/database/counters.js";
import { doubleQuoted, quoteTable } from "../../src/database/dialect.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import type { Table } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { readCounters } from "./counters.js";
import { dialect } from "./dialect.js";
import { attempt, type Queries } from "./queries.js";
import type { ColumnDetails } from "./table-queries.js";

const LIMITS =
  "SELECT has_sequence_privilege(seqrelid, 'UPDATE'), seqmin, seqmax FROM pg_sequence WHERE seqrelid = $1::regclass";

/** setval cannot be undone, so this is the last thing before the commit, and it only ever moves a counter onward. */
export async function advanceCounters(
  session: Queries,
  table: Table,
  columns: readonly ColumnDetails[],
  source: Table,
  report: Report | undefined,
): Promise<void> {
  const name = quoteTable(dialect, table);
  for (const { name: column, sequence } of columns) {
    const kind = table.columns.find((other) => other.name === column)?.type.kind;
    if (!sequence || (kind !== "integer" && kind !== "decimal")) continue;
    const step = BigInt(sequence.increment);
    const isBefore = (a: bigint, b: bigint): boolean => (b - a) * step > 0n;
    const behind = (why: string): void => report?.warn(counterBehind(table, column, why));
    const furthest = `SELECT trunc(${step > 0n ? "max" : "min"}(${doubleQuoted(column)})::numeric), row_security_active(${dialect.literal({ kind: "text", text: name })}) FROM ${name}`;
    const found = await attempt(session, furthest);
    const isLoaded = source.columns.some((other) => other.name.toLowerCase() === column.toLowerCase());
    if (found instanceof Error) {
      if (isLoaded) behind(`the user cannot read the table (${found.problem})`);
      continue;
    }
    if (isLoaded && found[0][1] === "t") behind("row security may hide some of the loaded rows from the user");
    const ownName = readerFor(sequence.name, dialect.grammar).dottedName().at(-1);
    const stated = source.counters?.findLast(
      (other) =>
        other.column === column || other.sequence === ownName || other.sequence === `${table.name}_${column}_seq`,
    );
    const given = stated?.value ?? source.columns.find((other) => other.name === column)?.identity?.next;
    const [last] = [
      ...(/^-?\d+$/.test(found[0][0] ?? "") ? [BigInt(found[0][0] ?? 0)] : []),
      ...(given === undefined ? [] : [BigInt(given) - (stated?.isUsed ? 0n : step)]),
    ].sort((a, b) => (isBefore(a, b) ? 1 : -1));
    const counter = (await readCounters(session, [sequence.id], false)).get(sequence.id);
    if (last === undefined || !counter || isBefore(last, BigInt(counter.next))) continue;
    const [[mayMove, least, most]] = (await session.run(LIMITS, sequence.name)).rows;
    // Where the position is only a guess, to set it could move it back.
    const mayRead =
      !counter.isGuess ||
      (await session.run("SELECT has_sequence_privilege($1, 'USAGE')", sequence.name)).rows[0][0] === "t";
    if (mayMove !== "t" || !mayRead) {
      behind(
        `the user lacks the right ${mayMove === "t" ? "SELECT" : "UPDATE"} on its sequence. Run SELECT setval(${dialect.literal({ kind: "text", text: sequence.name })}, ${last})`,
      );
      continue;
    }
    const limit = BigInt((step > 0n ? most : least) ?? 0);
    if (isBefore(limit, last)) behind(`its sequence ends at ${limit}`);
    await session.run("SELECT setval($1, $2)", sequence.name, String(isBefore(limit, last) ? limit : last));
  }
}
