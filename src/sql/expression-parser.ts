import type { Grammar } from "./grammar.js";
import { type Lexeme, lex, stringOf } from "./lexer.js";
import { SqlReader } from "./reader.js";

/** Thrown for SQL whose meaning on another engine is not certain. The message says what is in the way. */
export class NotPortable extends Error {}

export type Expression =
  | { readonly kind: "null" | "now" | "star" }
  | { readonly kind: "number" | "string" | "boolean" | "bytes"; readonly text: string }
  | { readonly kind: "column"; readonly path: readonly string[] }
  | { readonly kind: "cast"; readonly type: string; readonly operand: Expression }
  /** The operands of CASE are conditions and results in turn, and then the result for none. */
  | { readonly kind: "operation"; readonly operator: string; readonly operands: readonly Expression[] };

const NOW =
  /^(NOW|CURRENT_(TIMESTAMP|DATE|TIME)|LOCALTIME(STAMP)?|CUR(DATE|TIME)|UTC_TIMESTAMP|TRANSACTION_TIMESTAMP|GETDATE|SYSDATE(TIME(OFFSET)?)?|SYSTIMESTAMP)$/;
const TYPE_WORDS = ["VARYING", "PRECISION", "WITHOUT TIME ZONE", "WITH TIME ZONE"];
const DEEPEST = 200;

export function readerFor(sql: string, grammar: Grammar): SqlReader {
  return new SqlReader(lex(sql, grammar.syntax), grammar.foldName);
}

export function parseExpression(sql: string, grammar: Grammar): Expression {
  const parser = new ExpressionParser(readerFor(sql, grammar), grammar);
  const expression = parser.expression();
  return parser.reader.atEnd ? expression : parser.refuse();
}

const operation = (operator: string, ...operands: Expression[]): Expression => ({
  kind: "operation",
  operator,
  operands,
});

/** Reads the part of SQL that engines have in common. */
export class ExpressionParser {
  private depth = 0;

  constructor(
    readonly reader: SqlReader,
    private readonly grammar: Grammar,
  ) {}

  refuse(lexeme: Lexeme | undefined = this.reader.peek()): never {
    throw new NotPortable(lexeme ? `it uses ${lexeme.text.slice(0, 40)}` : "it ends too soon");
  }

  expect(...words: string[]): void {
    if (!this.reader.takes(...words)) this.refuse();
  }

  expression(): Expression {
    if (++this.depth > DEEPEST) throw new NotPortable("it is nested too deeply");
    const result = this.chain(["OR"], () => this.chain(["AND"], () => this.negation()));
    this.depth--;
    return result;
  }

  list(): Expression[] {
    const items = [this.expression()];
    while (this.reader.takes(",")) items.push(this.expression());
    return items;
  }

  private chain(operators: readonly string[], next: () => Expression): Expression {
    let left = next();
    for (let operator = this.reader.takesOneOf(operators); operator; operator = this.reader.takesOneOf(operators)) {
      left = operation(this.grammar.functions[operator] ?? operator, left, next());
    }
    return left;
  }

  private negation(): Expression {
    return this.reader.takes("NOT") ? operation("NOT", this.negation()) : this.comparison();
  }

  private comparison(): Expression {
    const { reader } = this;
    const left = this.sum();
    const test = reader.takesOneOf(["IS NULL", "IS NOT NULL"]);
    if (test) return operation(test, left);
    const form = reader.takesOneOf(["IN", "NOT IN", "= ANY", "<> ALL", "BETWEEN", "NOT BETWEEN"]);
    if (form) {
      const positive = form.endsWith("BETWEEN")
        ? this.between(left)
        : operation("IN", left, ...this.members(form.endsWith("IN")));
      return /^(NOT|<>)/.test(form) ? operation("NOT", positive) : positive;
    }
    const operator = reader.takesOneOf(["= =", "=", "<>", "!=", "<=", ">=", "<", ">"]);
    return operator ? operation(operator.replace("= =", "=").replace("!=", "<>"), left, this.sum()) : left;
  }

  private between(value: Expression): Expression {
    const low = this.sum();
    this.expect("AND");
    return operation("AND", operation(">=", value, low), operation("<=", value, this.sum()));
  }

  private members(isList: boolean): readonly Expression[] {
    this.expect("(");
    const items = this.list();
    this.expect(")");
    let [array] = items;
    while (array.kind === "cast") array = array.operand;
    return isList ? items : array.kind === "operation" && array.operator === "ARRAY" ? array.operands : this.refuse();
  }

