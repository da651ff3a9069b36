// A table goes back to SQLite under the very statement that made it. Where we could not run that statement or fill its
// table, a stand-in with the same layout on disk is filled, and its text in sqlite_schema is exchanged afterwards.
import { lowerAscii, singleQuoted } from "../../src/database/dialect.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import { lex, nameOf } from "../../src/sql/lexer.js";
import { parseCreateTable } from "../../src/sql/table-parser.js";
import type { Column, Index, Table } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { mentions } from "../../src/table/select-catalog.js";
import { grammar } from "./grammar.js";
import { plainStrings, withPlainStrings } from "./quoted-strings.js";
import { ENGINE } from "./types.js";

/** The `special` of an index that only the application can compute. */
export const NEEDS_APPLICATION = "it needs a function or a collation of the application";

export const OPEN_SCHEMA = "PRAGMA writable_schema = ON";

export function isForeignCollation(name: string | undefined): boolean {
  return name !== undefined && !/^(BINARY|NOCASE|RTRIM)$/i.test(name);
}

/** Statements that change sqlite_schema itself. The last fails if SQLite cannot read the result. */
export function editSchemaSql(edits: readonly string[]): string[] {
  return [OPEN_SCHEMA, ...edits, "PRAGMA writable_schema = RESET", "SELECT 1 FROM sqlite_schema WHERE 0"];
}

export function exchangeSql(type: "table" | "index", name: string, sql: string): string {
  return `UPDATE sqlite_schema SET sql = ${singleQuoted(sql)} WHERE type = '${type}' AND name = ${singleQuoted(name)}`;
}

/** Whether SQL, which may come from a file, is one statement that starts with `head`, the name and `next`. */
export function isStatementOf(sql: string, head: string, name: string, next: string): boolean {
  const reader = readerFor(`${sql}\n;`, grammar);
  const isAlone = reader.lexemes.findIndex(({ text }) => text === ";") === reader.lexemes.length - 1;
  return isAlone && reader.takes(...head.split(" ")) && reader.name() === name && reader.sees(next);
}

/** An index's statement as we can run it. Undefined if it does not make that index. */
export function indexStandIn({ statement, name = "", unique }: Index, table: Table): string | undefined {
  if (!statement || !isStatementOf(statement, unique ? "CREATE UNIQUE INDEX" : "CREATE INDEX", name, "ON"))
    return undefined;
  const lexemes = lex(statement, grammar.syntax);
  const list = lexemes.findIndex(({ text }) => text === "(");
  const [head, rest] = [lexemes.slice(0, list), lexemes.slice(list)];
  const owner = head.findLast(({ kind }) => kind !== "space");
  if (!owner || lowerAscii(nameOf(owner)) !== lowerAscii(table.name)) return undefined;
  return head.map(({ text }) => text).join("") + plainStrings(rest.map(({ text }) => text).join(""), table, true);
}

/** A table of SQLite as we can make it again. What that leaves out is reported. */
export function adaptTable(given: Table, report: Report): Table {
  const table = withPlainStrings(given);
  const notCarried = (kind: string, part: string | undefined, reason: string): void =>
    report.addNotCarried(kind, `${table.name}.${part}`, reason);
  const indexes = table.indexes?.filter((index) => {
    if (index.isConstraint || !needsApplication(index, table)) return true;
    notCarried("index", index.name, `${NEEDS_APPLICATION}, which has to make it again`);
    return false;
  });
  const { definition, clauses = [], ...native } = table.native ?? {};
  const keys = [...(table.indexes ?? []).filter(({ isConstraint }) => isConstraint), primaryIndexOf(table)];
  // A key's index is filled with the rows, and only the application could put it in order. Without a rowid, that
  // index has every column.
  const hasForeignKeyOrder =
    keys.some((key) => needsApplication(key, table)) ||
    (/WITHOUT/i.test(native.options ?? "") && table.columns.some(({ collation }) => isForeignCollation(collation)));
  const isWritten =
    definition !== undefined && isStillTrue(definition, table) && !keys.some((key) => hasUncomputable(key, table));
  if (!isWritten || hasForeignKeyOrder) {
    const collations = [
      ...table.columns,
      ...keys.flatMap(({ parts }) => parts.map((part) => ({ ...part, name: part.column }))),
    ];
    for (const { name, collation } of collations.filter((part) => isForeignCollation(part.collation)))
      notCarried("collation", name, `only the application has ${collation}, so the text is compared exactly`);
  }
  if (isWritten) {
    const standIn = standInOf(definition, table);
    const columns = table.columns.map((column) =>
      column.generated?.needsApplication && column.generated.stored ? { ...column, generated: undefined } : column,
    );
    const final = hasForeignKeyOrder ? withoutForeignCollations(definition) : definition;
    return { ...table, columns, indexes, native: { ...native, definition: final, standIn } };
  }

  for (const clause of clauses) report.addNotCarried("clause", clause, "a conflict is an error in the target");
  const checks = table.checks?.filter(({ unchecked, name, sql }) => {
    if (unchecked) notCarried("check", name ?? `(${sql})`, "the table is changed, and its rows are not known to pass");
    return !unchecked;
  });
  const plain = <T extends { readonly collation?: string }>(part: T): T =>
    isForeignCollation(part.collation) ? { ...part, collation: undefined } : part;
  const columns = table.columns.map((column): Column => {
    if (column.notNullRule?.unchecked)
      notCarried("not null", column.name, "the table is changed, and some rows are NULL");
    if (!column.generated?.needsApplication && !column.generated?.fails) return plain(column);
    const cause = column.generated.fails ? "it cannot be computed for some row" : "only the application can compute it";
    notCarried("generated column", column.name, `${cause}, so it is an ordinary column`);
    return plain({ ...column, generated: undefined, notNull: column.notNull && column.generated.stored });
  });
  const rebuilt = indexes?.map((index) => ({ ...index, parts: index.parts.map(plain) }));
  return { ...table, columns, checks, indexes: rebuilt, native: table.native && native };
}

