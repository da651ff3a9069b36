#!/usr/bin/env node
import { CommanderError } from "commander";
import { type ErrorCode, hidePasswords, messageOf, RowhaulError } from "../base/error.js";
import { guardOutput } from "./output.js";
import { createProgram } from "./program.js";

const FAILED = 1;
const WRONG_USAGE = 2;
const STATUSES: Partial<Record<ErrorCode, number>> = { USAGE: WRONG_USAGE, COMMIT_UNKNOWN: 4 };

try {
  await guardOutput(createProgram()).parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
  } else {
    const known = error instanceof RowhaulError;
    process.stderr.write(`rowhaul: ${known ? error.message : hidePasswords(messageOf(error))}\n`);
    if (known && error.code === "INTERNAL" && error.cause instanceof Error)
      process.stderr.write(`${hidePasswords(error.cause.stack ?? "")}\n`);
    process.exitCode = (known && STATUSES[error.code]) || FAILED;
  }
}
