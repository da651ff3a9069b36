import type { Command } from "commander";
import type { VerifyOptions } from "../jobs/verify.js";
import { describeDifference } from "../transfer/compare/describe-difference.js";
import { addCsvFlags } from "./csv-flags.js";
import { addChoiceFlags, addDatabaseFlags, addKeyFlag, addReadFlags } from "./flags.js";
import { DONE_WITH_FAULTS, runJob } from "./job.js";
import { addLimitFlags } from "./limit-flags.js";
import { counted } from "./numbers.js";
import type { OutputFlags } from "./print-summary.js";

const EXAMPLES = `
Examples:
  rowhaul verify shop.db postgres://localhost/shop
  rowhaul verify orders.csv shop.db --table orders
  rowhaul verify shop.zip`;

export function addVerify(program: Command): void {
  const command = program
    .command("verify")
    .description("compare every value of two ends, or check a snapshot against its checksums")
    .argument("<a>", "a database, an archive, a folder or a file")
    .argument("[b]", "another");
  addLimitFlags(addCsvFlags(addChoiceFlags(addReadFlags(addKeyFlag(addDatabaseFlags(command))))))
    .addHelpText("after", EXAMPLES)
    .action(async (a: string, b: string | undefined, flags: VerifyOptions & OutputFlags) => {
      const { verify } = await import("../jobs/verify.js");
      const { equal, differences, differingRows } = await runJob(
        (controls) => verify(a, b, { ...flags, ...controls }),
        flags,
      );
      if (!equal) process.exitCode = DONE_WITH_FAULTS;
      if (flags.json || (equal && flags.quiet)) return;
      const rows = differingRows > 0 ? ` in ${counted(differingRows, "row")}` : "";
      const verdicts =
        b === undefined
          ? ["The checksums match.", "The archive is damaged."]
          : ["A and B are equal.", `A and B differ${rows}.`];
      const verdict = verdicts[Number(!equal)];
      process.stdout.write(
        [...differences.map((difference) => describeDifference(difference, ["A", "B"])), verdict, ""].join("\n"),
      );
    });
}
