import type { Command } from "commander";
import type { ArchiveLimits } from "../base/archive-limits.js";
import { addLimitFlags } from "./limit-flags.js";
import { printFrom } from "./print-from.js";

const EXAMPLES = `
Examples:
  rowhaul cat shop.tar.gz dump/orders.csv | head`;

export function addCat(program: Command): void {
  const command = program
    .command("cat")
    .description("write one entry of an archive to standard output")
    .argument("<archive>", "a tar, a zip, a folder, or - for standard input")
    .argument("<path>", "the entry");
  addLimitFlags(command)
    .addHelpText("after", EXAMPLES)
    .action((archive: string, path: string, flags: ArchiveLimits) =>
      printFrom(archive, flags, (files) => files.getStream(path)),
    );
}
