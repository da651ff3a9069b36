import type { RowhaulError } from "../base/error.js";
import type { Grammar } from "../sql/grammar.js";
import type { Batch } from "../table/batch.js";
import type { Catalog, Column, ForeignKey, Privilege, SchemaObject, Table, TableName } from "../table/catalog.js";
import type { TypeKind } from "../table/column-type.js";
import type { Report } from "../table/report.js";
import type { Address } from "./address.js";
import type { Cell, Parameter } from "./cell.js";
import type { DatabaseError } from "./database-error.js";
import type { Dialect, TableDesign } from "./dialect.js";

export type { Cell, Parameter } from "./cell.js";

/** What an engine needs to work with every job. */
export interface Driver {
  /** Whether what follows the scheme of a URL is a path, which `connect` gets as `database`. */
  readonly isFile?: boolean;
  /** For an engine whose addresses are not URLs: reads what follows the scheme, unless that starts with `//`. */
  parseAddress?(text: string): Omit<Address, "driver">;
  /** What the environment says of where a database is, if its address does not. It tells series of snapshots apart. */
  defaultPlace?(): { readonly host?: string; readonly parameters?: Readonly<Record<string, string | undefined>> };
  /** Lets other engines read the defaults, checks and views of this one. Its scheme must then be its `engine`. */
  readonly grammar?: Grammar;
  connect(address: Address, options: ConnectOptions): Promise<Connection>;
}

export interface ConnectOptions {
  /**
   * `session` runs a program's own statements. `read` never creates or changes the database. `load` removes a database
   * that it created and never committed to.
   */
  readonly purpose: "session" | "read" | "load";
  /** Stands for the default schema, in an engine that has schemas. A `read` sees only it, unless it does not exist. */
  readonly schema?: string;
  /** For an engine that runs in this process: how many threads it may use. */
  readonly jobs?: number;
  /** Ends the running statement and the connection, unless a commit has begun. */
  readonly signal?: AbortSignal;
  /** A driver that has never been run against its server calls this with the engine's name, as soon as it knows it. */
  readonly onUntried?: (engine: string) => void;
  /** The longest wait for one lock. A driver that honours it says so with `limitsLockWaits`. */
  readonly lockTimeoutMs?: number;
  /** Takes what the user should hear at once, such as who holds a lock that the connection waits for. */
  readonly onNotice?: (notice: string) => void;
  /** For an engine whose DDL commits: `close` calls it with a COMMIT_UNKNOWN if it could not undo what others can see. */
  readonly onNotUndone?: (error: RowhaulError) => void;
}

