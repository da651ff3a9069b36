import { type Command, InvalidArgumentError, Option } from "commander";
import { DIALECT_NAMES } from "../registry/script-dialects.js";
import { IF_EXISTS } from "../sinks/database/if-exists.js";
import { NAME_STYLES } from "../table/names.js";

// A flag means the same in every command that has it.

export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function parseCount(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

/** Collects flags of the form `LEFT=RIGHT`. */
export function pairs(form: string): (text: string, earlier?: Record<string, string>) => Record<string, string> {
  return (text, earlier = {}) => {
    const [, left, right] = /^\s*([^=]*[^=\s])\s*=\s*(.*\S)\s*$/s.exec(text) ?? [];
    if (left === undefined || /^(select|with)\s/i.test(left)) throw new InvalidArgumentError(`Write ${form}.`);
    if (Object.hasOwn(earlier, left)) throw new InvalidArgumentError("Give each name once.");
    return { ...earlier, [left]: right };
  };
}

export function addSelectionFlags(command: Command): Command {
  return addOutputFlags(
    command
      .option("--table <glob>", "only tables that match; may be repeated", collect)
      .option("--exclude-table <glob>", "leave out tables that match; may be repeated", collect),
  );
}

export function addOutputFlags(command: Command): Command {
  return command
    .option("--json", "print the summary as one JSON object")
    .option("--quiet", "print only warnings and errors");
}

/** For every command that opens a database. */
export function addDatabaseFlags(command: Command): Command {
  return command
    .option("--schema <name>", "use this schema in place of the default, on an end that has schemas")
    .option("--lock-timeout <time>", "fail after waiting this long for one lock, as in 30, 500ms, 5s or 2m");
}

export function addChoiceFlags(command: Command): Command {
  return addSelectionFlags(command)
    .option("--rename <old=new>", "rename a TABLE or a TABLE.COLUMN; may be repeated", pairs("OLD=NEW"))
    .addOption(new Option("--names <style>", "rewrite the names of tables and columns").choices(NAME_STYLES))
    .option(
      "--cast <what=type>",
      "give a TABLE.COLUMN, or every column of a TYPE, another type; may be repeated",
      pairs("TABLE.COLUMN=TYPE or TYPE=TYPE"),
    );
}

export function addContentFlags(command: Command): Command {
  return addDatabaseFlags(command)
    .option("--schema-only", "tables without their rows")
    .option("--exclude-code", "leave out views, triggers and routines")
    .option("--jobs <n>", "threads that may read, compress or sort at once (default: what pays)", parseCount)
    .option("--strict", "fail if anything cannot be carried")
    .option("--dry-run", "change nothing, and print what would be done");
}

export function addTransferFlags(command: Command): Command {
  return addContentFlags(addChoiceFlags(command));
}

export function addReadFlags(command: Command): Command {
  return addZeroDatesFlag(command).option(
    "--where <table=condition>",
    "only these rows of a table; may be repeated",
    pairs("TABLE=CONDITION"),
  );
}

export function addZeroDatesFlag(command: Command): Command {
  return command.addOption(
    new Option(
      "--zero-dates <action>",
      "what to do with MySQL's 0000-00-00 (default: keep it if the target can)",
    ).choices(["fail", "null"]),
  );
}

export function addDialectFlag(command: Command, meaning: string): Command {
  return command.addOption(new Option("--dialect <engine>", meaning).choices(DIALECT_NAMES));
}

export function addKeyFlag(command: Command): Command {
  return command.option(
    "--key <columns>",
    "what identifies a row, as A,B or TABLE=A,B (default: the primary key)",
    collect,
  );
}

export function addLoadFlags(command: Command): Command {
  command.addOption(
    new Option("--if-exists <action>", "what to do with a table that holds rows (default: fail)").choices(IF_EXISTS),
  );
  return addKeyFlag(command)
    .option("--data-only", "load only into tables that exist; replace then keeps the table and deletes its rows")
    .option("--privileges", "give what is made the owners and grants that it had")
    .option("--verify", "read every table back and compare it before the commit")
    .option("--resume", "commit as it goes, and go on from where an earlier run with this flag stopped");
}
