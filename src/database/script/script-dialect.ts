import type { Grammar } from "../../sql/grammar.js";
import type { Batch } from "../../table/batch.js";
import type { Catalog, Column, Table } from "../../table/catalog.js";
import type { ColumnType } from "../../table/column-type.js";
import type { DateOrder } from "../../table/infer/local-time.js";
import type { Report } from "../../table/report.js";
import type { Dialect, TableDesign } from "../dialect.js";

/** A value as a script gives it. The text of `now` is a timestamp in UTC. */
export type Literal =
  | { readonly form: "string" | "number" | "boolean" | "now"; readonly text: string }
  | { readonly form: "bytes"; readonly bytes: Buffer };

/** The settings that give literals their meaning at one point of a script. */
export interface ValueSettings {
  /** Where a date starts with neither the year nor the month's name. */
  readonly dateOrder: DateOrder;
  /** Years of two digits from this on are in the 1900s. */
  readonly yearPivot: number;
  /** Whether a day past the end of its month stays as it is, as under MySQL's ALLOW_INVALID_DATES. */
  readonly allowsInvalidDates?: boolean;
  /** The instant that a timestamp without an offset stands for. */
  instantOf(timestamp: string): string;
}

/** Finds the type of a column from all of its values. */
export interface LiteralSurvey {
  add(literal: Literal): void;
  result(): { readonly column: Column; readonly warning?: string };
}

export interface TableContext {
  /** What follows the columns in CREATE TABLE. */
  readonly options: string;
  readonly report: Report;
}

/** What it takes to read an engine's dumps and scripts, without the engine. */
export interface ScriptDialect {
  readonly engine: string;
  readonly grammar: Grammar;
  /** What gives the dialect away in text whose strings are emptied, and how surely: 1, 10 or 100. */
  readonly signs: readonly (readonly [RegExp, weight: number])[];
  /** What the engine's client takes as a command of one line. */
  readonly clientCommand: RegExp;
  /** Besides at semicolons, statements end at a line of `GO` and at the next statement, or at a line of `/`. */
  readonly separator?: "GO" | "/";
  /** What stands before a table's name. `owner` is a schema that counts only if the script has several. */
  readonly qualifier: "schema" | "database" | "owner";
  readonly defaultSchema?: string;
  /** Whether strings are bytes in the character set of the moment, so that a file may hold binary data. */
  readonly hasRawStrings?: boolean;
  readonly emptyIsNull?: boolean;
  /** Whether NULL in a counted column takes the next number, which is past all that came before. */
  readonly countsOnNull?: boolean;
  readonly dateOrder?: DateOrder;
  readonly yearPivot?: number;
  /** Gives a column the type that it declares. `named` finds the types that the script has made. */
  typed(column: Column, named: (name: string) => Partial<Column> | undefined): Column;
  /** Applies the table's options, and what else the engine would make of its definition. */
  finishTable?(table: Table, context: TableContext): Table;
  /** The value that the engine would store, as text that `canonicalText` takes. */
  textOf(literal: Literal, column: Column, settings: ValueSettings): string | null;
  /** Whether a literal that looks canonical may still mean something else. */
  needsCare?(column: Column): boolean;
  /** Whether a string in this column stands for its bytes, though the column's type is not binary. */
  takesBytes?(column: Column): boolean;
  /** The IANA name or ISO offset that a time zone setting means, where that is not the setting itself. */
  zoneOf?(setting: string): string;
  /** The types to try, in turn, for a column that has a value beyond its own. */
  widerTypes?(column: Column): readonly ColumnType[];
  /** For an engine that does not enforce its types. */
  survey?(column: Column): LiteralSurvey;
}

/** What it takes to write a script that an engine's own client loads. */
export interface ScriptWriter {
  readonly dialect: Dialect;
  /** The writer for just one server of the engine, by its `Dialect.server`. */
  forServer?(server: string): ScriptWriter;
  readonly opening: readonly string[];
  /** What only some catalogs need after the opening. */
  openingFor?(catalog: Catalog): string[];
  /** The settings under which a table that has its rows takes its foreign keys. */
  aroundForeignKeys?(table: Table): { readonly before: readonly string[]; readonly after: readonly string[] };
  readonly closing: readonly string[];
  /** A statement with whatever ends it. `isCode` marks one that may have semicolons inside. */
  end(sql: string, isCode: boolean): string;
  schemaSql?(schema: string): string;
  /** Returns the table with the named types that it can have, and adds what makes those to `statements`. */
  provideFor?(table: Table, statements: string[], isOwnEngine: boolean): Table;
  /** `table` has just the columns of the batches. */
  rows(table: TableDesign, batches: AsyncIterable<Batch>): AsyncIterable<Buffer | string>;
}
