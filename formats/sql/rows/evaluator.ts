import { misfit, RowhaulError } from "../../../src/base/error.js";
import {
  hexLiteral,
  type Literal,
  stringLiteral,
  textOfLiteral,
  unicodeEscaped,
} from "../../../src/database/script/literals.js";
import type { ScriptDialect } from "../../../src/database/script/script-dialect.js";
import type { ValueSettings } from "../../../src/database/script/script-session.js";
import { readerFor } from "../../../src/sql/expression-parser.js";
import { type SqlSyntax, stringOf } from "../../../src/sql/lexer.js";
import type { SqlReader } from "../../../src/sql/reader.js";
import { canonicalText } from "../../../src/table/canonical.js";
import { isNumeric, TEXT } from "../../../src/table/column-type.js";
import { decodeText, encodingOfCharset } from "../charsets.js";
import { concatenated, functionNamed } from "./functions.js";

const DEEPEST = 100;
const NOW = /^(NOW|CURRENT_(TIMESTAMP|DATE|TIME)|LOCALTIME(STAMP)?)$/;

export interface EvaluationContext {
  readonly dialect: ScriptDialect;
  readonly syntax: SqlSyntax;
  readonly settings: ValueSettings;
  /** One moment for the whole run. */
  readonly now: string;
  nextValue(sequence: string): string | undefined;
}

type Value = Literal | null;

/** The value of an expression of literals. Undefined for DEFAULT. */
export function evaluate(sql: string, context: EvaluationContext): Value | undefined {
  if (sql === "true" || sql === "false") return { form: "boolean", text: sql };
  const reader = readerFor(sql, { ...context.dialect.grammar, syntax: context.syntax });
  if (reader.takes("DEFAULT") && reader.atEnd) return undefined;
  const evaluator = new Evaluator(reader, context);
  const value = evaluator.expression();
  if (!reader.atEnd) evaluator.refuse();
  if (value && value.form !== "bytes" && !value.text.isWellFormed())
    throw misfit(value.text, "has half of a surrogate pair, which is not text");
  // The converter must tell an empty LOB from the empty string that is NULL.
  return value?.form === "string" && value.text === "" && context.dialect.emptyLob?.test(sql) ? hexLiteral("") : value;
}

class Evaluator {
  private depth = 0;

  constructor(
    private readonly reader: SqlReader,
    private readonly context: EvaluationContext,
  ) {}

  refuse(what = this.reader.peek()?.text.slice(0, 40) ?? "nothing"): never {
    const remedy = "Write the value as a literal, or load the script with its own engine and migrate that.";
    throw new RowhaulError("UNSUPPORTED", `a value cannot be computed: it has ${what}`, remedy);
  }

  expression(): Value {
    const { reader, context } = this;
    if (++this.depth > DEEPEST) this.refuse("too many brackets");
    const joins = context.dialect.joinsWith ?? "||";
    const values = [this.product()];
    while (joins && reader.takes(joins)) values.push(this.product());
    this.depth--;
    if (values.length === 1) return values[0];
    if (joins === "+" && values.some((value) => value?.form === "number" || value?.form === "now"))
      this.refuse("a sum");
    if (values.some((value) => value?.form === "now")) this.refuse("the current time in a text");
    const given = values.filter((value) => value !== null);
    return given.length < values.length && !context.dialect.emptyIsNull ? null : this.joined(given);
  }

  /** Only floats, which every engine multiplies and divides alike. */
  private product(): Value {
    let value = this.signed();
    for (let sign = this.reader.takesOneOf(["*", "/"]); sign; sign = this.reader.takesOneOf(["*", "/"])) {
      const factors = [value, this.signed()].map((factor) =>
        factor?.form === "number" && /e/i.test(factor.text) ? Number(factor.text) : this.refuse("a product"),
      );
      if (sign === "/" && factors[1] === 0) this.refuse("a division by zero");
      value = {
        form: "number",
        text: (sign === "*" ? factors[0] * factors[1] : factors[0] / factors[1]).toExponential(),
      };
    }
    return value;
  }

