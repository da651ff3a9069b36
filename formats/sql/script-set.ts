import { describePlace, located, type Place, quoted } from "../../src/base/error.js";
import { badSql } from "../../src/database/script/errors.js";
import type { ScriptDialect } from "../../src/database/script/script-dialect.js";
import { type Catalog, qualifiedName, type Table, type TableName, tableKey } from "../../src/table/catalog.js";
import { TEXT } from "../../src/table/column-type.js";
import { distinctNames } from "../../src/table/names.js";
import { FirstPass, type RowRange } from "./first-pass.js";
import { ColumnConverter, type ConverterContext } from "./rows/converter.js";
import { Counter } from "./rows/counter.js";
import { rowsOfScript, type TableRows } from "./rows/row-stream.js";
import { isInDoubt, ScriptColumnSurvey } from "./rows/survey.js";
import type { ScriptReader } from "./scan/script-reader.js";
import { CatalogBuilder, type ScriptTable } from "./schema/catalog-builder.js";
import type { DraftSequence } from "./schema/draft.js";
import { openScript, type ScriptFile, type ScriptOptions } from "./script-file.js";

export interface ScriptSetOptions extends ScriptOptions {
  readonly dialect: ScriptDialect;
  /** Gives the same files in the same order each time. */
  files(): AsyncIterable<ScriptFile>;
  includes(table: TableName): boolean;
  readonly signal?: AbortSignal;
}

/** All the scripts of a run as one database. They are read once for their definitions, and again for their rows. */
export class ScriptSet {
  /** Those with rows come first, in the order of their rows. */
  readonly tables: ScriptTable[];
  /** Whether each table's rows have been looked at. */
  isSurveyed = false;
  private readonly builder: CatalogBuilder;
  private readonly owners = new Map<RowRange, ScriptTable>();
  private readonly spans = new Map<ScriptTable, { first: number; last: number; readonly place: Place }>();
  private readonly now = new Date().toISOString().slice(0, 19).replace("T", " ");
  private sequences = new Map<DraftSequence, Counter>();

  private constructor(
    private readonly firstPass: FirstPass,
    readonly options: ScriptSetOptions,
  ) {
    const { draft, ranges } = firstPass;
    this.builder = new CatalogBuilder(draft);
    const defined = new Map(this.builder.tables().map((table) => [table.draft, table]));
    const undefinedTables = new Map<string, RowRange[]>();
    for (const range of ranges.values()) {
      const named = draft.tables.get(range.name);
      const owner = named && defined.get(this.builder.rootOf(named));
      const key = tableKey(this.builder.nameOf(range.name));
      if (owner) this.owners.set(range, owner);
      else if (!named) undefinedTables.set(key, [...(undefinedTables.get(key) ?? []), range]);
    }
    for (const group of undefinedTables.values()) {
      const table = tableOfRows(this.builder.nameOf(group[0].name), group);
      const owner = { table: { ...table, counters: firstPass.countersOf(group[0]) }, counters: new Map() };
      for (const range of group) this.owners.set(range, owner);
    }
    for (const range of ranges.values()) {
      const owner = this.owners.get(range);
      if (!owner) continue;
      const span = this.spans.get(owner) ?? { ...range };
      this.spans.set(owner, { ...span, last: Math.max(span.last, range.last) });
    }
    this.tables = [...new Set([...this.spans.keys(), ...defined.values()])];
  }

  static async scan(options: ScriptSetOptions): Promise<ScriptSet> {
    const firstPass = new FirstPass(options.dialect, options.report);
    for await (const reader of readersOf(options)) await firstPass.read(reader);
    firstPass.finish();
    const scripts = new ScriptSet(firstPass, options);
    firstPass.reportUnusedCounters();
    const isUnknown = (owner: ScriptTable): boolean =>
      options.dialect.survey !== undefined || [...owner.counters.values()].some(({ isStated }) => !isStated);
    if (
      scripts.tables.some(
        (owner) => scripts.hasRows(owner) && owner.draft && options.includes(owner.table) && isUnknown(owner),
      )
    )
      await scripts.survey();
    return scripts;
  }

  /** Whether the rows of some table are parted by those of another. */
  get takesTurns(): boolean {
    const spans = [...this.spans].flatMap(([{ table }, span]) => (this.options.includes(table) ? [span] : []));
    return spans.some(({ first }, index) => index > 0 && first < spans[index - 1].last);
  }

  catalog(): Catalog {
    return this.builder.catalog(this.tables);
  }

  hasRows(owner: ScriptTable): boolean {
    return this.spans.has(owner);
  }

  placeOf(owner: ScriptTable): Place {
    return owner.draft?.place ?? this.spans.get(owner)?.place ?? {};
  }

