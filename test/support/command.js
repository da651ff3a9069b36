import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { exportData } from "rowhaul";
import { newPath } from "./files.js";

export const MAIN = resolve("dist/src/cli/main.js");

/** Starts the built command. Without `input`, standard input stays open. */
export function startCommand(args, { input, ...options } = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], options);
  const [out, err] = [[], []];
  child.stdout.on("data", (chunk) => out.push(chunk));
  child.stderr.on("data", (chunk) => err.push(chunk));
  child.stdin.on("error", () => {});
  if (input !== undefined) child.stdin.end(input);
  const result = once(child, "close").then(([status]) => {
    const bytes = Buffer.concat(out);
    return { status, bytes, stdout: String(bytes), stderr: String(Buffer.concat(err)) };
  });
  return { child, result };
}

export const rowhaul = (args, options) => startCommand(args, { input: "", ...options }).result;

/** A table as the CSV that an export writes. */
export async function csvOf(url, table) {
  const path = newPath("table.csv");
  await exportData(url, path, { table });
  return readFileSync(path, "utf8");
}

export const typesOf = (summary, index = 0) =>
  Object.fromEntries(summary.tables[index].columns.map(({ name, type }) => [name, type]));

/** The error that a promise must end in. */
export const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error("expected a failure")),
    (error) => error,
  );