  private signed(): Value {
    const { reader } = this;
    const sign = reader.takesOneOf(["-", "+"]);
    let value = this.primary();
    while (reader.takes("::")) value = this.cast(value, this.typeName());
    if (reader.takes("COLLATE")) reader.dottedName();
    if (!sign || !value) return value;
    if (value.form !== "number") this.refuse(sign);
    return sign === "-" ? { form: "number", text: `-${value.text}`.replace("--", "") } : value;
  }

  private primary(): Value {
    const { reader, context } = this;
    if (reader.takes("(")) return this.closed(this.expression());
    const { kind, text } = reader.peek() ?? this.refuse();
    if (kind === "string" || (text.startsWith('"') && context.dialect.hasDoubleQuotedStrings))
      return stringLiteral(this.strings());
    if (kind === "number") return this.number(text);
    if (kind !== "word" && kind !== "name") this.refuse();
    if (reader.takes("U", "&")) return unicodeEscaped(this.strings());
    if (reader.takesOneOf(["CURRENT TIMESTAMP", "CURRENT DATE", "CURRENT TIME"]))
      return { form: "now", text: context.now };
    if (reader.takes("NEXT", "VALUE", "FOR")) return this.nextValue(reader.dottedName());
    const path = reader.dottedName();
    const word = path[path.length - 1].toUpperCase();
    if (word === "NULL") return null;
    if (word === "TRUE" || word === "FALSE") return { form: "boolean", text: word.toLowerCase() };
    const number = context.dialect.vocabulary.ruleFor("numbers", word);
    if (number) return { form: "number", text: number };
    if (word === "NEXTVAL" && path.length > 1 && !reader.sees("(")) return this.nextValue(path.slice(0, -1));
    if (NOW.test(word) || context.dialect.vocabulary.has("now", word)) {
      reader.list();
      return { form: "now", text: context.now };
    }
    if (word === "ARRAY" && reader.takes("[")) return this.array();
    return reader.takes("(") ? this.closed(this.call(word)) : this.prefixed(word);
  }

  private number(digits: string): Literal {
    const { reader } = this;
    const suffix = reader.peek(1)?.kind === "word" ? (reader.peek(1)?.text ?? "") : "";
    const isRadix = digits === "0" && /^(x[\da-f]*|b[01]+)$/i.test(suffix);
    reader.position += isRadix || /^[df]$/i.test(suffix) ? 2 : 1;
    if (!isRadix) return { form: "number", text: digits };
    return /^x/i.test(suffix) && this.context.syntax.hasHexBytes
      ? hexLiteral(suffix.slice(1))
      : { form: "number", text: String(BigInt(`0${suffix}${suffix.length > 1 ? "" : "0"}`)) };
  }

  /** Strings that follow each other are one. */
  private strings(): string {
    const { reader, context } = this;
    const parts: string[] = [];
    for (
      let next = reader.peek();
      next && (next.kind === "string" || next.text.startsWith('"'));
      next = reader.peek()
    ) {
      parts.push(stringOf(next.text, context.syntax));
      reader.position++;
    }
    return parts.length > 0 ? parts.join("") : this.refuse();
  }

  private prefixed(word: string): Value {
    const { reader, context } = this;
    if (word.startsWith("_")) {
      const value = this.primary() ?? this.refuse(word);
      if (word === "_BINARY") return value.form === "bytes" ? value : { form: "bytes", bytes: Buffer.from(value.text) };
      const bytes = value.form === "bytes" ? value.bytes : Buffer.from(value.text);
      return stringLiteral(
        decodeText(bytes, encodingOfCharset(word.slice(1), context.dialect.vocabulary, true) ?? "utf-8"),
      );
    }
    while (/^TIME/.test(word) && reader.takesOneOf(["WITH TIME ZONE", "WITHOUT TIME ZONE"]));
    if (reader.peek()?.kind !== "string") this.refuse(word);
    const text = this.strings();
    if (word === "X" || word === "BX") return hexLiteral(text);
    if (word === "B" && !context.dialect.hasBitStrings && /^[01]*$/.test(text))
      return hexLiteral(BigInt(`0b0${text}`).toString(16));
    if (word === "INTERVAL" && !reader.atEnd && !reader.sees(")"))
      return stringLiteral(`${text} ${reader.textOf(reader.item()).replace(/\(\d+\)/g, "")}`);
    return /^(N|G|B|DATE|TIME|TIMESTAMP(TZ)?|INTERVAL|UUID|JSONB?)$/.test(word)
      ? stringLiteral(text)
      : this.refuse(word);
  }

