// Turns the rows of the dictionary's queries into the parts of a catalog.
import type { ForeignKeyPartRecord, IndexPartRecord } from "../../src/database/standard/introspection.js";
import type { Check, Table } from "../../src/table/catalog.js";
import type { DictionaryRow } from "./dictionary.js";

/** A name that the server made up, and may give out again. */
const MADE_UP = /^SYS_C\d+$/;

export function keyPartOf(row: DictionaryRow): IndexPartRecord {
  return {
    name: row.constraint_name,
    isPrimary: row.constraint_type === "P",
    isConstraint: true,
    unique: true,
    part: { column: row.column_name },
  };
}

export function indexPartOf(row: DictionaryRow): IndexPartRecord {
  const { column_expression: expression, index_type: type } = row;
  // A descending column is kept as an expression of its name.
  const column = expression ? /^"([^"]+)"$/.exec(expression)?.[1] : row.column_name;
  return {
    name: row.index_name,
    unique: row.uniqueness === "UNIQUE",
    special: /NORMAL|^IOT/.test(type) ? undefined : type.toLowerCase(),
    part: { column, sql: column === undefined ? expression : undefined, descending: row.descend === "DESC" },
  };
}

export function foreignKeyPartOf(row: DictionaryRow): ForeignKeyPartRecord {
  const { delete_rule: rule } = row;
  const timing = row.deferred === "DEFERRED" ? "DEFERRABLE INITIALLY DEFERRED" : "DEFERRABLE";
  return {
    name: row.constraint_name,
    column: row.column_name,
    parent: { name: row.parent_table, schema: row.parent_owner || undefined },
    parentColumn: row.parent_column,
    onDelete: rule === "CASCADE" || rule === "SET NULL" ? rule : undefined,
    timing: row.deferrable === "DEFERRABLE" ? timing : undefined,
  };
}

/** NOT NULL is listed as a check too. */
export function checksOf(rows: readonly DictionaryRow[]): Check[] {
  return rows
    .filter((row) => row.generated === "USER NAME" || !/^"[^"]+" IS NOT NULL$/.test(row.search_condition))
    .map((row) => ({
      name: row.generated === "USER NAME" ? row.constraint_name : undefined,
      sql: row.search_condition.trim(),
    }));
}

export function withoutMadeUpNames(table: Table): Table {
  const unnamed = <Part extends { readonly name?: string }>(part: Part): Part =>
    MADE_UP.test(part.name ?? "") ? { ...part, name: undefined } : part;
  return { ...table, indexes: table.indexes?.map(unnamed), foreignKeys: table.foreignKeys?.map(unnamed) };
}
