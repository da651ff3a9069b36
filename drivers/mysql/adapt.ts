import { partName } from "../../src/database/design/translation.js";
import { NO_GENERATED_VALUES } from "../../src/database/design/trial.js";
import { words } from "../../src/database/standard/ddl.js";
import { NotPortable } from "../../src/sql/expression-parser.js";
import { lex } from "../../src/sql/lexer.js";
import {
  type Check,
  type Column,
  columnsOfIndex,
  type Index,
  qualifiedName,
  type SchemaObject,
  type Table,
  WITHOUT_OVERLAPS,
} from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { cut } from "./clauses.js";
import { exactCollation, substituteFor } from "./collations.js";
import { mayCompute, SYSTEM_TIME } from "./ddl.js";
import { grammar } from "./grammar.js";
import { respell } from "./respell.js";
import { needsRowKey } from "./row-key.js";
import type { Feature, Server } from "./server.js";
import { OPTION, PARTITIONING, storageEngineOf } from "./table-options.js";
import { KEY_CHARACTERS, quoteName } from "./types.js";

/** Code that was written in one of these modes does something else without it. */
const MEANINGFUL_MODES = /^(ORACLE|EMPTY_STRING_IS_NULL|SIMULTANEOUS_ASSIGNMENT)$/i;
const STRICT_GENERATED = "generated column that is NOT NULL or a primary key";
const INDEX_STORAGE = /\bUSING (BTREE|HASH|RTREE)\b|\bKEY_BLOCK_SIZE ?= ?\d+/gi;
const TABLE_CHARSET = /^DEFAULT CHARSET=(\w+)(?: COLLATE=(\w+))?/;

/** Rewrites the definitions of any server of the family for one of them, and reports what that one cannot have. */
export class Adapter {
  constructor(
    private readonly server: Server,
    private readonly report: Report,
  ) {}

  table(table: Table): Table {
    const native = table.native?.isPartitioned ? this.partitioned(table) : table.native;
    const periods = native?.periods?.filter(
      ({ name }) => name === SYSTEM_TIME || this.keeps("period", "period", partName(table, name)),
    );
    return {
      ...table,
      columns: table.columns.map((column) => this.column(column, table)),
      checks: table.checks?.flatMap((check) => this.check(check, table) ?? []),
      indexes: table.indexes?.flatMap((index) => this.index(index, table) ?? []),
      native: native?.options ? { ...native, periods, options: this.options(native.options, table) } : native,
    };
  }

  object(object: SchemaObject): SchemaObject | undefined {
    const { kind } = object;
    const name = qualifiedName(object);
    const feature = kind.replace(/ body$/, "");
    if (this.server.lacks(feature)) return this.addNotCarried(kind, name, `has no ${feature}`);
    return this.unlessUnportable(kind, name, () => ({
      ...object,
      statements: object.statements.map((sql) => {
        const modes = /^SET sql_mode = '(.*)'$/.exec(sql)?.[1];
        if (modes !== undefined) return `SET sql_mode = '${this.modes(modes)}'`;
        if (!sql.startsWith("SET character_set_client")) return respell(sql, this.server);
        return sql.replace(/(?<=collation_connection = )\w+/, (given) =>
          this.server.hasCollation(given) ? given : substituteFor(given, this.server).name,
        );
      }),
    }));
  }

  private partitioned(table: Table): Table["native"] {
    const { server } = this;
    const options = table.native?.options ?? "";
    const phrase = server.lackedPhrase(options);
    if (phrase === undefined && !needsRowKey(table, server)) return table.native;
    const reason = phrase
      ? `has nothing like "${phrase}"`
      : "requires a primary key, which these partitions cannot have";
    this.addNotCarried("partitioning", qualifiedName(table), `${reason}, so all rows are in one table`);
    return { ...table.native, options: cut(options, PARTITIONING).rest, isPartitioned: false };
  }

