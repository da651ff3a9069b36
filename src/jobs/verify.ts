import { drain } from "../base/chunks.js";
import { type ErrorCode, RowhaulError } from "../base/error.js";
import type { Location } from "../files/open-tree.js";
import { Spool } from "../io/spool.js";
import { type DatabaseOptions, isDatabase, parseAddress } from "../registry/drivers.js";
import { type Column, qualifiedName, type Table } from "../table/catalog.js";
import { TEXT } from "../table/column-type.js";
import type { WantedTypes } from "../table/convert.js";
import { Report } from "../table/report.js";
import { type Sink, sinkOf, type WriteOutcome } from "../table/sink.js";
import type { TableRead } from "../table/source.js";
import { namedLike } from "../transfer/compare/bare-rows.js";
import { compareTables, counterparts, type Difference, type StoredTable } from "../transfer/compare/compare-tables.js";
import { RowStore } from "../transfer/compare/row-store.js";
import { checkJobOptions } from "../transfer/options.js";
import type { Summary } from "../transfer/summary.js";
import { asRowhaulError, transfer } from "../transfer/transfer.js";
import { withCloserLook } from "./closer-look.js";
import { keyOf, type LoadOptions, openSourceDatabase, type ReadOptions } from "./database-ends.js";
import { type FileOptions, openFiles } from "./file-ends.js";

/** `where`, `cast`, `rename` and `names` apply to the first end, as they would in a migration. */
export interface VerifyOptions
  extends Omit<ReadOptions, "schemaOnly" | "dryRun" | "strict" | "excludeCode" | "jobs">,
    Pick<LoadOptions, "key">,
    FileOptions {}

/** What `verify` found. */
export interface Verification extends Summary {
  /** For one end, whether it is whole. If not, `warnings` says why. */
  readonly equal: boolean;
  /** For each table, the columns that one end lacks and the first rows that differ. */
  readonly differences: readonly Difference[];
  readonly differingRows: number;
}

export type End = Location | DatabaseOptions;

const DAMAGE: readonly ErrorCode[] = ["CORRUPT_ARCHIVE", "BAD_SNAPSHOT", "BAD_CSV", "BAD_ENCODING", "VALUE_RANGE"];

/** Compares every value of two databases, snapshots or files, in any row order. One snapshot is checked against its checksums. */
export async function verify(a: End, b?: End, options: VerifyOptions = {}): Promise<Verification> {
  checkJobOptions(options);
  if (b === undefined) return verifyAlone(a, options);
  const { where: _where, cast: _cast, rename, names, table, ...shared } = options;
  const ends = [a, b];
  const optionsOfEnds = [options, { ...shared, table: rename || names ? undefined : table }];
  const spool = new Spool();
  try {
    // A database goes first, so that a file's guessed types can give way to its text columns.
    const stored: StoredTable[][] = [[], []];
    const summaries: Summary[] = [];
    for (const index of isDatabase(b) && !isDatabase(a) ? [1, 0] : [0, 1]) {
      summaries[index] = await read(
        ends[index],
        optionsOfEnds[index],
        storingSink(stored[index], stored[1 - index], spool),
      );
    }
    const { differences, differingRows } = await compareEnds(stored[0], stored[1], options);
    const warnings = [...new Set(summaries.flatMap((summary) => summary.warnings))];
    return {
      tables: summaries[0].tables,
      warnings,
      notCarried: [],
      equal: differences.length === 0,
      differingRows,
      differences,
    };
  } catch (error) {
    throw asRowhaulError(error, options.signal);
  } finally {
    await spool.close();
  }
}

