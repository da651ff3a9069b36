// SQL in a catalog is in the dialect of the catalog's engine. It may come from a file: never trust it.
import type { TimeSpelling } from "../values/time-spelling.js";
import type { ColumnType } from "./column-type.js";

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  /** No row is NULL. */
  readonly notNull?: boolean;
  /** What more there is to say of a NOT NULL. While it is `unchecked`, the column is not `notNull`. */
  readonly notNullRule?: Pick<Check, "name" | "unchecked" | "noInherit" | "isLate">;
  /** The type as an engine declares it, to give it back on that engine. */
  readonly declared?: { readonly engine: string; readonly type: string };
  /** How the source wrote these times. A target that keeps times as text writes them that way. */
  readonly timeSpelling?: TimeSpelling;
  /** Whether its cells may be dates that no calendar has, such as MySQL's 0000-00-00. False refuses them by name. */
  readonly mayHaveZeroDates?: boolean;
  readonly default?: string;
  /** The default needs something that is made after the tables. */
  readonly hasLateDefault?: boolean;
  /** Which of these the column has only through its `domain`. */
  readonly ofDomain?: { readonly notNull?: boolean; readonly default?: boolean };
  readonly generated?: {
    readonly sql: string;
    readonly stored: boolean;
    readonly hasNoValues?: boolean;
    /** It needs a function or a collation that is not in the database, but in the program that uses it. */
    readonly needsApplication?: boolean;
    /** It is virtual and cannot be computed for some row, which is why it has no values. */
    readonly fails?: boolean;
    /** Some partitions have another expression, which one of the table's native statements gives them. */
    readonly varies?: boolean;
  };
  readonly identity?: Identity;
  readonly comment?: string;
  readonly collation?: string;
  /** Absent for a collation that is found by its name alone. */
  readonly collationSchema?: string;
  /** The engine's named type, of which `type` is the base. */
  readonly domain?: string;
  /** What an update sets the column to. */
  readonly onUpdate?: string;
  /** `SELECT *` and an INSERT that names no columns pass over it. */
  readonly invisible?: boolean;
  /** The one spatial reference system that its geometries may have. */
  readonly srid?: number;
  /** Clauses that only the catalog's own engine has, such as MariaDB's `COMPRESSED`. */
  readonly clauses?: readonly string[];
  /** The name that the catalog's SQL uses, if the column has been renamed. */
  readonly sourceName?: string;
  /** A cast has changed its type. */
  readonly isCast?: boolean;
  /** It has text that is not valid, which only its own engine can hold. */
  readonly hasRawText?: boolean;
  /** The encoding that such text is in, where the type does not say that. */
  readonly rawEncoding?: string;
}

/** The engine numbers new rows. A `default` beside it is that engine's way to do so. */
export interface Identity {
  readonly next: string;
  readonly increment?: string;
  /** An insert may not give a number of its own. */
  readonly always?: boolean;
  /** The next number is always the largest plus one. */
  readonly reusesNumbers?: boolean;
  /** The name by which a script sets the counter. */
  readonly sequence?: string;
  /** What a script writes after AS IDENTITY. */
  readonly options?: string;
  /** The sequence behind it, as its own engine has it. */
  readonly own?: {
    readonly name?: string;
    readonly start: string;
    readonly least: string;
    readonly most: string;
    readonly cache: string;
    readonly cycles?: boolean;
    readonly last: string;
    /** Whether `last` has been given out, rather than coming next. */
    readonly isUsed?: boolean;
  };
}

/** Where a script puts a sequence that it does not make. The sequence is known by its name or by its column. */
export interface StatedCounter {
  readonly sequence?: string;
  readonly column?: string;
  readonly value: string;
  /** Whether `value` has been given out, rather than coming next. */
  readonly isUsed: boolean;
}

export interface TableName {
  readonly name: string;
  /** Absent in the default schema. */
  readonly schema?: string;
}

export interface Table extends TableName {
  readonly columns: readonly Column[];
  readonly primaryKey?: readonly string[];
  readonly primaryKeyName?: string;
  /** How the key holds each of its columns, where that is not whole and ascending. Only its own engine uses it. */
  readonly primaryKeyParts?: readonly Pick<IndexPart, "prefix" | "descending" | "collation">[];
  readonly indexes?: readonly Index[];
  readonly checks?: readonly Check[];
  readonly foreignKeys?: readonly ForeignKey[];
  /** The columns that other tables' foreign keys refer to. A load works them out; they are not stored. */
  readonly referredKeys?: readonly (readonly string[])[];
  readonly comment?: string;
  readonly native?: NativeTable;
  /** The objects that it uses, and the tables that must be complete before it, under their names in the source. */
  readonly needs?: readonly ObjectName[];
  readonly sourceName?: TableName;
  /** A condition has chosen among its rows. */
  readonly isFiltered?: boolean;
  /** The virtual table that keeps its data in this one. */
  readonly storageOf?: TableName;
  /** Of a table of which a script has only rows. */
  readonly counters?: readonly StatedCounter[];
}

