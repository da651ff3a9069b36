import { badSql } from "../../../src/database/script/errors.js";
import { MORE, type ScriptInput } from "./input.js";
import { FORMS } from "./raw-rows.js";
import type { RowTarget } from "./tuple-scanner.js";

// Local copies: the compiler folds these into the loops, which it cannot do for imported bindings.
const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const DOT = 0x2e;
const UPPER_N = 0x4e;
const BACKSLASH = 0x5c;

const { null: NULL, string: STRING } = FORMS;

const ESCAPED = Uint8Array.from({ length: 256 }, (_, byte) => byte);
for (const [letter, byte] of Object.entries({ b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 }))
  ESCAPED[letter.charCodeAt(0)] = byte;

/** Whether the line at `at` is the `\.` that ends the rows. */
export function isEndOfCopy({ bytes, end }: ScriptInput, at: number): boolean {
  return (
    bytes[at] === BACKSLASH && bytes[at + 1] === DOT && (bytes[at + 2] === LF || bytes[at + 2] === CR || at + 2 === end)
  );
}

/** Moves to the `\.`, or as near to the end of the window as is safe. */
export function skipCopyRows(input: ScriptInput): void {
  const { bytes, end } = input;
  for (let at = input.at; at + 3 <= end || (input.isLast && at < end); ) {
    input.at = at;
    if (isEndOfCopy(input, at)) return;
    const next = bytes.indexOf("\n\\.", at);
    if (next < 0) input.at = Math.max(at, bytes.lastIndexOf(LF, end - 1) + 1);
    if (next < 0) return;
    input.at = at = next + 1;
  }
}

/** Reads the row of COPY's text format that starts at `input.at`, and returns the position after it. */
export function scanCopyRow(input: ScriptInput, { rows, positions }: RowTarget): number {
  const { bytes, end } = input;
  rows.startRow(end - input.at + 1);
  const { bytes: out, starts, ends, forms, first } = rows;
  let { used } = rows;
  let at = input.at;
  let count = 0;
  for (let byte = TAB; byte === TAB; at++) {
    if (count === positions.length) throw badSql(`a row has more than ${count} values`);
    const cell = first + positions[count++];
    const start = at;
    starts[cell] = used;
    for (; ; at++) {
      for (byte = bytes[at]; byte > CR && byte !== BACKSLASH; byte = bytes[++at]) out[used++] = byte;
      if (at >= end || (byte !== LF && at + 1 >= end)) return MORE;
      if (byte === TAB || byte === LF) break;
      if (byte === BACKSLASH) {
        const code =
          bytes[++at] === 0x78 || bytes[at] >> 3 === 6
            ? /^([0-7]{1,3}|x[\da-fA-F]{1,2})/.exec(bytes.toString("latin1", at, at + 3))?.[0]
            : undefined;
        out[used++] = code ? Number(code[0] === "x" ? `0${code}` : `0o${code}`) : ESCAPED[bytes[at]];
        at += (code?.length ?? 1) - 1;
      } else if (byte !== CR || bytes[at + 1] !== LF) {
        out[used++] = byte;
      }
    }
    forms[cell] =
      bytes[start] === BACKSLASH && used === starts[cell] + 1 && bytes[start + 1] === UPPER_N ? NULL : STRING;
    ends[cell] = used;
    out[used++] = 0;
  }
  if (count < positions.length) throw badSql(`a row has ${count} values for ${positions.length} columns`);
  rows.used = used;
  rows.endRow(input.line, bytes, input.at, at - 1);
  return at;
}