async function verifyAlone(end: End, options: VerifyOptions): Promise<Verification> {
  if (isDatabase(end))
    throw new RowhaulError("USAGE", "a database has no checksums", "Give a second end to compare it with.");
  let isSnapshot = true;
  const write = async (table: TableRead): Promise<WriteOutcome> => {
    isSnapshot &&= !table.typesAreGuessed;
    await drain(table.batches());
    return table.retry?.() ?? { table: table.table };
  };
  const summary = await read(end, options, sinkOf({ write })).catch((error: RowhaulError) => {
    return DAMAGE.includes(error.code) ? error : Promise.reject(error);
  });
  if (summary instanceof RowhaulError)
    return { tables: [], warnings: [summary.message], notCarried: [], equal: false, differingRows: 0, differences: [] };
  const warnings = isSnapshot
    ? summary.warnings
    : [
        ...summary.warnings,
        "not all of this is a snapshot, so only the archive's own checksums and the form of the files are checked",
      ];
  return { ...summary, warnings, equal: true, differingRows: 0, differences: [] };
}

function read(end: End, options: VerifyOptions, sink: Sink): Promise<Summary> {
  const report = new Report();
  return withCloserLook((looksClosely) => {
    const openSource = () =>
      isDatabase(end)
        ? openSourceDatabase(parseAddress(end), { ...options, looksClosely }, report)
        : openFiles(end, options, report);
    return transfer({ openSource, openSink: async () => sink }, report, options);
  });
}

function storingSink(stored: StoredTable[], others: readonly StoredTable[], spool: Spool): Sink {
  return sinkOf({
    prepare: async () => void stored.splice(0),
    async write(source) {
      const { typesAreGuessed, needsTable = false, batches } = source;
      // Equal rows can be stored in many ways.
      if (source.table.storageOf) return "skipped";
      const columns = otherColumns(source.table, others);
      const table = namedLike(source.table, source, columns);
      const wantedTypes = typesAreGuessed || needsTable ? typesFromOther(table, columns, needsTable) : undefined;
      const store = new RowStore(spool);
      for await (const batch of batches(wantedTypes)) await store.add(batch);
      const retry = source.retry?.();
      if (retry) return retry;
      stored.push({
        table: { ...table, columns: table.columns.map((column, index) => wantedTypes?.[index] ?? column) },
        store,
      });
      return { table };
    },
  });
}

function otherColumns(table: Table, others: readonly StoredTable[]): readonly Column[] {
  const [position] = counterparts(
    [qualifiedName(table)],
    others.map((other) => qualifiedName(other.table)),
  );
  return others[others.length === 1 ? 0 : position]?.table.columns ?? [];
}

/** Rows without a definition take all types of the other end, and guessed numbers give way to its text. */
function typesFromOther(table: Table, columns: readonly Column[], takesAll: boolean): WantedTypes {
  const positions = counterparts(
    table.columns.map(({ name }) => name),
    columns.map(({ name }) => name),
  );
  return table.columns.map(({ name, type }, index) => {
    const other = columns[positions[index]];
    if (takesAll) return other && { name, type: other.type, storedAs: other.declared };
    // A time or a boolean in a text column may be spelt another way, and is still the same value.
    const isNumber = ["integer", "decimal", "float"].includes(type.kind);
    return isNumber && other?.type.kind === "text" ? { name, type: TEXT } : undefined;
  });
}

async function compareEnds(
  a: readonly StoredTable[],
  b: readonly StoredTable[],
  options: VerifyOptions,
): Promise<Pick<Verification, "differences" | "differingRows">> {
  const [namesA, namesB] = [a, b].map((end) => end.map(({ table }) => qualifiedName(table)));
  // Two files are meant to be compared, whatever they are called.
  const inB = a.length === 1 && b.length === 1 ? [0] : counterparts(namesA, namesB);
  const differences: Difference[] = [];
  let differingRows = 0;
  for (const [index, first] of a.entries()) {
    const comparison =
      inB[index] < 0
        ? undefined
        : await compareTables(first, b[inB[index]], { key: keyOf(options, first.table), signal: options.signal });
    differences.push(...(comparison?.differences ?? [{ table: namesA[index], kind: "table", onlyIn: "a" } as const]));
    differingRows += comparison?.differingRows ?? 0;
  }
  const extra = options.table === undefined ? namesB.filter((_, index) => !inB.includes(index)) : [];
  return {
    differences: [...differences, ...extra.map((table) => ({ table, kind: "table", onlyIn: "b" }) as const)],
    differingRows,
  };
}
