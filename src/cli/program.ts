import { createRequire } from "node:module";
import { Command } from "commander";
import { hidePasswords } from "../base/error.js";
import { addCat } from "./cat.js";
import { addExport } from "./export.js";
import { addImport } from "./import.js";
import { addInspect } from "./inspect.js";
import { addLs } from "./ls.js";
import { addMigrate } from "./migrate.js";
import { addSelftest } from "./selftest.js";
import { addSnapshot } from "./snapshot.js";
import { addVerify } from "./verify.js";

const AFTER_HELP = `
Examples:
  rowhaul import shop.tar.gz shop.db
  rowhaul import shop.zip postgres://localhost/shop
  rowhaul export shop.db shop.zip
  rowhaul migrate shop.db postgres://localhost/shop --verify
  rowhaul snapshot shop.db backups --keep-daily 7

A database is a path that ends in .db, .sqlite or .sqlite3, sqlite:PATH,
postgres://user@host/name, mysql://, firebird://, sqlserver://, oracle://,
or odbc:CONNECTION-STRING.

Exit status: 0 done; 1 failed, target unchanged; 2 wrong usage;
3 rows were rejected, or verify or selftest found a difference;
4 it is not known whether the commit took effect.`;

export function createProgram(): Command {
  const { version }: { version: string } = createRequire(import.meta.url)("rowhaul/package.json");
  const program = new Command("rowhaul")
    .description("Move tables between archives and databases. Every value arrives exactly, or nothing changes.")
    .version(version)
    .exitOverride()
    .configureOutput({
      outputError: (message, write) => write(`rowhaul: ${hidePasswords(message.replace(/^error: /, ""))}`),
    })
    .showHelpAfterError("Add --help to see the usage.")
    .addHelpText("after", AFTER_HELP);
  addImport(program);
  addExport(program);
  addMigrate(program);
  addSnapshot(program);
  addVerify(program);
  addSelftest(program);
  addInspect(program);
  addLs(program);
  addCat(program);
  return program;
}
