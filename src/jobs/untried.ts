import { channel } from "node:diagnostics_channel";
import type { Report } from "../table/report.js";

/** Lets the command print the warning at once, because a run that fails has no summary. */
export const UNTRIED = channel("rowhaul:untried");

/** What a job gives a driver as `onUntried`. */
export function warnOfUntried(report: Report): (engine: string) => void {
  return (engine) => {
    const warning = `the ${engine} driver is untried: it has never met a real server. Try yours with rowhaul selftest DATABASE`;
    report.warnOfRun(warning);
    UNTRIED.publish(warning);
  };
}
