import { misfit } from "../base/error.js";

/** An array of any depth whose elements are text, so that no number passes through a double. */
export type TextArray = (string | null | TextArray)[] & {
  /** Such as `[0:2]=`, where some dimension does not start at 1. */
  bounds?: string;
};

const DEEPEST = 32;
const BOUNDS = /^(?:\[-?\d+:-?\d+\])+=/;

export function hasBounds(text: string): boolean {
  return BOUNDS.test(text);
}

/** Reads a JSON array of strings, numbers, booleans, nulls and arrays. Undefined for anything else, but see `boundedText`. */
export function parseJsonArray(json: string): TextArray | undefined {
  if (!isJson(json)) return undefined;
  if (json.startsWith('"') && hasBounds(json.slice(1))) return parseServerArray(JSON.parse(json));
  if (!json.trimStart().startsWith("[")) return undefined;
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

/** Reads an array as SQL servers write it: `{1,NULL,"a b"}`, or `[0:1]={1,2}`. */
export function parseServerArray(text: string): TextArray {
  const [bounds = ""] = BOUNDS.exec(text) ?? [];
  const root: TextArray = [];
  const open = [root];
  const token = /[{}"]|[^{},"]+/g;
  token.lastIndex = bounds.length;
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
  const array = root[0] as TextArray;
  let level: TextArray[number] = array;
  for (const [, first, last] of bounds.matchAll(/(-?\d+):(-?\d+)/g)) {
    if (!Array.isArray(level) || level.length !== Number(last) - Number(first) + 1)
      throw misfit(text, "is not an array of the size that its bounds give");
    if (Number(first) !== 1) array.bounds = bounds;
    level = level[0];
  }
  return array;
}

/** A JSON array has no bounds, so an array with some is a JSON string of the server's spelling. */
export function boundedText(array: TextArray, element: (text: string) => string): string {
  const spelt = (item: string | null): string => {
    if (item === null) return "NULL";
    const text = element(item);
    return /^(NULL)?$|[\s{},"\\]/i.test(text) ? quotedElement(text) : text;
  };
  return JSON.stringify(array.bounds + formatArray(array, "{}", spelt));
}

export function quotedElement(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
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
