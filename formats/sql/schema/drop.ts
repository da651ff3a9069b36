// A script drops only what its own file has made. Files come in any order, and the target is for --if-exists to decide on.

import { cannotApply } from "../../../src/database/script/errors.js";
import type { SqlReader } from "../../../src/sql/reader.js";
import type { DdlStatement } from "./statement.js";

/** `reader` stands after the words that say the kind. */
export function drop(statement: DdlStatement, reader: SqlReader, kind: string | undefined): void {
  const { tables, objects, hasRows, dialect } = statement.draft;
  do {
    const name = statement.readName(reader);
    const table = kind === "TABLE" || kind === "VIEW" ? tables.get(name) : undefined;
    // A temporary table is kept in mind, so that its rows are not taken for those of another.
    if (table && statement.isInFileOf(table.place) && !(table.isTemporary && hasRows(name))) {
      if (hasRows(name)) throw cannotApply("dropping a table that has rows");
      for (const object of objects.values())
        if (object.owner && tables.get(object.owner) === table) objects.delete(object.fullName, object);
      tables.delete(name, table);
    }
    const owner = dialect.overloadsNames && reader.takes("ON") ? statement.readName(reader) : undefined;
    const object = objects.get(owner ? { ...owner, name: `${owner.name}.${name.name}` } : name);
    if (!object || object.kind !== kind?.toLowerCase()) continue;
    // Rows may have used a type or a sequence, which then has to stay known.
    if (kind === "VIEW" || (statement.isInFileOf(object.place) && !object.column && !object.sequence))
      objects.delete(object.fullName, object);
  } while (reader.takes(","));
}

/** Whether the script has made the indexes. */
export function dropIndex(statement: DdlStatement, reader: SqlReader): boolean {
  const { draft, scope } = statement;
  let isFound = true;
  reader.takes("CONCURRENTLY");
  reader.takes("IF", "EXISTS");
  do {
    const path = reader.dottedName();
    const { name, schema } = draft.fullName(path, scope);
    const isAfterTable = draft.dialect.qualifiesIndexByTable === true && path.length > 1;
    const owner = reader.takes("ON")
      ? statement.readName(reader)
      : isAfterTable && draft.fullName(path.slice(0, -1), scope);
    const fold = (text = ""): string => (draft.dialect.grammar.foldName ? text : text.toLowerCase());
    const tables = owner
      ? [draft.tables.get(owner)].filter((table) => table !== undefined)
      : draft.tables.values().filter((table) => table.name.schema === schema || draft.dialect.qualifier === "owner");
    // MySQL calls an index without a name after its first column.
    const [found] = tables.flatMap((table) =>
      table.builder.indexes
        .filter((index) => fold(index.name ?? (owner ? index.parts[0]?.column : "")) === fold(name))
        .map((index) => ({ table, index })),
    );
    if (!found) isFound = false;
    else if (statement.isInFileOf(draft.indexPlaces.get(found.index) ?? found.table.place))
      found.table.builder.indexes = found.table.builder.indexes.filter((index) => index !== found.index);
    else statement.addNotCarried("DROP INDEX", "another file makes the index, and files are read in any order");
  } while (reader.takes(","));
  return isFound;
}
