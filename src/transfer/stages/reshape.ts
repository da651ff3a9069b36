import { quoted, RowhaulError } from "../../base/error.js";
import type { JobOptions } from "../../jobs/options.js";
import { type Catalog, type Column, qualifiedName, type Table, type TableName, tableKey } from "../../table/catalog.js";
import { describeType } from "../../table/column-type.js";
import type { WantedTypes } from "../../table/convert.js";
import { distinctNames, styleName } from "../../table/names.js";
import { renameCatalog } from "../../table/rename.js";
import { isCode } from "../../table/select-catalog.js";
import type { TableRead } from "../../table/source.js";
import { bareTypeName, parseTypeName } from "../../table/type-names.js";

/** Applies `cast`, `rename`, `names` and `excludeCode` to what a source yields. */
export class Reshaper {
  private readonly catalogs = new Map<Catalog, { readonly catalog: Catalog; readonly tables: Map<string, Table> }>();
  private readonly casts: Map<string, string>;
  private readonly renames: Map<string, string>;
  private readonly unused: Set<string>;

  constructor(
    private readonly options: JobOptions,
    /** Has the types that we have no name for. */
    private readonly targetEngine: string | undefined,
  ) {
    this.casts = new Map(Object.entries(options.cast ?? {}));
    this.renames = new Map(Object.entries(options.rename ?? {}));
    // A type need not occur.
    this.unused = new Set([...[...this.casts.keys()].filter((name) => name.includes(".")), ...this.renames.keys()]);
  }

  catalog(source: Catalog): Catalog {
    return this.reshaped(source).catalog;
  }

  read(read: TableRead): TableRead {
    const { table: source, typesAreGuessed, needsTable, countersMayLag, canSlice, csv, place, reject } = read;
    const known = read.catalog && this.reshaped(read.catalog);
    const table = known?.tables.get(tableKey(source)) ?? this.reshape({ tables: [source] }).tables[0];
    const cast = source.columns.map((column, index) =>
      this.castOf(source, column) ? { ...column, type: table.columns[index].type } : undefined,
    );
    const withCasts = (wantedTypes?: WantedTypes): WantedTypes | undefined =>
      wantedTypes || cast.some(Boolean) ? cast.map((column, index) => wantedTypes?.[index] ?? column) : undefined;
    return {
      table,
      catalog: known?.catalog,
      typesAreGuessed,
      needsTable,
      countersMayLag,
      canSlice,
      csv,
      batches: (wantedTypes, slice) => read.batches(withCasts(wantedTypes), slice),
      place,
      reject,
    };
  }

  /** Call it once every table has been met. */
  refuseUnused(): void {
    const [name] = this.unused;
    if (name !== undefined)
      throw new RowhaulError(
        "NO_TABLES",
        `there is no table or column ${quoted(name)}`,
        "Check the names in --cast and --rename.",
      );
  }

  private reshaped(source: Catalog): { catalog: Catalog; tables: Map<string, Table> } {
    const catalog = this.catalogs.get(source)?.catalog ?? this.reshape(source);
    const known = this.catalogs.get(source) ?? {
      catalog,
      tables: new Map(source.tables.map((table, index) => [tableKey(table), catalog.tables[index]])),
    };
    this.catalogs.set(source, known);
    return known;
  }

  private reshape(catalog: Catalog): Catalog {
    const { names = "keep", excludeCode, schemaOnly } = this.options;
    const tables = catalog.tables.map((table) => ({
      ...table,
      columns: table.columns.map((column) => this.casted(table, column)),
    }));
    const objects = catalog.objects
      ?.filter((object) => !(excludeCode && isCode(object)) && !(schemaOnly && object.kind === "rows"))
      // Storage without its rows is damaged, not empty.
      .map((object) => (schemaOnly && object.storage?.length ? { ...object, storage: undefined } : object));
    const renameTable = (table: TableName): TableName => {
      return {
        name: this.used(this.renames, qualifiedName(table)) ?? styleName(table.name, names),
        schema: table.schema && styleName(table.schema, names),
      };
    };
    const renameColumns = (table: Table): string[] => {
      return distinctNames(
        table.columns.map(
          ({ name }) => this.used(this.renames, `${qualifiedName(table)}.${name}`) ?? styleName(name, names),
        ),
      );
    };
    return renameCatalog({ ...catalog, tables, objects }, { table: renameTable, columns: renameColumns });
  }

  private used(rules: Map<string, string>, name: string): string | undefined {
    if (rules.has(name)) this.unused.delete(name);
    return rules.get(name);
  }

  /** A column's own rule comes first, and then the first rule for its type, by our name or by its engine's. */
  private castOf(table: Table, { name, type, declared }: Column): string | undefined {
    const names = [
      describeType(type),
      type.kind,
      declared?.type,
      type.kind === "native" ? type.name : undefined,
    ].filter((text) => text !== undefined);
    const isNamed = (rule: string): boolean =>
      names.some(
        (other) => [other.toLowerCase(), bareTypeName(other)].includes(rule.toLowerCase()) || sameType(rule, type),
      );
    return (
      this.used(this.casts, `${qualifiedName(table)}.${name}`) ?? [...this.casts].find(([rule]) => isNamed(rule))?.[1]
    );
  }

  private casted(table: Table, column: Column): Column {
    const name = this.castOf(table, column);
    if (name === undefined) return column;
    const engine = this.targetEngine;
    const type =
      parseTypeName(name) ??
      (engine === undefined ? undefined : ({ kind: "native", engine, name: name.toLowerCase() } as const));
    if (!type)
      throw new RowhaulError(
        "USAGE",
        `${quoted(name)} is not a type`,
        "Give one such as integer, decimal(10,2), text or date.",
      );
    const declared = type.kind === "native" ? { engine: type.engine, type: type.name } : undefined;
    const isWhole = type.kind === "integer";
    return {
      ...column,
      type,
      declared,
      isCast: true,
      domain: undefined,
      timeSpelling: undefined,
      collation: type.kind === "text" ? column.collation : undefined,
      identity: isWhole ? column.identity : undefined,
    };
  }
}

/** `numeric` also means every decimal, and `bigint` every 64-bit integer. */
function sameType(rule: string, type: Column["type"]): boolean {
  const named = parseTypeName(rule);
  return (
    named !== undefined &&
    (describeType(named) === describeType(type) ||
      (named.kind === type.kind && Object.keys(named).length === 1 && named.kind !== "text"))
  );
}
