import { type CounterValue, type FullName, integerIn } from "../../../src/database/script/script-session.js";
import { counterOptions } from "../../../src/sql/column-parser.js";
import type { SqlReader } from "../../../src/sql/reader.js";
import type { CounterSetting } from "../rows/counter.js";
import type { DraftCatalog, DraftTable } from "./draft.js";
import type { DdlStatement } from "./statement.js";

export interface CounterChange extends CounterValue {
  readonly position: number;
}

/** What a statement does to counters, if that is its purpose. */
export function counterChanges(statement: DdlStatement): CounterChange[] {
  const { sql, position, draft } = statement;
  const reader = statement.reader();
  const own = draft.dialect.vocabulary.ruleFor("counters", sql)?.(statement);
  if (own) return [{ ...own, position }];
  if (!reader.takesOneOf(["SELECT", "DO"])) return [];
  const changes: CounterChange[] = [];
  while (!reader.atEnd) {
    if (reader.takes("SETVAL") && reader.sees("(")) changes.push(setval(statement, reader));
    else reader.position++;
  }
  return changes;
}

function setval(statement: DdlStatement, reader: SqlReader): CounterChange {
  const [first = [], second = [], third = []] = reader.list() ?? [];
  const target = reader.within(first);
  target.takes("PG_CATALOG", ".");
  const [table, column] = (target.takes("PG_GET_SERIAL_SEQUENCE") && target.list()) || [];
  return {
    name: statement.nameAt(table ? reader.within(table) : target),
    isOfTable: table !== undefined,
    column: column && statement.nextString(reader.within(column)),
    value: integerIn(reader.textOf(second)),
    isUsed: !/^(false|0|'f(alse)?')$/i.test(reader.textOf(third)),
    position: statement.position,
  };
}

/** `options` follow ALTER SEQUENCE or ALTER COLUMN. Undefined if they do not change which number comes next. */
export function restartOf({ position }: DdlStatement, name: FullName, options: string): CounterChange | undefined {
  if (!/\b(RESTART|INCREMENT)\b/i.test(options)) return undefined;
  const isPlain = /^RESTART( WITH| ?=)? ?[+-]?\d+$/i.test(options);
  return { name, value: isPlain ? counterOptions(options).next : undefined, isUsed: false, position };
}

/** False if the script has not made the counter. */
export function changeCounter(draft: DraftCatalog, change: CounterChange): boolean {
  const { name, value, isUsed, isOfTable } = change;
  const named = isOfTable ? undefined : draft.objects.get(name)?.sequence;
  const [table, column] = isOfTable ? [draft.tables.get(name), change.column] : named ? [] : serialOf(draft, name);
  const sequence = isOfTable
    ? draft.objects
        .values()
        .find(
          ({ sequence: own }) =>
            table && own?.owner && own.owner.column === column && draft.tables.get(own.owner.table) === table,
        )?.sequence
    : named;
  const [target, settings] = sequence ? [sequence, sequence.settings] : [table, table?.counterSettings];
  if (!target || !settings) return false;
  const counted = table?.builder.columns.find((own) => (column === undefined ? own.identity : own.name === column));
  const increment = sequence?.increment ?? counted?.identity?.increment ?? "1";
  // What comes with the definition holds for all rows, also for those of a file that is read earlier.
  const position = change.position === target.position ? 0 : change.position;
  const next = value && String(BigInt(value) + (isUsed ? BigInt(increment) : 0n));
  const setting: CounterSetting & { column?: string } = { position, next, column };
  settings.splice(settings.findLastIndex((other) => other.position <= position) + 1, 0, setting);
  draft.changes.add(position);
  if (next === undefined)
    draft.report.addNotCarried(
      "counter",
      name.name,
      "what the script does to it is not computed; it goes on past the rows",
    );
  return true;
}

/** The column for which PostgreSQL makes a sequence of this name. */
function serialOf(draft: DraftCatalog, { name, schema }: FullName): [DraftTable?, string?] {
  for (const table of draft.tables.values()) {
    const column = table.builder.columns.find(
      (own) => `${table.name.name}_${own.name}_seq` === name || own.identity?.sequence === name,
    );
    if (column && table.name.schema === schema) return [table, column.name];
  }
  return [];
}
