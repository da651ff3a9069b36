import { RowhaulError } from "../../../src/base/error.js";
import type { LiteralSurvey, ScriptDialect } from "../../../src/database/script/script-dialect.js";
import type { Column } from "../../../src/table/catalog.js";
import { describeType } from "../../../src/table/column-type.js";
import { type Cells, type ColumnConverter, valueIn } from "./converter.js";

/** Whether the values may show a column to be other than its declaration says. */
export function isInDoubt(column: Column, dialect: ScriptDialect): boolean {
  return dialect.survey !== undefined || (dialect.widerTypes?.(column).length ?? 0) > 0;
}

/** Looks at all values of one column, for its type and for the number that its counter must go on from. */
export class ScriptColumnSurvey {
  private readonly own: LiteralSurvey | undefined;
  private candidates: Column[];

  constructor(
    private readonly index: number,
    private readonly converter: ColumnConverter,
    private readonly dialect: ScriptDialect,
  ) {
    const { column } = converter;
    this.own = dialect.survey?.(column);
    this.candidates = [column, ...(dialect.widerTypes?.(column) ?? []).map((type) => ({ ...column, type }))];
  }

  add(cells: Cells): void {
    const { converter, index } = this;
    for (let cell = index; cell < cells.forms.length; cell += cells.batch.columnCount) {
      try {
        const literal = converter.literalAt(cells, cell);
        converter.noteLiteral(literal);
        if (literal && this.own) this.own.add(literal);
        else if (literal) this.tryCandidates((column) => valueIn(literal, column, this.dialect, cells.settings));
      } catch (error) {
        // The load reports it, with its place.
        if (!(error instanceof RowhaulError)) throw error;
      }
    }
  }

  result(): { column: Column; warning?: string } {
    const declared = this.converter.column;
    const [fitting] = this.candidates;
    const widened =
      fitting === declared
        ? undefined
        : `not every value fits ${describeType(declared.type)}, so it is read as ${describeType(fitting.type)}`;
    const { column, warning } = this.own?.result() ?? { column: fitting, warning: widened };
    const { identity } = column;
    const counted = identity
      ? { ...column, identity: { ...identity, next: this.converter.nextAfter(identity) } }
      : column;
    return { column: counted, warning };
  }

  /** A value that fits no type changes nothing. */
  private tryCandidates(convert: (column: Column) => string | null): void {
    const first = this.candidates.findIndex((column) => {
      try {
        convert(column);
        return true;
      } catch (error) {
        if (error instanceof RowhaulError) return false;
        throw error;
      }
    });
    if (first > 0) this.candidates = this.candidates.slice(first);
  }
}
