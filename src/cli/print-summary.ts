import { printable } from "../base/error.js";
import type { NotCarried } from "../table/catalog.js";
import type { Summary } from "../transfer/summary.js";
import { counted, grouped } from "./numbers.js";

const MOST_NAMES = 5;

/** On standard error, the object of `--json` would not parse with other lines around it. */
export function hasRoomForWarnings({ json }: OutputFlags, output: NodeJS.WriteStream): boolean {
  return !json || output !== process.stderr;
}

export function printWarning(warning: string): void {
  process.stderr.write(`warning: ${printable(warning)}\n`);
}

export function printSummary(
  summary: Summary,
  seconds: number,
  { json, quiet, hidesCounts }: OutputFlags,
  output: NodeJS.WriteStream,
): void {
  if (hasRoomForWarnings({ json }, output))
    for (const line of describeNotCarried(summary.notCarried)) printWarning(line);
  if (json) output.write(`${JSON.stringify(summary, null, 2)}\n`);
  else if (summary.statements) output.write(summary.statements.map((sql) => `${sql};\n`).join(""));
  else if (!quiet && !hidesCounts) output.write(describeTables(summary, seconds));
}

function describeTables({ tables }: Summary, seconds: number): string {
  const nameWidth = tables.reduce((widest, { name }) => Math.max(widest, printable(name).length), 0);
  const total = tables.reduce((sum, { rows }) => sum + rows, 0);
  const lines = tables.map(({ name, rows, rejected }) => {
    return `${printable(name).padEnd(nameWidth)}  ${grouped(rows).padStart(grouped(total).length)} ${rows === 1 ? "row" : "rows"}${rejected > 0 ? `, ${grouped(rejected)} rejected` : ""}\n`;
  });
  return `${lines.join("")}${counted(tables.length, "table")}, ${counted(total, "row")} in ${seconds.toFixed(1)} s\n`;
}

/** One line for each kind and reason; `--json` has every name. */
function describeNotCarried(notCarried: readonly NotCarried[]): string[] {
  const groups = new Map<string, NotCarried[]>();
  for (const item of notCarried) {
    const key = `${item.kind} ${item.reason}`;
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()].map((items) => {
    const names = items.slice(0, MOST_NAMES).map(({ name }) => name);
    const more = items.length > MOST_NAMES ? ` and ${items.length - MOST_NAMES} more` : "";
    return `not carried: ${items[0].kind} ${names.join(", ")}${more} (${items[0].reason})`;
  });
}

export interface OutputFlags {
  /** For a command that prints its own account of the tables. */
  readonly hidesCounts?: boolean;
  readonly json?: boolean;
  readonly quiet?: boolean;
}
