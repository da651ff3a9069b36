import { RowhaulError } from "../base/error.js";
import { canonicalText } from "../table/canonical.js";
import type { Column } from "../table/catalog.js";
import { type ColumnType, INT64, isNumeric, isTemporal, TEXT, type TypeKind } from "../table/column-type.js";
import { bareTypeName, parseTypeName } from "../table/type-names.js";
import { zeroDateText } from "../table/zero-dates.js";
import { parseDecimal } from "../values/decimal-text.js";
import { type Expression, NotPortable } from "./expression-parser.js";
import type { Grammar, PortableFunction } from "./grammar.js";
import { numberLiteral } from "./number-literal.js";

/** SQL for the target, with what is known of its type. */
export interface Typed {
  readonly sql: string;
  /** Undefined for NULL. */
  readonly type: ColumnType | undefined;
  /** Set if it is just this column, as the target stores it. */
  readonly column?: Column;
}

export type FindColumn = (path: readonly string[]) => Typed;

const BOOLEAN: ColumnType = { kind: "boolean" };
const DECIMAL: ColumnType = { kind: "decimal" };

/** As much of a Dialect as an expression needs. */
export interface TargetSql {
  readonly grammar: Grammar;
  literal(value: { readonly kind: TypeKind; readonly text: string; readonly column?: Column }): string;
  currentTime(column: Column): string | undefined;
  comparable?(sql: string, column: Column): string;
}

/** Writes an expression for another engine, where every step of it means the same there. */
export class ExpressionWriter {
  private readonly isLoose: boolean;

  constructor(
    from: Grammar,
    private readonly to: TargetSql,
    private readonly findColumn: FindColumn,
  ) {
    this.isLoose = Boolean(from.isLooselyTyped) !== Boolean(to.grammar.isLooselyTyped);
  }

  condition(expression: Expression): string {
    const { sql, type } = this.write(expression);
    if (type?.kind === "integer") return `(${sql} <> 0)`;
    return type?.kind === "boolean" ? sql : refuse("it is not a condition");
  }

  /** What a generated column holds. It must need no conversion, which engines do differently. */
  value(expression: Expression, column: Column): string {
    const { sql, type } = this.write(expression);
    const fits = type?.kind === column.type.kind || (type?.kind === "integer" && isNumeric(column.type));
    return fits ? sql : refuse("its value is converted to the column's type");
  }

  /** A column's default. Undefined for NULL. */
  initialValue(expression: Expression, column: Column): string | undefined {
    const inner = withoutCasts(expression);
    const isNow = inner.kind === "now" || (inner.kind === "string" && inner.text === "now" && inner !== expression);
    if (isNow)
      return (
        this.to.currentTime(column) ?? refuse(`it puts the current time into a column of type ${column.type.kind}`)
      );
    if (inner.kind === "null") return undefined;
    // SQLite reads a lone name here as a string.
    const literal =
      inner.kind === "column" && this.isLoose ? ({ kind: "string", text: inner.path.join(".") } as const) : inner;
    if (!("text" in literal)) refuse("it is computed");
    const isEmptyArray = literal.text === "{}" && expression.kind === "cast" && expression.type.endsWith("]");
    return this.literalFor(isEmptyArray ? { ...literal, text: "[]" } : literal, column.type, column);
  }

  write(expression: Expression): Typed {
    switch (expression.kind) {
      case "null":
        return { sql: "NULL", type: undefined };
      case "number":
        return { sql: numberLiteral(expression.text), type: /^-?\d+$/.test(expression.text) ? INT64 : DECIMAL };
      case "string":
        return { sql: this.literalFor(expression, TEXT), type: TEXT };
      case "boolean":
        return { sql: this.literalFor(expression, BOOLEAN), type: BOOLEAN };
      case "column":
        return this.findColumn(expression.path);
      case "cast":
        return this.cast(expression.operand, expression.type);
      case "operation":
        return this.operation(expression.operator, expression.operands);
      default:
        return refuse(
          `it uses ${expression.kind === "now" ? "the current time" : expression.kind === "star" ? "*" : "bytes"}`,
        );
    }
  }

