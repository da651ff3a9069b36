// The labels of an ENUM or a SET, from its type as the server writes it.
import type { Column } from "../../src/table/catalog.js";

export function labelsOf(declared: string): string[] {
  const escapes: Record<string, string> = { "''": "'", "\\n": "\n", "\\r": "\r", "\\0": "\0" };
  return [...declared.matchAll(/'((?:[^'\\]|''|\\.)*)'/gs)].map(([, label]) =>
    label.replace(/''|\\./gs, (sign) => escapes[sign] ?? sign[1]),
  );
}

/** Whether an ENUM holds the empty text that a lax mode stores in place of what is no label. */
export function hasErrorValue({ type, declared }: Column): boolean {
  if (type.kind !== "enum" || type.labels[0] !== "" || !declared?.type.startsWith("enum(")) return false;
  return !membersOf(declared.type).includes("");
}

const membersByType = new Map<string, readonly string[]>();

/** As `labelsOf`, for a caller that asks once for each value. */
export function membersOf(declared: string): readonly string[] {
  const members = membersByType.get(declared) ?? labelsOf(declared);
  if (membersByType.size < 1000) membersByType.set(declared, members);
  return members;
}
