import type { Database } from "better-sqlite3";
import { lowerAscii } from "../../src/database/dialect.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import { parseCreateIndex, parseCreateTable } from "../../src/sql/table-parser.js";
import type { Column, ForeignKey, SchemaObject, Table } from "../../src/table/catalog.js";
import { TEXT } from "../../src/table/column-type.js";
import { mentions } from "../../src/table/select-catalog.js";
import { grammar } from "./grammar.js";
import { plainStrings, withPlainStrings } from "./quoted-strings.js";
import { ENGINE } from "./types.js";

export interface ColumnRow {
  readonly name: string;
  readonly type: string;
  readonly notnull: bigint;
  readonly pk: bigint;
  /** 1 in a virtual table's hidden column, 2 or 3 in a generated one. */
  readonly hidden: bigint;
}

interface SchemaRow {
  readonly type: string;
  readonly name: string;
  readonly tbl_name: string;
  readonly sql: string;
}

export function primaryKeyOf(rows: readonly ColumnRow[]): string[] | undefined {
  const parts = rows.filter(({ pk }) => pk > 0n).sort((a, b) => Number(a.pk - b.pk));
  return parts.length > 0 ? parts.map(({ name }) => name) : undefined;
}

/** Reads what SQLite keeps only as the text of its CREATE statements. */
export class Definitions {
  private readonly rows: SchemaRow[];
  private readonly virtual: SchemaRow[];
  private readonly byTable = new Map<string, SchemaRow[]>();

  /** `only` spares reading about thousands of tables for the sake of one, though not the names of its parents. */
  constructor(
    private readonly database: Database,
    only?: string,
  ) {
    const sql =
      'SELECT * FROM (SELECT * FROM sqlite_temp_schema UNION ALL SELECT * FROM sqlite_schema) WHERE sql IS NOT NULL AND (:only IS NULL OR rootpage = 0 OR tbl_name = :only COLLATE NOCASE OR name COLLATE NOCASE IN (SELECT "table" FROM pragma_foreign_key_list(:only)))';
    this.rows = database.prepare<[object], SchemaRow>(sql).all({ only: only ?? null });
    this.virtual = this.rows.filter(({ sql }) => /^CREATE VIRTUAL/i.test(sql));
    for (const row of this.rows)
      this.byTable.set(lowerAscii(row.tbl_name), [...(this.byTable.get(lowerAscii(row.tbl_name)) ?? []), row]);
  }

  /** The columns have the type TEXT, and an identity starts at 1. */
  table(name: string, rows: readonly ColumnRow[]): Table {
    const own = this.byTable.get(lowerAscii(name)) ?? [];
    const sql = own.find(({ type }) => type === "table")?.sql ?? "";
    const isVirtual = /^CREATE VIRTUAL/i.test(sql);
    const { table: parsed, options, skipped } = parseCreateTable(isVirtual ? "" : sql, grammar, ENGINE);
    const clauses = skipped.filter((text) => /CONFLICT/i.test(text));
    const primaryKey = primaryKeyOf(rows);
    const columns = rows.map((row): Column => {
      const identity = !isVirtual && primaryKey?.length === 1 && row.pk > 0n ? this.identityOf(name, sql) : undefined;
      // In any other key, this type would make the column the rowid.
      const type =
        row.pk > 0n && !identity && primaryKey?.length === 1 && !/WITHOUT/i.test(options)
          ? row.type.replace(/^INTEGER$/i, "BIGINT")
          : row.type;
      const declared = { engine: ENGINE, type: type === "" && /STRICT/i.test(options) ? "ANY" : type };
      return {
        ...parsed.columns.find((column) => column.name === row.name),
        name: row.name,
        type: TEXT,
        declared,
        notNull: row.notnull === 1n,
        identity,
      };
    });
    const spelt = (column: string | undefined): string | undefined =>
      columns.find((other) => lowerAscii(other.name) === lowerAscii(column ?? ""))?.name;
    const bare = { name, columns, native: { options } };
    const indexes = own
      .filter(({ type }) => type === "index")
      .map(({ sql: statement }) => {
        const { name, unique, definition = "" } = parseCreateIndex(statement, grammar).index;
        const { index } = parseCreateIndex(`CREATE INDEX i ON t ${plainStrings(definition, bare, true)}`, grammar);
        return { ...index, name, unique, statement };
      });
    const keyParts = this.primaryKeyCollations(name, sql);
    return withPlainStrings({
      name,
      columns,
      primaryKey,
      primaryKeyName: parsed.primaryKeyName,
      primaryKeyParts: keyParts.some(({ collation }) => collation !== "BINARY") ? keyParts : undefined,
      indexes: [
        ...(parsed.indexes ?? []).map((index) => (index.name ? index : { ...index, definition: "" })),
        ...indexes.map((index) => ({
          ...index,
          parts: index.parts.map((part) => ({ ...part, column: part.column && spelt(part.column) })),
        })),
      ],
      checks: parsed.checks,
      foreignKeys: parsed.foreignKeys?.map((key) => this.speltAsParent(key)),
      native: isVirtual
        ? undefined
        : { options: options || undefined, definition: sql, clauses: clauses.length > 0 ? clauses : undefined },
    });
  }