/** What only the table's own engine can be told. */
export interface NativeTable {
  /** What follows the columns. */
  readonly options?: string;
  /** Statements for after the table is made, before its rows. */
  readonly statements?: readonly string[];
  readonly isPartitioned?: boolean;
  /** The statement that made it, for an engine that keeps that as it was written. */
  readonly definition?: string;
  /** What `definition` says about conflicts, which the rest of the table does not. */
  readonly clauses?: readonly string[];
  /** What is made and filled in place of `definition`. A load works it out; it is not stored. */
  readonly standIn?: string;
  /** The numbers that the engine has given the rows, which then come in that order. */
  readonly rowids?: string;
  /** Whether a virtual table finds the rows by those numbers. */
  readonly needsRowids?: boolean;
  /** What the engine has noted as the last number of its identity, where that is not the last. Empty for no note. */
  readonly counter?: string;
  /** What follows the parts of the primary key. */
  readonly primaryKeyOptions?: string;
  /** Each `PERIOD FOR`, with the columns of its start and its end. */
  readonly periods?: readonly { readonly name: string; readonly columns: readonly string[] }[];
  /** What makes a partition's index, ahead of the table's index that it is `of`. */
  readonly partitionIndexes?: readonly { readonly of: string; readonly sql: string }[];
  readonly isUnlogged?: boolean;
  /** An extension makes it, with rows of its own to which these are added. */
  readonly isOfExtension?: boolean;
  /** Its parents, and the names of what it has only from them. */
  readonly inherits?: {
    readonly parents: readonly TableName[];
    readonly columns: readonly string[];
    readonly notNulls: readonly string[];
    readonly checks: readonly string[];
  };
}

/** The `special` of a key whose last part is a range. No other engine has one, so it is neither primary nor `unique`. */
export const WITHOUT_OVERLAPS = "WITHOUT OVERLAPS";

export interface Index {
  readonly name?: string;
  readonly unique?: boolean;
  /** Whether it is a constraint of the table rather than an index of its own. */
  readonly isConstraint?: boolean;
  /** Whether a key WITHOUT OVERLAPS is the table's primary key. */
  readonly isPrimary?: boolean;
  readonly parts: readonly IndexPart[];
  readonly where?: string;
  /** A kind or a feature that other engines lack, such as `FULLTEXT`. */
  readonly special?: string;
  /** The engine's whole definition: after the table's name for an index, and after its own name for a constraint. */
  readonly definition?: string;
  /** The statement that made it, for an engine that keeps that as it was written. */
  readonly statement?: string;
  /** What follows the parts in the engine's own SQL, such as MySQL's `WITH PARSER ngram` or `INVISIBLE`. */
  readonly options?: string;
  /** It may read other tables, so it is made after them. */
  readonly isLate?: boolean;
}

export interface IndexPart {
  /** Either this or `sql`. */
  readonly column?: string;
  readonly sql?: string;
  readonly descending?: boolean;
  readonly collation?: string;
  /** Only so many characters are indexed. */
  readonly prefix?: number;
}

export interface Check {
  readonly name?: string;
  readonly sql: string;
  /** A check that is part of a type counts on only one side: the catalog's `own` engine, or every `other`. */
  readonly scope?: "own" | "other";
  /** The column in whose definition it stands, where the engine tells that from a check of the table. */
  readonly column?: string;
  /** Older rows need not pass it. */
  readonly unchecked?: boolean;
  /** Nor need new ones. It is then also `unchecked`. */
  readonly notEnforced?: boolean;
  /** It does not hold for the tables that inherit from this one. */
  readonly noInherit?: boolean;
  /** It may read other tables, or not hold for the rows any more, so it is added after all tables. */
  readonly isLate?: boolean;
}

export const KEY_ACTIONS = ["NO ACTION", "RESTRICT", "CASCADE", "SET NULL", "SET DEFAULT"] as const;
export const KEY_TIMINGS = ["DEFERRABLE INITIALLY DEFERRED", "DEFERRABLE"] as const;

