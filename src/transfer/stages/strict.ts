import { quoted, RowhaulError } from "../../base/error.js";
import type { Report } from "../../table/report.js";
import type { Stage } from "../stage.js";

/** Under `strict`, fails as soon as something is listed as not carried, rather than after all rows have moved. */
export function strictStage(report: Report): Stage {
  const refuse = (): void => refuseNotCarried(report);
  return { open: () => ({ beforeRows: refuse }), finish: refuse };
}

function refuseNotCarried(report: Report): void {
  const notCarried = report.refusedByStrict;
  if (notCarried.length === 0) return;
  const [{ kind, name, reason }] = notCarried;
  const others = notCarried.length > 1 ? `, and neither would ${notCarried.length - 1} more` : "";
  const problem = `${kind} ${quoted(name)} would not be carried (${reason})${others}`;
  throw new RowhaulError("NOT_CARRIED", problem, "Run with --dry-run in place of --strict to see the whole list.");
}
