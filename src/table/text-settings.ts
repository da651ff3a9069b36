import type { Column, Table } from "./catalog.js";
import type { ValueRules } from "./infer/value-rules.js";

/** What a user or a package has said of a text file. What is undefined is guessed. */
export interface TextSettings {
  readonly delimiter?: string;
  readonly quote?: string;
  readonly encoding?: string;
  readonly header?: boolean;
  readonly skip?: number;
  readonly hasBackslashes?: boolean;
  readonly skipsSpaces?: boolean;
  readonly values: ValueRules;
}

/** What another file says of the columns of a CSV file, in their order. */
export interface Declaration {
  readonly fields: readonly DeclaredField[];
  /** Its keys and indexes. */
  readonly table: Omit<Table, "columns">;
}

export interface DeclaredField {
  readonly name: string;
  /** A declaration may leave part of a type to the guess. */
  column(guessed: Column): Column;
  /** Turns a value in a declared spelling into a plain one, and returns any other as it is. */
  respell?(text: string): string | null;
}
