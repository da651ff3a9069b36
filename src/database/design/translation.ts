import { type Expression, NotPortable, parseExpression } from "../../sql/expression-parser.js";
import { ExpressionWriter } from "../../sql/expression-writer.js";
import type { Grammar } from "../../sql/grammar.js";
import { lex } from "../../sql/lexer.js";
import { type Catalog, qualifiedName, type Table, type TableName } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import { mentions } from "../../table/select-catalog.js";
import type { Dialect } from "../dialect.js";
import { columnNamed } from "./view-translator.js";

/** Decides how the SQL of one catalog reaches the target: as it is, rewritten, or not at all. */
export class Translation {
  readonly isSameEngine: boolean;

  constructor(
    readonly catalog: Catalog,
    /** Undefined for an engine that is not known here. */
    readonly from: Grammar | undefined,
    readonly to: Dialect,
    readonly report: Report,
  ) {
    this.isSameEngine = catalog.engine === to.engine;
  }

  /** Whether the target may refuse SQL that the source held, or that was written for it. */
  get isFromOtherServer(): boolean {
    return this.to.server !== undefined && this.catalog.engine !== undefined && this.catalog.server !== this.to.server;
  }

  /** Whether a server of the target's engine is known to have held the rows, perhaps under laxer settings. */
  get isFromServer(): boolean {
    return this.isSameEngine && this.catalog.server !== undefined;
  }

  /** The old name of a renamed table or column that the SQL may use. */
  staleName(sql: string, tables: readonly Table[] = this.catalog.tables): string | undefined {
    const names = tables.flatMap((table) => [
      table.sourceName?.name,
      ...table.columns.map(({ sourceName }) => sourceName),
    ]);
    return names.find((name) => name !== undefined && mentions(sql, name));
  }

  /** Whether a piece of a table's definition can stand as it is. One from a file must not close what it did not open. */
  canKeep(sql: string, table: Table): boolean {
    if (!this.isSameEngine || this.staleName(sql, [table]) !== undefined) return false;
    let depth = 0;
    const lexemes = lex(`${sql} ;`, this.to.grammar.syntax);
    for (const [index, { kind, text }] of lexemes.entries()) {
      depth += kind === "symbol" ? Number(text === "(") - Number(text === ")") : 0;
      if (depth < 0 || (text === ";" && index < lexemes.length - 1)) return false;
    }
    return depth === 0 && lexemes.at(-1)?.text === ";";
  }

  /** A piece of a table's definition for the target, or undefined once it is reported as not carried. */
  piece(
    kind: string,
    name: string,
    sql: string,
    table: Table,
    write: (writer: ExpressionWriter, expression: Expression) => string | undefined,
  ): string | undefined {
    if (this.canKeep(sql, table)) return sql;
    return this.attempt(kind, name, (from) => {
      const writer = new ExpressionWriter(from, this.to, (path) => {
        const column = columnNamed(table, path[path.length - 1]);
        if (!column) throw new NotPortable(`it uses ${path.join(".")}`);
        if (this.to.mayCompute?.(column, table) === false)
          throw new NotPortable(`it uses ${column.name}, on which the engine allows none`);
        return { sql: this.to.quoteName(column.name), type: column.type, column };
      });
      return write(writer, parseExpression(sql, from));
    });
  }

  attempt<T>(kind: string, name: string, translate: (from: Grammar) => T): T | undefined {
    try {
      if (!this.from) throw new NotPortable(`the SQL of ${this.catalog.engine} is not known`);
      return translate(this.from);
    } catch (error) {
      if (!(error instanceof NotPortable)) throw error;
      this.report.addNotCarried(kind, name, `its meaning in ${this.to.engine} is not certain: ${error.message}`);
      return undefined;
    }
  }

  /** Reports what the target's engine lacks. */
  lacks(kind: string, name: string, what: string): undefined {
    this.report.addNotCarried(kind, name, `${this.to.engine} ${what}`);
  }

  tableNamed(name: TableName): Table | undefined {
    return this.catalog.tables.find((table) => table.name === name.name && table.schema === name.schema);
  }
}

export function partName(table: Table, part: string | undefined): string {
  return `${qualifiedName(table)}.${part}`;
}
