import type { FullName } from "../../../src/database/script/script-session.js";
import { counterOptions } from "../../../src/sql/column-parser.js";
import { readNames } from "../../../src/sql/key-parser.js";
import { stringOf } from "../../../src/sql/lexer.js";
import { restOf, type SqlReader } from "../../../src/sql/reader.js";
import { TableBuilder } from "../../../src/sql/table-builder.js";
import type { Column } from "../../../src/table/catalog.js";
import type { DraftCatalog, DraftObject } from "./draft.js";
import type { DdlStatement } from "./statement.js";

const EARLY = ["function", "procedure", "aggregate", "sequence", "type", "domain", "extension", "collation"];

/** `reader` stands after the words that say the kind. */
export function createObject(statement: DdlStatement, reader: SqlReader, kind: string): void {
  const { draft, scope } = statement;
  const { dialect } = draft;
  const isQualified = reader.peek(1)?.text === ".";
  const modifiers = reader.textSince(0);
  let fullName = statement.readName(reader);
  if (kind !== "sequence" && /^CREATE (OR REPLACE )?TEMP(ORARY)? /i.test(modifiers)) {
    draft.report.addNotCarried(kind, fullName.name, "it is temporary, and ends with the script");
    return;
  }
  // Whoever loads it is its owner, and whether it replaces one is for --if-exists to say.
  const sql = dialect.vocabulary
    .all("ownerClauses")
    .reduce((text, clause) => text.replace(clause, ""), statement.sql)
    .replace(/^CREATE\s+OR\s+REPLACE\s/i, "CREATE ");
  const isElsewhere =
    dialect.qualifier === "database"
      ? isQualified && scope.database !== undefined
      : !isQualified && fullName.schema !== undefined;
  const prelude = dialect.preludeOf?.(kind, statement.session) ?? [];
  const statements = isElsewhere || (dialect.qualifier === "database" && isQualified) ? [] : [...prelude, sql];
  const early = EARLY.includes(kind) && (kind === "sequence" || !dialect.makesRoutinesLate);
  const tableWord = kind === "rule" ? "TO" : (dialect.tableWords?.[kind] ?? "ON");
  let details: Partial<DraftObject> = {};
  if (kind.endsWith("view")) {
    const columns = reader.sees("(") ? readNames(reader) : undefined;
    reader.item(["AS"]);
    reader.position++;
    details = { columns, query: restOf(reader).replace(/\s*(WITH NO DATA|;)$/i, "") };
  } else if (kind === "sequence") {
    const { next, increment } = counterOptions(restOf(reader));
    details = { sequence: { start: next, increment, position: statement.position, settings: [] } };
  } else if (kind === "type" || kind === "domain") {
    details = namedType(statement, reader, fullName, kind);
  } else if (["trigger", "rule", "policy"].includes(kind)) {
    reader.item([tableWord]);
    while (reader.takes(",")) reader.item(["ON"]);
    reader.position++;
    const owner = statement.readName(reader);
    if (dialect.overloadsNames) fullName = { ...owner, name: `${owner.name}.${fullName.name}` };
    details = { owner };
  } else if (kind === "statistics") {
    do reader.item([tableWord]);
    while (reader.takes(","));
    details = reader.takes(tableWord) ? { owner: statement.readName(reader) } : {};
  } else if (dialect.overloadsNames && kind !== "collation" && reader.sees("(")) {
    const parameters = (reader.list() ?? []).map((item) => reader.textOf(reader.within(item).item(["DEFAULT"])));
    fullName = { ...fullName, name: `${fullName.name}(${parameters.join(", ")})` };
  }
  const earlier = draft.objects.exactly(fullName);
  if (earlier?.kind === kind) draft.objects.delete(fullName, earlier);
  const object = { kind, name: fullName.name, fullName, statements, early, place: statement.place, ...details };
  draft.objects.set(fullName, object);
  if ((kind === "trigger" || kind === "rule") && firesOnInsert(statement.reader())) draft.triggers.add(object);
}

