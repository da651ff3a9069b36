import { quoted } from "../../../src/base/error.js";
import { doubleQuoted } from "../../../src/database/dialect.js";
import { badSql } from "../../../src/database/script/errors.js";
import type { FullName } from "../../../src/database/script/script-session.js";
import { onColumn } from "../../../src/database/standard/ddl.js";
import {
  type Catalog,
  type Check,
  type Column,
  columnsOfIndex,
  qualifiedName,
  type SchemaObject,
  type Table,
  type TableName,
} from "../../../src/table/catalog.js";
import { statedNext } from "../rows/counter.js";
import { type ColumnCounter, counted } from "./counted-column.js";
import type { DraftCatalog, DraftObject, DraftTable } from "./draft.js";
import { asInherited, inheritedChecks, merged, withNotNullName } from "./inheritance.js";
import { readingFunctions, withLateRules } from "./late-rules.js";
import { objectOfType, typeNamed } from "./objects.js";
import { ownExpressions, ownObjectsOf } from "./partitions.js";
import { sqlNameOf } from "./statement.js";
import { bareName, dropDisabled, validatedNotNull } from "./switches.js";

/** A table of the catalog, with what its rows need to know. */
export interface ScriptTable {
  table: Table;
  /** Undefined for a table of which the script has only rows. */
  readonly draft?: DraftTable;
  /** By the name of a counted column. */
  readonly counters: Map<string, ColumnCounter>;
}

/** Turns a draft into the tables and objects of a catalog. */
export class CatalogBuilder {
  private readonly manyDatabases: boolean;
  private readonly keepsSchemas: boolean;
  private readonly columns = new Map<DraftTable, Column[]>();
  private reading: string[] | undefined;
  private readonly readingFunctions = (): string[] => {
    this.reading ??= readingFunctions(this.draft);
    return this.reading;
  };
  private readonly parents: ReadonlySet<DraftTable | undefined>;

  constructor(private readonly draft: DraftCatalog) {
    this.parents = new Set(
      draft.tables.values().flatMap(({ parents }) => parents.map((name) => draft.tables.get(name))),
    );
    const names = draft.tables.values().map(({ name }) => name);
    this.manyDatabases = new Set(names.flatMap(({ database }) => database ?? [])).size > 1;
    this.keepsSchemas =
      draft.dialect.qualifier === "schema" ||
      new Set(names.flatMap(({ schema }) => schema?.toLowerCase() ?? [])).size > 1;
    if (this.manyDatabases)
      draft.report.warn("the dump has several databases, so each becomes a schema, or the start of its tables' names");
  }

  nameOf({ database, schema, name }: FullName): TableName {
    const parts = [this.manyDatabases ? database : undefined, this.keepsSchemas ? schema : undefined].filter(
      (part) => part !== undefined,
    );
    return { name, schema: parts.length > 0 ? parts.join("_") : undefined };
  }

  /** The table through which a partition's rows are loaded. */
  rootOf(table: DraftTable): DraftTable {
    let root = table;
    for (let depth = 0; root.partitionOf && depth < 100; depth++)
      root = this.draft.tables.get(root.partitionOf.parent) ?? refuseMissing(root.partitionOf.parent, table);
    return root;
  }

  tables(): ScriptTable[] {
    const all = this.draft.tables.values();
    const partitions = all.filter(({ partitionOf }) => partitionOf);
    return all
      .filter((table) => !table.partitionOf && !this.isLeftOut(table))
      .map((draft) =>
        this.finish(
          draft,
          partitions.filter((other) => this.rootOf(other) === draft),
        ),
      );
  }

