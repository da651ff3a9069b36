import type { Place } from "../../src/base/error.js";
import { cannotApply } from "../../src/database/script/errors.js";
import type { ScriptDialect } from "../../src/database/script/script-dialect.js";
import type { FullName } from "../../src/database/script/script-session.js";
import { cellText } from "../../src/table/batch.js";
import type { StatedCounter } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { evaluate } from "./rows/evaluator.js";
import type { DataHead } from "./scan/data-head.js";
import { RawRows } from "./scan/raw-rows.js";
import type { ScriptReader } from "./scan/script-reader.js";
import type { CounterChange } from "./schema/counters.js";
import { DraftCatalog, NameMap } from "./schema/draft.js";
import { DdlInterpreter } from "./schema/interpreter.js";
import { DdlStatement } from "./schema/statement.js";
import { reportTriggers } from "./schema/switches.js";

/** Where the rows for one name are, counted in statements with rows. */
export interface RowRange {
  readonly name: FullName;
  readonly place: Place;
  readonly first: number;
  last: number;
  /** All that its statements name, and the most values of one that names none. */
  readonly columns: Set<string>;
  width: number;
}

/** The first pass over a script: it reads every definition, and only notes where the rows are. */
export class FirstPass {
  readonly draft: DraftCatalog;
  readonly ranges: NameMap<RowRange>;
  private readonly interpreter: DdlInterpreter;
  private readonly passedOn = new Set<CounterChange>();

  constructor(dialect: ScriptDialect, report: Report) {
    this.ranges = new NameMap(!dialect.grammar.foldName);
    this.draft = new DraftCatalog(dialect, report, (name) => this.ranges.get(name) !== undefined);
    this.interpreter = new DdlInterpreter(this.draft);
  }

  async read(reader: ScriptReader): Promise<void> {
    const { draft } = this;
    let last: { readonly head: DataHead; readonly range: RowRange } | undefined;
    for (let step = await reader.next(); step; step = await reader.next()) {
      if (step.kind === "statement") {
        this.interpreter.apply(new DdlStatement(step.sql, reader.session, reader.place, draft));
      } else if (step.kind === "command") {
        const word = /^[\\.:]?[a-z_]+|^\W{1,2}/i.exec(step.sql)?.[0] ?? "";
        if (draft.dialect.vocabulary.has("importCommand", step.sql)) throw cannotApply(word).locate(reader.place);
        draft.omitStatement(word, reader.place, "it is a command of the engine's client, and is never run");
      } else if (step.kind === "data" && systemRowsOf(step.head, draft.dialect)) {
        await this.readSystemRows(reader, step.head);
      } else if (step.kind === "data") {
        if (last?.head !== step.head) last = { head: step.head, range: await this.rangeOf(reader, step.head) };
        last.range.last = draft.position++;
        await reader.readRows();
      }
    }
  }

  finish(): void {
    this.interpreter.finish();
  }

  /** What the script says of the counters of a table that it does not define. A sequence goes by its usual name. */
  countersOf({ name, columns }: RowRange): StatedCounter[] {
    const isOwn = ({ name: other, isOfTable }: CounterChange): boolean => {
      if (other.schema !== name.schema || isOfTable) return other.schema === name.schema && other.name === name.name;
      const isUsual = other.name.startsWith(`${name.name}_`) && other.name.endsWith("_seq");
      return isUsual && (columns.size === 0 || columns.has(other.name.slice(name.name.length + 1, -4)));
    };
    return this.interpreter.counters.filter(isOwn).flatMap((change) => {
      const { value, isUsed, column, isOfTable } = change;
      if (value === undefined || (isOfTable && column === undefined)) return [];
      this.passedOn.add(change);
      return [{ value, isUsed, column, sequence: isOfTable ? undefined : change.name.name }];
    });
  }

  /** Call it after `countersOf` for every table. */
  reportUnusedCounters(): void {
    const { report } = this.draft;
    for (const change of this.interpreter.counters)
      if (!this.passedOn.has(change))
        report.addNotCarried("counter", change.name.name, "the dump sets it, but does not make it");
    if (this.passedOn.size > 0)
      report.warn(
        "the dump sets sequences that it does not make; each moves forward only where it numbers a column in PostgreSQL",
      );
  }

  private async rangeOf(reader: ScriptReader, { name: path, columns }: DataHead): Promise<RowRange> {
    const name = this.draft.fullName(path, reader.session.scope);
    if (reader.session.firesTriggers) reportTriggers(this.draft, name, reader.place);
    let range = this.ranges.exactly(name);
    if (!range) {
      const { position } = this.draft;
      range = { name, place: reader.place, first: position, last: position, columns: new Set(), width: 0 };
      this.ranges.set(name, range);
    }
    for (const column of columns ?? []) range.columns.add(column);
    if (!columns) range.width = Math.max(range.width, await reader.countValues());
    return range;
  }

  /** A row of counters has a table's name and the last number that it has given. */
  private async readSystemRows(reader: ScriptReader, head: DataHead): Promise<void> {
    const content = systemRowsOf(head, this.draft.dialect);
    if (content === "virtual tables")
      this.draft.omitStatement("CREATE VIRTUAL TABLE", reader.place, "only the tables that hold its data are loaded");
    if (content !== "counters") return void (await reader.readRows());
    const { dialect, syntax, settings } = reader.session;
    const context = { dialect, syntax, settings, now: "", nextValue: () => undefined };
    const target = {
      rows: new RawRows(2, false),
      positions: [0, 1],
      evaluate: (text: Buffer) => evaluate(String(text), context),
    };
    for (let isDone = false; !isDone; ) {
      isDone = await reader.readRows(target);
      const { batch } = target.rows.take();
      for (let cell = 0; cell < batch.nulls.length; cell += 2) {
        const [table, value] = [{ name: cellText(batch, cell) }, /^-?\d+$/.exec(cellText(batch, cell + 1))?.[0]];
        const { position } = this.draft;
        this.interpreter.changeCounter({ name: table, isOfTable: true, value, isUsed: true, position });
      }
    }
  }
}

export function systemRowsOf({ name }: DataHead, dialect: ScriptDialect): string | undefined {
  return dialect.systemRows?.(name[name.length - 1]);
}
