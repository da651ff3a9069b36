import type { Chunks } from "../../base/chunks.js";
import { LowBits } from "./bits.js";
import { damaged, decoding } from "./input.js";
import { STEP_BYTES } from "./window.js";

const WIDEST_CODE = 13;
const CODES = 1 << WIDEST_CODE;
const CONTROL = 256;
const WIDEN = 1;
const CLEAR_LEAVES = 2;
const NONE = -1;

/** Zip method 1: LZW with partial clearing. It has no end marker, so it needs the stated `length`. */
export function decodeShrink(chunks: Chunks, length: number): Chunks {
  return decoding(chunks, async function* (input) {
    const bits = new LowBits(input);
    const strings = new Strings();
    const output = Buffer.allocUnsafe(Math.min(length, STEP_BYTES) + CODES);
    let width = 9;
    for (let left = length; left > 0; ) {
      await input.fill(4096);
      let at = 0;
      while (at < Math.min(left, STEP_BYTES) && (input.ended || input.available >= 8)) {
        const code = bits.read(width);
        if (code !== CONTROL) {
          at = strings.expand(code, output, at);
          continue;
        }
        const action = bits.read(width);
        if (action === WIDEN && width < WIDEST_CODE) width++;
        else if (action === CLEAR_LEAVES) strings.clearLeaves();
        else throw damaged("a control code is invalid");
      }
      left -= at;
      if (left < 0) throw damaged("it is longer than stated");
      yield Buffer.from(output.subarray(0, at));
    }
    bits.align();
    await input.finish();
  });
}

/** Each code above 256 stands for the string of another code and one more byte. */
class Strings {
  private readonly prefixes = new Int16Array(CODES).fill(NONE);
  private readonly suffixes = new Uint8Array(CODES);
  private readonly stack = new Uint8Array(CODES);
  private free = CONTROL + 1;
  private previous = NONE;
  private previousHead = 0;

  /** Writes the string of `code` and returns where it ends. */
  expand(code: number, output: Buffer, start: number): number {
    const { prefixes, suffixes, stack } = this;
    while (this.free < CODES && prefixes[this.free] !== NONE) this.free++;
    const adds = this.previous !== NONE && this.free < CODES;
    if (adds) {
      // The string may use the code that it defines, and then begins as the previous one did.
      prefixes[this.free] = this.previous;
      suffixes[this.free] = this.previousHead;
    }
    let depth = 0;
    let head = code;
    for (; head > CONTROL && depth < CODES - 1; head = prefixes[head]) stack[depth++] = suffixes[head];
    if (head === NONE || head > CONTROL) throw damaged("a code is unknown");
    let at = start;
    output[at++] = head;
    while (depth > 0) output[at++] = stack[--depth];
    if (adds) suffixes[this.free] = head;
    this.previous = code;
    this.previousHead = head;
    return at;
  }

  clearLeaves(): void {
    const isPrefix = this.stack.fill(0);
    for (const prefix of this.prefixes) if (prefix !== NONE) isPrefix[prefix] = 1;
    for (let code = CONTROL + 1; code < CODES; code++) if (!isPrefix[code]) this.prefixes[code] = NONE;
    this.free = CONTROL + 1;
  }
}
