import type { SqlSyntax } from "./lexer.js";

/** The functions that mean the same wherever a dialect has them. */
export type PortableFunction =
  | "ABS"
  | "COALESCE"
  | "NULLIF"
  | "CHAR_LENGTH"
  | "CONCAT"
  | "LOWER"
  | "UPPER"
  | "TRIM"
  | "COUNT"
  | "SUM"
  | "MIN"
  | "MAX";

/** What an engine's CREATE TABLE and CREATE INDEX have beyond the standard's. */
export interface DdlSyntax {
  /** The words that start an index among a table's columns. */
  readonly indexWords?: readonly string[];
  /** Whether options follow the parts of an index. */
  readonly hasIndexOptions?: boolean;
  /** The words that end the condition of an index. */
  readonly afterIndexCondition?: readonly string[];
  /** Whether there are EXCLUDE, keys WITHOUT OVERLAPS, a NOT NULL with a name, and clauses after UNIQUE. */
  readonly hasExtendedConstraints?: boolean;
  /** For an engine whose collations are in schemas: the schema of its own. */
  readonly collationSchema?: string;
  /** A catalog has only collations, so a character set is kept as its usual one. */
  collationOfCharset?(name: string): string;
}

/** What it takes to read an engine's SQL. */
export interface Grammar {
  readonly syntax: SqlSyntax;
  readonly ddl?: DdlSyntax;
  /** What the engine makes of a name that is not quoted. */
  readonly foldName?: (word: string) => string;
  /** By the engine's names, in upper case. `||` is among them where it joins strings. */
  readonly functions: Readonly<Record<string, PortableFunction | undefined>>;
  /** Whether decimals are computed as floats, and times compared as text. */
  readonly isLooselyTyped?: boolean;
  /** Whether a date column can hold MySQL's 0000-00-00 and its kin. */
  readonly holdsZeroDates?: boolean;
  /** Whether a unique key refuses a second row that has NULL in the same columns and equal values in the others. */
  readonly partlyNullKeysClash?: boolean;
  /** Whether a collation tells any two different texts apart. */
  isExactCollation(name: string): boolean;
}

export const STANDARD_FUNCTIONS: Grammar["functions"] = {
  ABS: "ABS",
  COALESCE: "COALESCE",
  NULLIF: "NULLIF",
  TRIM: "TRIM",
  COUNT: "COUNT",
  SUM: "SUM",
  MIN: "MIN",
  MAX: "MAX",
};

/** For SQL that shows no dialect, and a start for those engines that keep close to the standard. */
export const STANDARD_GRAMMAR: Grammar = {
  syntax: {},
  functions: { ...STANDARD_FUNCTIONS, LOWER: "LOWER", UPPER: "UPPER", "||": "CONCAT" },
  isExactCollation: (name) => /bin(ary|2)?$|^ucs_basic$/i.test(name),
};
