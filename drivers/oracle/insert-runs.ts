import type { BindDefinition } from "oracledb";
import { located } from "../../src/base/error.js";
import { DatabaseError } from "../../src/database/database-error.js";
import { type Batch, cellText } from "../../src/table/batch.js";
import type { Column } from "../../src/table/catalog.js";
import { clientType, refuseReplaced } from "./binds.js";
import type { StorableCharacters } from "./storable-characters.js";
import { type BindForm, type BindType, type BindValue, type BoundParameter, binderOf } from "./values.js";
import type { OracleClient } from "./wire.js";

/** Well below the 65,535 errors that one call can report. */
const MOST_ROWS = 10_000;
const SIZED: ReadonlySet<BindType> = new Set(["VARCHAR", "NVARCHAR", "RAW"]);

/** Rows that follow each other and have the same forms, so that one `executeMany` takes them. */
export interface InsertRun {
  /** Of the table, from 1. */
  readonly firstRow: number;
  readonly forms: readonly BindForm[];
  readonly rows: BindValue[][];
}

export async function insertRuns(
  batch: Batch,
  columns: readonly Column[],
  characters: StorableCharacters,
): Promise<InsertRun[]> {
  const { isUnicode } = characters;
  const texts = Array.from(batch.nulls.subarray(0, batch.rowCount * columns.length), (isNull, cell) =>
    isNull ? null : cellText(batch, cell),
  );
  const withEmpty = new Set<number>();
  for (const [cell, text] of texts.entries()) if (text === "" || text === "\\x") withEmpty.add(cell % columns.length);
  const binders = columns.map((column, index) =>
    binderOf(column.type.kind, column, { isUnicode, mixesEmpty: withEmpty.has(index) }),
  );
  const runs: InsertRun[] = [];
  for (let row = 0; row < batch.rowCount; row++) {
    const number = batch.rowsBefore + row + 1;
    const bounds: BoundParameter[] = [];
    for (const [index, { name, notNull }] of columns.entries()) {
      try {
        const text = texts[row * columns.length + index];
        // DEFAULT ON NULL would store something else without a word.
        if (text === null && notNull) throw new DatabaseError("not-null", undefined, "the column cannot be NULL");
        bounds.push(binders[index](text));
        if (!isUnicode) await refuseReplaced(bounds[index], characters);
      } catch (error) {
        throw located(error, { row: number, column: name });
      }
    }
    const values = bounds.flatMap((bound) => bound.values);
    const last = runs.at(-1);
    if (last && last.rows.length < MOST_ROWS && bounds.every(({ form }, index) => form === last.forms[index]))
      last.rows.push(values);
    else runs.push({ firstRow: number, forms: bounds.map(({ form }) => form), rows: [values] });
  }
  return runs;
}

/**
 * The client has to be told the bytes of the longest string at each position. Other types must get no size: it would
 * declare a float with it, and send a LOB that exceeds a string's limit after the other values of its row.
 */
export function bindDefinitions(client: OracleClient, { forms, rows }: InsertRun): BindDefinition[] {
  const sizeOf = (value: BindValue): number =>
    value === null || typeof value === "number" ? 0 : Buffer.byteLength(value);
  return forms
    .flatMap(({ types }) => types)
    .map((type, index) => ({
      type: clientType(client, type),
      maxSize: SIZED.has(type) ? rows.reduce((most, row) => Math.max(most, sizeOf(row[index])), 1) : undefined,
    }));
}
