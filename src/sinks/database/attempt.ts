import { NamePool } from "../../database/design/name-pool.js";
import type { Connection, ExistingTable, Refill } from "../../database/driver.js";
import type { Catalog, Table, TableName } from "../../table/catalog.js";
import type { TableRead } from "../../table/source.js";
import { CatalogLoad, type LoadContext } from "./catalog-load.js";
import type { CommitPolicy, TableSteps } from "./commit-policy.js";
import type { IfExists } from "./if-exists.js";
import { Orphans } from "./orphans.js";
import { OutgrownColumns, Replacements } from "./replacements.js";
import { RowRules } from "./row-rules.js";
import { SchemaEditor } from "./schema-editor.js";

export interface DatabaseSinkOptions extends Pick<LoadContext, "report" | "grammarOf" | "givesPrivileges"> {
  /** The database's name in messages. */
  readonly label: string;
  readonly ifExists: IfExists;
  /** Never creates or drops a table. */
  readonly dataOnly: boolean;
  /** Lists the DDL, and changes nothing. */
  readonly dryRun: boolean;
  /** Whether the source takes back rows that the database refuses. */
  readonly rejectsRows: boolean;
  /** The columns that identify a row of a table, where its primary key is not to. */
  keyOf(table: TableName): readonly string[];
  /** The column by which only newer rows are copied. */
  growingColumnOf?(table: Table): string | undefined;
}

/** What one attempt has found out for the next. */
export class EarlierAttempts {
  readonly outgrown = new OutgrownColumns();
  readonly rules: RowRules;
  readonly orphans: Orphans | undefined;
  /** Suspending keys locks tables that others may be using, so an append does it only once a key has objected. */
  keysObjected = false;

  constructor(connection: Connection, { report, rejectsRows }: DatabaseSinkOptions) {
    this.orphans = rejectsRows ? new Orphans(connection) : undefined;
    this.rules = new RowRules(report);
  }
}

/** What the lanes of one attempt at a load share. */
export class Attempt {
  readonly editor: SchemaEditor;
  readonly names: NamePool;
  readonly replacements: Replacements;
  readonly catalogs = new Map<Catalog, CatalogLoad>();
  /** The source's name of each table written, by the target's key. */
  readonly written = new Map<string, string>();
  /** The tables whose counters are to be moved, each with its source. */
  readonly filled: [ExistingTable, Table][] = [];
  /** The tables that stay while their rows are replaced. */
  readonly refills = new Map<string, Refill>();

  constructor(
    readonly connection: Connection,
    readonly commits: CommitPolicy,
    readonly earlier: EarlierAttempts,
    readonly options: DatabaseSinkOptions,
  ) {
    this.editor = new SchemaEditor(connection, options.dryRun ? "dry" : commits.isAtomic ? "atomic" : "direct");
    this.names = new NamePool(connection.dialect, options.report);
    this.replacements = new Replacements(connection, this.editor, options.report, earlier.outgrown);
  }

  /** The first time, it makes way for the catalog's tables. That of a lone table has nothing to finish, and is not kept. */
  async loadOf(catalog: Catalog, isLone = false): Promise<CatalogLoad> {
    const known = this.catalogs.get(catalog);
    if (known) return known;
    const load = await this.plan(catalog);
    if (isLone || catalog.tables.length + (catalog.objects?.length ?? 0) === 0) return load;
    this.catalogs.set(catalog, load);
    const { isAtomic } = this.commits;
    const vet = (old: Table): Promise<void> => this.replacements.refuseAttached(old, load.fit(old), load.objects);
    await this.commits.dropOnce(this.catalogs.size, () => load.dropReplaced(isAtomic ? undefined : vet));
    // An earlier run may have made the table, with the very names that this one is to give.
    await load.reserveNames(this.names, (table) => (isAtomic ? load.replaces(table) : load.has(table)));
    await load.makeEarlyObjects();
    return load;
  }

  plan(catalog: Catalog): Promise<CatalogLoad> {
    const { connection, editor, replacements, options } = this;
    const replaces = options.ifExists === "replace";
    return CatalogLoad.plan(catalog, {
      ...options,
      connection,
      editor,
      replacements,
      replaces,
      makesSchema: !options.dataOnly,
    });
  }
}

/** One table on its way into a database. */
export interface TableLoad {
  readonly attempt: Attempt;
  readonly read: TableRead;
  /** The table of `read`, under the names that the target can have. */
  readonly source: Table;
  readonly load: CatalogLoad;
  readonly steps: TableSteps;
}
