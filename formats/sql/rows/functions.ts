import { FORMATTED_TIME } from "../../../src/database/script/formatted-time.js";
import {
  ASCII_CHARACTERS,
  CHARACTERS,
  hexLiteral,
  type Literal,
  SAME_VALUE,
  type ScriptFunction,
  stringLiteral,
  textOfLiteral,
  unicodeEscaped,
} from "../../../src/database/script/literals.js";
import type { ScriptDialect } from "../../../src/database/script/script-dialect.js";

const bytesOf = (value: Literal): Buffer => (value.form === "bytes" ? value.bytes : Buffer.from(value.text));

export function concatenated(values: readonly Literal[]): Literal {
  return values.every(({ form }) => form === "bytes")
    ? { form: "bytes", bytes: Buffer.concat(values.map(bytesOf)) }
    : stringLiteral(values.map(textOfLiteral).join(""));
}

function replaced([text, from, to]: readonly Literal[]): Literal {
  const parts = from && textOfLiteral(from) ? textOfLiteral(text).split(textOfLiteral(from)) : [textOfLiteral(text)];
  return stringLiteral(parts.join(to ? textOfLiteral(to) : ""));
}

const SHARED: readonly (readonly [names: string, ScriptFunction])[] = [
  ["CONCAT", { call: concatenated }],
  ["REPLACE", { call: replaced }],
  ["UNISTR", { call: ([text]) => unicodeEscaped(textOfLiteral(text)) }],
  ["HEXTORAW UNHEX", { call: ([digits]) => hexLiteral(textOfLiteral(digits)) }],
  ["TO_DATE TO_TIMESTAMP", FORMATTED_TIME],
  ["TO_CLOB TO_NUMBER", SAME_VALUE],
];
const BY_NAME = new Map(SHARED.flatMap(([names, own]) => names.split(" ").map((name) => [name, own] as const)));

export function functionNamed(name: string, count: number, dialect: ScriptDialect): ScriptFunction | undefined {
  if (name === "CHR" || name === "CHAR") return dialect.codesAreUnicode ? CHARACTERS : ASCII_CHARACTERS;
  const found = BY_NAME.get(name) ?? dialect.vocabulary.ruleFor("functions", name);
  return count === (found?.arity ?? Math.max(count, 1)) ? found : undefined;
}