  /** Call it with the tables as they are after any look at their rows. */
  catalog(tables: readonly ScriptTable[]): Catalog {
    const { draft } = this;
    const nexts = new Map<DraftObject, string>();
    for (const { table, counters } of tables) {
      for (const { name, identity } of table.columns) {
        const sequence = counters.get(name)?.sequence;
        if (sequence && identity && (!nexts.has(sequence) || BigInt(identity.next) > BigInt(nexts.get(sequence) ?? 0)))
          nexts.set(sequence, identity.next);
      }
    }
    const objects = draft.objects.values().map((object): SchemaObject => {
      const { kind, early, query, columns, fullName, owner, sequence } = object;
      const [name, table] = [this.nameOf(fullName), owner && draft.tables.get(owner)];
      const next = nexts.get(object) ?? (sequence && (sequence.afterRows ?? statedNext(sequence)));
      const sqlName = (draft.dialect.sqlNameOf ?? sqlNameOf)(name);
      const restart =
        next !== undefined && object.statements.length > 0 ? [`ALTER SEQUENCE ${sqlName} RESTART WITH ${next}`] : [];
      const switched =
        object.state && owner
          ? [`ALTER TABLE ${sqlNameOf(owner)} ${object.state} ${kind.toUpperCase()} ${doubleQuoted(bareName(object))}`]
          : [];
      return {
        ...name,
        name: object.name,
        kind,
        early,
        columns,
        query: this.manyDatabases ? undefined : query,
        // Only the engines with schemas switch a trigger with ALTER TABLE.
        statements:
          this.manyDatabases || (object.state && draft.dialect.qualifier !== "schema")
            ? []
            : [...object.statements.map((sql) => sql.replace(/\s+WITH NO DATA$/i, "")), ...restart, ...switched],
        implied: object.implied || nexts.has(object),
        table: table && this.nameOf(this.rootOf(table).name),
      };
    });
    const inheritance = tables.flatMap(({ table, draft: own }) =>
      (own?.parents ?? []).map((parent) => ({
        kind: "inheritance",
        name: `${table.name} from ${parent.name}`,
        table: { name: table.name, schema: table.schema },
        columns: [parent.name],
        statements: [`ALTER TABLE ${sqlNameOf(table)} INHERIT ${sqlNameOf(this.nameOf(parent))}`],
      })),
    );
    const ofPartitions = draft.tables.values().flatMap((own) => {
      const parent = own.partitionOf && draft.tables.get(own.partitionOf.parent);
      return parent ? ownObjectsOf(this.built(own), this.built(parent), this.nameOf(this.rootOf(own).name)) : [];
    });
    return {
      engine: draft.dialect.engine,
      tables: tables.map(({ table }) => table),
      objects: [...inheritance, ...ofPartitions, ...objects],
    };
  }

  private isLeftOut(table: DraftTable): boolean {
    const reason = table.isTemporary
      ? "it is temporary, and its rows end with the script"
      : this.columnsOf(table).length === 0 && "it has no columns";
    if (reason) this.draft.report.addNotCarried("table", qualifiedName(this.nameOf(table.name)), reason);
    return Boolean(reason);
  }

  private finish(own: DraftTable, partitions: readonly DraftTable[]): ScriptTable {
    const { dialect, report, tables } = this.draft;
    dropDisabled(this.draft, own);
    const built = this.built(own);
    const name = this.nameOf(own.name);
    const counters: ScriptTable["counters"] = new Map();
    for (const clause of [own, ...partitions].flatMap(({ builder }) => builder.skipped))
      report.addNotCarried("clause", clause, "rowhaul does not know it");
    const columns = this.columnsOf(own);
    if (new Set(columns.map((column) => column.name)).size < columns.length)
      throw badSql(`the table ${quoted(name.name)} has a column twice`).locate(own.place);
    const checks = [
      ...inheritedChecks(this.draft, own),
      ...(built.checks ?? []),
      ...own.builder.columns.flatMap((column) => this.domainChecks(column)),
    ];
    const whole = withLateRules({ ...built, columns, checks, comment: own.comment }, this.readingFunctions);
    const finished = dialect.finishTable?.(whole, { options: own.options, report }) ?? whole;
    const numbered = finished.columns.map((column) => counted(this.draft, own, column, counters));
    const owned = [...counters].flatMap(([column, { sequence }]) =>
      sequence?.sequence?.owner &&
      tables.get(sequence.sequence.owner.table) === own &&
      sequence.statements.length > 0 &&
      !this.manyDatabases
        ? [
            `ALTER SEQUENCE ${sqlNameOf(this.nameOf(sequence.fullName))} OWNED BY ${sqlNameOf(name)}.${doubleQuoted(column)}`,
          ]
        : [],
    );
    const parts = partitions.map((partition) => this.built(partition));
    const expressions = numbered.map((column) => ownExpressions(column, parts));
    const statements = [
      ...partitions.map((partition) => this.partitionSql(partition)),
      ...expressions.flat(),
      ...owned,
    ];
    const native = statements.length > 0 ? { ...finished.native, statements } : finished.native;
    // A key's columns cannot be NULL, which some engines want to be told.
    const key = finished.primaryKey ?? finished.indexes?.filter(({ isPrimary }) => isPrimary).flatMap(columnsOfIndex);
    const isKey = (column: Column): boolean => !dialect.survey && key?.includes(column.name) === true;
    return {
      draft: own,
      counters,
      table: {
        ...finished,
        native,
        columns: numbered.map((column, at) => ({
          ...column,
          ...(isKey(column) && validatedNotNull(column)),
          ...(column.generated && expressions[at].length > 0 && { generated: { ...column.generated, varies: true } }),
        })),
      },
    };
  }

