import type { Command } from "commander";
import type { ArchiveLimits } from "../base/archive-limits.js";
import { printable } from "../base/error.js";
import type { Entry } from "../files/file-sys.js";
import { addLimitFlags } from "./limit-flags.js";
import { printFrom } from "./print-from.js";

const EXAMPLES = `
Examples:
  rowhaul ls shop.tar.gz
  rowhaul ls shop.zip dump --long`;

interface Flags extends ArchiveLimits {
  readonly long?: boolean;
  readonly json?: boolean;
}

export function addLs(program: Command): void {
  const command = program
    .command("ls")
    .description("list the entries of an archive")
    .argument("<archive>", "a tar, a zip, a folder, or - for standard input")
    .argument("[path]", "only this entry, or those below this folder")
    .option("-l, --long", "with mode, owner, size and time")
    .option("--json", "print one JSON object");
  addLimitFlags(command)
    .addHelpText("after", EXAMPLES)
    .action((archive: string, path: string | undefined, flags: Flags) =>
      printFrom(archive, flags, (files) => lines(files.entries(path), flags)),
    );
}

async function* lines(entries: AsyncIterable<Entry>, { long, json }: Flags): AsyncIterable<string> {
  let count = 0;
  for await (const entry of entries) {
    const name = printable(entry.type === "directory" && entry.path !== "/" ? `${entry.path}/` : entry.path);
    if (json) yield `${count++ === 0 ? '{"entries": [' : ","}\n  ${JSON.stringify(entry)}`;
    else
      yield long
        ? `${details(entry)} ${name}${entry.linkTarget === undefined ? "" : ` -> ${printable(entry.linkTarget)}`}\n`
        : `${name}\n`;
  }
  if (json) yield count === 0 ? '{"entries": []}\n' : "\n]}\n";
}

function details({ type, mode, owner, group, size, mtime }: Entry): string {
  const rights = [..."rwxrwxrwx"].map((letter, index) => (mode & (0o400 >> index) ? letter : "-")).join("");
  const letter = { file: "-", directory: "d", link: "l", other: "?" }[type];
  return `${letter}${rights} ${printable(`${owner || "-"}/${group || "-"}`).padEnd(13)} ${String(size).padStart(12)} ${String(mtime).replace(/\.\d+/, "")}`;
}
