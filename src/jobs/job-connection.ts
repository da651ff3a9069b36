import { RowhaulError } from "../base/error.js";
import type { Address } from "../database/address.js";
import type { Connection, ConnectOptions } from "../database/driver.js";
import { connect, labelOf } from "../registry/drivers.js";
import type { Report } from "../table/report.js";
import { type JobOptions, lockTimeoutMs } from "../transfer/options.js";
import { giveNotice } from "./notices.js";

/** Connects with a job's options, and lets the driver speak through the job's report. */
export async function connectForJob(
  address: Address,
  purpose: ConnectOptions["purpose"],
  { schema, signal, jobs, lockTimeout }: JobOptions,
  report: Report,
): Promise<Connection> {
  const label = labelOf(address);
  const connection = await connect(address, {
    purpose,
    schema,
    signal,
    jobs,
    lockTimeoutMs: lockTimeoutMs(lockTimeout),
    onNotice: (notice) => giveNotice(report, `${label}: ${notice}`),
    onNotUndone: (error) => {
      report.notUndone ??= error.locate({ path: [label] });
    },
    onUntried: (engine) =>
      giveNotice(
        report,
        `the ${engine} driver is untried: it has never met a real server. Try yours with rowhaul selftest DATABASE`,
      ),
  });
  if (lockTimeout === undefined || connection.limitsLockWaits) return connection;
  await connection.close();
  const remedy = "Leave it out, and set a limit in the server.";
  throw new RowhaulError("USAGE", "this driver cannot honour --lock-timeout", remedy, { place: { path: [label] } });
}
