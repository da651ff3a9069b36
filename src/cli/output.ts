import type { Writable } from "node:stream";
import type { Command } from "commander";
import { codeOf, messageOf, printable } from "../base/error.js";
import { areOutputsJoined, descriptorOf, STDOUT, writerOf } from "../io/descriptors.js";
import { ioError } from "../io/io-error.js";
import type { OutputFlags } from "./print-summary.js";

const CHANGING_COMMANDS = ["import", "export", "migrate", "snapshot"];

/**
 * Stands between all that the command prints and its two outputs. Text loses its control characters on its way to a
 * person, and a failure to print it is reported. Bytes are the data that was asked for: they pass as they are, and
 * their writer hears of a failure itself.
 */
export function guardOutput(program: Command): Command {
  let [isSummary, hasFailed] = [false, false];
  program.hook("preAction", (_, command) => {
    isSummary = CHANGING_COMMANDS.includes(command.name()) && !command.opts().dryRun;
  });
  const complain = (error: Error): void => {
    // A reader that leaves early, as `head` does, has what it wanted.
    if (hasFailed || codeOf(error) === "EPIPE") return;
    hasFailed = true;
    const message = messageOf(ioError(error, "standard output")).replace(" and run again", "");
    // Status 1 would say that nothing was changed.
    if (isSummary) process.stderr.write(`warning: the run is done, but its summary is lost: ${message}\n`);
    else process.stderr.write(`rowhaul: ${message}\n`);
    if (!isSummary) process.once("exit", () => (process.exitCode = 1));
  };
  intercept(process.stdout, writerOf(STDOUT), forOutput, complain);
  intercept(process.stderr, process.stderr, defused, () => {});
  return program;
}

/** Text as standard output gets it. A pipe or a file gets it exactly. */
export function forOutput(text: string): string {
  return process.stdout.isTTY ? defused(text) : text;
}

/** The flags and the stream for a job's summary, which must keep out of the data that goes to `target`. */
export function besideData(target: string | undefined, flags: OutputFlags): [OutputFlags, NodeJS.WriteStream] {
  if (target === undefined || (target !== "-" && descriptorOf(target) !== STDOUT)) return [flags, process.stdout];
  return [{ ...flags, quiet: flags.quiet || areOutputsJoined() }, process.stderr];
}

/** Keeps line ends and tabs. The escapes are JSON's, so JSON keeps its meaning. */
function defused(text: string): string {
  return text.replace(/[^\n\t]+/g, printable);
}

function intercept(
  stream: Writable,
  target: Writable,
  change: (text: string) => string,
  fail: (error: Error) => void,
): void {
  const write = target.write.bind(target);
  for (const each of [stream, target]) each.on("error", () => {});
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    if (typeof chunk !== "string") return Reflect.apply(write, undefined, [chunk, ...rest]);
    return write(change(chunk), (error) => {
      if (error) fail(target.errored ?? error);
      rest.find((argument) => typeof argument === "function")?.(error);
    });
  };
}
