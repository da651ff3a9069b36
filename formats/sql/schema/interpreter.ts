import { located, quoted } from "../../../src/base/error.js";
import { badSql, cannotApply } from "../../../src/database/script/errors.js";
import { anyOf } from "../../../src/database/script/vocabulary.js";
import { restOf, type SqlReader } from "../../../src/sql/reader.js";
import { parseCreateIndex } from "../../../src/sql/table-parser.js";
import { mentions } from "../../../src/table/select-catalog.js";
import { alterTable } from "./alter-table.js";
import { type CounterChange, changeCounter, counterChanges, restartOf } from "./counters.js";
import { createTable } from "./create-table.js";
import type { DraftCatalog } from "./draft.js";
import { drop, dropIndex } from "./drop.js";
import { refuseChanges } from "./effects.js";
import { alterObject, createObject } from "./objects.js";
import type { DdlStatement } from "./statement.js";
import { applySwitch } from "./switches.js";

const NEVER_RUN = "it reaches beyond the tables, and is never run";
const SERVER_KINDS = ["DATABASE", "USER", "ROLE", "SERVER", "TABLESPACE", "SYSTEM"];
const TABLE_KINDS = ["VIRTUAL TABLE", "FOREIGN TABLE", "TABLE", "INDEX", "SCHEMA"];
const OBJECT_KINDS = [
  "MATERIALIZED VIEW",
  "VIEW",
  "TRIGGER",
  "FUNCTION",
  "PROCEDURE",
  "AGGREGATE",
  "PACKAGE",
  "SEQUENCE",
  "TYPE",
  "DOMAIN",
  "STATISTICS",
];
const MODIFIER = anyOf(String.raw`OR REPLACE ALTER GLOBAL LOCAL TEMP\w* UNIQUE SPATIAL FULLTEXT RECURSIVE`);
const LISTED_VERB = anyOf("GRANT REVOKE CONNECT DISCONNECT SELECT SET START BACKUP RESTORE SHUTDOWN KILL");
/** How far into a CREATE the words that say its kind may be. */
const MOST_MODIFIERS = 24;

/** Builds a draft of the catalog from statements, and runs none of them. */
export class DdlInterpreter {
  /** Statements about what a later file may make. */
  private readonly waiting: DdlStatement[] = [];
  /** The same for counters. After `finish`, those that the script does not make. */
  counters: CounterChange[] = [];

  private readonly serverKinds: readonly string[];
  /** The catalog's word for each keyword. */
  private readonly objectKinds: ReadonlyMap<string | undefined, string>;
  private readonly kinds: readonly string[];

  constructor(private readonly draft: DraftCatalog) {
    const { vocabulary } = draft.dialect;
    const objects = [
      ...OBJECT_KINDS.map((kind) => [kind, kind.toLowerCase()] as const),
      ...vocabulary.all("objectKinds"),
    ];
    this.serverKinds = [...SERVER_KINDS, ...vocabulary.all("serverKinds")];
    this.objectKinds = new Map(objects);
    this.kinds = [...this.serverKinds, ...TABLE_KINDS, ...objects.map(([keyword]) => keyword)];
  }

