import { located, quoted } from "../../../src/base/error.js";
import { badSql } from "../../../src/database/script/errors.js";
import type { RowSettings } from "../../../src/database/script/script-session.js";
import { looseName } from "../../../src/table/names.js";
import { systemRowsOf } from "../first-pass.js";
import type { DataHead } from "../scan/data-head.js";
import { type RawBatch, RawRows } from "../scan/raw-rows.js";
import type { ScriptReader } from "../scan/script-reader.js";
import type { RowTarget } from "../scan/tuple-scanner.js";
import type { ScriptTable } from "../schema/catalog-builder.js";
import type { DraftTable } from "../schema/draft.js";
import { type EvaluationContext, evaluate } from "./evaluator.js";

/** What the tables that take turns may hold between them before their rows move on. */
const MOST_WAITING_BYTES = 32 << 20;

export interface RowContext {
  readonly path: readonly string[];
  readonly settings: RowSettings;
  /** The number of statements with rows before the latest change to a default or a counter. */
  readonly position: number;
  /** The columns that these rows do not have, in a table that the script does not define. */
  readonly absent?: readonly number[];
}

export interface TableRows {
  readonly owner: ScriptTable;
  readonly rows: RawBatch;
  readonly context: RowContext;
}

export interface RowStreamOptions {
  /** The table that takes the rows of a statement, and the one that it names, if that is a partition. */
  find(head: DataHead, reader: ScriptReader): { readonly owner: ScriptTable; readonly named?: DraftTable } | undefined;
  readonly evaluation: Pick<EvaluationContext, "now" | "nextValue">;
  /** Is called once for each statement with rows, and gives the `position` of those. */
  advance(): number;
  readonly keepsOriginal: boolean;
  /** Otherwise one table's rows all come before the next one's. */
  readonly takesTurns: boolean;
}

/** The rows of a script, in batches that each belong to one table. */
export async function* rowsOfScript(reader: ScriptReader, options: RowStreamOptions): AsyncIterable<TableRows> {
  const { session, path } = reader;
  const waiting = new Map<ScriptTable, { readonly rows: RawRows; readonly context: RowContext }>();
  let spare: RawRows | undefined;
  const emptyRows = (width: number): RawRows => {
    const rows = spare?.width === width ? spare : new RawRows(width, options.keepsOriginal);
    spare = undefined;
    return rows;
  };
  function* release(owners: Iterable<ScriptTable>): Iterable<TableRows> {
    for (const owner of owners) {
      const { rows, context } = waiting.get(owner) ?? {};
      waiting.delete(owner);
      spare = rows;
      if (rows && context && !rows.isEmpty) yield { owner, rows: rows.take(), context };
    }
  }
  const compute = (text: Buffer): ReturnType<RowTarget["evaluate"]> =>
    evaluate(session.decode(text).trim(), {
      ...options.evaluation,
      dialect: session.dialect,
      syntax: session.syntax,
      settings: session.settings,
    });

  let last:
    | { readonly head: DataHead; readonly owner: ScriptTable; readonly positions: number[]; readonly absent?: number[] }
    | undefined;
  let [heads, isOwn] = [0, false];
  for (let step = await reader.next(); step; step = await reader.next()) {
    if (step.kind !== "data") continue;
    const { head } = step;
    if (!last || last.head !== head) isOwn = !systemRowsOf(head, session.dialect);
    const position = isOwn ? options.advance() : 0;
    if (last?.head !== head || (!head.columns && last.owner.draft?.earlierWidths.length)) {
      const found = isOwn ? options.find(head, reader) : undefined;
      const positions =
        found &&
        (await positionsOf(head, found.owner, found.named, reader).catch((error: unknown) =>
          Promise.reject(located(error, reader.place)),
        ));
      const absent =
        positions && !found.owner.draft
          ? found.owner.table.columns.flatMap((_, index) => (positions.includes(index) ? [] : [index]))
          : undefined;
      last = positions && { head, owner: found.owner, positions, absent };
      const isCrowded =
        ++heads % 256 === 0 &&
        [...waiting.values()].reduce((sum, { rows }) => sum + rows.used + 9 * rows.first, 0) > MOST_WAITING_BYTES;
      if (isCrowded || (!options.takesTurns && !(last && waiting.has(last.owner)))) yield* release([...waiting.keys()]);
    }
    if (!last) {
      await reader.readRows();
      continue;
    }
    const { owner, positions, absent } = last;
    for (let isDone = false; !isDone; ) {
      let open = waiting.get(owner);
      if (
        open &&
        (open.rows.isFull ||
          open.context.settings !== session.settings ||
          open.context.position !== position ||
          String(open.context.absent) !== String(absent))
      )
        yield* release([owner]);
      open = waiting.get(owner) ?? {
        rows: emptyRows(owner.table.columns.length),
        context: { path, settings: session.settings, position, absent },
      };
      waiting.set(owner, open);
      isDone = await reader.readRows({ rows: open.rows, positions, evaluate: compute });
    }
  }
  yield* release([...waiting.keys()]);
}

async function positionsOf(
  head: DataHead,
  { table, draft }: ScriptTable,
  named: DraftTable | undefined,
  reader: ScriptReader,
): Promise<number[]> {
  const { columns } = table;
  const { shortRows, vocabulary } = reader.session.dialect;
  const partitionNames =
    named !== draft && named?.builder.columns.length
      ? named.builder.columns.filter(({ generated }) => !generated || head.format !== "copy")
      : undefined;
  const names = head.columns ?? partitionNames?.map(({ name }) => name);
  if (names) {
    // A row may start with the number that a virtual table needs. The next value overwrites it.
    const isNumbered =
      names.length > 1 && vocabulary.has("rowNumberColumn", names[0]) && !columns.some(({ name }) => name === names[0]);
    return (isNumbered ? names.with(0, names[1]) : names).map((name) => {
      const exact = columns.findIndex((column) => column.name === name);
      const index = exact >= 0 ? exact : columns.findIndex((column) => looseName(column.name) === looseName(name));
      // A dump may keep the numbers of rows that have no key.
      if (index < 0)
        throw badSql(
          `the table ${quoted(table.name)} has no column ${quoted(name)}`,
          "Fix the statement, or dump without row ids.",
        );
      return index;
    });
  }
  const all = columns.flatMap(({ invisible }, index) => (invisible ? [] : index));
  const stored = all.filter((index) => !columns[index].generated);
  const mayLeaveOut = stored.length < all.length || draft?.earlierWidths.length || shortRows;
  const count = head.format === "copy" ? stored.length : mayLeaveOut ? await reader.countValues() : all.length;
  const uncounted = stored.filter((index) => !columns[index].identity && shortRows === "uncounted");
  const isPrefix = count < all.length && (draft?.earlierWidths.includes(count) || shortRows === "leading");
  return (
    [all, stored, uncounted].find(({ length }) => length === count && count > 0) ??
    (isPrefix ? all.slice(0, count) : all)
  );
}