function firesOnInsert(reader: SqlReader): boolean {
  while (!reader.atEnd && !["INSERT", "UPDATE", "DELETE", "TRUNCATE"].some((word) => reader.sees(word)))
    reader.position++;
  do reader.item(["INSERT", "ON", "AS", "TO"]);
  while (reader.takes(","));
  return reader.sees("INSERT");
}

function namedType(
  { draft }: DdlStatement,
  reader: SqlReader,
  { name, schema }: FullName,
  kind: string,
): Partial<DraftObject> {
  const { dialect } = draft;
  const { grammar, engine } = dialect;
  if (reader.takes("AS", "ENUM")) {
    const labels = (reader.list() ?? []).flat().map(({ text }) => stringOf(text, grammar.syntax));
    return { implied: true, column: { type: { kind: "enum", labels, name, schema }, declared: undefined } };
  }
  if (reader.takesOneOf(["AS", "FROM"]) !== "FROM" && kind === "type") return {};
  // What follows is written as a column is, after any one word for its name.
  const builder = new TableBuilder({ name }, grammar, engine);
  const base = dialect.typed(builder.column(reader.within(reader.lexemes.slice(reader.position - 1))), (other) =>
    typeNamed(draft, other),
  );
  const { type, declared, notNull, default: initial } = base;
  const column: Partial<Column> = {
    type,
    declared,
    ...(notNull && { notNull }),
    ...(initial !== undefined && { default: initial }),
  };
  return { implied: true, column, checks: builder.checks.map(({ sql }) => sql) };
}

export function objectOfType(draft: DraftCatalog, declared: string): DraftObject | undefined {
  const [name, schema] = (declared.match(/"(?:[^"]|"")*"|\[[^\]]*\]|[^.]+/g) ?? [])
    .map((part) =>
      /^["[]/.test(part) ? part.slice(1, -1).replaceAll('""', '"') : (draft.dialect.grammar.foldName?.(part) ?? part),
    )
    .reverse();
  const object = name === undefined ? undefined : draft.objects.get({ name, schema });
  return object?.column && object;
}

/** What a column is whose type the script has made. */
export function typeNamed(draft: DraftCatalog, declared: string): Partial<Column> | undefined {
  const object = objectOfType(draft, declared);
  return object?.kind === "domain" && draft.dialect.keepsDomains
    ? { ...object.column, domain: declared }
    : object?.column;
}

/** `reader` stands after the words that say the kind. False if the statement has to wait for its object. */
export function alterObject(statement: DdlStatement, reader: SqlReader, keyword: string): boolean {
  const { draft } = statement;
  const object = draft.objects.get(statement.readName(reader));
  const { sequence, column } = object ?? {};
  if (/\bOWNER TO \S+$/i.test(restOf(reader))) {
    statement.addNotCarried("OWNER TO", "owners and rights are the target's own affair");
  } else if (!object) {
    return false;
  } else if (sequence && reader.takes("OWNED", "BY")) {
    const path = reader.dottedName();
    sequence.owner = { table: draft.fullName(path.slice(0, -1), statement.scope), column: path[path.length - 1] };
  } else if (object.kind === "trigger" && /^(ENABLE|DISABLE|(IN)?ACTIVE)$/i.test(restOf(reader))) {
    object.state = reader.takesOneOf(["DISABLE", "INACTIVE"]) && "DISABLE";
  } else if (
    column?.type?.kind === "enum" &&
    reader.takes("ADD", "VALUE") &&
    reader.lexemes.length - reader.position === 1
  ) {
    const labels = [...column.type.labels, statement.nextString(reader) ?? ""];
    object.column = { ...column, type: { ...column.type, labels } };
    object.statements[0] = object.statements[0]?.replace(/\)\s*$/, () => `, ${restOf(reader)})`);
  } else {
    statement.addNotCarried(`ALTER ${keyword}`, "rowhaul does not know it");
  }
  return true;
}
