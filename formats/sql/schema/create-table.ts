import { describePlace, quoted, RowhaulError } from "../../../src/base/error.js";
import { badSql, cannotApply } from "../../../src/database/script/errors.js";
import { restOf, type SqlReader } from "../../../src/sql/reader.js";
import { TableBuilder } from "../../../src/sql/table-builder.js";
import type { DraftTable } from "./draft.js";
import { applyNotNulls } from "./inheritance.js";
import { type DdlStatement, sqlNameOf } from "./statement.js";

/** `reader` stands after TABLE. */
export function createTable(statement: DdlStatement, reader: SqlReader): void {
  const { draft, place } = statement;
  const isOptional = reader.sees("IF");
  const modifiers = reader.textSince(0);
  const name = statement.readName(reader);
  const isTemporary =
    /\bTEMP(ORARY)?\b/i.test(modifiers) || draft.dialect.vocabulary.has("temporarySchema", name.schema ?? "");
  const earlier = draft.tables.exactly(name);
  if (earlier && earlier.isTemporary === isTemporary && (isOptional || isTemporary)) return;
  if (isTemporary && !earlier && draft.hasRows(name) && !/GLOBAL/i.test(modifiers))
    throw badSql(`the temporary table ${quoted(name.name)} has the name of one that has had rows`, "Rename it.");
  if (earlier) {
    const problem = `the table ${quoted(name.name)} is also made at ${describePlace(earlier.place)}`;
    throw new RowhaulError("DUPLICATE_TABLE", problem, "Import one dump at a time.");
  }
  const builder = new TableBuilder({ name: name.name }, draft.dialect.grammar, draft.dialect.engine);
  const parent = reader.takes("PARTITION", "OF") ? statement.readName(reader) : undefined;
  const items = reader.list();
  if (!items && !parent) throw cannotApply("a CREATE TABLE without its own columns");
  for (const item of items ?? []) {
    if (/^LIKE$/i.test(item[0]?.text ?? ""))
      throw badSql("LIKE in a CREATE TABLE is not read", "Write the columns out.");
    if (parent) builder.skipped.push(`${name.name}: ${reader.textOf(item)}`);
    else if (item.length > 0) builder.element(reader.within(item));
  }
  const parents = reader.takes("INHERITS")
    ? (reader.list() ?? []).map((item) => statement.readName(reader.within(item)))
    : [];
  const bound = parent && reader.textOf(reader.item(["PARTITION"]));
  if (reader.lexemes.slice(reader.position).some(({ text }) => /^SELECT$/i.test(text)))
    throw cannotApply("CREATE TABLE with a SELECT");
  const table: DraftTable = {
    name,
    place,
    builder,
    options: restOf(reader),
    isTemporary,
    position: statement.position,
    earlierWidths: [],
    earlierDefaults: [],
    counterSettings: [],
    disabled: new Set(),
    parents,
    partitionOf: parent && { parent, bound: bound ?? "" },
  };
  draft.tables.set(name, table);
  applyNotNulls(draft, table);
  if (/\bUNLOGGED\b/i.test(modifiers))
    draft.addProperty(name, "UNLOGGED", `ALTER TABLE ${sqlNameOf(name)} SET UNLOGGED`);
}
