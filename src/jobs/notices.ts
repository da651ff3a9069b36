import { channel } from "node:diagnostics_channel";
import type { Report } from "../table/report.js";

/** Lets the command print a warning at once. A run that waits or fails has no summary to put it in. */
export const NOTICES = channel("rowhaul:notice");

export function giveNotice(report: Report, warning: string): void {
  report.warnOfRun(warning);
  NOTICES.publish(warning);
}
