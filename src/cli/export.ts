import { type Command, Option } from "commander";
import type { ExportOptions } from "../jobs/export.js";
import { EXPORT_FORMATS } from "../jobs/export-formats.js";
import { addDialectFlag, addReadFlags, addTransferFlags, pairs } from "./flags.js";
import { runJob } from "./job.js";
import { besideData } from "./output.js";
import type { OutputFlags } from "./print-summary.js";

const EXAMPLES = `
Examples:
  rowhaul export shop.db shop.zip
  rowhaul export postgres://localhost/shop report.tar.gz --query 'top=select * from orders limit 10'
  rowhaul export shop.db orders.csv --table orders
  rowhaul export shop.db shop.sql.gz --dialect postgres
  rowhaul export shop.db - --format tar.gz > shop.tar.gz`;

export function addExport(program: Command): void {
  const command = program
    .command("export")
    .description("write tables or queries to an archive, a folder, or a CSV, JSON Lines or SQL file")
    .argument("<database>", "the database to read")
    .argument(
      "<target>",
      "a .zip, or a .tar, .csv, .jsonl or .sql file, also compressed, a folder, or - for standard output",
    )
    .option("--query <name=sql>", "export the result of a query; may be repeated", pairs("NAME=SQL"))
    .option("--encoding <name>", "such as utf-16 or windows-1252 (default: utf-8)")
    .option("--spreadsheet", "CSV for Excel: a byte order mark, and text that cannot run as a formula")
    .addOption(
      new Option("--format <format>", "what to write, where the target's name does not say").choices(EXPORT_FORMATS),
    );
  addTransferFlags(
    addReadFlags(addDialectFlag(command, "the engine that an SQL script is for (default: the source's)")),
  )
    .addHelpText("after", EXAMPLES)
    .action(async (database: string, target: string, flags: ExportOptions & OutputFlags) => {
      const { exportData } = await import("../jobs/export.js");
      await runJob((controls) => exportData(database, target, { ...flags, ...controls }), ...besideData(target, flags));
    });
}
