import {
  type Check,
  type Column,
  columnsOfIndex,
  type ForeignKey,
  type Index,
  type Table,
  type TableName,
} from "../table/catalog.js";
import { TEXT } from "../table/column-type.js";
import { readIdentity, readType, readValue, skipClause } from "./column-parser.js";
import type { Grammar } from "./grammar.js";
import {
  readCheck,
  readForeignKey,
  readIndexOptions,
  readIndexParts,
  readNotNull,
  readParenthesized,
  readReference,
  readTemporalKey,
} from "./key-parser.js";
import { stringOf } from "./lexer.js";
import type { SqlReader } from "./reader.js";

/** Puts a table together from the definitions of its columns and constraints. Every column has the type TEXT. */
export class TableBuilder {
  /** The clauses that were passed over, each after the name of its column. */
  readonly skipped: string[] = [];
  columns: Column[] = [];
  indexes: Index[] = [];
  checks: Check[] = [];
  foreignKeys: ForeignKey[] = [];
  primary: Index | undefined;
  /** What constraints of the table say of its columns' NULLs. The caller applies it, as a column may be inherited. */
  readonly notNulls: [column: string, changes: Partial<Column>][] = [];

  constructor(
    private readonly name: TableName,
    private readonly grammar: Grammar,
    private readonly engine: string,
  ) {}

  table(): Table {
    const { columns, checks, primary } = this;
    const spelt = (name: string): string => this.columnNamed(name)?.name ?? name;
    const indexes = this.indexes.map((index) => ({
      ...index,
      parts: index.parts.map((part) => ({ ...part, column: part.column && spelt(part.column) })),
    }));
    const foreignKeys = this.foreignKeys.map((key) => ({ ...key, columns: key.columns.map(spelt) }));
    const keyParts = primary?.parts.map(({ prefix, descending }) => ({ prefix, descending }));
    return {
      ...this.name,
      columns,
      primaryKey: primary && columnsOfIndex(primary).map(spelt),
      primaryKeyName: primary?.name,
      ...(keyParts?.some((part) => part.prefix || part.descending) && { primaryKeyParts: keyParts }),
      indexes,
      checks,
      foreignKeys,
    };
  }

  /** Most engines ignore the case in which a key names its columns. */
  columnNamed(name: string): Column | undefined {
    return (
      this.columns.find((other) => other.name === name) ??
      this.columns.find((other) => other.name.toLowerCase() === name.toLowerCase())
    );
  }

  change(column: Column, changes: Partial<Column>): void {
    this.columns[this.columns.indexOf(column)] = { ...column, ...changes };
  }

  element(reader: SqlReader): void {
    if (reader.sees("PERIOD", "FOR")) this.skipped.push(`${this.name.name}: ${reader.textOf(reader.item())}`);
    else if (!this.constraint(reader)) this.columns.push(this.column(reader));
    // SQLite needs no commas between constraints.
    while (!reader.atEnd) if (!this.constraint(reader)) this.skip(reader, this.name.name);
  }

  column(reader: SqlReader): Column {
    const name = reader.name() ?? "";
    let column: Column = { name, type: TEXT, declared: { engine: this.engine, type: readType(reader) } };
    while (!reader.atEnd) column = { ...column, ...this.columnClause(reader, name) };
    return column;
  }

  private constraint(reader: SqlReader): boolean {
    const { indexWords = [], hasIndexOptions, hasExtendedConstraints } = this.grammar.ddl ?? {};
    const name =
      reader.takes("CONSTRAINT") && !/^(PRIMARY|UNIQUE|CHECK|FOREIGN)$/i.test(reader.peek()?.text ?? "")
        ? reader.name()
        : undefined;
    const start = reader.position;
    const isExclusion = hasExtendedConstraints && (reader.sees("EXCLUDE", "USING") || reader.sees("EXCLUDE", "("));
    const kind = reader.takesOneOf([
      "PRIMARY KEY",
      "UNIQUE",
      "CHECK",
      "FOREIGN KEY",
      ...indexWords,
      ...(hasExtendedConstraints ? ["NOT NULL"] : []),
      ...(isExclusion ? ["EXCLUDE"] : []),
    ]);
    if (kind === undefined) return name !== undefined && this.defaultFor(reader);
    if (kind === "CHECK") {
      this.checks.push(readCheck(reader, name));
      return true;
    }
    if (kind === "NOT NULL") {
      this.notNulls.push([reader.name() ?? "", readNotNull(reader, name)]);
      return true;
    }
    const temporal = hasExtendedConstraints && readTemporalKey(reader, name, kind === "PRIMARY KEY");
    if (temporal) {
      this.indexes.push(temporal);
      return true;
    }
    reader.takesOneOf(["KEY", "INDEX"]);
    const rule = reader.takesOneOf(["NULLS NOT DISTINCT", "CLUSTERED", "NONCLUSTERED"]);
    const ownName = reader.sees("(") || reader.sees("USING") ? undefined : reader.name();
    if (reader.takes("USING")) reader.name();
    reader.takesOneOf(["CLUSTERED", "NONCLUSTERED"]);
    if (kind === "FOREIGN KEY") {
      this.foreignKeys.push(readForeignKey(reader, name ?? ownName));
      return true;
    }
    const special = /^(FULLTEXT|SPATIAL|EXCLUDE|NULLS)/.test(rule ?? kind) ? (rule ?? kind) : undefined;
    let index: Index = { name: ownName ?? name, parts: readIndexParts(reader), ...(special && { special }) };
    if (hasExtendedConstraints && kind !== "PRIMARY KEY" && (special || !reader.atEnd)) {
      reader.position = reader.lexemes.length;
      index = { ...index, definition: reader.textSince(start), isConstraint: true };
    }
    if (hasIndexOptions) index = { ...index, ...readIndexOptions(reader) };
    const isCounted =
      kind === "PRIMARY KEY" && reader.lexemes.slice(start).some(({ text }) => /^AUTOINCREMENT$/i.test(text));
    const counted = isCounted ? this.columnNamed(index.parts[0].column ?? "") : undefined;
    if (counted) this.change(counted, { identity: { next: "1" } });
    if (kind === "PRIMARY KEY") this.primary = index;
    else this.indexes.push(kind === "UNIQUE" ? { ...index, unique: true, isConstraint: true } : index);
    return true;
  }