  private column(column: Column, table: Table): Column {
    const name = partName(table, column.name);
    const { generated, invisible, srid } = column;
    if (
      column.type.kind === "binary" &&
      /^(utf|ascii)/.test(column.collation ?? "") &&
      this.server.flavour === "MySQL"
    ) {
      this.addNotCarried("type", name, "takes no such bytes as text, so the column is binary");
      return this.column({ ...column, declared: undefined, collation: undefined }, table);
    }
    const isKey = table.primaryKey?.includes(column.name);
    const computed =
      generated && (!isKey || this.keeps(STRICT_GENERATED, "generated column", name))
        ? this.sql("generated column", name, generated.sql)
        : undefined;
    const losesNotNull = computed !== undefined && column.notNull && !this.keeps(STRICT_GENERATED, "not null", name);
    const losesValues = generated?.hasNoValues && computed === undefined;
    if (losesValues) this.report.addNotCarried("values", name, NO_GENERATED_VALUES);
    return {
      ...column,
      notNull: column.notNull && !losesValues && !losesNotNull,
      collation: column.collation && this.collation(column.collation, column, table),
      default: column.default && this.sql("default", name, column.default),
      generated: generated && computed !== undefined ? { ...generated, sql: computed } : undefined,
      invisible: invisible && this.keeps("invisible column", "invisible column", name),
      clauses: column.clauses?.filter((clause) => this.keepsOption(clause, "column option", name)),
      srid: srid !== undefined && this.keeps("SRID", "SRID", name) ? srid : undefined,
    };
  }

  private collation(given: string, column: Column, table: Table): string {
    if (this.server.hasCollation(given)) return given;
    const { name, isTwin } = substituteFor(given, this.server);
    if (isTwin || !isInKey(column, table)) return this.substitute(given, name, isTwin);
    const exact = exactCollation(this.server);
    this.addNotCarried("collation", partName(table, column.name), `has none like ${given}, so the key is in ${exact}`);
    return exact;
  }

  private substitute(given: string, name: string, isTwin: boolean): string {
    const caution = isTwin ? "" : ", which may compare them another way";
    this.report.warn(`${this.server.name} lacks the collation ${given}, so its texts are in ${name}${caution}`);
    return name;
  }

  private keepsOption(option: string, kind: string, name: string): boolean {
    if (this.server.lacksOption(option)) this.addNotCarried(kind, `${name}: ${option}`, "has nothing like it");
    return !this.server.lacksOption(option);
  }

  private options(given: string, table: Table): string {
    const name = qualifiedName(table);
    const { rest, found: partitioning } = cut(given, PARTITIONING);
    const versioning = table.native?.periods?.some((period) => period.name === SYSTEM_TIME)
      ? "way to set when a row began"
      : "system versioning";
    const kept = cut(rest, OPTION).found.filter((option) =>
      option === "WITH SYSTEM VERSIONING"
        ? this.keeps("system versioning", "system versioning", name) &&
          this.keeps(versioning, "system versioning", name)
        : this.keepsOption(option, "table option", name),
    );
    const isSameStorage = storageEngineOf(kept.join(" ")) === storageEngineOf(rest);
    const options = words(
      ...kept,
      ...partitioning.map((sql) => (isSameStorage ? sql : sql.replace(/ ENGINE = \w+/g, ""))),
    );
    return options.replace(TABLE_CHARSET, (kept, charset: string, collation = `${charset}_bin`) => {
      if (this.server.hasCollation(collation) || charset === "binary") return kept;
      const { name, isTwin } = substituteFor(collation, this.server);
      return `DEFAULT CHARSET=utf8mb4 COLLATE=${this.substitute(collation, name, isTwin)}`;
    });
  }

  private check(check: Check, table: Table): Check | undefined {
    const name = partName(table, check.name ?? `(${check.sql})`);
    if (check.notEnforced && !this.keeps("unenforced check", "check", name)) return undefined;
    const used = lex(check.sql, grammar.syntax).map(({ text }) => text);
    const barred = table.columns.find((column) => used.includes(quoteName(column.name)) && !mayCompute(column, table));
    // MariaDB lets a foreign key change a column behind the back of its check.
    if (barred && this.server.flavour === "MySQL")
      return this.addNotCarried("check", name, `allows none on ${barred.name}, which a counter or a foreign key sets`);
    const sql = this.sql("check", name, check.sql);
    if (sql === undefined) return undefined;
    if (!check.unchecked || check.notEnforced || this.server.flavour === "MariaDB") return { ...check, sql };
    this.addNotCarried("check", name, "cannot enforce a check that some rows break, so it is NOT ENFORCED");
    return { ...check, sql, notEnforced: true };
  }

