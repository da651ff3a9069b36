import { badSql } from "../../../src/database/script/errors.js";
import { lexemeAt, type SqlSyntax } from "../../../src/sql/lexer.js";
import { MORE, type ScriptInput } from "./input.js";

// Local copies: the compiler folds these into the loops, which it cannot do for imported bindings.
const QUOTE = 0x27;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const DASH = 0x2d;
const SEMICOLON = 0x3b;

const [OPENS, CLOSES, OTHER] = [1, 2, 3];
const ROLES = new Uint8Array(256);
for (const [role, signs] of [
  [OPENS, "(["],
  [CLOSES, ")]"],
  [OTHER, "\0'\",;-/#$"],
] as const)
  for (const byte of Buffer.from(signs)) ROLES[byte] = role;

/** The position of the comma or the closing bracket that ends a value, or with `wholeRow` of just the bracket. */
export function endOfValue(input: ScriptInput, from: number, syntax: SqlSyntax, wholeRow: boolean): number {
  const { bytes, end } = input;
  const roles = ROLES;
  const hasPrefixes = syntax.postgresQuoting || syntax.oracleQuoting;
  for (let at = from, depth = 0; ; at++) {
    while (roles[bytes[at]] === 0) at++;
    if (at >= end) return MORE;
    const byte = bytes[at];
    if (byte === COMMA) {
      if (depth === 0 && !wholeRow) return at;
    } else if (byte === QUOTE && !(hasPrefixes && isQuotePrefix(bytes[at - 1]))) {
      at++;
      if (syntax.backslashEscapes) while (at < end && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
      else while (at < end && bytes[at] !== QUOTE) at++;
      if (at >= end) return MORE;
    } else if (roles[byte] !== OTHER) {
      depth += roles[byte] === OPENS ? 1 : -1;
      if (depth < 0) return at;
    } else if (byte === SEMICOLON) {
      throw badSql("a row has no closing bracket");
    } else if (byte !== DASH || bytes[at + 1] === DASH) {
      const after = byte === QUOTE ? endOfPrefixed(input, at, syntax) : endOfLexeme(input, at, syntax);
      if (after === MORE) return MORE;
      at = after - 1;
    }
  }
}

function isQuotePrefix(byte: number): boolean {
  return (byte | 0x20) === 0x65 || (byte | 0x20) === 0x71;
}

/** `E'…'` and `q'[…]'`, but not `DATE'…'`. */
function endOfPrefixed(input: ScriptInput, quote: number, syntax: SqlSyntax): number {
  const isPrefix = !/[a-mo-z]/i.test(input.bytes.toString("latin1", quote - 2, quote - 1));
  const after = isPrefix ? endOfLexeme(input, quote - 1, syntax) : quote;
  return after === quote ? endOfLexeme(input, quote, syntax) : after;
}

function endOfLexeme({ bytes, end, isLast }: ScriptInput, at: number, syntax: SqlSyntax): number {
  for (let size = 256; ; size *= 8) {
    const stop = Math.min(end, at + size);
    const after = at + lexemeAt(bytes.toString("latin1", at, stop), 0, syntax)[1];
    // A dollar quote's tag may be cut.
    if (after + 64 < stop || (stop === end && isLast)) return after;
    if (stop === end) return MORE;
  }
}

/** The first byte from `from` on that is neither a space nor in a comment. */
export function afterGap(input: ScriptInput, from: number, syntax: SqlSyntax): number {
  const { bytes, end, isLast } = input;
  for (let at = from; ; ) {
    while (at < end && bytes[at] <= 0x20) at++;
    if (at + 2 >= end && !isLast) return MORE;
    const byte = bytes[at];
    const isComment =
      (byte === DASH && bytes[at + 1] === DASH) ||
      (byte === 0x2f && bytes[at + 1] === 0x2a) ||
      (byte === 0x23 && syntax.hashComments);
    if (!isComment) return at;
    at = endOfLexeme(input, at, syntax);
    if (at === MORE) return MORE;
  }
}