/** One session. It does one thing at a time: an open cursor must end before anything else is asked of it. */
export interface Connection {
  /** Another object after the session has changed how its strings are escaped. */
  readonly dialect: Dialect;
  readonly schema: Introspection;
  /** Faster ways to the same results as the generic loader and reader. */
  readonly bulk?: BulkPath;
  readonly foreignKeys?: ForeignKeyControl;
  /** Whether it honours `lockTimeoutMs`. Otherwise a job refuses that option. */
  readonly limitsLockWaits?: boolean;
  /** For an engine whose DDL commits. `commit` makes its work last; `rollback` and `close` undo it. */
  staging?(): Promise<Staging>;
  /** For an engine that cannot put a new table in an old one's place without a commit: only the rows are replaced. */
  readonly keepsReplacedTables?: boolean;
  /** Without it, a table that has triggers is made anew where it could have stayed. */
  readonly refill?: RefillControl;
  /** For an engine that lets a table lose a column which a view needs. */
  readonly viewsMayBreak?: boolean;
  /**
   * Waits until no other run is deciding by a table's rows what to write to it, and keeps the next one waiting until the
   * commit. It holds up no other program. An engine with only one writer at a time does without.
   */
  takeTurn?(table: TableName): Promise<void>;
  /** False if the user may not read a table. An append then does without looking at it. */
  mayRead?(table: TableName): Promise<boolean>;
  /** Throws if something would go with a table that could not be made again. `triggers` come with its successor. */
  checkReplaceable?(table: TableName, triggers: readonly SchemaObject[], report?: Report): Promise<void>;
  /** For an engine that cannot undo a DROP: the refusal that an object would meet, while its forerunner is still there. */
  rehearse?(object: SchemaObject): Promise<DatabaseError | undefined>;
  /** For an engine without `CREATE TEMPORARY TABLE … AS`: an empty table of these columns, gone with the session. */
  scratchTable?(like: Table): Promise<TableName>;
  /** For an engine that has to be told when an INSERT gives a table's counted column its values. */
  withGivenIdentities?<T>(table: Table, insert: () => Promise<T>): Promise<T>;
  /** For an engine whose session has to suit a table's defaults and triggers while statements give it these columns. */
  whileWriting?<T>(table: Table, work: () => Promise<T>): Promise<T>;
  /** Gives the database an object that has a `setting`, unless it has its own, which only a run that `replaces` changes. */
  applySetting?(object: SchemaObject, replaces: boolean, report: Report): Promise<void>;
  /** Lets the run write to the tables that store virtual tables, once those have written out what they hold back. */
  openStorage?(): Promise<void>;
  /** `sql` is one statement with the dialect's own placeholders. */
  prepare(sql: string, hints?: StatementHints): Promise<NativeStatement>;
  /** Runs one statement that has no parameters, and returns the rows it changed. */
  execute(sql: string): Promise<number>;
  /** A `read` transaction sees one state of the whole database and cannot write. */
  begin(mode: "read" | "write"): Promise<void>;
  /**
   * For an engine where another session's DDL can take rows out of that state: locks what the user's SQL in `ahead` will
   * read, and throws if that has happened to anything locked so far.
   */
  confirmView?(ahead: readonly Selection[]): Promise<void>;
  /** Whether a new `read` transaction may get past an error. It has then ended the old one. Never throws. */
  mayReadAgain?(error: unknown): Promise<boolean>;
  commit(): Promise<void>;
  /** After `commit` has lost its connection: whether it took effect, or undefined if that cannot be found out. */
  wasCommitted?(): Promise<boolean | undefined>;
  rollback(): Promise<void>;
  /** Undoes an open transaction. Never throws. */
  close(): Promise<void>;
}

/** What the caller knows of a statement, for an engine that cannot tell. */
export interface StatementHints {
  /** For each parameter, the kind that its values are expected to have. Undefined if it is open, or a column's. */
  readonly parameterKinds?: readonly (TypeKind | undefined)[];
  /** The columns that the result is read as. */
  readonly results?: readonly Column[];
}

export interface NativeStatement {
  /** Returns the rows it changed. A value that the engine would alter is a VALUE_RANGE error. */
  execute(values: readonly Parameter[]): Promise<number>;
  query(values: readonly Parameter[]): Promise<Cursor>;
  close(): Promise<void>;
}

export interface Cursor {
  readonly columnNames: readonly string[];
  /** Some rows, about a megabyte at most, or undefined at the end. */
  next(): Promise<Cell[][] | undefined>;
  /** May be called at any point, and more than once. */
  close(): Promise<void>;
}