  /** The table with only what its own statements say, under the names that the catalog has. */
  private built(own: DraftTable): Table {
    const { dialect, tables } = this.draft;
    const built = own.builder.table();
    const foreignKeys = built.foreignKeys?.map((key) => {
      const fullName = this.draft.fullName(
        [key.parent.schema, key.parent.name].filter((part) => part !== undefined),
        { ...own.name, schema: dialect.qualifier === "schema" ? undefined : own.name.schema },
      );
      const parent = tables.get(fullName) ?? tables.get({ ...own.name, name: key.parent.name });
      const parentColumns = key.parentColumns.map((column) => parent?.builder.columnNamed(column)?.name ?? column);
      return { ...key, parent: this.nameOf(parent?.name ?? fullName), parentColumns };
    });
    return { ...built, ...this.nameOf(own.name), foreignKeys };
  }

  private columnsOf(table: DraftTable): Column[] {
    const known = this.columns.get(table);
    if (known) return known;
    this.columns.set(table, []);
    const parents = table.parents.flatMap((parent) =>
      this.columnsOf(this.draft.tables.get(parent) ?? refuseMissing(parent, table)).map(asInherited),
    );
    const own = table.builder.columns.map((column) => {
      const typed = this.draft.dialect.typed(column, (name) => typeNamed(this.draft, name));
      const generated = typed.generated && { ...typed.generated, hasNoValues: true };
      return {
        ...(this.parents.has(table) ? withNotNullName(typed, table) : typed),
        generated,
        default: /^NULL$/i.test(column.default ?? "") ? undefined : (column.default ?? typed.default),
      };
    });
    const all = new Map<string, Column>();
    for (const column of [...parents, ...own]) {
      const earlier = all.get(column.name);
      all.set(column.name, earlier ? merged(column, earlier) : column);
    }
    this.columns.set(table, parents.length > 0 ? [...all.values()] : own);
    return this.columns.get(table) ?? [];
  }

  private domainChecks({ name, declared }: Column): Check[] {
    const { syntax } = this.draft.dialect.grammar;
    return (
      objectOfType(this.draft, declared?.type ?? "")?.checks?.map((sql) => ({
        sql: onColumn(sql, name, syntax),
        scope: "other",
      })) ?? []
    );
  }

  private partitionSql({ name, partitionOf, options }: DraftTable): string {
    const own = this.nameOf(name);
    const parent = sqlNameOf(this.nameOf(partitionOf?.parent ?? name));
    return `CREATE TABLE ${sqlNameOf(own)} PARTITION OF ${parent} ${partitionOf?.bound} ${options}`.trim();
  }
}

function refuseMissing({ name }: FullName, child: DraftTable): never {
  throw badSql(`the parent table ${quoted(name)} is not in the dump`, "Dump it too.").locate(child.place);
}