  apply(statement: DdlStatement): void {
    if (this.tryApplying(statement)) return;
    // A DROP waits only to undo a statement that waits. It must not meet what is made after it.
    const mayUndo = ({ place, sql }: DdlStatement): boolean => {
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

  private tryApplying(statement: DdlStatement): boolean {
    try {
      return this.dispatch(statement, statement.reader());
    } catch (error) {
      throw located(error, statement.place);
    }
  }

  private dispatch(statement: DdlStatement, reader: SqlReader): boolean {
    const { vocabulary } = this.draft.dialect;
    const verb = reader.lexemes[reader.position++]?.text.toUpperCase() ?? "";
    if (/^(CREATE|RECREATE|ALTER|DROP)$/.test(verb)) return this.define(statement, reader, verb);
    if (verb === "COMMENT" && reader.takes("ON")) return this.comment(statement, reader);
    if (verb === "DELETE" || verb === "TRUNCATE") return this.empty(statement, reader, verb);
    if (/^(DIS|EN)ABLE$/.test(verb) && reader.sees("TRIGGER")) return this.switchTriggers(statement);
    const isCall = refuseChanges(statement, verb);
    if (verb === "SELECT" && vocabulary.has("impliedStatement", statement.sql)) return true;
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
    if (!isCall && !LISTED_VERB.test(verb) && !vocabulary.has("listedVerb", verb))
      throw badSql(`${quoted(verb.slice(0, 20))} does not start a statement that is known`);
    statement.addNotCarried(verb, NEVER_RUN);
    return true;
  }

  private define(statement: DdlStatement, reader: SqlReader, verb: string): boolean {
    const { vocabulary, hasAnyModifiers } = this.draft.dialect;
    let kind = reader.takesOneOf(this.kinds);
    while (!kind && reader.position < MOST_MODIFIERS && !reader.atEnd && verb.endsWith("CREATE")) {
      const word = reader.peek()?.text ?? "";
      if (!hasAnyModifiers && !MODIFIER.test(word) && !vocabulary.has("createModifier", word)) break;
      reader.position++;
      kind = reader.takesOneOf(this.kinds);
    }
    const objectKind = this.objectKinds.get(kind);
    const isDatabase = kind === "SCHEMA" && this.draft.dialect.qualifier === "database";
    if (isDatabase || this.serverKinds.includes(kind ?? "")) statement.addNotCarried(`${verb} ${kind}`, NEVER_RUN);
    else if (verb === "DROP" && kind === "INDEX") return dropIndex(statement, reader);
    else if (verb === "DROP") drop(statement, reader, kind);
    else if (kind === "TABLE" && verb === "ALTER") return alterTable(statement, reader) || this.extendObject(statement);
    else if (kind === "TABLE") createTable(statement, reader);
    else if (kind === "INDEX")
      return verb === "ALTER" ? this.attachIndex(statement, reader) : this.createIndex(statement);
    else if (kind === "SCHEMA") return true;
    else if (verb === "ALTER" && kind)
      return (objectKind === "sequence" && this.restart(statement, reader)) || alterObject(statement, reader, kind);
    else if (objectKind) createObject(statement, reader, objectKind);
    else if (/\bOWNER TO \S+$/i.test(statement.sql))
      statement.addNotCarried("OWNER TO", "owners and rights are the target's own affair");
    else if (!vocabulary.has("impliedStatement", statement.sql))
      statement.addNotCarried(keywordsOf(statement), "rowhaul cannot make it");
    return true;
  }

  private restart(statement: DdlStatement, reader: SqlReader): boolean {
    const rest = reader.within(reader.lexemes.slice(reader.position));
    const change = restartOf(statement, statement.readName(rest), restOf(rest));
    if (change) this.changeCounter(change);
    return Boolean(change);
  }

  /** Transact-SQL's `DISABLE TRIGGER name ON table`. */
  private switchTriggers(statement: DdlStatement): boolean {
    const reader = statement.reader();
    const action = reader.within(reader.item(["ON"]));
    const table = reader.takes("ON") ? this.draft.tables.get(statement.readName(reader)) : undefined;
    if (table) applySwitch(statement, table, action);
    return table !== undefined;
  }

  /** Before any row, emptying a table of the script changes nothing. */
  private empty(statement: DdlStatement, reader: SqlReader, verb: string): boolean {
    reader.takesOneOf(["FROM", "TABLE"]);
    do {
      const name = statement.readName(reader);
      if (this.draft.dialect.vocabulary.has("systemTable", name.name)) return true;
      const isPartial = verb === "DELETE" && !reader.atEnd;
      if (this.draft.hasRows(name) || (isPartial && !this.draft.tables.get(name))) throw cannotApply(`this ${verb}`);
    } while (reader.takes(","));
    statement.addNotCarried(verb, "it is for --if-exists to say what becomes of a table's rows");
    return true;
  }

  private createIndex(statement: DdlStatement): boolean {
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
  private attachIndex(statement: DdlStatement, reader: SqlReader): boolean {
    statement.readName(reader);
    const { name } = reader.takes("ATTACH", "PARTITION") ? statement.readName(reader) : { name: undefined };
    if (name === undefined) statement.addNotCarried("ALTER INDEX", "rowhaul does not know it");
    for (const { builder } of name === undefined ? [] : this.draft.tables.values())
      builder.indexes = builder.indexes.filter((index) => index.name !== name);
    return true;
  }

  /** PostgreSQL alters a view as if it were a table. */
  private extendObject(statement: DdlStatement): boolean {
    const reader = statement.reader();
    reader.takes("ALTER", "TABLE");
    return Boolean(this.draft.objects.get(statement.readName(reader))?.statements.push(statement.sql));
  }

  private comment(statement: DdlStatement, reader: SqlReader): boolean {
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

function keywordsOf({ sql }: DdlStatement): string {
  return (/^\w+\s+(ON\s+|OR\s+REPLACE\s+)?[A-Za-z]+\b/.exec(sql)?.[0] ?? sql.slice(0, 6))
    .replace(/\s+/g, " ")
    .toUpperCase();
}