  /** Whether a virtual table may read this one. */
  isIndexedElsewhere(table: string): boolean {
    return this.virtual.some(({ sql, name }) => name !== table && mentions(sql, table));
  }

  objects(): SchemaObject[] {
    return this.rows
      .filter(({ type }) => type === "view" || type === "trigger")
      .map(({ type: kind, name, tbl_name, sql }) => {
        const statements = [sql];
        const owner = this.byTable.get(lowerAscii(tbl_name))?.find(({ type }) => type === "table");
        if (kind === "trigger") return { kind, name, statements, table: owner && { name: owner.name } };
        const reader = readerFor(sql, grammar);
        reader.item(["AS"]);
        return {
          kind,
          name,
          statements,
          query: reader.textOf(reader.lexemes.slice(reader.position + 1)),
          columns: this.columnNames(name),
        };
      });
  }

  private identityOf(table: string, sql: string): Column["identity"] {
    if (this.database.prepare("SELECT 1 FROM pragma_index_list(?) WHERE origin = 'pk'").get(table)) return undefined;
    const isCounted = readerFor(sql, grammar).lexemes.some(
      ({ kind, text }) => kind === "word" && /^AUTOINCREMENT$/i.test(text),
    );
    return { next: "1", reusesNumbers: !isCounted || undefined };
  }

  private primaryKeyCollations(table: string, sql: string): { collation: string }[] {
    if (!mentions(sql, "COLLATE")) return [];
    const parts = `SELECT x.coll AS collation FROM pragma_index_list(?) l, pragma_index_xinfo(l.name) x
      WHERE l.origin = 'pk' AND x.key ORDER BY x.seqno`;
    return this.database.prepare<[string], { collation: string }>(parts).all(table);
  }

  /** SQLite ignores the case in which a key names its parent. */
  private speltAsParent(key: ForeignKey): ForeignKey {
    const name =
      this.byTable.get(lowerAscii(key.parent.name))?.find(({ type }) => type === "table")?.name ?? key.parent.name;
    const names = this.columnNames(name) ?? [];
    return {
      ...key,
      parent: { name },
      // SQLite reads MATCH and ignores it.
      matchFull: undefined,
      parentColumns: key.parentColumns.map(
        (column) => names.find((other) => lowerAscii(other) === lowerAscii(column)) ?? column,
      ),
    };
  }

  /** Undefined for a view that reads what is gone. */
  private columnNames(table: string): string[] | undefined {
    try {
      return this.database.prepare<[string], string>("SELECT name FROM pragma_table_xinfo(?)").pluck().all(table);
    } catch {
      return undefined;
    }
  }
}