  /** Only casts that change no value, as PostgreSQL adds them. */
  private cast(operand: Expression, name: string): Typed {
    const type = bareTypeName(name) === "bpchar" ? TEXT : parseTypeName(name);
    if (type && isNumeric(type) && operand.kind === "string" && parseDecimal(operand.text))
      return this.write({ kind: "number", text: operand.text });
    const inner = this.write(operand);
    const from = inner.type?.kind;
    const widens =
      type?.kind === "text" ? isText(inner.type) : from === "integer" ? type && isNumeric(type) : from === type?.kind;
    return !name.includes("(") && (widens || from === undefined) ? inner : refuse(`it casts to ${name}`);
  }

  private operation(operator: string, operands: readonly Expression[]): Typed {
    switch (operator) {
      case "AND":
      case "OR":
        return { sql: `(${operands.map((operand) => this.condition(operand)).join(` ${operator} `)})`, type: BOOLEAN };
      case "NOT":
        return { sql: `(NOT ${this.condition(operands[0])})`, type: BOOLEAN };
      case "IS NULL":
      case "IS NOT NULL":
        return { sql: `(${this.write(operands[0]).sql} ${operator})`, type: BOOLEAN };
      case "+":
      case "-":
      case "*": {
        const { sqls, type } = this.alike(operands);
        return { sql: `(${sqls.join(` ${operator} `)})`, type: this.computable(type) };
      }
      case "CASE": {
        const { sqls, type } = this.alike(
          operands.filter((_, index) => index % 2 === 1 || index === operands.length - 1),
        );
        const branches = sqls
          .slice(0, -1)
          .map((result, index) => `WHEN ${this.condition(operands[2 * index])} THEN ${result}`);
        return { sql: `(CASE ${branches.join(" ")} ELSE ${sqls.at(-1)} END)`, type };
      }
      default:
        return /^([<>=]+|IN)$/.test(operator)
          ? this.comparison(operator, operands)
          : this.call(operator as PortableFunction, operands);
    }
  }

  private comparison(operator: string, operands: readonly Expression[]): Typed {
    const { sqls, type } = this.alike(operands, true);
    if (!["=", "<>", "IN"].includes(operator)) this.refuseUnordered(type);
    return {
      sql: operator === "IN" ? `(${sqls[0]} IN (${sqls.slice(1).join(", ")}))` : `(${sqls.join(` ${operator} `)})`,
      type: BOOLEAN,
    };
  }

  private call(name: PortableFunction, operands: readonly Expression[]): Typed {
    const [first] = operands;
    const isDistinct = first?.kind === "operation" && first.operator === "DISTINCT";
    if (name === "COUNT" && operands.length === 1) {
      return {
        sql: `COUNT(${first.kind === "star" ? "*" : isDistinct ? `DISTINCT ${this.write(first.operands[0]).sql}` : this.write(first).sql})`,
        type: INT64,
      };
    }
    const native = Object.keys(this.to.grammar.functions).find((key) => this.to.grammar.functions[key] === name);
    const takesMany = name === "COALESCE" || name === "NULLIF" || name === "CONCAT";
    if (native === undefined || operands.length === 0 || takesMany !== operands.length > 1) refuse(`it uses ${name}`);
    const { sqls, type } = this.alike(operands);
    if (name === "MIN" || name === "MAX") this.refuseUnordered(type);
    if (["CHAR_LENGTH", "CONCAT", "LOWER", "UPPER", "TRIM"].includes(name) && type?.kind !== "text")
      refuse(`it uses ${name} on what is not text`);
    const result = name === "CHAR_LENGTH" ? INT64 : name === "ABS" || name === "SUM" ? this.computable(type) : type;
    return { sql: native === "||" ? `(${sqls.join(" || ")})` : `${native}(${sqls.join(", ")})`, type: result };
  }