export interface ForeignKey {
  readonly name?: string;
  readonly columns: readonly string[];
  readonly parent: TableName;
  /** Empty for the parent's primary key. */
  readonly parentColumns: readonly string[];
  readonly onDelete?: (typeof KEY_ACTIONS)[number];
  /** The columns that `onDelete` sets, if it names any. */
  readonly setColumns?: readonly string[];
  readonly onUpdate?: (typeof KEY_ACTIONS)[number];
  readonly timing?: (typeof KEY_TIMINGS)[number];
  readonly matchFull?: boolean;
  readonly unchecked?: boolean;
  /** No row needs a parent. The key is then also `unchecked`. */
  readonly notEnforced?: boolean;
  /** The last column is a range, which those of the parent's rows have to cover. */
  readonly hasPeriod?: boolean;
  /** The source had no such parent either. A load works that out; it is not stored. */
  readonly isDangling?: boolean;
}

/** Anything of a database that is not a table: a view, a trigger, a routine, a sequence. */
export interface SchemaObject extends TableName {
  /** In lower case, and as the engine's DROP calls it. */
  readonly kind: string;
  /** What makes it. Empty for what is only to be reported. */
  readonly statements: readonly string[];
  /** Why it has no statements. */
  readonly reason?: string;
  /** What to add to its first statement if that is refused, for a lesser form of it, such as `NOT VALID`. */
  readonly fallback?: string;
  /** All that must be made before it, where the source knows that. Its catalog then has the objects in such an order. */
  readonly needs?: readonly ObjectName[];
  /** The object that it comes and goes with. */
  readonly partOf?: ObjectName;
  /** Whether it changes only how fast the engine works. */
  readonly isTuning?: boolean;
  /** Whether tables may need it. */
  readonly early?: boolean;
  /** The table that it belongs to. */
  readonly table?: TableName;
  /** Whether the columns that use it say all that other engines need. */
  readonly implied?: boolean;
  /** The value of a setting of the whole database. It has no statements: its engine's dialect writes them. */
  readonly setting?: string;
  /** Of a virtual table: the tables that hold its data. Absent where it is to start empty. */
  readonly storage?: readonly string[];
  /** Whether a virtual table only indexes or shows rows that are kept elsewhere. */
  readonly isDerived?: boolean;
  /** Of a view. */
  readonly query?: string;
  readonly columns?: readonly string[];
}

/** The kind of an object that sets something of the database itself. */
export const DATABASE_OPTION = "database option";

/** An object, or a table under the kind `table`. */
export type ObjectName = Pick<SchemaObject, "kind" | "name" | "schema">;

/** The `reason` of an object that has none of its own. */
export const NO_STATEMENTS = "rowhaul cannot make it";

/** Who owns an object, or what a role may do with it. */
export interface Privilege {
  readonly kind: "owner" | "grant";
  readonly role: string;
  /** A `table`, a `schema`, the `database`, or one of the catalog's objects. */
  readonly on: Pick<SchemaObject, "kind" | "name" | "schema" | "table">;
  /** What gives it. They name no database. Empty for what is only to be reported. */
  readonly statements: readonly string[];
}

/** Something of the source that the target does not get. */
export interface NotCarried {
  readonly kind: string;
  readonly name: string;
  readonly reason: string;
}

export interface Catalog {
  /** The engine that the tables come from, if they come from one. */
  readonly engine?: string;
  /** Which of the engine's servers that is, as its dialect calls it. */
  readonly server?: string;
  readonly tables: readonly Table[];
  readonly objects?: readonly SchemaObject[];
  /** In the order in which they are to be given. */
  readonly privileges?: readonly Privilege[];
  /** The tables and views of the source that are left out of the run. */
  readonly leftOut?: readonly TableName[];
  /** A database held these very rows, which a script or a text file does not show. */
  readonly rowsWereHeld?: boolean;
}

export function qualifiedName({ schema, name }: TableName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

/** Tells `a.b` in the default schema from `b` in the schema `a`. */
export function tableKey({ schema, name }: TableName): string {
  return JSON.stringify([schema, name]);
}

export function objectKey(object: ObjectName): string {
  return object.kind + tableKey(object);
}

export function nameOnly({ schema, name }: TableName): TableName {
  return { schema, name };
}

export function columnsOfIndex({ parts }: Index): string[] {
  return parts.flatMap(({ column }) => column ?? []);
}

/** The primary key and every other set of whole columns that is unique in all rows. */
export function uniqueKeys({ primaryKey, indexes = [] }: Table): (readonly string[])[] {
  const plain = indexes.filter(
    ({ unique, where, parts }) =>
      unique && !where && parts.every(({ column, prefix }) => column !== undefined && !prefix),
  );
  return [...(primaryKey ? [primaryKey] : []), ...plain.map(columnsOfIndex)];
}
