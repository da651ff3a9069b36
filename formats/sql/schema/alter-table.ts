import { badSql, cannotApply } from "../../../src/database/script/errors.js";
import { readIdentity, readType, readValue } from "../../../src/sql/column-parser.js";
import type { Lexeme } from "../../../src/sql/lexer.js";
import { restOf, type SqlReader } from "../../../src/sql/reader.js";
import { type Column, columnsOfIndex } from "../../../src/table/catalog.js";
import { changeCounter, restartOf } from "./counters.js";
import type { DraftTable } from "./draft.js";
import { applyNotNulls, columnToChange } from "./inheritance.js";
import { typeNamed } from "./objects.js";
import { type DdlStatement, sqlNameOf } from "./statement.js";
import { applySwitch, notNullNamed, SWITCH, validatedNotNull } from "./switches.js";

const NULLABLE = { notNull: false, notNullRule: undefined };
const PROPERTY = /^(REPLICA IDENTITY|SET (UN)?LOGGED)\b/i;

/** `reader` stands after TABLE. False if the statement has to wait for its table. */
export function alterTable(statement: DdlStatement, reader: SqlReader): boolean {
  const { draft } = statement;
  const { vocabulary, altersChildren } = draft.dialect;
  const name = statement.readName(reader);
  const table = draft.tables.get(name);
  const isUnchecked = reader.takesOneOf(["WITH CHECK", "WITH NOCHECK"]) === "WITH NOCHECK";
  let isAdding = false;
  let switched: Lexeme[] | undefined;
  do {
    const item = reader.item();
    // Transact-SQL switches a list of names.
    const action = reader.within(switched && item.length === 1 ? [...switched, ...item] : item);
    const text = restOf(action);
    const onlyTunes = vocabulary.has("tuningAction", text);
    switched = SWITCH.test(text) ? action.lexemes.slice(0, -1) : undefined;
    if (/^ALTER .* TYPE .* USING /i.test(text) && draft.hasRows(name)) throw cannotApply("a change of type with USING");
    if (action.takes("OWNER", "TO")) {
      statement.addNotCarried("OWNER TO", "owners and rights are the target's own affair");
    } else if (vocabulary.has("idleAction", text) || (!table && /^DROP |^ALTER .* DROP /i.test(text))) {
      isAdding = false;
    } else if (!table) {
      return false;
    } else if (switched) {
      applySwitch(statement, table, action);
    } else if (onlyTunes || PROPERTY.test(text)) {
      const only = altersChildren ? "ONLY " : "";
      const what = PROPERTY.exec(text)?.[0].replace(/^SET .*/i, "UNLOGGED") ?? text;
      draft.addProperty(table.name, what, `ALTER TABLE ${only}${sqlNameOf(table.name)} ${text}`, onlyTunes);
    } else {
      const before = [...table.builder.columns];
      // One ADD may be followed by several definitions.
      isAdding =
        action.takes("ADD") || (isAdding && !/^(ALTER|MODIFY|CHANGE|DROP|RENAME|AUTO_INCREMENT)\b/i.test(text));
      if (isAdding) add(statement, table, action, isUnchecked);
      else alter(statement, table, action);
      keepEarlierDefaults(statement, table, before, text);
      applyNotNulls(draft, table);
    }
  } while (reader.takes(","));
  return true;
}

/** Rows that came before a change of a default keep what they got. */
function keepEarlierDefaults(
  { draft, position }: DdlStatement,
  table: DraftTable,
  before: readonly Column[],
  action: string,
): void {
  if (position <= table.position) return;
  const { dialect } = draft;
  for (const [index, column] of table.builder.columns.entries()) {
    // In most engines, a new column gives its default to the rows that are there.
    const old = before[index] ?? (dialect.leavesNull?.(column, action) ? { ...column, default: undefined } : column);
    // An engine that counts on NULL numbers the rows that are there.
    if (old.default === column.default && (!column.identity || old.identity || dialect.countsOnNull)) continue;
    const typed = dialect.typed(old, (name) => typeNamed(draft, name));
    const [sql, isCounted] = [old.default ?? typed.default, typed.identity !== undefined];
    table.earlierDefaults.push({ column: column.name, from: table.position, until: position, sql, isCounted });
    draft.changes.add(table.position).add(position);
  }
}

