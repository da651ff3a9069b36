import { endOfEscapedString } from "./array-text.js";

/** The keys and positions that lead to a value. It is reused, so a visitor must copy what it keeps. */
export type JsonPath = readonly (string | number)[];

/**
 * Goes through valid JSON without turning its numbers into doubles, and shows each to `visit` as it is written.
 * Returns false, at once, if an object has a key twice.
 */
export function walkJson(json: string, visit?: (number: string, path: JsonPath) => void): boolean {
  const path: (string | number)[] = [];
  const keys: (Set<string> | undefined)[] = [];
  const token = visit ? /[{}[\],"]|-?\d[\d.eE+-]*/g : /[{}[\],"]/g;
  let isKeyNext = false;
  for (let match = token.exec(json); match; match = token.exec(json)) {
    const [text] = match;
    const last = path.length - 1;
    if (text === '"') {
      token.lastIndex = endOfEscapedString(json, match.index);
      const key: string | undefined = isKeyNext ? JSON.parse(json.slice(match.index, token.lastIndex)) : undefined;
      if (key !== undefined && keys[last]?.size === keys[last]?.add(key).size) return false;
      if (key !== undefined) path[last] = key;
    } else if (text === "{" || text === "[") {
      path.push(0);
      keys.push(text === "{" ? new Set() : undefined);
    } else if (text === "}" || text === "]") {
      path.pop();
      keys.pop();
    } else if (text !== ",") {
      visit?.(text, path);
    } else if (!keys[last]) {
      path[last] = Number(path[last]) + 1;
    }
    isKeyNext = text === "{" || (text === "," && keys[last] !== undefined);
  }
  return true;
}

/** A path as SQL writes it. */
export function pathText(path: JsonPath): string {
  return `$${path.map((step) => (typeof step === "number" ? `[${step}]` : `.${JSON.stringify(step)}`)).join("")}`;
}
