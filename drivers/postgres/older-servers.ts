// Gives a server the nearest thing to each definition that came after its version, and lists the difference.

import { describeKey, withoutSetColumns } from "../../src/database/design/fit-catalog.js";
import { partName } from "../../src/database/design/translation.js";
import { NO_GENERATED_VALUES, ordinary } from "../../src/database/design/trial.js";
import { doubleQuoted } from "../../src/database/dialect.js";
import { words } from "../../src/database/standard/ddl.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import {
  type Check,
  type Column,
  columnsOfIndex,
  type ForeignKey,
  type Index,
  qualifiedName,
  type SchemaObject,
  type Table,
  WITHOUT_OVERLAPS,
} from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { SORTS_ALIKE } from "./collations.js";
import { grammar } from "./grammar.js";
import { type Feature, has, isNewer, serverName } from "./versions.js";

const SET_EXPRESSION = /^ALTER TABLE .* SET EXPRESSION AS /s;
const NAMED_NOT_NULLS = /\((CONSTRAINT (("[^"]*")+|\w+) NOT NULL (("[^"]*")+|\w+)(, )?)+\) (?=FOR VALUES|DEFAULT)/;
const RULES = /,\s*rules\s*=\s*E?'([^']|'')*'/i;

export class Adapter {
  constructor(
    private readonly version: number,
    private readonly report: Report,
  ) {}

  table(table: Table): Table {
    const checks = (table.checks ?? []).filter((check) => this.keepsCheck(check, table));
    return {
      ...table,
      columns: table.columns.map((column) => this.notNull(this.generated(column, table), table, checks)),
      checks,
      indexes: table.indexes?.flatMap((index) => this.index(index, table) ?? []),
      foreignKeys: table.foreignKeys?.flatMap((key) => this.foreignKey(key, table) ?? []),
      native: table.native && {
        ...table.native,
        options: this.options(table.native.options ?? "", table),
        statements: table.native.statements
          ?.filter((sql) => !(this.lacks("SET EXPRESSION") && SET_EXPRESSION.test(sql)))
          .map((sql) => (this.lacks("NOT NULL constraints") ? sql.replace(NAMED_NOT_NULLS, "") : sql)),
      },
    };
  }

  object(object: SchemaObject): SchemaObject | undefined {
    const [first, ...rest] = object.statements;
    const sql = this.statement(first, object.kind, qualifiedName(object));
    return sql === undefined ? undefined : { ...object, statements: [sql, ...rest] };
  }

