// What the reader of scripts shows to the rules of an engine.

import type { Grammar } from "../../sql/grammar.js";
import type { SqlSyntax } from "../../sql/lexer.js";
import type { SqlReader } from "../../sql/reader.js";
import type { StatedCounter } from "../../table/catalog.js";
import type { DateOrder } from "../../table/infer/local-time.js";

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

/** What holds for a run of rows. It is another object after any change. */
export interface RowSettings extends ValueSettings {
  readonly encoding: string;
  /** Whether 0 in a counted column takes the next number, as it does in MySQL unless a mode says otherwise. */
  readonly countsOnZero: boolean;
  /** A setting that changes which numbers a counted column gives. */
  readonly countsBy?: string;
  /** Whether the script is by mysqldump, where a string in a column of numbers is the bytes of a BIT. */
  readonly quotesNoNumbers?: boolean;
}

/** Where names without a qualifier are. */
export interface Scope {
  readonly database?: string;
  readonly schema?: string;
}

/** A name with all that a script says of where it is. */
export interface FullName extends Scope {
  readonly name: string;
}

/** The settings that a script makes as it goes, which decide how the rest of it is read. */
export interface ScriptSession {
  readonly dialect: { readonly grammar: Grammar; readonly countsOnZero?: boolean };
  readonly variables: ReadonlyMap<string, string | undefined>;
  syntax: SqlSyntax;
  terminator: string;
  scope: Scope;
  firesTriggers: boolean;
  set(name: string, value: string | undefined): void;
  change(settings: Partial<RowSettings>): void;
  readerFor(sql: string): SqlReader;
}

/** Follows which statements of one script would run. Each `take` says whether its text only steers the others. */
export interface ScriptFlow {
  readonly isSkipping?: boolean;
  takeCommand(line: string): boolean;
  takeStatement?(sql: string): boolean;
  /** Throws if the INSERT that comes next might not run. */
  beforeInsert?(): void;
}

export interface ScriptStatement {
  readonly sql: string;
  reader(): SqlReader;
  readName(reader: SqlReader): FullName;
  /** A name that may also be given as a string. */
  nameAt(reader: SqlReader): FullName;
  /** Whether the script has given this table a row so far. */
  hasRows(table: FullName): boolean;
}

/** What a statement says of a sequence, or of the counter of a table or of one of its columns. */
export interface CounterValue extends Pick<StatedCounter, "isUsed" | "column"> {
  readonly name: FullName;
  readonly isOfTable?: boolean;
  /** Undefined where a query gives it. */
  readonly value: string | undefined;
}

export const integerIn = (text: string): string | undefined => /^'?\+?(-?\d+)'?$/.exec(text.replaceAll(" ", ""))?.[1];
