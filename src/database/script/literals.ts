import { isUtf8 } from "node:buffer";
import { misfit } from "../../base/error.js";

/** A value as a script gives it. The text of `now` is a timestamp in UTC. */
export type Literal =
  | { readonly form: "string" | "number" | "boolean" | "now"; readonly text: string }
  | { readonly form: "bytes"; readonly bytes: Buffer };

/** A function of literals. It takes one or more, unless `arity` says how many. */
export interface ScriptFunction {
  readonly arity?: number;
  call(values: readonly Literal[]): Literal;
}

export function textOfBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return String(bytes);
  throw misfit(`\\x${bytes.toString("hex", 0, 50)}`, "is not text in UTF-8", "Make the column binary.");
}

export const stringLiteral = (text: string): Literal => ({ form: "string", text });
export const textOfLiteral = (value: Literal): string =>
  value.form === "bytes" ? textOfBytes(value.bytes) : value.text;

export function hexLiteral(digits: string): Literal {
  if (/[^\da-f]/i.test(digits)) throw misfit(digits, "is not hexadecimal");
  return { form: "bytes", bytes: Buffer.from(digits.length % 2 === 1 ? `0${digits}` : digits, "hex") };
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

export const base64Literal = (text: string): Literal => ({ form: "bytes", bytes: Buffer.from(text, "base64") });

/** A conversion that the column would make anyway. */
export const SAME_VALUE: ScriptFunction = { arity: 1, call: ([value]) => value };

export const CHARACTERS: ScriptFunction = {
  call: (codes) => stringLiteral(codes.map((code) => character(textOfLiteral(code))).join("")),
};

/** Beyond ASCII, what a code gives depends on the database's character set. */
export const ASCII_CHARACTERS: ScriptFunction = {
  call(codes) {
    const beyond = codes.map(textOfLiteral).find((code) => Number(code) > 127);
    if (!beyond) return CHARACTERS.call(codes);
    throw misfit(
      beyond,
      "is a code whose character depends on the source's character set",
      "Write the character itself.",
    );
  },
};
