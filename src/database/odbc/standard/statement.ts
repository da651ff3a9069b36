import { misfit } from "../../../base/error.js";
import type { Column } from "../../../table/catalog.js";
import { DatabaseError } from "../../database-error.js";
import type { Cell, Cursor, NativeStatement, Parameter } from "../../driver.js";
import type { OdbcResult } from "../client.js";
import { cursorOfResult, cursorOver } from "../cursors.js";
import type { OdbcSession } from "../session.js";
import { SqlText } from "../sql-text.js";
import type { Value } from "./dialect.js";
import type { OdbcEngine } from "./engine.js";
import { type BindValue, boundOf, readCell, resultColumn } from "./values.js";

export interface StatementContext {
  readonly session: OdbcSession;
  readonly engine: OdbcEngine;
  readonly carriesUnicode: boolean;
  isReadOnly(): boolean;
}

/** A statement that changes something, with literals for most values and markers for the rest. */
export function filledChange(
  text: SqlText,
  values: readonly Parameter[],
  { engine, carriesUnicode }: Pick<StatementContext, "engine" | "carriesUnicode">,
): { sql: string; bound: BindValue[] } {
  const bound: BindValue[] = [];
  const sql = text.fill(values, (value: Value) => {
    if (!carriesUnicode) refuseBeyondAscii(value.text);
    if (!value.column || !engine.binds(value.column)) return engine.dialect.literal(value);
    engine.dialect.check(value);
    bound.push(boundOf(value));
    return "?";
  });
  if (!carriesUnicode) refuseBeyondAscii(sql);
  return { sql, bound };
}

function refuseBeyondAscii(text: string): void {
  if (Buffer.byteLength(text) === text.length) return;
  throw misfit(text, "has characters that the database's code page may replace", "Load into a database in UTF-8.");
}

export class StandardOdbcStatement implements NativeStatement {
  private readonly text: SqlText;

  constructor(
    private readonly context: StatementContext,
    sql: string,
    private readonly results?: readonly Column[],
  ) {
    this.text = new SqlText(sql, context.engine.dialect);
  }

  async execute(values: readonly Parameter[]): Promise<number> {
    return this.text.rowsChanged(await this.run(values));
  }

  async query(values: readonly Parameter[]): Promise<Cursor> {
    if (!this.text.isQuery) return cursorOfResult(await this.run(values));
    const groups = this.context.session.groups(this.text.fill(values));
    const { results } = this;
    const names: string[] = [];
    async function* cells(): AsyncGenerator<Cell[][]> {
      for await (const { columns: given, rows } of groups) {
        if (names.length === 0) names.push(...given.map(({ name }) => name));
        const columns = results ?? given.map(resultColumn);
        yield rows.map((row) => row.map((value, at) => readCell(value, given[at], columns[at])));
      }
    }
    // The first group, which fills in the names, is taken before the cursor is returned.
    return cursorOver(names, cells());
  }

  async close(): Promise<void> {}

  private run(values: readonly Parameter[]): Promise<OdbcResult> {
    const { context, text } = this;
    if (text.isQuery) return context.session.run(text.fill(values));
    // The package cannot ask for a transaction that only reads.
    if (context.isReadOnly()) throw new DatabaseError("permission", undefined, "the transaction may only read");
    const { sql, bound } = filledChange(text, values, context);
    if (bound.length === 0) return context.session.run(sql);
    return context.session.use((client) => client.query(sql, bound));
  }
}
