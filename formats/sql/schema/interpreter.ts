import { located, quoted } from "../../../src/base/error.js";
import { badSql, cannotApply } from "../../../src/database/script/errors.js";
import type { SqlReader } from "../../../src/sql/reader.js";
import { parseCreateIndex } from "../../../src/sql/table-parser.js";
import { mentions } from "../../../src/table/select-catalog.js";
import { alterTable } from "./alter-table.js";
import { type CounterChange, changeCounter, counterChanges, restartOf } from "./counters.js";
import { createTable } from "./create-table.js";
import type { DraftCatalog } from "./draft.js";
import { drop, dropIndex } from "./drop.js";
import { refuseChanges } from "./effects.js";
import { alterObject, createObject, OBJECT_KINDS } from "./objects.js";
import { restOf, type Statement } from "./statement.js";
import { applySwitch } from "./switches.js";

const NEVER_RUN = "it reaches beyond the tables, and is never run";
const OUTSIDE = [
  "DATABASE",
  "USER",
  "ROLE",
  "LOGIN",
  "SERVER",
  "TABLESPACE",
  "SUBSCRIPTION",
  "PUBLICATION",
  "EVENT TRIGGER",
  "SYSTEM",
  "BUFFERPOOL",
] as const;
const KINDS = [...OUTSIDE, "VIRTUAL TABLE", "FOREIGN TABLE", "TABLE", "INDEX", "SCHEMA", ...OBJECT_KINDS] as const;
const REPORTED =
  /^(GRANT|REVOKE|DENY|ATTACH|DETACH|COPY|CONNECT|DISCONNECT|SELECT|SET|CHANGE|START|STOP|INSTALL|UNINSTALL|SECURITY|REFRESH|DBCC|BACKUP|RESTORE|SHUTDOWN|KILL|RUNSTATS|REORG|CLUSTER|RAISERROR|RETURN)$/;
