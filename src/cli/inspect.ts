import type { Command } from "commander";
import { printable, quoted } from "../base/error.js";
import type { Inspection, InspectOptions } from "../jobs/inspect.js";
import { addCsvFlags } from "./csv-flags.js";
import { addChoiceFlags, addZeroDatesFlag, parseCount } from "./flags.js";
import { runJob } from "./job.js";
import { addLimitFlags } from "./limit-flags.js";
import { counted } from "./numbers.js";
import type { OutputFlags } from "./print-summary.js";

const WIDEST_VALUE = 24;
const EXAMPLES = `
Examples:
  rowhaul inspect shop.tar.gz
  rowhaul inspect statement.csv --date-format dmy --json`;

export function addInspect(program: Command): void {
  const command = program
    .command("inspect")
    .description("show what an import would load, and how each file is understood")
    .argument("<source...>", "files, folders, archives, or - for standard input")
    .option("--rows <n>", "how many of the first rows to show (default: 5)", parseCount);
  addLimitFlags(addCsvFlags(addZeroDatesFlag(addChoiceFlags(command))))
    .addHelpText("after", EXAMPLES)
    .action(async (sources: string[], flags: InspectOptions & OutputFlags) => {
      const { inspect } = await import("../jobs/inspect.js");
      const { tables } = await runJob((controls) => inspect(sources, { ...flags, ...controls }), {
        ...flags,
        hidesCounts: true,
      });
      if (!flags.json && !flags.quiet) process.stdout.write(tables.map(describeTable).join("\n"));
    });
}

/** A line for each column, since tables are often wider than a terminal. */
function describeTable({ name, rows, rejected, csv, columns, sample }: Inspection["tables"][number]): string {
  const heading = `${printable(name)}: ${counted(rows, "row")}${rejected > 0 ? `, and ${rejected} bad` : ""}`;
  const dialect = csv && [
    csv.encoding,
    `delimiter ${quoted(csv.delimiter)}`,
    `quote ${csv.quote || "none"}`,
    ...(csv.escape ? ["backslash escapes"] : []),
    csv.header ? "header" : "no header",
  ];
  const grid = columns.map((column, index) => [
    printable(column.name),
    column.type,
    ...sample.map((row) => shown(row[index])),
  ]);
  const widths = grid[0].map((_, index) => Math.max(...grid.map((cells) => cells[index].length)));
  const lines = grid.map((cells) =>
    cells
      .map((cell, index) => cell.padEnd(widths[index]))
      .join("  ")
      .trimEnd(),
  );
  return [heading, ...(dialect ? [dialect.join(", ")] : []), ...lines].join("\n  ").concat("\n");
}

function shown(value: string | null): string {
  if (value === null) return "NULL";
  const short = value.length > WIDEST_VALUE + 8 ? `${value.slice(0, WIDEST_VALUE)}…` : value;
  return /^$|^NULL$|^\s|\s$/.test(short) || printable(short) !== short ? quoted(short) : short;
}