  /** Operands that must be of one kind. A literal takes the type of the others. */
  private alike(operands: readonly Expression[], compared = false): { sqls: string[]; type: ColumnType | undefined } {
    const written = operands.map((operand) => ("text" in withoutCasts(operand) ? undefined : this.write(operand)));
    const model = written.find((typed) => typed?.type);
    const all = operands.map((operand, index): Typed => {
      const literal = withoutCasts(operand);
      if (!model?.type || !("text" in literal)) return written[index] ?? this.write(operand);
      if (isNumeric(model.type))
        return parseDecimal(literal.text)
          ? this.write({ kind: "number", text: literal.text })
          : refuse("it compares a number with text");
      if (literal.kind !== "string" && model.type.kind !== "boolean") refuse("it compares a number with what is none");
      return {
        sql: this.literalFor(literal, model.type.kind === "text" ? TEXT : model.type, model.column),
        type: model.type,
      };
    });
    const types = all.flatMap(({ type }) => type ?? []);
    const family = (type: ColumnType): string => (isNumeric(type) ? "number" : isText(type) ? "text" : type.kind);
    if (new Set(types.map(family)).size > 1) refuse("it mixes types");
    const type = types.find(({ kind }) => kind === "float") ?? types.find(({ kind }) => kind === "decimal") ?? types[0];
    const isPlain =
      type === undefined ||
      isNumeric(type) ||
      isText(type) ||
      ["boolean", "uuid", "date"].includes(type.kind) ||
      isTemporal(type);
    if (compared && (!isPlain || this.differsAsText(all))) refuse(`it compares values of type ${type?.kind}`);
    return {
      sqls: all.map((typed) =>
        compared && typed.column ? (this.to.comparable?.(typed.sql, typed.column) ?? typed.sql) : typed.sql,
      ),
      type,
    };
  }

  /** Times that are kept as text compare rightly only with others of the same spelling. */
  private differsAsText(all: readonly Typed[]): boolean {
    const times = all.filter(({ type }) => type?.kind.startsWith("time"));
    return (
      this.isLoose &&
      times.length > 0 &&
      (times.some(({ column }) => !column) ||
        new Set(times.map(({ column }) => JSON.stringify(column?.timeSpelling))).size > 1)
    );
  }

  private computable(type: ColumnType | undefined): ColumnType {
    if (!type || !isNumeric(type)) refuse("it computes with what is not a number");
    if (type.kind === "decimal" && this.isLoose)
      refuse("it computes with decimals, which one of the engines does as floats");
    return type.kind === "decimal" ? DECIMAL : type;
  }

  private refuseUnordered(type: ColumnType | undefined): void {
    if (type && !isNumeric(type) && !isTemporal(type)) refuse(`it depends on the order of values of type ${type.kind}`);
  }

  private literalFor({ kind, text }: { kind: string; text: string }, type: ColumnType, column?: Column): string {
    const zeroDate = this.to.grammar.holdsZeroDates && column?.mayHaveZeroDates ? zeroDateText(text, type) : undefined;
    if (zeroDate) return this.to.literal({ kind: "text", text: zeroDate });
    // Sessions are in UTC, so that is the zone of an instant which the engine writes without one.
    const zoned = type.kind === "timestamptz" && !/(Z|:\d\d(\.\d+)?[+-][\d:]+)$/.test(text) ? `${text}Z` : text;
    const bytes = type.kind === "binary" && !text.startsWith("\\x") ? `\\x${Buffer.from(text).toString("hex")}` : zoned;
    const value = kind === "boolean" && isNumeric(type) ? String(Number(text === "true")) : bytes;
    try {
      return this.to.literal({ kind: type.kind, text: canonicalText(value, type), column });
    } catch (error) {
      throw error instanceof RowhaulError ? new NotPortable(error.problem) : error;
    }
  }
}

function isText(type: ColumnType | undefined): boolean {
  return type?.kind === "text" || type?.kind === "enum";
}

function withoutCasts(expression: Expression): Expression {
  return expression.kind === "cast" ? withoutCasts(expression.operand) : expression;
}

function refuse(reason: string): never {
  throw new NotPortable(reason);
}
