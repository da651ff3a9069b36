import { setImmediate } from "node:timers/promises";
import type { Database, Statement } from "better-sqlite3";
import { BATCH_BYTES } from "../../src/table/batch.js";
import { NeedsCloserLook } from "../../src/table/source.js";
import { inSqlite, sqliteError } from "./errors.js";
import { decoded } from "./raw-text.js";
import type { Stored } from "./values.js";

/** Stands for a value's overhead, so that a group of NULLs also ends. */
const VALUE_BYTES = 32;
/** What invalid text turns into: U+FFFD, or in a UTF-16 database any character of two units. */
const SUSPECT = /[\ufffd\ud800-\udbff]/;

/** Runs a query on the rows of a database, whichever client it goes through. */
export type RowReader = (sql: string) => AsyncIterable<Stored[][]>;

export function rowReaderOf(database: Database, signal?: AbortSignal): RowReader {
  return (sql) =>
    rowGroups(
      inSqlite(() => database.prepare(sql)),
      [],
      signal,
    );
}

export async function allRows(read: RowReader, sql: string): Promise<Stored[][]> {
  const all: Stored[][][] = [];
  for await (const rows of read(sql)) all.push(rows);
  return all.flat();
}

/** The rows of a statement in groups. SQLite never waits, so other work gets its turn between them. */
export async function* rowGroups(
  statement: Statement,
  values: readonly Stored[],
  signal?: AbortSignal,
): AsyncGenerator<Stored[][]> {
  try {
    let group: Stored[][] = [];
    let size = 0;
    let encoding: string | undefined;
    const checked = new Set<number>();
    for (const row of statement.raw(true).iterate(values) as Iterable<Stored[]>) {
      group.push(row);
      for (let index = 0; index < row.length; index++) {
        const value = row[index];
        size += VALUE_BYTES + (typeof value === "string" || value instanceof Buffer ? value.length : 0);
        if (typeof value !== "string" || !SUSPECT.test(value) || checked.has(index)) continue;
        encoding ??= String(statement.database.prepare("PRAGMA encoding").pluck().get());
        if (encoding === "UTF-8" && !value.includes("\ufffd")) continue;
        refuseInvalidText(statement, values, index, encoding);
        checked.add(index);
      }
      if (size < BATCH_BYTES / 4) continue;
      yield group;
      [group, size] = [[], 0];
      await setImmediate();
      signal?.throwIfAborted();
    }
    if (group.length > 0) yield group;
  } catch (error) {
    throw sqliteError(error);
  }
}

/** SQLite stores any bytes as text, and invalid ones come out as other characters. This looks at the bytes. */
function refuseInvalidText(statement: Statement, values: readonly Stored[], index: number, encoding: string): void {
  const { database, source, readonly } = statement;
  if (!readonly || /^\s*(PRAGMA|EXPLAIN)\b/i.test(source)) return;
  const names = statement.columns().map(({ name }) => name);
  const raw = `WITH rowhaul_result(${names.map((_, position) => `c${position}`)}) AS (\n${source.replace(/;\s*$/, "")}\n)
    SELECT iif(typeof(c${index}) = 'text', CAST(c${index} AS BLOB), NULL) FROM rowhaul_result`;
  let row = 0;
  for (const bytes of database.prepare(raw).pluck().iterate(values) as Iterable<Buffer | null>) {
    row++;
    if (bytes === null || decoded(bytes, encoding) !== undefined) continue;
    const remedy = "Fix the value, or read it with CAST(… AS BLOB) in a query.";
    throw new NeedsCloserLook("BAD_ENCODING", `the text is not valid ${encoding.toUpperCase()}`, remedy, {
      place: { row, column: names[index] },
    });
  }
}