export interface Introspection {
  /** The tables that hold the users' rows, each row in one of them. */
  listTables(): Promise<TableName[]>;
  /** For an engine that lists only the tables that the user has rights to. */
  mayHideTables?(): Promise<boolean>;
  describeTables(names: readonly TableName[], options: DescribeOptions): Promise<Selection[]>;
  describeQuery(name: string, sql: string, report: Report): Promise<Selection>;
  /** The table that a name would refer to, with the types that loaded values must have. */
  findTable(name: TableName): Promise<ExistingTable | undefined>;
  listObjects?(): Promise<SchemaObject[]>;
  /**
   * All that the engine's own catalog has and `described` lacks, as objects without statements. `report` is told what
   * the user's rights hide.
   */
  takeCensus?(described: Catalog, report: Report, excludesCode?: boolean): Promise<SchemaObject[]>;
  /** The owners and grants of what is `described`. */
  listPrivileges?(described: Catalog, report: Report): Promise<Privilege[]>;
  /** The owner of what this session makes, as a privilege names it. */
  currentRole?(): Promise<string>;
  /** For an engine whose grants go with their table. Without it, they go by its name and outlast it. */
  readonly grants?: GrantControl;
  /** For an engine whose DDL commits: how to give a privilege, or why that cannot be done. */
  planPrivilege?(privilege: Privilege): Promise<Change | string>;
  /** Likewise for an object of the kind DATABASE_OPTION. */
  planOption?(option: SchemaObject): Promise<Change | string>;
  /** The names in use that the dialect's `schemaWideNames` must not have, each with the table that it goes with. */
  listSharedNames?(): Promise<(TableName & { readonly table?: TableName })[]>;
  /** What makes a schema, or the default one, if it is missing. */
  missingSchemaSql?(schema: string | undefined): Promise<string[]>;
  /** Makes the named types that a new table needs, and returns the table with those that it can have. */
  provideFor?(table: Table, context: ProvideContext): Promise<Table>;
  /** Moves a table's counters past its rows and up to those of `source`, or tells `report` that it cannot. */
  advanceIdentities?(table: ExistingTable, source: Table, report?: Report): Promise<void>;
}

export interface GrantControl {
  /** What takes back a grant that a new table has got unasked. */
  revokeSql(grant: Privilege): string[];
  /** Whether one of `all` gives a grant to every new table. */
  isGivenByDefault(grant: Privilege, all: readonly Privilege[]): boolean;
}

export interface Change {
  readonly statements: readonly string[];
  /** What takes it back if the run fails. */
  readonly undo: readonly string[];
}

export interface DescribeOptions {
  /** Whether the types must fit every value, which may cost a look at them. */
  readonly readsValues: boolean;
  /** Whether only the columns are wanted, so that no right is needed for counters and the like. */
  readonly rowsOnly?: boolean;
  /** Whether the tables that store a virtual table are to follow those that were asked for. */
  readonly withStorage?: boolean;
  /** Whether to look at every text, so that a column can keep one that is not valid. */
  readonly looksClosely?: boolean;
  /** Is told what the description leaves out. */
  readonly report?: Report;
  /** A column that has dates such as 0000-00-00 is to allow NULL. */
  readonly nullsZeroDates?: boolean;
  /** Which tables and views the run is about. The objects of others need only their names. */
  includes?(name: TableName): boolean;
  conditionOf?(table: TableName): string | undefined;
}

export interface ProvideContext {
  readonly report: Report;
  /** Whether to assume that the catalog's own types exist, as on a dry run they would. */
  readonly trusts: boolean;
  /** Whether the table comes from this engine, so that its collations are meant for it. */
  readonly isSameEngine?: boolean;
  run(sql: string): Promise<void>;
}

/** A table and the query that gives its rows. */
export interface Selection {
  readonly table: Table;
  readonly sql: string;
  readonly estimatedRows?: number;
  /** Whether a date may come as the engine has it, with a month or a day of 00. */
  readonly mayHaveZeroDates?: boolean;
}

export interface ExistingTable extends Table {
  /** The columns that the engine computes. They are not among `columns`. */
  readonly computed: readonly string[];
  /** How FROM names the table without those that inherit from it, where that differs. */
  readonly ownRowsSql?: string;
}

/** Makes tables where a failed run can take them back, as under hidden names that `reveal` changes all at once. */
export interface Staging {
  /** Takes the DDL. It does not check foreign keys. */
  readonly connection: Connection;
  openSite(name: TableName, replaces: boolean): Promise<TableSite>;
  /** Undefined for a table that is not hidden. */
  hiddenName(table: TableName): TableName | undefined;
  /** For an engine that has to choose the moment: gives a hidden table a key, now or in `complete`. */
  addForeignKey?(table: TableDesign, key: ForeignKey): Promise<void>;
  reveal(): Promise<void>;
  /** Does what had to wait for the commit. Never throws, because the run has succeeded. */
  complete?(report: Report): Promise<void>;
  /** Hears before some DDL what would undo it, for the case that the run is killed before `onFailure`. */
  foresee?(undo: readonly string[]): Promise<void>;
  /** Keeps statements that undo some DDL, for the case that the run fails. */
  onFailure(undo: readonly string[]): void;
  /** Runs such statements now. Never throws. */
  undoNow(undo: readonly string[]): Promise<void>;
}

