import type { Command } from "commander";
import { printable } from "../base/error.js";
import type { SnapshotOptions } from "../jobs/snapshot/snapshot.js";
import { addContentFlags, addReadFlags, addSelectionFlags, parseCount } from "./flags.js";
import { runJob } from "./job.js";
import type { OutputFlags } from "./print-summary.js";

const EXAMPLES = `
Examples:
  rowhaul snapshot shop.db backups --keep-daily 7 --keep-weekly 4 --keep-monthly 12
  rowhaul snapshot postgres://localhost/shop s3://backups/shop --keep-last 30 --quiet`;

export function addSnapshot(program: Command): void {
  const command = program
    .command("snapshot")
    .description("write a dated, checked zip of a database, and prune older ones; import restores it")
    .argument("<database>", "the database to read")
    .argument("<folder>", "a folder, or s3://bucket/prefix")
    .option("--name <name>", "what the files are called (default: the database's name)")
    .option("--keep-last <n>", "keep the newest snapshots", parseCount)
    .option("--keep-daily <n>", "keep the newest of each of so many days", parseCount)
    .option("--keep-weekly <n>", "keep the newest of each of so many weeks", parseCount)
    .option("--keep-monthly <n>", "keep the newest of each of so many months", parseCount)
    .option("--accept-loss", "go on pruning although tables or rows are gone; needed once");
  addContentFlags(addSelectionFlags(addReadFlags(command)))
    .addHelpText("after", EXAMPLES)
    .action(async (database: string, folder: string, flags: SnapshotOptions & OutputFlags) => {
      const { snapshot } = await import("../jobs/snapshot/snapshot.js");
      const { path, pruned } = await runJob((controls) => snapshot(database, folder, { ...flags, ...controls }), {
        ...flags,
        hidesCounts: flags.dryRun,
      });
      if (flags.json || flags.quiet) return;
      const [wrote, removed] = flags.dryRun ? ["would write", "would remove"] : ["wrote", "removed"];
      process.stdout.write(
        [`${wrote} ${path}`, ...pruned.map((other) => `${removed} ${other}`)]
          .map((line) => `${printable(line)}\n`)
          .join(""),
      );
    });
}
