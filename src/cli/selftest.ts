import type { Command } from "commander";
import { printable } from "../base/error.js";
import type { SelftestCheck } from "../jobs/selftest/findings.js";
import type { SelftestOptions } from "../jobs/selftest/selftest.js";
import { addDatabaseFlags, addOutputFlags } from "./flags.js";
import { DONE_WITH_FAULTS, runControlled } from "./job.js";
import { counted } from "./numbers.js";
import type { OutputFlags } from "./print-summary.js";

const EXAMPLES = `
Examples:
  rowhaul selftest shop.db
  rowhaul selftest postgres://localhost/shop --schema public --json`;

export function addSelftest(program: Command): void {
  const command = program
    .command("selftest")
    .description("send every type's edge values through scratch tables, and say which were exact, refused or wrong")
    .argument("<database>", "the database to try; its own tables are left alone");
  addOutputFlags(addDatabaseFlags(command))
    .addHelpText("after", EXAMPLES)
    .action(async (database: string, flags: SelftestOptions & OutputFlags) => {
      const { selftest } = await import("../jobs/selftest/selftest.js");
      const result = await runControlled((controls) => selftest(database, { ...flags, ...controls }), flags);
      if (!result.passed) process.exitCode = DONE_WITH_FAULTS;
      if (flags.json) return void process.stdout.write(`${JSON.stringify(result, null, 2)}\n`);
      const { checks } = result;
      const wrong = describeFaults(checks, "wrong");
      const lines = flags.quiet
        ? wrong
        : [...describeExact(checks), ...describeFaults(checks, "refused"), ...wrong, verdict(checks)];
      process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(""));
    });
}

/** A line for each type, and one for the steps. */
function describeExact(checks: readonly SelftestCheck[]): string[] {
  return [...new Set(checks.map(({ type }) => type))].flatMap((type) => {
    const all = checks.filter((check) => check.type === type);
    const exact = all.filter(({ outcome }) => outcome === "exact").map(({ name }) => name);
    if (exact.length === 0) return [];
    return `exact    ${type === undefined ? `steps: ${exact.join(", ")}` : `${type}: ${exact.length} of ${all.length}`}`;
  });
}

function describeFaults(checks: readonly SelftestCheck[], wanted: SelftestCheck["outcome"]): string[] {
  const shown = (text: string | null = null): string => (text === null ? "NULL" : JSON.stringify(text));
  return checks
    .filter(({ outcome }) => outcome === wanted)
    .map(({ type, name, step, reason, sent, got }) => {
      const subject = type === undefined ? name : `${type}, ${name}, in ${step}`;
      return `${wanted.padEnd(8)} ${subject}: ${reason ?? `sent ${shown(sent)}, got ${shown(got)}`}`;
    });
}

function verdict(checks: readonly SelftestCheck[]): string {
  const counts = ["exact", "refused", "wrong"].map(
    (wanted) => `${checks.filter(({ outcome }) => outcome === wanted).length} ${wanted}`,
  );
  return `${counted(checks.length, "check")}: ${counts.join(", ")}`;
}