/** Where a new table is made and filled. */
export interface TableSite {
  readonly connection: Connection;
  readonly name: TableName;
  /** The design under names that can be had while the table that it replaces is still there. */
  withFreeNames?(design: TableDesign): TableDesign;
  /** Runs the statements that make the table, where the staging's connection cannot. */
  make?(statements: readonly string[]): Promise<void>;
  /** Takes the filled table, before its indexes are made, and returns it as it will be after the commit.
   * With `mayNarrow`, its types need hold no other values than those it has. */
  keep(table: Table, mayNarrow: boolean): Promise<Table>;
  /** For an engine that cannot undo one table alone. The load then starts over, and does not call `undo`. */
  readonly undoesAll?: boolean;
  undo(): Promise<void>;
}

export interface LoadTarget {
  /** With exactly the columns of the batches. */
  readonly table: Table;
  /** Whether the table was made since the last savepoint. */
  readonly isNew: boolean;
}

/** Either method may return undefined, having done nothing, to leave the work to the generic path. */
export interface BulkPath {
  /** Resolves to the rows that the table gained. An error has the row and column where the engine tells them. */
  load(target: LoadTarget, batches: AsyncIterable<Batch>): Promise<number> | undefined;
  read(selection: Selection): AsyncIterable<Batch> | undefined;
}

/** Lets a transaction load existing tables in any order, and still end with every foreign key true. */
export interface ForeignKeyControl {
  /** Called before rows are added to an existing table. */
  watch(table: TableName): Promise<void>;
  /** Stops the keys from and to a table from checking or cascading, where the user's rights allow it. */
  suspend(table: TableName, toEmpty: boolean): Promise<void>;
  /** For an engine whose suspended keys still object, so that parents have to be filled first. */
  readonly alwaysCheck?: boolean;
  /** For such an engine: throws unless the table can be emptied. */
  beforeDelete?(table: TableName): Promise<void>;
  /** The keys of a table that its description lacks while they are suspended. */
  suspendedKeys?(table: TableName): ForeignKey[];
  /** Called after a suspended table is dropped: its own keys are gone for good. */
  forget(table: TableName): void;
  /** Brings the keys back, and throws if a row breaks one, unless `orphanPolicy` excuses that. */
  restore(orphanPolicy?: OrphanPolicy): Promise<void>;
  /** For an engine that checks the rows when it gets a key: adds the key without that. */
  addUnvalidated?(table: Table, key: ForeignKey, report: Report): Promise<void>;
}

/** A key that some row breaks. */
export interface Orphan extends Pick<ForeignKey, "columns" | "parent"> {
  readonly table: TableName;
  /** Says which row. */
  readonly example: string;
}

export interface OrphanPolicy {
  readonly report: Report;
  /** Whether the key may stay, unvalidated. */
  excuses(orphan: Orphan): boolean;
}

/** Lets a table stay, with all that is attached to it, while its rows are replaced. */
export interface RefillControl {
  /** Why the table must not be dropped, each reason in words that follow "because". */
  pinsOf?(table: TableName): Promise<string[]>;
  /** Undefined for a table that cannot be refilled without its triggers firing, or in a way that can be undone. */
  plan(table: ExistingTable, report?: Report): Promise<Refill | undefined>;
  /** What fills an object that `isDerived` anew from its table, if anything does. */
  rebuildSql?(object: SchemaObject): string | undefined;
}

export interface Refill {
  /** They empty the table, and turn off whatever would act on its rows. */
  readonly before: readonly string[];
  /** They turn that on again, just before the commit. */
  readonly after: readonly string[];
}
