import { singleQuoted } from "../../../src/database/dialect.js";
import {
  type CatalogQuery,
  conditionOf,
  type EngineCatalog,
  eachRow,
  listed,
  type Row,
  sharedNameOf,
  tableNameOf,
} from "../../../src/database/odbc/standard/catalog.js";
import { onColumn } from "../../../src/database/standard/ddl.js";
import { foreignKeyPartOf, MADE_UP_NAME } from "../constraints.js";
import { columnOf, columnsSql } from "./columns.js";
import { grammar } from "./grammar.js";

/** Names are padded with spaces, and there is no TRIM. */
const eachTrimmedRow = <T>(sql: string, read: (row: Row) => T): CatalogQuery<T> =>
  eachRow(sql, (row) => read(row.map((value) => value.trimEnd())));

const IS_USERS = "(rdb$system_flag IS NULL OR rdb$system_flag = 0)";
const names = (what: string, condition = "1 = 1"): string =>
  `SELECT rdb$${what}_name FROM rdb$${what}s WHERE ${IS_USERS} AND ${condition} ORDER BY 1`;
const REFERENCES = `
  FROM rdb$relation_constraints k JOIN rdb$ref_constraints r ON r.rdb$constraint_name = k.rdb$constraint_name
  JOIN rdb$relation_constraints p ON p.rdb$constraint_name = r.rdb$const_name_uq`;

export const catalog: EngineCatalog = {
  madeUpName: MADE_UP_NAME,
  tables: eachRow(names("relation", "rdb$view_blr IS NULL"), tableNameOf),
  objects: [
    listed("view", names("relation", "rdb$view_blr IS NOT NULL")),
    listed("sequence", names("generator")),
    // Checks and the actions of keys are triggers too.
    listed(
      "trigger",
      names(
        "trigger",
        "NOT EXISTS (SELECT 1 FROM rdb$check_constraints c WHERE c.rdb$trigger_name = rdb$triggers.rdb$trigger_name)",
      ),
    ),
    ...["procedure", "function", "exception"].map((kind) => listed(kind, names(kind))),
  ],
  sharedNames: eachRow(
    `SELECT rdb$index_name, rdb$relation_name FROM rdb$indices
    UNION SELECT rdb$constraint_name, rdb$relation_name FROM rdb$relation_constraints`,
    sharedNameOf,
  ),
  relation: ({ schema, name }) =>
    eachRow(
      `SELECT CASE WHEN ${IS_USERS} AND rdb$view_blr IS NULL THEN 1 ELSE 0 END FROM rdb$relations
      WHERE ${schema === undefined ? `rdb$relation_name = ${singleQuoted(name)}` : "1 = 0"}`,
      ([isTable]) => ({ name, isTable: isTable === "1" }),
    ),
  columns: ({ name }) => eachRow(columnsSql(singleQuoted(name)), columnOf),
  indexParts: (table) =>
    eachTrimmedRow(
      `SELECT i.rdb$index_name, k.rdb$constraint_name, k.rdb$constraint_type, s.rdb$field_name, i.rdb$unique_flag,
        i.rdb$index_type, i.rdb$expression_source
      FROM rdb$indices i LEFT JOIN rdb$index_segments s ON s.rdb$index_name = i.rdb$index_name
      LEFT JOIN rdb$relation_constraints k ON k.rdb$index_name = i.rdb$index_name
      WHERE i.rdb$relation_name = ${singleQuoted(table.name)} AND i.rdb$foreign_key IS NULL
        AND COALESCE(i.rdb$index_inactive, 0) = 0 ORDER BY i.rdb$index_name, s.rdb$field_position`,
      ([index, constraint, type, column, unique, descending, sql]) => ({
        name: constraint || index,
        isPrimary: type === "PRIMARY KEY",
        isConstraint: constraint !== "",
        unique: unique === "1",
        part: { ...(sql ? { sql } : { column }), descending: descending === "1" },
      }),
    ),
  foreignKeyParts: (table) =>
    eachTrimmedRow(
      `SELECT k.rdb$constraint_name, s.rdb$field_name, p.rdb$relation_name, t.rdb$field_name, r.rdb$delete_rule,
        r.rdb$update_rule ${REFERENCES}
      JOIN rdb$index_segments s ON s.rdb$index_name = k.rdb$index_name
      JOIN rdb$index_segments t ON t.rdb$index_name = p.rdb$index_name AND t.rdb$field_position = s.rdb$field_position
      WHERE k.rdb$relation_name = ${singleQuoted(table.name)} ORDER BY k.rdb$constraint_name, s.rdb$field_position`,
      foreignKeyPartOf,
    ),
  children: ({ name }) =>
    eachRow(
      `SELECT DISTINCT k.rdb$relation_name ${REFERENCES} WHERE p.rdb$relation_name = ${singleQuoted(name)}`,
      tableNameOf,
    ),
  // The check of a domain becomes one of each column that has it.
  checks: ({ name: table }) =>
    eachTrimmedRow(
      `SELECT 0, k.rdb$constraint_name, t.rdb$trigger_source
      FROM rdb$relation_constraints k JOIN rdb$check_constraints c ON c.rdb$constraint_name = k.rdb$constraint_name
      JOIN rdb$triggers t ON t.rdb$trigger_name = c.rdb$trigger_name AND t.rdb$trigger_type = 1
      WHERE k.rdb$relation_name = ${singleQuoted(table)} AND k.rdb$constraint_type = 'CHECK'
      UNION ALL SELECT 1, c.rdb$field_name, f.rdb$validation_source
      FROM rdb$relation_fields c JOIN rdb$fields f ON f.rdb$field_name = c.rdb$field_source
      WHERE c.rdb$relation_name = ${singleQuoted(table)} AND f.rdb$validation_source IS NOT NULL`,
      ([isDomains, name, source]) =>
        isDomains === "1"
          ? { sql: onColumn(conditionOf(source), name, grammar.syntax) }
          : { name, sql: conditionOf(source) },
    ),
};