function add(statement: DdlStatement, table: DraftTable, action: SqlReader, isUnchecked: boolean): void {
  const { builder } = table;
  const [width, keys, checks] = [builder.columns.length, builder.foreignKeys.length, builder.checks.length];
  action.takes("COLUMN");
  action.takes("IF", "NOT", "EXISTS");
  if (action.sees("DEFAULT")) builder.defaultFor(action);
  else
    for (const item of action.list() ?? [action.lexemes.slice(action.position)]) builder.element(action.within(item));
  if (isUnchecked && statement.draft.hasRows(table.name)) {
    builder.foreignKeys = builder.foreignKeys.map((key, index) => (index < keys ? key : { ...key, unchecked: true }));
    builder.checks = builder.checks.map((check, index) => (index < checks ? check : { ...check, unchecked: true }));
  }
  if (builder.columns.length === width) return;
  if (/\s(FIRST|AFTER\s+\S+)$/i.test(restOf(action.within(action.lexemes))))
    throw badSql("a column cannot be added in the middle", "Put it into the CREATE TABLE.");
  table.earlierWidths.push(width);
}

function alter(statement: DdlStatement, table: DraftTable, action: SqlReader): void {
  const { builder } = table;
  const verb = action.takesOneOf([
    "ALTER",
    "MODIFY",
    "CHANGE",
    "DROP",
    "AUTO_INCREMENT",
    "COMMENT",
    "ATTACH PARTITION",
    "INHERIT",
    "RENAME",
  ]);
  const child = verb === "ATTACH PARTITION" ? statement.draft.tables.get(statement.readName(action)) : undefined;
  if (child) {
    child.partitionOf = { parent: table.name, bound: restOf(action) };
  } else if (verb === "INHERIT") {
    table.parents.push(statement.readName(action));
  } else if (verb === "AUTO_INCREMENT") {
    const [value] = /\d+/.exec(restOf(action)) ?? [];
    const { draft, position } = statement;
    changeCounter(draft, { name: table.name, isOfTable: true, value, isUsed: false, position });
  } else if (verb === "COMMENT") {
    table.comment = statement.nextString(action);
  } else if (verb === "DROP") {
    drop(statement, table, action);
  } else if (verb === "ALTER" || verb === "MODIFY" || verb === "CHANGE") {
    action.takes("COLUMN");
    for (const item of action.list() ?? [action.lexemes.slice(action.position)])
      alterColumn(statement, table, action.within(item), verb);
  } else if (verb === "RENAME") {
    throw badSql(
      "a script that renames cannot be read as a dump",
      "Give the table its last names in its CREATE TABLE.",
    );
  } else if (/^(ENABLE|FORCE) ROW LEVEL/i.test(restOf(action))) {
    const fullName = { ...table.name, name: `${table.name.name} ${restOf(action)}` };
    statement.draft.objects.set(fullName, {
      kind: "row security",
      name: table.name.name,
      fullName,
      owner: table.name,
      statements: [statement.sql],
    });
  } else {
    builder.skipped.push(`${table.name.name}: ${restOf(action)}`);
  }
}

function alterColumn(statement: DdlStatement, table: DraftTable, action: SqlReader, verb: string): void {
  const { builder } = table;
  const written = restOf(action);
  const name = action.within(action.lexemes).name() ?? "";
  const column = columnToChange(statement.draft, table, name);
  const changes = column && changesOf(statement, table, action, verb);
  if (!column || !changes) {
    builder.skipped.push(`${table.name.name}: ${verb} ${written}`);
    return;
  }
  if (changes.name !== undefined && changes.name.toLowerCase() !== name.toLowerCase())
    throw badSql(
      "a script that renames cannot be read as a dump",
      "Give the column its last name in its CREATE TABLE.",
    );
  const declared = changes.declared?.type ? changes.declared : column.declared;
  const [before, after] = [column.declared, declared].map((other) =>
    other?.type.toLowerCase().replace(/(int)\(\d+\)/, "$1"),
  );
  if (before !== after && statement.draft.hasRows(table.name)) throw cannotApply("a change of a column's type");
  builder.change(column, { ...changes, name: column.name, declared });
}

