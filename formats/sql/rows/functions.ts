import { misfit, quoted } from "../../../src/base/error.js";
import { textOfBytes } from "../../../src/database/script/literal-text.js";
import { isoOf, type WrittenTime } from "../../../src/database/script/loose-time.js";
import type { Literal } from "../../../src/database/script/script-dialect.js";
import { canonicalText } from "../../../src/table/canonical.js";
import { reducedDecimal } from "../../../src/values/decimal-text.js";
import { pathText, walkJson } from "../../../src/values/json-walk.js";

type Call = (values: readonly Literal[]) => Literal;

export const stringLiteral = (text: string): Literal => ({ form: "string", text });
export const textOf = (value: Literal): string => (value.form === "bytes" ? textOfBytes(value.bytes) : value.text);
const bytesOf = (value: Literal): Buffer => (value.form === "bytes" ? value.bytes : Buffer.from(value.text));

export function hexLiteral(digits: string): Literal {
  if (/[^\da-f]/i.test(digits)) throw misfit(digits, "is not hexadecimal");
  return { form: "bytes", bytes: Buffer.from(digits.length % 2 === 1 ? `0${digits}` : digits, "hex") };
}

export function concatenated(values: readonly Literal[]): Literal {
  return values.every(({ form }) => form === "bytes")
    ? { form: "bytes", bytes: Buffer.concat(values.map(bytesOf)) }
    : stringLiteral(values.map(textOf).join(""));
}

/** `\00E9`, `\+01F600`, `\u00E9` and `\U0001F600`. */
export function unicodeEscaped(text: string): Literal {
  const pattern = /\\(?:\\|\+([\da-fA-F]{6})|U([\da-fA-F]{8})|u?([\da-fA-F]{4}))/g;
  return stringLiteral(
    text.replace(pattern, (_, ...codes) =>
      codes.slice(0, 3).some(Boolean) ? character(`0x${codes.find(Boolean)}`) : "\\",
    ),
  );
}

function character(code: string): string {
  if (!Number.isInteger(Number(code)) || Number(code) < 0 || Number(code) > 0x10ffff)
    throw misfit(code, "is not the code of a character");
  return String.fromCodePoint(Number(code));
}

/** Beyond ASCII, what these give depends on the database's character set. */
const asciiCharacters: Call = (codes) => {
  const beyond = codes.map(textOf).find((code) => Number(code) > 127);
  if (beyond)
    throw misfit(
      beyond,
      "is a code whose character depends on the source's character set",
      "Write the character itself.",
    );
  return characters(codes);
};
const characters: Call = (codes) => stringLiteral(codes.map((code) => character(textOf(code))).join(""));
const first: Call = ([value]) => value;

