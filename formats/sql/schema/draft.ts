import { describePlace, type Place } from "../../../src/base/error.js";
import type { ScriptDialect } from "../../../src/database/script/script-dialect.js";
import type { FullName, Scope } from "../../../src/database/script/script-session.js";
import type { TableBuilder } from "../../../src/sql/table-builder.js";
import type { Column, Index, SchemaObject } from "../../../src/table/catalog.js";
import type { Report } from "../../../src/table/report.js";
import type { CounterPlan, CounterSetting } from "../rows/counter.js";

/** A table as the statements so far have made it. */
export interface DraftTable {
  readonly name: FullName;
  readonly place: Place;
  readonly builder: TableBuilder;
  readonly options: string;
  /** The number of columns before each ALTER that added one, for rows that name no columns. */
  readonly earlierWidths: number[];
  readonly parents: FullName[];
  partitionOf?: { readonly parent: FullName; readonly bound: string };
  comment?: string;
  readonly isTemporary: boolean;
  /** The number of statements with rows before it. */
  readonly position: number;
  /** One without a column is for whichever is counted. */
  readonly counterSettings: (CounterSetting & { readonly column?: string })[];
  readonly earlierDefaults: EarlierDefault[];
  /** The checks and foreign keys that are switched off, by their names in lower case or by themselves. */
  readonly disabled: Set<string | object>;
}

/** What a column gave to the rows between two positions, before its default was changed. */
export interface EarlierDefault {
  readonly column: string;
  readonly from: number;
  readonly until: number;
  readonly sql: string | undefined;
  readonly isCounted: boolean;
}

export interface DraftSequence extends CounterPlan {
  readonly position: number;
  readonly settings: CounterSetting[];
  /** Where the expressions in rows leave it. */
  afterRows?: string;
  owner?: { readonly table: FullName; readonly column: string };
}

export interface DraftObject extends Omit<SchemaObject, "schema" | "table"> {
  readonly fullName: FullName;
  readonly owner?: FullName;
  readonly statements: string[];
  readonly sequence?: DraftSequence;
  /** Of a type or a domain: what a column of it is. */
  column?: Partial<Column>;
  /** Of a domain, about VALUE. */
  readonly checks?: readonly string[];
  readonly place?: Place;
  /** How a trigger or a rule was last switched, such as `DISABLE`, unless that was a plain ENABLE. */
  state?: string;
}

/** Things by name, found as leniently as the files of one script need: one may name a database that another leaves out. */
export class NameMap<T> {
  private readonly byName = new Map<string, { readonly name: FullName; readonly value: T }[]>();
  private readonly order = new Set<T>();

  constructor(private readonly ignoresCase: boolean) {}

  values(): T[] {
    return [...this.order];
  }

  set(name: FullName, value: T): void {
    this.byName.set(name.name.toLowerCase(), [...this.entriesOf(name), { name, value }]);
    this.order.add(value);
  }

  /** The one that a CREATE of this name would collide with. */
  exactly(name: FullName): T | undefined {
    return this.entriesOf(name).find((entry) => JSON.stringify(partsOf(entry.name)) === JSON.stringify(partsOf(name)))
      ?.value;
  }

  get(name: FullName): T | undefined {
    const wanted = partsOf(name);
    const agrees = (own: string | undefined, index: number): boolean =>
      own === undefined ||
      wanted[index] === undefined ||
      (this.ignoresCase ? own.toLowerCase() === wanted[index]?.toLowerCase() : own === wanted[index]);
    const near = this.entriesOf(name).filter(
      (entry) => partsOf(entry.name).every(agrees) && (this.ignoresCase || entry.name.schema === name.schema),
    );
    return this.exactly(name) ?? (near.length === 1 ? near[0].value : undefined);
  }

  delete(name: FullName, value: T): void {
    this.byName.set(
      name.name.toLowerCase(),
      this.entriesOf(name).filter((entry) => entry.value !== value),
    );
    this.order.delete(value);
  }

  private entriesOf({ name }: FullName): readonly { readonly name: FullName; readonly value: T }[] {
    return this.byName.get(name.toLowerCase()) ?? [];
  }
}

function partsOf({ database, schema, name }: FullName): (string | undefined)[] {
  return [database, schema, name];
}

/** All that the statements of a script have made so far. */
export class DraftCatalog {
  readonly tables: NameMap<DraftTable>;
  readonly objects: NameMap<DraftObject>;
  /** The number of statements with rows so far. */
  position = 0;
  /** The positions at which a default or a counter changes. */
  readonly changes = new Set<number>();
  /** The file of each index that a CREATE INDEX has made. */
  readonly indexPlaces = new Map<Index, Place>();
  /** The triggers and rules that an INSERT fires, until it is reported that one would have. */
  readonly triggers = new Set<DraftObject>();
  private readonly omitted = new Set<string>();

  constructor(
    readonly dialect: ScriptDialect,
    readonly report: Report,
    readonly hasRows: (table: FullName) => boolean,
  ) {
    this.tables = new NameMap(!dialect.grammar.foldName);
    this.objects = new NameMap(!dialect.grammar.foldName);
  }

  fullName(path: readonly string[], scope: Scope): FullName {
    const { qualifier, defaultSchema } = this.dialect;
    const [name = "", outer, outermost] = path.toReversed();
    if (qualifier === "database") return { name, database: outer ?? scope.database };
    const schema = outer ?? scope.schema;
    return {
      name,
      schema: schema?.toLowerCase() === defaultSchema ? undefined : schema,
      database: outermost ?? scope.database,
    };
  }

  /** Adds what only the table's own engine can be told. Elsewhere it is listed, unless it only tunes storage. */
  addProperty(table: FullName, what: string, statement: string, onlyTunes = false): void {
    const fullName = { ...table, name: `${table.name}: ${what}` };
    const earlier = this.objects.exactly(fullName);
    if (earlier) this.objects.delete(fullName, earlier);
    const { name } = fullName;
    this.objects.set(fullName, {
      kind: "property",
      name,
      fullName,
      owner: table,
      statements: [statement],
      implied: onlyTunes,
    });
  }

  /** Lists each kind of statement once. Only its keywords are shown, since the rest may hold a password. */
  omitStatement(keywords: string, place: Place, reason: string): void {
    if (!this.omitted.has(keywords))
      this.report.addNotCarried("statement", `${keywords} (first at ${describePlace(place)})`, reason);
    this.omitted.add(keywords);
  }
}
