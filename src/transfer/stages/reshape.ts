import { quoted, RowhaulError } from "../../base/error.js";
import { type Catalog, type Column, qualifiedName, type Table, type TableName } from "../../table/catalog.js";
import { describeType } from "../../table/column-type.js";
import { distinctNames, styleName } from "../../table/names.js";
import { renameCatalog } from "../../table/rename.js";
import { isCode } from "../../table/select-catalog.js";
import { bareTypeName, parseTypeName } from "../../table/type-names.js";
import type { JobOptions } from "../options.js";
import type { PartStage, Stage, StagedPart } from "../stage.js";

/** Applies `cast`, `rename`, `names` and `excludeCode` to what a source yields. */
export class Reshaper implements Stage {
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

  open({ before, after }: StagedPart): PartStage | undefined {
    const cast = before.columns.map((column, index) =>
      this.castOf(before, column) ? { ...column, type: after.columns[index].type } : undefined,
    );
    if (!cast.some(Boolean)) return undefined;
    return { want: (wantedTypes) => cast.map((column, index) => wantedTypes?.[index] ?? column) };
  }

  afterParts(): void {
    const [name] = this.unused;
    if (name !== undefined)
      throw new RowhaulError(
        "NO_TABLES",
        `there is no table or column ${quoted(name)}`,
        "Check the names in --cast and --rename.",
      );
  }

  catalog(catalog: Catalog): Catalog {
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
        { keepsEmpty: true },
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
