import { describePlace, quoted } from "../../base/error.js";
import type { Difference } from "./compare-tables.js";

export function describeDifference(
  { table, kind, onlyIn, key, column, a, b }: Difference,
  [first, second]: readonly string[],
): string {
  const shown = (value: string | null | undefined): string => (typeof value === "string" ? quoted(value) : "NULL");
  const what =
    kind === "value"
      ? `${shown(a)} in ${first}, ${shown(b)} in ${second}`
      : `only in ${onlyIn === "a" ? first : second}`;
  return `${describePlace({ table, key, column })}: ${what}`;
}
