import { misfit } from "../base/error.js";

/** An array of any depth whose elements are text, so that no number passes through a double. */
export type TextArray = (string | null | TextArray)[];

const DEEPEST = 32;

/** Reads a JSON array of strings, numbers, booleans, nulls and arrays. Undefined for anything else. */
export function parseJsonArray(json: string): TextArray | undefined {
  if (!isJson(json) || !json.trimStart().startsWith("[")) return undefined;
  const root: TextArray = [];
  const open = [root];
  const token = /[[\]{"]|[^\s,[\]]+/g;
  for (let match = token.exec(json); match; match = token.exec(json)) {
    const [text] = match;
    const current = open[open.length - 1];
    if (text === "{" || open.length > DEEPEST) return undefined;
    if (text === "[") {
      const inner: TextArray = [];
      current.push(inner);
      open.push(inner);
    } else if (text === "]") {
      open.pop();
    } else if (text === '"') {
      token.lastIndex = endOfEscapedString(json, match.index);
      current.push(JSON.parse(json.slice(match.index, token.lastIndex)));
    } else {
      current.push(text === "null" ? null : text);
    }
  }
  return root[0] as TextArray;
}

/** Reads an array as SQL servers write it: `{1,NULL,"a b"}`. */
export function parseServerArray(text: string): TextArray {
  if (text.startsWith("["))
    throw misfit(text, "is an array that does not start at 1, which JSON cannot say", "Read it as text.");
  const root: TextArray = [];
  const open = [root];
  const token = /[{}"]|[^{},"]+/g;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const current = open[open.length - 1];
    if ((open.length === 1 && (root.length > 0 || match[0] !== "{")) || open.length > 8)
      throw misfit(text, "is not an array");
    if (match[0] === "{") {
      open.push([]);
      current.push(open[open.length - 1]);
    } else if (match[0] === "}") {
      open.pop();
    } else if (match[0] === '"') {
      token.lastIndex = endOfEscapedString(text, match.index);
      current.push(text.slice(match.index + 1, token.lastIndex - 1).replace(/\\(.)/gs, "$1"));
    } else if (/[^ \t\n\r]/.test(match[0])) {
      current.push(/^ *NULL *$/i.test(match[0]) ? null : match[0].replace(/^[ \t\n\r]+|[ \t\n\r]+$/g, ""));
    }
  }
  if (open.length > 1 || root.length === 0) throw misfit(text, "is not an array");
  return root[0] as TextArray;
}

/** The position after the closing quote of a string with backslash escapes that opens at `start`. */
export function endOfEscapedString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at + 1;
}

/** Writes an array between `brackets`, such as `[]`, with each element as `element` spells it. */
export function formatArray(array: TextArray, brackets: string, element: (text: string | null) => string): string {
  const items = array.map((item) => (Array.isArray(item) ? formatArray(item, brackets, element) : element(item)));
  return brackets[0] + items.join(",") + brackets[1];
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