  private call(name: string): Value {
    const { reader, context } = this;
    const { convertStyles, concatKeepsNull } = context.dialect;
    if (name === "CAST") {
      const value = this.expression();
      return reader.takes("AS") ? this.cast(value, this.typeName()) : this.refuse();
    }
    if (name === "CONVERT" && convertStyles) {
      const type = this.typeName();
      const value = reader.takes(",") ? this.expression() : this.refuse();
      if (reader.takes(",") && !convertStyles.test(textOfLiteral(this.expression() ?? this.refuse())))
        this.refuse("a style of CONVERT");
      return this.cast(value, type);
    }
    const values = reader.sees(")") ? [] : this.list();
    const [value] = values;
    if (name === "CONVERT" && reader.takes("USING"))
      return /^utf8/i.test(reader.name() ?? "") ? value && stringLiteral(textOfLiteral(value)) : this.refuse(name);
    if (name === "NEXTVAL" && value) return this.nextValue(textOfLiteral(value).split("."));
    if (/^(DATE|TIME|DATETIME|TIMESTAMP)$/.test(name) && values.length === 1) {
      const isNow = value !== null && textOfLiteral(value) === "now";
      return this.cast(isNow ? { form: "now", text: context.now } : value, name, true);
    }
    const { call } = functionNamed(name, values.length, context.dialect) ?? this.refuse(`the function ${name}`);
    const given = values.filter((other) => other !== null);
    if (name === "CONCAT" && (given.length === values.length || !concatKeepsNull)) return this.joined(given);
    return given.length < values.length ? null : call(given);
  }

  /** A number joins as the engine writes it, not as the script does. */
  private joined(values: readonly Literal[]): Literal {
    return concatenated(
      values.map((value) => (/number|boolean/.test(value.form) && this.cast(value, "text")) || value),
    );
  }

  private array(): Literal {
    const items = this.reader.sees("]") ? [] : this.list();
    if (!this.reader.takes("]")) this.refuse();
    const texts = items.map((item) => (item === null ? "NULL" : `"${textOfLiteral(item).replace(/["\\]/g, "\\$&")}"`));
    return texts.some((text) => text.startsWith('"{')) ? this.refuse("nested arrays") : stringLiteral(`{${texts}}`);
  }

  /** A cast that would change the value is an error. */
  private cast(value: Value, name: string, keepsSpelling = false): Value {
    const { dialect, settings, now } = this.context;
    if (value === null) return null;
    const column = dialect.typed(
      { name: "", type: TEXT, declared: { engine: dialect.engine, type: name } },
      () => undefined,
    );
    const { type } = column;
    const isTime = type.kind === "date" || type.kind.startsWith("time");
    if (isTime && value.form === "string" && value.text === "now")
      return this.cast({ form: "now", text: now }, name, keepsSpelling);
    if (["array", "native", "enum"].includes(type.kind) || (isTime && value.form === "string")) return value;
    const given = dialect.textOf(value, column, settings);
    if (given === null) return null;
    const text = keepsSpelling ? given : canonicalText(given, type);
    if (type.kind === "binary") return hexLiteral(text.slice(2));
    return { form: isNumeric(type) ? "number" : type.kind === "boolean" ? "boolean" : "string", text };
  }

  private typeName(): string {
    const { reader } = this;
    const start = reader.position;
    reader.item(["::", "||", "COLLATE"]);
    return reader.textSince(start);
  }

  private nextValue(path: readonly string[]): Literal {
    const name = path[path.length - 1].replaceAll('"', "");
    return {
      form: "number",
      text: this.context.nextValue(name) ?? this.refuse(`the sequence ${name}, which the script does not make`),
    };
  }

  private list(): Value[] {
    const values = [this.expression()];
    while (this.reader.takes(",")) values.push(this.expression());
    return values;
  }

  private closed(value: Value): Value {
    return this.reader.takes(")") ? value : this.refuse();
  }
}