  private index(index: Index, table: Table): Index | undefined {
    const { server } = this;
    const name = partName(table, index.name ?? `(${columnsOfIndex(index).join(", ")})`);
    if (index.parts.some(({ sql }) => sql) && !this.keeps("index on an expression", "index", name)) return undefined;
    const isColumn = (part: string): boolean => table.columns.some((column) => column.name === part);
    const hasPeriod = index.special === WITHOUT_OVERLAPS && server.has("period");
    if (!hasPeriod && !columnsOfIndex(index).every(isColumn))
      return this.addNotCarried("index", name, "gets no key on a period");
    const parts = index.parts.map((part) => ({ ...part, sql: part.sql && this.sql("index", name, part.sql) }));
    if (parts.some(({ sql, column }) => sql === undefined && column === undefined)) return undefined;
    const losesUnique = index.unique && isLong(index, table) && !server.has("unique key of any length");
    if (losesUnique) this.addNotCarried("index", name, "has no unique key of this length, so the index is not unique");
    const { isHidden, parser, comment, storage } = indexOptions(index.options ?? "");
    const options = words(
      storage,
      parser && this.keeps("full-text parser", "index option", name) && `WITH PARSER ${parser}`,
      comment && `COMMENT ${comment}`,
      isHidden && this.keeps("hidden index", "index option", name) && server.hiddenIndexWord,
    );
    const shortened = parts.map((part) => ({ ...part, prefix: shortPrefix(part.column, table, parts.length) }));
    return { ...index, options, ...(losesUnique ? { unique: false, parts: shortened } : { parts }) };
  }

  private modes(modes: string): string {
    const lacked = modes.split(",").filter((mode) => this.server.lacksMode(mode));
    const needed = lacked.find((mode) => MEANINGFUL_MODES.test(mode));
    if (needed) throw new NotPortable(`${this.server.name} has no sql_mode ${needed}`);
    return String(modes.split(",").filter((mode) => !lacked.includes(mode)));
  }

  private sql(kind: string, name: string, sql: string): string | undefined {
    return this.unlessUnportable(kind, name, () => respell(sql, this.server));
  }

  private unlessUnportable<T>(kind: string, name: string, rewrite: () => T): T | undefined {
    try {
      return rewrite();
    } catch (error) {
      if (!(error instanceof NotPortable)) throw error;
      this.report.addNotCarried(kind, name, error.message);
      return undefined;
    }
  }

  /** Whether the server has a feature. If not, that is reported of what needs it. */
  private keeps(feature: Feature, kind: string, name: string): true | undefined {
    return this.server.has(feature) || this.addNotCarried(kind, name, `has no ${feature}`);
  }

  private addNotCarried(kind: string, name: string, reason: string): undefined {
    this.report.addNotCarried(kind, name, `${this.server.name} ${reason}`);
  }
}

function isInKey(
  { name }: Column,
  { primaryKey = [], indexes = [], foreignKeys = [], referredKeys = [] }: Table,
): boolean {
  const unique = indexes.filter(({ unique }) => unique).map(columnsOfIndex);
  return [primaryKey, ...unique, ...referredKeys, ...foreignKeys.map(({ columns }) => columns)].flat().includes(name);
}

function indexOptions(options: string): { isHidden: boolean; storage: string; parser?: string; comment?: string } {
  const texts = lex(options, grammar.syntax).flatMap(({ kind, text }) => (kind === "space" ? [] : text));
  const after = (word: string): string | undefined => texts.find((_, at) => texts[at - 1]?.toUpperCase() === word);
  const isHidden = texts.some((text, at) => /^(INVISIBLE|IGNORED)$/i.test(text) && !/^NOT$/i.test(texts[at - 1] ?? ""));
  return {
    isHidden,
    storage: cut(options, INDEX_STORAGE).found.join(" "),
    parser: after("PARSER"),
    comment: after("COMMENT"),
  };
}

/** The bytes that a whole value of a column takes in a key. */
function keyBytes({ type, declared, collation = "utf8mb4" }: Column): number {
  if (/text|blob/.test(declared?.type.replace(/\(.*/s, "") ?? "")) return Number.POSITIVE_INFINITY;
  const length = Number(/^(?:var)?(?:char|binary)\((\d+)/.exec(declared?.type ?? "")?.[1] ?? 0);
  if (type.kind !== "text") return length;
  return length * (/^(utf8mb4|utf16|utf32|gb18030)/.test(collation) ? 4 : /^utf8/.test(collation) ? 3 : 1);
}

function isLong({ parts }: Index, { columns }: Table): boolean {
  const whole = columns.filter(({ name }) => parts.some(({ column, prefix }) => column === name && !prefix));
  return whole.reduce((sum, column) => sum + keyBytes(column), 0) > 4 * KEY_CHARACTERS;
}

function shortPrefix(name: string | undefined, { columns }: Table, partCount: number): number | undefined {
  const share = Math.min(191, Math.floor(KEY_CHARACTERS / partCount) - 10);
  return columns.some((column) => column.name === name && keyBytes(column) > 4 * share) ? share : undefined;
}
