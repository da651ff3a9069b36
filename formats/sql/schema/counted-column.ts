import { doubleQuoted } from "../../../src/database/dialect.js";
import type { Column } from "../../../src/table/catalog.js";
import { type CounterPlan, statedNext } from "../rows/counter.js";
import type { DraftCatalog, DraftObject, DraftTable } from "./draft.js";
import { sqlNameOf } from "./statement.js";

const SEQUENCE_DEFAULT = /^\(?(?:"?nextval"? ?\(+'?(.+?)'?(?:::"?\w+"?\)?)*\)|(.+)\.nextval|NEXT VALUE FOR (.+?))\)?$/i;

export interface ColumnCounter {
  readonly plan: CounterPlan;
  /** Whether the script says where it stands at the end. */
  readonly isStated: boolean;
  /** What it draws from, unless it has a counter of its own. */
  readonly sequence?: DraftObject;
}

/** Gives a column that numbers its rows the identity that the script leaves it with, and adds it to `counters`. */
export function counted(
  draft: DraftCatalog,
  table: DraftTable,
  given: Column,
  counters: Map<string, ColumnCounter>,
): Column {
  const column = withOwnSequences(draft, table, given);
  const object = sequenceOf(draft, table, column);
  if (object?.sequence) {
    const plan = object.sequence;
    const next = statedNext(plan);
    counters.set(column.name, { plan, isStated: next !== undefined, sequence: object });
    return { ...column, identity: { next: next ?? plan.start, increment: plan.increment } };
  }
  if (!column.identity) return column;
  const { sequence: _, options = "", ...identity } = column.identity;
  const settings = table.counterSettings.filter((setting) => (setting.column ?? column.name) === column.name);
  const plan = { start: identity.next, increment: identity.increment ?? "1", settings };
  const next = statedNext(plan);
  counters.set(column.name, { plan, isStated: next !== undefined || identity.next !== "1" });
  // A catalog has only an identity's next number and its step.
  const kept = draft.dialect.identityOptions?.(options);
  if (kept) {
    const sql = `ALTER TABLE ${sqlNameOf(table.name)} ALTER ${doubleQuoted(column.name)} ${kept.action}`;
    draft.addProperty(table.name, `${column.name} ${kept.what}`, sql, kept.onlyTunes);
  } else if (/(?<!NO )\bCYCLE\b/i.test(options))
    draft.report.addNotCarried(
      "clause",
      `${table.name.name}.${column.name}: CYCLE`,
      "the counter does not start again",
    );
  return { ...column, identity: { ...identity, next: next ?? identity.next } };
}

function sequenceOf(draft: DraftCatalog, table: DraftTable, column: Column): DraftObject | undefined {
  const path = SEQUENCE_DEFAULT.exec(column.default ?? "")
    ?.slice(1)
    .find(Boolean)
    ?.match(/"[^"]*"|\[[^\]]*\]|`[^`]*`|[^.]+/g)
    ?.map((part) => part.replace(/^["[`]|["\]`]$/g, ""));
  return (
    path &&
    (draft.objects.get(draft.fullName(path, { database: table.name.database })) ??
      draft.objects.get(draft.fullName(path, table.name)))
  );
}

/** The name of a sequence's database would tie a copy to the original. */
function withOwnSequences(draft: DraftCatalog, table: DraftTable, column: Column): Column {
  const { qualifiedSequence } = draft.dialect;
  if (!qualifiedSequence) return column;
  const own = column.default?.replace(qualifiedSequence, (whole, call: string, database: string, name: string) => {
    const path = [database, name].map((part) => part.replaceAll("`", ""));
    if (draft.objects.get(draft.fullName(path, {}))?.sequence) return call + name;
    draft.report.warn(
      `the default of ${table.name.name}.${column.name} uses ${path.join(".")}, which is not in the dump`,
    );
    return whole;
  });
  return { ...column, default: own };
}