/** The target gathers its own. */
const PLANNER_STATISTICS = /^SELECT\s+(\*\s+FROM\s+)?(pg_catalog\.)?pg_restore_\w+_stats\s*\(/i;
/** How far into a CREATE the words that say its kind may be. */
const MOST_MODIFIERS = 24;

/** Builds a draft of the catalog from statements, and runs none of them. */
export class DdlInterpreter {
  /** Statements about what a later file may make. */
  private readonly waiting: Statement[] = [];
  /** The same for counters. After `finish`, those that the dump does not make. */
  counters: CounterChange[] = [];

  constructor(private readonly draft: DraftCatalog) {}

  apply(statement: Statement): void {
    if (this.tryApplying(statement)) return;
    // A DROP waits only to undo a statement that waits. It must not meet what is made after it.
    const mayUndo = ({ place, sql }: Statement): boolean => {
      const name = /^CREATE\b/i.test(sql) && parseCreateIndex(sql, this.draft.dialect.grammar).index.name;
      return typeof name === "string" && statement.isInFileOf(place) && mentions(statement.sql, name);
    };
    if (!/^DROP\b/i.test(statement.sql) || this.waiting.some(mayUndo)) this.waiting.push(statement);
  }

  finish(): void {
    for (const statement of this.waiting) {
      if (!this.tryApplying(statement) && !/^DROP\b/i.test(statement.sql))
        statement.addNotCarried(keywordsOf(statement), "what it is about is not made by the dump");
    }
    this.counters = this.counters.filter((change) => !changeCounter(this.draft, change));
  }

  changeCounter(change: CounterChange): void {
    if (!changeCounter(this.draft, change)) this.counters.push(change);
  }

  private tryApplying(statement: Statement): boolean {
    try {
      return this.dispatch(statement, statement.reader());
    } catch (error) {
      throw located(error, statement.place);
    }
  }

  private dispatch(statement: Statement, reader: SqlReader): boolean {
    const verb = reader.lexemes[reader.position++]?.text.toUpperCase() ?? "";
    if (/^(CREATE|RECREATE|ALTER|DROP)$/.test(verb)) return this.define(statement, reader, verb);
    if (verb === "COMMENT" && reader.takes("ON")) return this.comment(statement, reader);
    if (verb === "DELETE" || verb === "TRUNCATE") return this.empty(statement, reader, verb);
    if (/^(DIS|EN)ABLE$/.test(verb) && reader.sees("TRIGGER")) return this.switchTriggers(statement);
    const isCall = refuseChanges(statement, verb);
    if (verb === "SELECT" && PLANNER_STATISTICS.test(statement.sql)) return true;
    // A materialized view is filled when it is made, which is after the rows.
    if (
      verb === "REFRESH" &&
      reader.takes("MATERIALIZED", "VIEW") &&
      this.draft.objects.get(statement.readName(reader)) &&
      reader.atEnd
    )
      return true;
    const changes = counterChanges(statement);
    for (const change of changes) this.changeCounter(change);
    if (changes.length > 0) return true;
    if (!isCall && !REPORTED.test(verb))
      throw badSql(`${quoted(verb.slice(0, 20))} does not start a statement that is known`);
    statement.addNotCarried(verb, NEVER_RUN);
    return true;
  }

  private define(statement: Statement, reader: SqlReader, verb: string): boolean {
    let kind = reader.takesOneOf(KINDS);
    for (
      ;
      !kind && reader.position < MOST_MODIFIERS && !reader.atEnd && verb.endsWith("CREATE");
      kind = reader.takesOneOf(KINDS)
    ) {
      if (
        !/^(OR|REPLACE|ALTER|GLOBAL|LOCAL|TEMP\w*|UNLOGGED|UNIQUE|\w*CLUSTERED|FULLTEXT|SPATIAL|BITMAP|(A|DE)SC\w*|CONSTRAINT|RECURSIVE|(NO)?FORCE|\w*EDITIONABLE)$/i.test(
          reader.peek()?.text ?? "",
        ) &&
        !this.draft.dialect.hasRawStrings
      )
        break;
      reader.position++;
    }
    const isDatabase = kind === "SCHEMA" && this.draft.dialect.qualifier === "database";
    // A script of ours says so of whatever database it is run in. Each of its tables has its own collation.
    if (/^ALTER DATABASE COLLATE \w+$/.test(statement.sql)) return true;
    if (isDatabase || OUTSIDE.some((other) => other === kind)) statement.addNotCarried(`${verb} ${kind}`, NEVER_RUN);
    else if (verb === "DROP" && kind === "INDEX") return dropIndex(statement, reader);
    else if (verb === "DROP") drop(statement, reader, kind);
    else if (kind === "TABLE" && verb === "ALTER") return alterTable(statement, reader) || this.extendObject(statement);
    else if (kind === "TABLE") createTable(statement, reader);
    else if (kind === "INDEX")
      return verb === "ALTER" ? this.attachIndex(statement, reader) : this.createIndex(statement);
    else if (kind === "SCHEMA") return true;
    else if (verb === "ALTER" && kind)
      return this.restart(statement, reader, kind) || alterObject(statement, reader, kind);
    else if (OBJECT_KINDS.some((other) => other === kind))
      createObject(statement, reader, kind as (typeof OBJECT_KINDS)[number]);
    else if (/\bOWNER TO \S+$/i.test(statement.sql))
      statement.addNotCarried("OWNER TO", "owners and rights are the target's own affair");
    else if (!/LANGUAGE plpgsql$/i.test(statement.sql))
      statement.addNotCarried(keywordsOf(statement), "rowhaul cannot make it");
    return true;
  }

  private restart(statement: Statement, reader: SqlReader, kind: string): boolean {
    const rest = reader.within(reader.lexemes.slice(reader.position));
    const change = /^(SEQUENCE|GENERATOR)$/.test(kind) && restartOf(statement, statement.readName(rest), restOf(rest));
    if (change) this.changeCounter(change);
    return Boolean(change);
  }

  /** Transact-SQL's `DISABLE TRIGGER name ON table`. */
  private switchTriggers(statement: Statement): boolean {
    const reader = statement.reader();
    const action = reader.within(reader.item(["ON"]));
    const table = reader.takes("ON") ? this.draft.tables.get(statement.readName(reader)) : undefined;
    if (table) applySwitch(statement, table, action);
    return table !== undefined;
  }

  /** Before any row, emptying a table of the dump changes nothing. */
  private empty(statement: Statement, reader: SqlReader, verb: string): boolean {
    reader.takesOneOf(["FROM", "TABLE"]);
    do {
      const name = statement.readName(reader);
      if (name.name.startsWith("sqlite_")) return true;
      const isPartial = verb === "DELETE" && !reader.atEnd;
      if (this.draft.hasRows(name) || (isPartial && !this.draft.tables.get(name))) throw cannotApply(`this ${verb}`);
    } while (reader.takes(","));
    statement.addNotCarried(verb, "it is for --if-exists to say what becomes of a table's rows");
    return true;
  }

  private createIndex(statement: Statement): boolean {
    const { table: name, index } = parseCreateIndex(statement.sql, this.draft.dialect.grammar);
    const fullName = this.draft.fullName(
      [name.schema, name.name].filter((part) => part !== undefined),
      statement.scope,
    );
    const table = this.draft.tables.get(fullName);
    table?.builder.indexes.push(index);
    this.draft.indexPlaces.set(index, statement.place);
    return table !== undefined || Boolean(this.draft.objects.get(fullName)?.statements.push(statement.sql));
  }

  /** A partition gets this index from its parent. */
  private attachIndex(statement: Statement, reader: SqlReader): boolean {
    statement.readName(reader);
    const { name } = reader.takes("ATTACH", "PARTITION") ? statement.readName(reader) : { name: undefined };
    if (name === undefined) statement.addNotCarried("ALTER INDEX", "rowhaul does not know it");
    for (const { builder } of name === undefined ? [] : this.draft.tables.values())
      builder.indexes = builder.indexes.filter((index) => index.name !== name);
    return true;
  }

  /** PostgreSQL alters a view as if it were a table. */
  private extendObject(statement: Statement): boolean {
    const reader = statement.reader();
    reader.takes("ALTER", "TABLE");
    return Boolean(this.draft.objects.get(statement.readName(reader))?.statements.push(statement.sql));
  }

  private comment(statement: Statement, reader: SqlReader): boolean {
    const kind = reader.takesOneOf(["TABLE", "COLUMN", "VIEW", "MATERIALIZED VIEW"]);
    if (!kind) {
      if (!reader.takesOneOf(["SCHEMA", "EXTENSION"]))
        statement.addNotCarried(keywordsOf(statement), "only comments on tables, columns and views are kept");
      return true;
    }
    const path = reader.dottedName();
    const name = this.draft.fullName(kind === "COLUMN" ? path.slice(0, -1) : path, statement.scope);
    const [table, comment] = [this.draft.tables.get(name), statement.nextString(reader)];
    if (!table) return Boolean(this.draft.objects.get(name)?.statements.push(statement.sql));
    const column = kind === "COLUMN" ? table.builder.columnNamed(path[path.length - 1]) : undefined;
    if (column) table.builder.change(column, { comment });
    else if (kind === "TABLE") table.comment = comment;
    return true;
  }
}

function keywordsOf({ sql }: Statement): string {
  return (/^\w+\s+(ON\s+|OR\s+REPLACE\s+)?[A-Za-z]+\b/.exec(sql)?.[0] ?? sql.slice(0, 6))
    .replace(/\s+/g, " ")
    .toUpperCase();
}
