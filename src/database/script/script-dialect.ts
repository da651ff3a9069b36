import type { Grammar } from "../../sql/grammar.js";
import type { Lexeme } from "../../sql/lexer.js";
import type { Batch } from "../../table/batch.js";
import type { Catalog, Column, Table, TableName } from "../../table/catalog.js";
import type { ColumnType } from "../../table/column-type.js";
import type { DateOrder } from "../../table/infer/local-time.js";
import type { Report } from "../../table/report.js";
import type { Dialect, TableDesign } from "../dialect.js";
import type { Literal } from "./literals.js";
import type { ScriptFlow, ScriptSession, ValueSettings } from "./script-session.js";
import type { Vocabulary } from "./vocabulary.js";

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

/** A statement up to the word at hand. Keywords are in upper case, and a name in quotes or a literal is `?`. */
export interface StatementSoFar {
  /** The first words, each with a space after it. */
  readonly leading: string;
  readonly last: string;
  /** How many BEGINs and CASEs are open. */
  readonly blocks: number;
}

/** What it takes to read a script, without its engine. */
export interface ScriptDialect extends ScriptRules {
  readonly vocabulary: Vocabulary;
}

/** What holds only in the scripts of one engine, because others would read the same text in another way. */
export interface ScriptRules {
  readonly engine: string;
  readonly grammar: Grammar;
  /** What gives the dialect away in text whose strings are emptied, and how surely: 1, 10 or 100. */
  readonly signs: readonly (readonly [RegExp, weight: number])[];

  // Statements
  /** What the engine's client takes as a command of one line. */
  readonly clientCommand: RegExp;
  /** A sticky pattern for a line that ends a statement. Nothing else then ends a routine. */
  readonly separator?: RegExp;
  /** A sticky pattern for the start of a comment whose content is run. */
  readonly runComment?: RegExp;
  /** The leading words of a statement that is not a routine but ends as one does, if they are not the usual ones. */
  readonly blockStart?: RegExp;
  /** Whether no statement begins a transaction. */
  readonly beginsImplicitly?: boolean;
  /** Whether SET LOCAL holds until the transaction ends. */
  readonly hasSetLocal?: boolean;
  /** Whether a function in a SET may change rows. */
  readonly setMayChangeRows?: boolean;
  /** Whether DO runs a block of code rather than an expression. */
  readonly doRunsBlock?: boolean;
  /** For an engine that needs nothing between statements: whether a word outside brackets starts the next one. */
  startsStatement?(word: string, startsLine: boolean, statement: StatementSoFar): boolean;
  createFlow?(): ScriptFlow;
  /** Makes a statement mean the same under a load's settings. `home` is the qualifier that names then go without. */
  respell?(lexemes: Lexeme[], session: ScriptSession, home: string | undefined): Lexeme[];

  // Definitions
  /** What stands before a table's name. `owner` is a schema that counts only if the script has several. */
  readonly qualifier: "schema" | "database" | "owner";
  readonly defaultSchema?: string;
  /** Whether anything may stand between CREATE and the kind of object. */
  readonly hasAnyModifiers?: boolean;
  /** By the kind of an object, the word before its table's name where that is not ON. */
  readonly tableWords?: Readonly<Record<string, string | undefined>>;
  /** Whether a trigger is known by its table too, and a routine by its parameters. */
  readonly overloadsNames?: boolean;
  /** Whether `a.b` in DROP INDEX is the index b of the table a. */
  readonly qualifiesIndexByTable?: boolean;
  /** Whether routines can wait until the tables are made, because no table can use one. */
  readonly makesRoutinesLate?: boolean;
  /** Whether a column keeps the name of its domain. */
  readonly keepsDomains?: boolean;
  /** Whether ALTER TABLE also changes a table's children, unless it says ONLY. */
  readonly altersChildren?: boolean;
  /** Whether a column that is altered is stated again whole, rather than only what changes. */
  readonly restatesColumns?: boolean;
  /** Finds a sequence with its database's name in a default. Its groups are what precedes, the database and the name. */
  readonly qualifiedSequence?: RegExp;
  /** For an engine that does not take names in double quotes. */
  sqlNameOf?(name: TableName): string;
  /** The statements that have to precede the one that makes an object. */
  preludeOf?(kind: string, session: ScriptSession): string[];
  /** Whether the rows that are there keep NULL in a column that `action` adds with a default. */
  leavesNull?(column: Column, action: string): boolean;
  /** For an engine that can give an identity its other options later. `action` follows ALTER and the column's name. */
  identityOptions?(options: string): { what: string; action: string; onlyTunes: boolean } | undefined;

  // Rows and values
  /** The columns that get the values of a row that names none and has too few. */
  readonly shortRows?: "leading" | "uncounted";
  /** The operator that joins strings, if it is not `||`. */
  readonly joinsWith?: "+" | false;
  readonly concatKeepsNull?: boolean;
  readonly hasDoubleQuotedStrings?: boolean;
  /** Whether `B'01'` is a string of digits rather than bytes. */
  readonly hasBitStrings?: boolean;
  /** Whether CHR and CHAR take any code point. */
  readonly codesAreUnicode?: boolean;
  /** For an engine whose CONVERT takes a type first: the styles that are ISO 8601. */
  readonly convertStyles?: RegExp;
  /** Whether 0 in a counted column takes the next number, until a setting says otherwise. */
  readonly countsOnZero?: boolean;
  /** Finds an expression whose empty string is not NULL, in spite of `emptyIsNull`. */
  readonly emptyLob?: RegExp;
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
  /** For an engine that dumps its own tables as rows: what the rows of one hold. Undefined for a user's table. */
  systemRows?(table: string): "counters" | "virtual tables" | "other" | undefined;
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
