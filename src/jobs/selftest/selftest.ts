import { quoted, RowhaulError } from "../../base/error.js";
import type { Connection } from "../../database/driver.js";
import { type DatabaseOptions, labelOf, parseAddress } from "../../registry/drivers.js";
import { Report } from "../../table/report.js";
import type { JobOptions } from "../../transfer/options.js";
import { asRowhaulError } from "../../transfer/transfer.js";
import { connectForJob } from "../job-connection.js";
import { absentFile, dropScratch, problemOf, removeNewFile, type Site } from "./cleanup.js";
import { Findings, type SelftestCheck } from "./findings.js";
import { samplesByTable } from "./samples.js";
import { isAbandoned, newPrefix } from "./scratch-names.js";
import { TableTest } from "./table-test.js";

/** The options of `selftest`. */
export interface SelftestOptions extends Pick<JobOptions, "schema" | "lockTimeout" | "onProgress" | "signal"> {}

/** What `selftest` found. */
export interface SelftestResult {
  /** Whether nothing was wrong. A refusal is not. */
  readonly passed: boolean;
  /** One for each value, and then one for each step. */
  readonly checks: readonly SelftestCheck[];
  readonly warnings: readonly string[];
}

/** Sends the edge values of every type through scratch tables of a database, and removes those again. */
export async function selftest(
  database: string | DatabaseOptions,
  options: SelftestOptions = {},
): Promise<SelftestResult> {
  const { schema, signal, lockTimeout } = options;
  const address = parseAddress(database);
  const site = { address, schema, signal, lockTimeout };
  const [report, prefix, newFile] = [new Report(), newPrefix(), absentFile(address)];
  let first: Connection | undefined;
  async function run(): Promise<SelftestCheck[]> {
    signal?.throwIfAborted();
    // It never commits, so closing it removes a database that it had to create.
    first = await connectForJob(address, "load", options, report);
    await refuseMissingSchema(first, schema);
    for (const line of await dropScratch(site, isAbandoned)) report.warn(`from an earlier selftest, ${line}`);
    return runSteps(site, prefix, options);
  }
  const checks = await run().catch((error: unknown) => asRowhaulError(error, signal));

  // Without the signal, which may have fired.
  const mayBeLeft = (error: unknown): string[] => [`tables called ${prefix}… may be left (${problemOf(error)})`];
  const left = first
    ? await dropScratch({ ...site, signal: undefined }, (name) => name.startsWith(prefix)).catch(mayBeLeft)
    : [];
  await first?.close();
  if (newFile)
    await removeNewFile({ address }, newFile).catch((error) => left.push(`the new file is left (${problemOf(error)})`));

  if (checks instanceof RowhaulError) throw withLeftovers(checks, left).locate({ path: [labelOf(address)] });
  for (const line of left) report.warn(line);
  return { passed: checks.every(({ outcome }) => outcome !== "wrong"), checks, warnings: report.warnings };
}

/** A load would make it, and no later run could tell it from one of the user's. */
async function refuseMissingSchema(connection: Connection, schema: string | undefined): Promise<void> {
  if (schema !== undefined && (await connection.schema.missingSchemaSql?.(undefined))?.length)
    throw new RowhaulError("NOT_FOUND", `there is no schema ${quoted(schema)}`, "Create it, or name one that exists.");
}

async function runSteps(site: Site, prefix: string, { onProgress }: SelftestOptions): Promise<SelftestCheck[]> {
  const groups = samplesByTable();
  const findings = new Findings(groups.flat());
  let rows = 0;
  for (const [index, samples] of groups.entries()) {
    const table = `${prefix}${index + 1}`;
    const test = new TableTest(site, table, samples, findings);
    const steps = [() => test.load(), () => test.replace(), () => test.upsert()];
    if (index === groups.length - 1) steps.push(() => test.failLoads(`${prefix}0`));
    for (const [done, step] of steps.entries()) {
      await step();
      rows += test.rowCount;
      onProgress?.({ table, rows, fraction: (index + (done + 1) / steps.length) / groups.length });
    }
  }
  const { checks } = findings;
  const values = checks.filter(({ type, name }) => type !== undefined && name !== "NULL");
  if (values.some(({ outcome }) => outcome !== "refused")) return checks;
  throw new RowhaulError(
    "DATABASE",
    `every value was refused (${values[0]?.reason})`,
    "Fix that cause, and run again.",
  );
}

function withLeftovers(error: RowhaulError, left: readonly string[]): RowhaulError {
  if (left.length === 0) return error;
  const remedy = "A later selftest removes what is left.";
  return new RowhaulError(error.code, [error.problem, ...left].join("; "), remedy, {
    place: error.place,
    cause: error,
  });
}