const PARTS: readonly (readonly [token: RegExp, part: keyof WrittenTime | undefined, pattern: string])[] = [
  [/^(S?YYYY|RRRR|%Y)$/, "year", String.raw`\d{1,4}`],
  [/^(YY|RR|%y)$/, "year", String.raw`\d{4}(?!\d)|\d\d`],
  [/^(MONTH|MON|%[bM])$/, "month", String.raw`\p{L}+`],
  [/^(MM|%[mc])$/, "month", String.raw`\d\d?`],
  [/^(DD|%[de])$/, "day", String.raw`\d\d?`],
  [/^(HH(12|24)?|%[HhkI])$/, "hour", String.raw`\d\d?`],
  [/^(MI|%i)$/, "minute", String.raw`\d\d?`],
  [/^(SS|%[sS])$/, "second", String.raw`\d\d?`],
  [/^(FF\d?|US|MS|%f)$/, "fraction", String.raw`\d+`],
  [/^([AP]M|%p)$/, "half", "[ap]m"],
  [/^(TZH:TZM|TZR|OF)$/, "zone", String.raw`[+-][\d:]+|[\w/]+`],
  [/^(X|[^\w"%])$/, undefined, String.raw`[^\w+-]*?[^\w]?`],
];
const TOKENS = /%.|"[^"]*"|S?YYYY|RRRR|YY|RR|MONTH|MON|MM|DD|HH24|HH12|HH|MI|SS|FF\d?|US|MS|[AP]M|TZH:TZM|TZR|OF|./gs;
const formats = new Map<string, RegExp>();

/** Oracle's and PostgreSQL's TO_DATE, and MySQL's STR_TO_DATE. The time may be left out. */
const formattedTime: Call = ([value, format]) => {
  if (!format) return value;
  const [text, model] = [textOf(value).trim(), textOf(format)];
  let pattern = formats.get(model);
  if (!pattern) {
    const tokens: string[] = (model.includes("%") ? model : model.toUpperCase()).match(TOKENS) ?? [];
    const pieces = tokens.map((token, index) => {
      const [, part, source] = PARTS.find(([name]) => name.test(token)) ?? [];
      if (token.startsWith('"') || token === "T") return token.replace(/\W/g, "");
      if (!source || tokens.length > 40 || (part && tokens.indexOf(token) < index))
        throw misfit(model, "is not a date format that is known");
      return `(?:$|${part ? `(?<${part}>${source})` : source})`;
    });
    pattern = new RegExp(`^${pieces.join("")}$`, "iu");
    if (formats.size < 100) formats.set(model, pattern);
  }
  const parts = pattern.exec(text.slice(0, 100))?.groups;
  if (!parts?.year || (!parts.day && /DD|%[de]/i.test(model)))
    throw misfit(text, `does not fit the format ${quoted(model)}`);
  // Oracle reads YY in this century.
  return stringLiteral(isoOf(parts, /RR/i.test(model) ? 50 : model.includes("%") ? 70 : 100));
};

/** Only as rowhaul writes it for MySQL, where it puts a number in its own place to keep it from being rounded. */
const sameJson: Call = ([json, ...pairs]) => {
  const numbers = new Map<string, string | undefined>();
  walkJson(canonicalText(textOf(json), { kind: "json" }), (text, path) =>
    numbers.set(pathText(path), reducedDecimal(text)),
  );
  for (let at = 0; at < pairs.length; at += 2) {
    const [held, value] = [numbers.get(textOf(pairs[at])), pairs[at + 1]];
    if (held === undefined || value?.form !== "number" || reducedDecimal(value.text) !== held)
      throw misfit(textOf(json), "is changed by JSON_REPLACE, which is not computed", "Write the result as a literal.");
  }
  return json;
};

const CALLS: readonly (readonly [names: string, Call])[] = [
  ["CONCAT", concatenated],
  ["NCHR NCHAR UNICODE_CHAR", characters],
  ["ASCII_CHAR", asciiCharacters],
  [
    "REPLACE",
    ([text, from, to]) =>
      stringLiteral(
        from && textOf(from)
          ? textOf(text)
              .split(textOf(from))
              .join(to ? textOf(to) : "")
          : textOf(text),
      ),
  ],
  ["JSON_REPLACE", sameJson],
  ["UNISTR", ([text]) => unicodeEscaped(textOf(text))],
  ["HEXTORAW UNHEX", ([digits]) => hexLiteral(textOf(digits))],
  ["FROM_BASE64", ([text]) => ({ form: "bytes", bytes: Buffer.from(textOf(text), "base64") })],
  ["TO_DATE TO_TIMESTAMP TO_TIMESTAMP_TZ STR_TO_DATE TIMESTAMP_FORMAT", formattedTime],
  ["TO_CLOB TO_NCLOB TO_BLOB CLOB BLOB TO_NUMBER TO_DSINTERVAL TO_YMINTERVAL TO_BINARY_DOUBLE CHAR_TO_UUID", first],
  ["EMPTY_BLOB", () => hexLiteral("")],
];
const BY_NAME = new Map(CALLS.flatMap(([names, call]) => names.split(" ").map((name) => [name, call] as const)));

/** `codesAreUnicode` is true of the engines in which CHR and CHAR take any code point. */
export function functionNamed(name: string, arity: number, codesAreUnicode: boolean): Call | undefined {
  if (name === "CHR" || name === "CHAR") return codesAreUnicode ? characters : asciiCharacters;
  if (name === "DECODE" && arity === 2)
    return ([text, format]) =>
      textOf(format) === "hex"
        ? hexLiteral(textOf(text))
        : textOf(format) === "base64"
          ? { form: "bytes", bytes: Buffer.from(textOf(text), "base64") }
          : hexLiteral(textOf(format));
  const call = BY_NAME.get(name);
  return (call === first && arity !== 1) || (arity === 0) !== (name === "EMPTY_BLOB") ? undefined : call;
}
