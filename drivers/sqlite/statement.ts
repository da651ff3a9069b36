import type { Statement } from "better-sqlite3";
import { located, misfit } from "../../src/base/error.js";
import type { Cell, Cursor, NativeStatement, Parameter, StatementHints } from "../../src/database/driver.js";
import { inSqlite } from "./errors.js";
import { RawText } from "./raw-text.js";
import { rowGroups } from "./rows.js";
import { affinityOf, typeOfDeclared } from "./types.js";
import { isUtf16, REPLACED, refuseReplaced } from "./utf16.js";
import { affinityOfColumn, type Stored, textInColumn, textInType, toCell, toStored } from "./values.js";

export class SqliteStatement implements NativeStatement {
  constructor(
    private readonly statement: Statement,
    private readonly hints: StatementHints,
    private readonly signal?: AbortSignal,
  ) {}

  async execute(cells: readonly Parameter[]): Promise<number> {
    const values = this.bind(cells);
    return inSqlite(() => this.statement.run(values).changes);
  }

  async query(cells: readonly Parameter[]): Promise<Cursor> {
    if (!this.statement.reader) {
      await this.execute(cells);
      return { columnNames: [], next: async () => undefined, close: async () => {} };
    }
    const groups = rowGroups(this.statement, this.bind(cells), this.signal);
    const read = cellReader(this.statement, this.hints);
    return {
      columnNames: this.statement.columns().map(({ name }) => name),
      next: async () => (await groups.next()).value?.map((row: Stored[]) => row.map(read)),
      close: async () => void (await groups.return(undefined)),
    };
  }

  async close(): Promise<void> {}

  private bind(cells: readonly Parameter[]): Stored[] {
    return cells.map((cell) => {
      const column = cell?.column;
      try {
        if (cell && REPLACED.test(cell.text) && isUtf16(this.statement.database)) refuseReplaced(cell.text);
        const value = toStored(cell, column);
        if (value instanceof RawText) throw misfit(value.sql, "is not valid text, so it cannot be a parameter");
        return value;
      } catch (error) {
        throw located(error, { column: column?.name });
      }
    });
  }
}

/** Gives a value of a query's result its column's type, if it has that type. */
export function cellReader(statement: Statement, { results }: StatementHints): (value: Stored, index: number) => Cell {
  const declared = statement.columns().map(({ type }) => type ?? "");
  const types = declared.map(typeOfDeclared);
  const affinities = results?.map(affinityOfColumn) ?? declared.map(affinityOf);
  return (value, index) => {
    if (value === null) return null;
    const type = results?.[index].type ?? types[index];
    const text = results
      ? textInColumn(value, results[index], affinities[index])
      : type && textInType(value, type, affinities[index]);
    return type && text !== undefined ? { kind: type.kind, text } : toCell(value, type);
  };
}
