import type { Command } from "commander";
import type { MigrateOptions } from "../jobs/migrate.js";
import { addLoadFlags, addReadFlags, addTransferFlags, collect } from "./flags.js";
import { runJob } from "./job.js";
import type { OutputFlags } from "./print-summary.js";

const EXAMPLES = `
Examples:
  rowhaul migrate shop.db postgres://localhost/shop --verify
  rowhaul migrate mysql://localhost/shop shop.db --zero-dates null --where 'orders=year > 2020'
  rowhaul migrate postgres://localhost/shop mysql://localhost/shop --dry-run`;

export function addMigrate(program: Command): void {
  const command = program
    .command("migrate")
    .description("copy one database into another, with keys, indexes and defaults, all or nothing")
    .argument("<source>", "the database to read")
    .argument("<target>", "the database to load")
    .option(
      "--incremental <column>",
      "upsert only the rows at or past the target's highest COLUMN, or TABLE=COLUMN",
      collect,
    );
  addTransferFlags(addReadFlags(addLoadFlags(command)))
    .addHelpText("after", EXAMPLES)
    .action(async (source: string, target: string, flags: MigrateOptions & OutputFlags) => {
      const { migrate } = await import("../jobs/migrate.js");
      await runJob((controls) => migrate(source, target, { ...flags, ...controls }), flags);
    });
}