  /** Whether an expression has taken a number from a sequence, which then stands elsewhere than the script says. */
  get hasDrawn(): boolean {
    return this.sequences.size > 0;
  }

  convertersOf({ table, counters, draft }: ScriptTable): ColumnConverter[] {
    const { dialect } = this.options;
    const userOf = (column: string): string => quoted(`${qualifiedName(table)}.${column}`);
    const context: ConverterContext = {
      now: this.now,
      dialect,
      syntax: dialect.grammar.syntax,
      drawFor: (column, sequence, position) => this.draw(sequence, userOf(column), position),
    };
    return table.columns.map((column, index) => {
      const plan = counters.get(column.name)?.plan;
      const counter = plan && new Counter(plan, userOf(column.name));
      const earlierDefaults = draft?.earlierDefaults.filter((earlier) => earlier.column === column.name);
      return new ColumnConverter(index, column, { counter, earlierDefaults }, context);
    });
  }

  /** Reads all scripts again, for the rows of the tables that are wanted. */
  async *rows(keepsOriginal: boolean): AsyncIterable<TableRows> {
    const { draft, ranges } = this.firstPass;
    const { takesTurns } = this;
    this.sequences = new Map();
    let [count, position] = [0, 0];
    const wanted = new Set(this.tables.filter(({ table }) => this.options.includes(table)));
    for await (const reader of readersOf(this.options)) {
      yield* rowsOfScript(reader, {
        keepsOriginal,
        takesTurns,
        evaluation: { now: this.now, nextValue: (name) => this.draw(name, "VALUES", position) },
        advance: () => {
          if (draft.changes.has(count)) position = count;
          count++;
          return position;
        },
        find: (head) => {
          const name = draft.fullName(head.name, reader.session.scope);
          const owner = this.owners.get(ranges.exactly(name) as RowRange);
          return owner && wanted.has(owner) ? { owner, named: draft.tables.get(name) } : undefined;
        },
      });
    }
  }

  /** Lets the values settle what the definitions leave open: where counters stand, and types that are not enforced. */
  async survey(): Promise<void> {
    const { dialect, report, signal } = this.options;
    const surveys = new Map<ScriptTable, (ScriptColumnSurvey | undefined)[]>();
    for await (const { owner, rows, context } of this.rows(false)) {
      signal?.throwIfAborted();
      const own =
        surveys.get(owner) ??
        this.convertersOf(owner).map((converter, index) =>
          owner.draft &&
          (converter.column.identity ||
            /next\s?val/i.test(converter.column.default ?? "") ||
            isInDoubt(converter.column, dialect))
            ? new ScriptColumnSurvey(index, converter, dialect)
            : undefined,
        );
      surveys.set(owner, own);
      for (const survey of own) survey?.add({ ...rows, ...context });
    }
    for (const [owner, own] of surveys) {
      const columns = owner.table.columns.map((declared, index) => {
        const { column, warning } = own[index]?.result() ?? { column: declared };
        if (warning) report.warn(`${describePlace({ table: owner.table.name, column: column.name })}: ${warning}`);
        return column;
      });
      owner.table = { ...owner.table, columns };
    }
    for (const [sequence, { afterRows }] of this.sequences) sequence.afterRows = afterRows?.toString();
    this.isSurveyed = true;
  }

  /** The next number of a sequence that an expression names. */
  private draw(name: string, user: string, position: number): string | undefined {
    const plan = this.firstPass.draft.objects
      .values()
      .find((other) => other.sequence && other.name.toLowerCase() === name.toLowerCase())?.sequence;
    if (!plan) return undefined;
    const known = this.sequences.get(plan);
    const counter = known?.user === user ? known : new Counter(plan, user);
    this.sequences.set(plan, counter);
    return counter.draw(position);
  }
}

async function* readersOf(options: ScriptSetOptions): AsyncIterable<ScriptReader> {
  for await (const file of options.files()) {
    options.signal?.throwIfAborted();
    const reader = await openScript(file, options.dialect, options).catch((error: unknown) =>
      Promise.reject(located(error, { path: file.path })),
    );
    try {
      yield reader;
    } finally {
      await reader.close();
    }
  }
}

/** The target's table gives the types. */
function tableOfRows(name: TableName, ranges: readonly RowRange[]): Table {
  const named = [...new Set(ranges.flatMap(({ columns }) => [...columns]))];
  const width = Math.max(...ranges.map((range) => range.width));
  if (named.length > 0 === width > 0) {
    const problem = `the dump does not define ${quoted(name.name)}, and does not say the same way each time which columns its rows have`;
    throw badSql(problem, "Import the schema in the same run.").locate(ranges[0].place);
  }
  const names = width > 0 ? Array.from({ length: width }, (_, index) => `column${index + 1}`) : distinctNames(named);
  return { ...name, columns: names.map((column) => ({ name: column, type: TEXT })) };
}