/** `action` stands at the column's name. Undefined for a change that is not known. */
function changesOf(
  statement: DdlStatement,
  table: DraftTable,
  action: SqlReader,
  verb: string,
): Partial<Column> | undefined {
  const { draft } = statement;
  const { name: column, notNullRule } = table.builder.columnNamed(action.within(action.lexemes).name() ?? "") ?? {};
  action.position++;
  if (action.takes("SET", "DEFAULT")) return { default: readValue(action) };
  if (action.takes("DROP", "DEFAULT")) return { default: undefined };
  if (action.takes("SET", "NOT", "NULL")) return validatedNotNull({ notNullRule });
  if (action.takes("DROP", "NOT", "NULL")) return NULLABLE;
  if (action.takesOneOf(["TYPE", "SET DATA TYPE"]))
    return { declared: { engine: draft.dialect.engine, type: readType(action) } };
  const restart =
    (action.sees("RESTART") || action.sees("SET", "INCREMENT")) && restartOf(statement, table.name, restOf(action));
  if (restart && changeCounter(draft, { ...restart, isOfTable: true, column })) return {};
  if (action.takesOneOf(["ADD", "SET", "DROP"])) {
    const identity = readIdentity(action);
    return identity && { identity };
  }
  if (verb !== "CHANGE") action.position--;
  const cleared = draft.dialect.restatesColumns
    ? { notNull: undefined, default: undefined, identity: undefined, onUpdate: undefined }
    : {};
  return { ...cleared, ...table.builder.column(action) };
}

function drop(statement: DdlStatement, table: DraftTable, action: SqlReader): void {
  const { builder } = table;
  const what = action.takesOneOf(["PRIMARY KEY", "CONSTRAINT", "FOREIGN KEY", "CHECK", "INDEX", "KEY"]);
  if (!what)
    throw statement.draft.hasRows(table.name)
      ? cannotApply("dropping a column")
      : badSql("a script that drops columns cannot be read as a dump", "Leave it out of the CREATE TABLE.");
  const isOptional = action.takes("IF", "EXISTS");
  const name = action.name()?.toLowerCase();
  let isFound = what === "PRIMARY KEY";
  // What has no name of its own has the one that PostgreSQL or MySQL gives it.
  const stays = (own: string | undefined, ...usual: string[]): boolean => {
    const isIt = (own === undefined ? usual : [own]).some((other) => other.toLowerCase() === name);
    isFound ||= isIt;
    return !isIt;
  };
  const usual = (...parts: string[]): string => [table.name.name, ...parts].join("_");
  if (what === "PRIMARY KEY" || (builder.primary && !stays(builder.primary.name, usual("pkey"), "primary")))
    builder.primary = undefined;
  // MySQL keeps the index that has a foreign key's name, and the other way round.
  if (what !== "FOREIGN KEY")
    builder.indexes = builder.indexes.filter((index) =>
      stays(index.name, usual(...columnsOfIndex(index), "key"), ...columnsOfIndex(index).slice(0, 1)),
    );
  builder.checks = builder.checks.filter((check) => stays(check.name));
  if (what !== "INDEX" && what !== "KEY")
    builder.foreignKeys = builder.foreignKeys.filter((key) => stays(key.name, usual(...key.columns, "fkey")));
  const notNull = notNullNamed(table, name);
  if (notNull) builder.change(notNull, NULLABLE);
  else if (!isFound && !isOptional) builder.skipped.push(`${table.name.name}: DROP ${what} ${name}`);
}
