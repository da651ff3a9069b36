import type { Command } from "commander";
import type { ImportOptions } from "../jobs/import.js";
import { addCsvFlags } from "./csv-flags.js";
import { addLoadFlags, addTransferFlags, addZeroDatesFlag, parseCount } from "./flags.js";
import { runJob } from "./job.js";
import { addLimitFlags } from "./limit-flags.js";
import { besideData } from "./output.js";
import type { OutputFlags } from "./print-summary.js";

const EXAMPLES = `
Examples:
  rowhaul import shop.tar.gz shop.db
  rowhaul import shop.zip postgres://localhost/shop --if-exists replace
  rowhaul import orders.csv customers.tsv.gz shop.db --names snake
  rowhaul import days/*.csv shop.db --into orders --rejects bad.csv
  rowhaul import backup.sql.gz shop.db
  cat shop.tar.gz | rowhaul import - copy.db`;

export function addImport(program: Command): void {
  const command = program
    .command("import")
    .description("load files, folders or archives into a database, all or nothing")
    .usage("[options] <source...> <database>")
    .argument(
      "<source...>",
      "CSV, JSON Lines or SQL files, folders, tar or zip archives, or - for standard input; then the database",
    );
  addZeroDatesFlag(addLoadFlags(command))
    .option("--rejects <file>", "write bad rows to this .csv or .jsonl file, and load the rest")
    .option("--max-rejects <n>", "fail if more rows than this are bad", parseCount);
  addLimitFlags(addCsvFlags(addTransferFlags(command)))
    .addHelpText("after", EXAMPLES)
    .action(async (paths: string[], flags: ImportOptions & OutputFlags) => {
      if (paths.length < 2) command.error("error: missing required argument 'database'");
      const { importData } = await import("../jobs/import.js");
      await runJob(
        (controls) => importData(paths.slice(0, -1), paths[paths.length - 1], { ...flags, ...controls }),
        ...besideData(flags.dryRun ? undefined : flags.rejects, flags),
      );
    });
}
