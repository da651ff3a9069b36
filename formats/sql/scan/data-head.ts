import { badSql, cannotApply } from "../../../src/database/script/errors.js";
import type { Vocabulary } from "../../../src/database/script/vocabulary.js";
import { readNames } from "../../../src/sql/key-parser.js";
import type { SqlReader } from "../../../src/sql/reader.js";

/** What stands before the rows of an INSERT or a COPY. */
export interface DataHead {
  readonly name: readonly string[];
  readonly columns: readonly string[] | undefined;
  /** `defaults` is one row that has no values. */
  readonly format: "values" | "copy" | "defaults";
}

/** What a statement would do about a duplicate is passed over: under a key, a duplicate fails the import. */
export function parseInsertHead(reader: SqlReader, hasValues: boolean, vocabulary: Vocabulary): DataHead {
  reader.position++;
  const modifiers = ["INTO", ...vocabulary.all("insertModifiers")];
  while (reader.takesOneOf(modifiers));
  const name = reader.dottedName();
  if (reader.takesOneOf(["PARTITION", "WITH"])) reader.list();
  const columns = reader.sees("(") && !reader.sees("(", ")") ? readNames(reader) : undefined;
  reader.takes("(", ")");
  reader.takes("OVERRIDING", "SYSTEM", "VALUE");
  const isDefaults = !hasValues && reader.takes("DEFAULT", "VALUES");
  if (!reader.atEnd || name.length === 0 || !(hasValues || isDefaults))
    throw cannotApply("this INSERT, which has no plain VALUES,");
  if (columns && new Set(columns).size < columns.length) throw badSql("the INSERT names a column twice");
  return { name, columns: isDefaults ? [] : columns, format: isDefaults ? "defaults" : "values" };
}

/** Undefined for a COPY that writes. */
export function parseCopyHead(reader: SqlReader): DataHead | undefined {
  reader.position++;
  const name = reader.dottedName();
  const columns = reader.sees("(") ? readNames(reader) : undefined;
  if (!reader.takes("FROM")) return undefined;
  if (!reader.takes("STDIN")) throw cannotApply("COPY from a file or a program, which is never run,");
  if (
    !reader.atEnd &&
    !/^(WITH ?)?\((FORMAT text|FREEZE( on| true)?|, ?)+\)$/i.test(reader.textOf(reader.lexemes.slice(reader.position)))
  )
    throw badSql("only the plain text format of COPY is read", "Put the rows into a CSV file with the table's name.");
  return { name, columns, format: "copy" };
}