/** False for most tables, of which `adaptTable` leaves nothing out. */
export function mayNeedApplication(table: Table): boolean {
  return (
    table.columns.some(({ collation, generated }) => isForeignCollation(collation) || generated?.needsApplication) ||
    [primaryIndexOf(table), ...(table.indexes ?? [])].some((index) => needsApplication(index, table))
  );
}

/** The key has more parts than columns if it names one twice, with two collations. */
function primaryIndexOf({ primaryKey = [], primaryKeyParts }: Table): Index {
  const parts = primaryKeyParts?.map(({ collation }, at) => ({
    column: primaryKey[at] ?? primaryKey.at(-1),
    collation,
  }));
  return { parts: parts ?? primaryKey.map((column) => ({ column })) };
}

function needsApplication(index: Index, { columns }: Table): boolean {
  const collationOf = (name: string | undefined): string | undefined =>
    columns.find((column) => column.name === name)?.collation;
  return (
    index.special === NEEDS_APPLICATION ||
    index.parts.some(({ column, collation }) => isForeignCollation(collation ?? collationOf(column)))
  );
}

function hasUncomputable({ parts }: Index, { columns }: Table): boolean {
  return columns.some(({ name, generated }) => generated?.hasNoValues && parts.some(({ column }) => column === name));
}

/** Whether no name, type, key or rule of the table has been changed or left out since the statement made it. */
function isStillTrue(definition: string, table: Table): boolean {
  if (table.columns.some(({ isCast }) => isCast) || !isStatementOf(definition, "CREATE TABLE", table.name, "("))
    return false;
  const outlineOf = ({ columns, checks = [], foreignKeys = [] }: Table): string =>
    JSON.stringify([
      columns.map(({ name, generated }) => [name, generated?.stored]),
      checks.length,
      foreignKeys.map(({ parent }) => lowerAscii(parent.name)),
    ]);
  const written = parseCreateTable(definition, grammar, ENGINE).table;
  const hasSameParentColumns = (written.foreignKeys ?? []).every(({ parentColumns }, at) =>
    parentColumns.every(
      (name, part) => lowerAscii(name) === lowerAscii(table.foreignKeys?.[at]?.parentColumns[part] ?? ""),
    ),
  );
  return outlineOf(written) === outlineOf(table) && hasSameParentColumns;
}

export function withoutForeignCollations(sql: string): string {
  if (!mentions(sql, "COLLATE")) return sql;
  let before = "";
  return lex(sql, grammar.syntax)
    .map((lexeme) => {
      if (lexeme.kind === "space") return lexeme.text;
      const isForeign = /^COLLATE$/i.test(before) && isForeignCollation(nameOf(lexeme));
      before = lexeme.text;
      return isForeign ? " BINARY " : lexeme.text;
    })
    .join("");
}

/** The statement without what only the application has, and without the rules that its rows need not pass. */
function standInOf(definition: string, table: Table): string {
  const all = lex(withoutForeignCollations(definition), grammar.syntax);
  const texts = all.map(({ text }) => text);
  const solid = all.flatMap(({ kind }, at) => (kind === "space" ? [] : at));
  const wordAt = (place: number): string => texts[solid[place]]?.toUpperCase();
  const put = (first: number, last: number, text: string): void => {
    texts.fill("", solid[first], solid[last] + 1)[solid[first]] = text;
  };
  for (let [place, depth, element, checks, opening] = [0, 0, 0, 0, 0]; place < solid.length; place++) {
    const word = wordAt(place);
    if (word === "," && depth === 1) element++;
    if (word === "NULL" && wordAt(place - 1) === "NOT" && depth === 1 && table.columns[element]?.notNullRule?.unchecked)
      put(place - 1, place, "NULL");
    if (word === "(" && ++depth === 2) opening = place;
    if (word !== ")" || --depth !== 1) continue;
    const clause = wordAt(opening - 1);
    if (clause !== "CHECK" && clause !== "AS") continue;
    const generated = clause === "AS" ? table.columns[element].generated : undefined;
    const isLeftOut =
      clause === "AS" ? generated?.needsApplication || generated?.fails : table.checks?.[checks++]?.unchecked;
    if (isLeftOut && generated?.stored) put(opening - (wordAt(opening - 2) === "ALWAYS" ? 3 : 1), place + 1, " ");
    else if (isLeftOut) put(opening, place, "(1)");
    else put(opening, place, plainStrings(texts.slice(solid[opening], solid[place] + 1).join(""), table));
  }
  return texts.join("");
}