  private sum(): Expression {
    // Engines give || different ranks, but it joins only text here, which no other operator takes.
    const joins = this.grammar.functions["||"] ? ["||"] : [];
    return this.chain([...joins, "+", "-"], () => this.chain(["*"], () => this.signed()));
  }

  private signed(): Expression {
    const sign = this.reader.takesOneOf(["-", "+"]);
    let operand = sign ? this.signed() : this.primary();
    if (sign === "-")
      return operand.kind === "number" && operand.text[0] !== "-"
        ? { kind: "number", text: `-${operand.text}` }
        : operation("-", { kind: "number", text: "0" }, operand);
    while (this.reader.takes("::")) operand = { kind: "cast", operand, type: this.typeName() };
    return operand;
  }

  private typeName(): string {
    const { reader } = this;
    const start = reader.position;
    reader.dottedName();
    while (reader.takesOneOf(TYPE_WORDS) || reader.list() || reader.takes("[", "]"));
    return reader.textSince(start);
  }

  private primary(): Expression {
    const { reader } = this;
    const lexeme = reader.peek() ?? this.refuse();
    const word = lexeme.kind === "word" ? lexeme.text.toUpperCase() : "";
    const literal = this.literal(lexeme, word);
    if (literal) return literal;
    if (reader.takesOneOf(["CURRENT TIMESTAMP", "CURRENT DATE", "CURRENT TIME"])) return { kind: "now" };
    if (reader.takes("*")) return { kind: "star" };
    if (reader.takes("(")) return this.closed(this.expression(), ")");
    if (reader.takes("ARRAY", "[")) return this.closed(operation("ARRAY", ...this.list()), "]");
    if (reader.takes("CASE")) return this.cases();
    if (reader.takes("CAST", "(")) {
      const operand = this.expression();
      this.expect("AS");
      return this.closed({ kind: "cast", operand, type: this.typeName() }, ")");
    }
    if (lexeme.kind !== "name" && (word === "" || word === "SELECT")) this.refuse();
    const path = reader.dottedName();
    if (NOW.test(word) && path.length === 1) {
      reader.list();
      return { kind: "now" };
    }
    if (!reader.takes("("))
      return reader.sees("*") && reader.peek(-1)?.text === "." ? this.refuse() : { kind: "column", path };
    const isDistinct = reader.takes("DISTINCT");
    reader.takesOneOf(["BOTH FROM"]);
    const operands = this.closed(reader.sees(")") ? [] : this.list(), ")");
    const [first] = operands;
    if (/^(DATETIME|DATE|TIME)$/.test(word) && operands.length === 1 && first.kind === "string" && first.text === "now")
      return { kind: "now" };
    const name = (path.length === 1 && this.grammar.functions[word]) || this.refuse(lexeme);
    return operation(name, ...(isDistinct ? [operation("DISTINCT", ...operands)] : operands));
  }

  private literal(lexeme: Lexeme, word: string): Expression | undefined {
    const { reader, grammar } = this;
    const next = reader.peek(1);
    const taken = (count: number, expression: Expression): Expression => {
      reader.position += count;
      return expression;
    };
    if (lexeme.text === "0" && /^x[0-9a-f]+$/i.test(next?.text ?? "")) this.refuse(next);
    if (lexeme.kind === "number") return taken(1, { kind: "number", text: lexeme.text });
    if (lexeme.kind === "string") return taken(1, { kind: "string", text: stringOf(lexeme.text, grammar.syntax) });
    if (word === "NULL") return taken(1, { kind: "null" });
    if (word === "TRUE" || word === "FALSE") return taken(1, { kind: "boolean", text: word.toLowerCase() });
    if (next?.kind !== "string") return undefined;
    const text = stringOf(next.text, grammar.syntax);
    if (word === "X") return taken(2, { kind: "bytes", text: `\\x${text}` });
    if (word === "B" && /^[01]+$/.test(text)) return taken(2, { kind: "number", text: String(BigInt(`0b${text}`)) });
    return /^(N|_UTF8\w*|_LATIN1|DATE|TIME|TIMESTAMP)$/.test(word) ? taken(2, { kind: "string", text }) : undefined;
  }

  private cases(): Expression {
    const subject = this.reader.sees("WHEN") ? undefined : this.expression();
    const operands: Expression[] = [];
    while (this.reader.takes("WHEN")) {
      const condition = this.closed(this.expression(), "THEN");
      operands.push(subject ? operation("=", subject, condition) : condition, this.expression());
    }
    operands.push(this.reader.takes("ELSE") ? this.expression() : { kind: "null" });
    return this.closed(operation("CASE", ...operands), "END");
  }

  private closed<T>(value: T, closer: string): T {
    this.expect(closer);
    return value;
  }
}
