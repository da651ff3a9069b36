import { quoted } from "../../base/error.js";
import { qualifiedName, type TableName } from "../../table/catalog.js";
import { distinctNames } from "../../table/names.js";
import type { Report } from "../../table/report.js";
import type { Dialect } from "../dialect.js";

/** Hands out the names of indexes and constraints. */
export class NamePool {
  private readonly taken = new Set<string>();

  constructor(
    private readonly dialect: Dialect,
    private readonly report: Report,
  ) {}

  /** For a name that all tables of a schema share. */
  reserve({ schema, name }: TableName): void {
    this.taken.add(this.keyOf(schema, name));
  }

  /** `given` is the source's name, if it has one, and `suffix` ends a name that has to be made up. */
  claim(kind: "index" | "foreign key" | "check", table: TableName, given: string | undefined, suffix: string): string {
    const scope = this.dialect.schemaWideNames.includes(kind) ? table.schema : `${kind} ${qualifiedName(table)}`;
    const made = `${table.name}_${given ?? suffix}`;
    for (let attempt = given === undefined ? 1 : 0, tried: string[] = []; ; attempt++) {
      const [name] = distinctNames([attempt === 0 ? (given ?? made) : made], {
        ...this.dialect.tableNames,
        reserved: tried,
      });
      tried.push(name);
      if (this.taken.has(this.keyOf(scope, name))) continue;
      this.taken.add(this.keyOf(scope, name));
      if (given !== undefined && name !== given) {
        this.report.warn(
          `table ${quoted(qualifiedName(table))}, ${kind} ${quoted(given)}: the name is too long or taken in ${this.dialect.engine}, so it is ${quoted(name)}`,
        );
      }
      return name;
    }
  }

  private keyOf(scope: string | undefined, name: string): string {
    return JSON.stringify([scope, name.toLowerCase()]);
  }
}
