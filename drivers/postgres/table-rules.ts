// Finds out, while the source is at hand, which of a table's rules could not be made again as they are.

import { quoted } from "../../src/base/error.js";
import { doubleQuoted } from "../../src/database/dialect.js";
import { qualifiedName, type TableName } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { attempt, type Queries } from "./queries.js";
import type { Survey, TableNeeds } from "./survey.js";
import type { ColumnDetails, ConstraintDetails, DetailsRow } from "./table-queries.js";

const UNTRIED =
  "a superuser does not run the functions of other roles, so checks that call them were not tried on today's rows; " +
  "one that rows no longer pass is restored as NOT VALID";

export interface Context {
  readonly report: Report;
  readonly session: Queries;
  readonly survey: Survey;
  readonly needs: TableNeeds;
  readonly table: TableName;
  /** Of the table, in the survey. */
  readonly id: string;
  /** How a query names the table. */
  readonly from: string;
}

/** The details without what needs something that is not carried, and with what has to wait for other tables marked. */
export async function settleRules(details: DetailsRow, context: Context): Promise<DetailsRow> {
  const { needs } = context;
  const columns = details.columns.map((column): ColumnDetails => {
    const moment = column.expressionId && needs.place(column.expressionId, column.generated ? "loading" : "may wait");
    if (moment === "never") return { ...column, default: undefined, generated: undefined };
    return { ...column, isLate: moment === "late" };
  });
  const constraints: ConstraintDetails[] = [];
  for (const constraint of details.constraints) {
    const { id, kind, isUnsteady, definition } = constraint;
    const moment = needs.place(id, kind === "c" || kind === "x" ? "may wait" : "at once");
    if (moment === "never") continue;
    const isValid = kind === "c" && !/ NOT (VALID|ENFORCED)$/.test(definition);
    // A table that is made as a child takes its parents' constraints for valid.
    const isHandedDown =
      /^[cn]$/.test(kind) &&
      definition.endsWith(" NOT VALID") &&
      (details.hasChildren || details.parents !== undefined);
    const isLate = moment === "late" || isHandedDown || (isValid && isUnsteady === true);
    const isBroken = isValid && isLate && (await isBrokenNow(constraint, details, context));
    constraints.push({ ...constraint, isLate, definition: isBroken ? `${definition} NOT VALID` : definition });
  }
  const indexes = details.indexes.flatMap((index) => {
    const moment = needs.place(index.id, index.mayBeReferred ? "at once" : "may wait");
    return moment === "never" ? [] : { ...index, isLate: moment === "late" };
  });
  return { ...details, columns, constraints, indexes };
}

/** A check that looks at the time or at other rows may no longer hold. */
async function isBrokenNow(check: ConstraintDetails, details: DetailsRow, context: Context): Promise<boolean> {
  const { session, survey, needs, table, from } = context;
  if (check.isVolatile) return false;
  if (!details.isTrusted && needs.runsCode(check.id)) {
    if (check.isUnsteady || needs.readsTables(check.id)) context.report.warn(UNTRIED);
    return false;
  }
  const found = await attempt(session, `SELECT 1 FROM ${from} WHERE NOT (${check.condition}) LIMIT 1`);
  if (found instanceof Error ? found.kind === "permission" : found.length === 0) return false;
  const reason = "some rows no longer pass it, so it is kept as NOT VALID";
  survey.note({ kind: "check", schema: table.schema, name: `${table.name}.${check.name}`, of: check.id, reason });
  return true;
}

/** A virtual column is computed only when it is read, so a table can hold a row for which that fails. */
export async function markFailingColumns(
  session: Queries,
  details: DetailsRow,
  { table, from }: Pick<Context, "table" | "from">,
  report?: Report,
): Promise<DetailsRow> {
  const columns: ColumnDetails[] = [];
  for (const column of details.columns) {
    const found =
      column.isVirtual && (await attempt(session, `SELECT count(${doubleQuoted(column.name)}) FROM ${from}`));
    const fails = found instanceof Error && found.kind !== "permission";
    if (fails)
      report?.warn(
        `table ${quoted(qualifiedName(table))}, column ${quoted(column.name)}: it cannot be computed for some row (${found.problem}), so only its expression is kept`,
      );
    columns.push(fails ? { ...column, fails } : column);
  }
  return { ...details, columns };
}