  private statement(sql: string, kind: string, name: string): string | undefined {
    if (kind === "collation" && this.lacks("ICU rules") && RULES.test(sql)) {
      // Without its rules, it might take texts for equal that a key holds apart.
      if (/deterministic = false/i.test(sql)) return this.addNotCarried(kind, name, "ICU rules");
      this.addNotCarried(kind, name, "ICU rules", "the collation sorts as its locale does");
      return sql.replace(RULES, "");
    }
    if (kind === "collation" && this.lacks("builtin provider") && /\(provider = builtin,/i.test(sql)) {
      if (!sql.includes("locale = 'C'")) this.addNotCarried(kind, name, "builtin provider", SORTS_ALIKE);
      return sql.replace(/\(provider = builtin,.*/is, "(provider = libc, locale = 'C')");
    }
    if (kind === "sequence" && this.lacks("UNLOGGED SEQUENCE")) return sql.replace(/^CREATE UNLOGGED /i, "CREATE ");
    if (kind === "type" && this.lacks("multirange_type_name"))
      return sql.replace(/,\s*multirange_type_name = ("([^"]|"")*"|[^\s,)])+/i, "");
    if (kind === "constraint" && this.lacks("NOT NULL constraints"))
      return sql.replace(
        / ADD CONSTRAINT (?:"(?:[^"]|"")*"|\S+) NOT NULL ("(?:[^"]|"")*"|\S+)$/,
        " ALTER $1 SET NOT NULL",
      );
    return sql;
  }

  private generated(column: Column, table: Table): Column {
    const { generated } = column;
    if (generated?.varies && this.lacks("SET EXPRESSION")) {
      this.addNotCarried(
        "generated column",
        partName(table, column.name),
        "SET EXPRESSION",
        "its partitions differ in theirs",
      );
      if (generated.hasNoValues) this.report.addNotCarried("values", partName(table, column.name), NO_GENERATED_VALUES);
      return { ...column, ...ordinary(column) };
    }
    if (!generated || generated.stored || !this.lacks("virtual columns")) return column;
    if (generated.fails) {
      const instead = "it cannot be computed for every row, so it is an ordinary column of NULLs";
      this.addNotCarried("generated column", partName(table, column.name), "virtual columns", instead);
      return { ...column, ...ordinary(column) };
    }
    this.report.warn(
      `${serverName(this.version)} has no virtual columns, so ${partName(table, column.name)} is stored`,
    );
    return { ...column, generated: { ...generated, stored: true } };
  }

  /** Adds to `checks` what a plain NOT NULL cannot say. */
  private notNull(column: Column, table: Table, checks: Check[]): Column {
    if (!column.notNullRule || !this.lacks("NOT NULL constraints")) return column;
    const { name, unchecked, noInherit, isLate } = column.notNullRule;
    if (!unchecked && !noInherit) {
      if (!/_not_null\d*$/.test(name ?? ""))
        this.report.warn(`${serverName(this.version)} keeps no names of NOT NULL constraints`);
      return column;
    }
    const feature = words("NOT NULL", noInherit && "NO INHERIT", unchecked && "NOT VALID");
    this.addNotCarried("not null", partName(table, column.name), feature, "a check does the same");
    checks.push({
      name,
      sql: `${doubleQuoted(column.sourceName ?? column.name)} IS NOT NULL`,
      unchecked,
      noInherit,
      isLate,
    });
    return { ...column, notNull: false, notNullRule: undefined };
  }

  private keepsCheck({ name, sql, notEnforced }: Check, table: Table): boolean {
    if (!notEnforced || !this.lacks("NOT ENFORCED")) return true;
    this.addNotCarried("check", partName(table, name ?? `(${sql})`), "NOT ENFORCED");
    return false;
  }

  private index(index: Index, table: Table): Index | undefined {
    const columns = columnsOfIndex(index);
    const name = partName(table, index.name ?? `(${columns.join(", ")})`);
    const { special, definition, options } = index;
    if (special === "NULLS NOT DISTINCT" && this.lacks(special)) {
      this.addNotCarried("index", name, special, "the index lets NULLs repeat");
      return { ...index, special: undefined, definition: definition?.replace(/ NULLS NOT DISTINCT/i, "") };
    }
    const mustExclude = special === WITHOUT_OVERLAPS && this.lacks(special);
    const feature = "EXCLUDE on a partitioned table";
    if ((mustExclude || special === "EXCLUDE") && table.native?.isPartitioned && this.lacks(feature))
      return this.addNotCarried("index", name, mustExclude ? special : feature);
    if (!mustExclude) return index;
    this.addNotCarried(
      "index",
      name,
      special,
      "an exclusion constraint keeps the rows apart, but is no key and takes empty ranges",
    );
    const terms = columns.map((column, at) => `${doubleQuoted(column)} WITH ${at < columns.length - 1 ? "=" : "&&"}`);
    return {
      ...index,
      special: "EXCLUDE",
      isPrimary: undefined,
      options: undefined,
      definition: words(`EXCLUDE USING gist (${terms.join(", ")})`, options),
    };
  }

  private foreignKey(key: ForeignKey, table: Table): ForeignKey | undefined {
    const name = describeKey(table, key);
    const needs: [boolean | undefined, Feature][] = [
      [key.hasPeriod, "PERIOD"],
      [key.notEnforced, "NOT ENFORCED"],
      [key.unchecked && table.native?.isPartitioned, "NOT VALID keys on a partitioned table"],
    ];
    const [, missing] = needs.find(([isUsed, feature]) => isUsed && this.lacks(feature)) ?? [];
    if (missing) return this.addNotCarried("foreign key", name, missing);
    if (!this.lacks("ON DELETE with columns")) return key;
    return withoutSetColumns(key, (action) =>
      this.addNotCarried("foreign key", name, action, "the key refuses such a delete"),
    );
  }

  /** What follows a table's columns, without the storage parameters that the server does not know. */
  private options(sql: string, table: Table): string {
    const reader = readerFor(sql, grammar);
    const before = reader.textOf(reader.item(["WITH"]));
    const all = (reader.takes("WITH") && reader.list()) || [];
    const known = all.filter((item) => {
      const parameter = reader.within(item).dottedName().at(-1) ?? "";
      if (!isNewer(parameter, this.version)) return true;
      this.addNotCarried("table option", partName(table, parameter), parameter);
      return false;
    });
    if (known.length === all.length) return sql;
    const parameters = known.map((item) => reader.textOf(item)).join(", ");
    return words(before, parameters && `WITH (${parameters})`, reader.textOf(reader.item()));
  }

  private lacks(feature: Feature): boolean {
    return !has(this.version, feature);
  }

  private addNotCarried(kind: string, name: string, feature: string, instead?: string): undefined {
    this.report.addNotCarried(
      kind,
      name,
      `${serverName(this.version)} has no ${feature}${instead ? `; ${instead}` : ""}`,
    );
  }
}