  /** Transact-SQL's `CONSTRAINT name DEFAULT value FOR column`. */
  defaultFor(reader: SqlReader): boolean {
    if (!reader.takes("DEFAULT")) return true;
    const value = reader.textOf(reader.item(["FOR"]));
    const column = reader.takes("FOR") ? this.columnNamed(reader.name() ?? "") : undefined;
    if (column) this.change(column, { default: value });
    else this.skipped.push(`${this.name.name}: DEFAULT ${value}`);
    return true;
  }

  private columnClause(reader: SqlReader, column: string): Partial<Column> {
    const name = reader.takes("CONSTRAINT") ? reader.name() : undefined;
    const { ddl } = this.grammar;
    const parts = [{ column }];
    if (reader.takes("NOT", "NULL")) return ddl?.hasExtendedConstraints ? readNotNull(reader, name) : { notNull: true };
    if (reader.takesOneOf(["DEFAULT ON NULL", "DEFAULT", "WITH DEFAULT"]) && !reader.atEnd)
      return { default: readValue(reader) };
    if (reader.takes("ON", "UPDATE")) return { onUpdate: readValue(reader) };
    if (reader.takes("COLLATE")) {
      const [collation, schema] = reader.dottedName().reverse();
      const isOwn = ddl?.collationSchema !== undefined && schema !== undefined && schema !== ddl.collationSchema;
      return { collation, ...(isOwn && { collationSchema: schema }) };
    }
    if (reader.takes("COMMENT")) return { comment: stringOf(readValue(reader), this.grammar.syntax) };
    if (reader.takes("INVISIBLE")) return { invisible: true };
    if (reader.takes("SRID")) return { srid: Number(readValue(reader)) };
    const identity = readIdentity(reader);
    if (identity) return { identity };
    if (reader.takesOneOf(["GENERATED ALWAYS AS", "COMPUTED BY", "AS"]) && reader.sees("(")) {
      const sql = readParenthesized(reader);
      return {
        generated: {
          sql,
          stored: /STORED|PERSIST/.test(reader.takesOneOf(["STORED", "PERSISTENT", "PERSISTED", "VIRTUAL"]) ?? ""),
        },
      };
    }
    if (reader.takes("PRIMARY", "KEY")) this.primary = { name, parts };
    else if (reader.takesOneOf(["UNIQUE KEY", "UNIQUE"]))
      this.indexes.push({ name, parts, unique: true, isConstraint: true });
    else if (reader.takes("CHECK")) this.checks.push(readCheck(reader, name));
    else if (reader.takesOneOf(["REFERENCES", "FOREIGN KEY REFERENCES"]))
      this.foreignKeys.push(readReference(reader, [column], name));
    else if (reader.takesOneOf(["CHARACTER SET", "CHARSET"])) return this.charset(reader.name()?.toLowerCase() ?? "");
    else if (!reader.atEnd && !reader.takesOneOf(["NULL", "ASC", "DESC", "VISIBLE"]))
      this.skip(reader, `${this.name.name}.${column}`);
    return {};
  }

  private charset(name: string): Partial<Column> {
    if (name === "binary" || name === "octets") return { type: { kind: "binary" } };
    const collation = this.grammar.ddl?.collationOfCharset?.(name);
    return collation ? { collation } : {};
  }

  private skip(reader: SqlReader, owner: string): void {
    const clause = skipClause(reader);
    if (clause !== undefined) this.skipped.push(`${owner}: ${clause}`);
  }
}
