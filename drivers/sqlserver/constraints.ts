// Indexes, keys and checks. In each query @p0 is the table's quoted name.
import { quoteNames } from "../../src/database/dialect.js";
import { indexPartsSql, words } from "../../src/database/standard/ddl.js";
import type { ForeignKeyPartRecord, IndexPartRecord } from "../../src/database/standard/introspection.js";
import { type Check, KEY_ACTIONS, type TableName } from "../../src/table/catalog.js";
import { withoutParentheses } from "./columns.js";
import { dialect } from "./dialect.js";

/** A rowstore index also lists a partitioning column that is not part of it. */
export const INDEX_PARTS = `
  SELECT i.name, i.type_desc AS kind, i.is_primary_key AS isPrimary, i.is_unique AS isUnique,
    i.is_unique_constraint AS isConstraint, i.filter_definition AS condition, COL_NAME(p.object_id, p.column_id) AS columnName,
    p.is_descending_key AS isDescending, p.is_included_column AS isIncluded
  FROM sys.indexes i JOIN sys.index_columns p ON p.object_id = i.object_id AND p.index_id = i.index_id
  WHERE i.object_id = OBJECT_ID(@p0) AND i.type > 0 AND i.is_disabled = 0 AND i.is_hypothetical = 0
    AND (i.has_filter = 0 OR i.filter_definition IS NOT NULL) AND (i.type > 2 OR p.key_ordinal > 0 OR p.is_included_column = 1)
  ORDER BY i.index_id, p.key_ordinal, p.index_column_id`;

export type IndexRow = {
  readonly name: string;
  readonly kind: string;
  readonly isPrimary: string;
  readonly isUnique: string;
  readonly isConstraint: string;
  readonly condition?: string;
  readonly columnName: string;
  readonly isDescending: string;
  readonly isIncluded: string;
};

export function indexPartsOf(rows: readonly IndexRow[]): IndexPartRecord[] {
  const isOrdinary = ({ kind }: IndexRow): boolean => /^(NON)?CLUSTERED( HASH)?$/.test(kind);
  const isPart = (row: IndexRow): boolean => row.isIncluded === "false" || !isOrdinary(row);
  const partOf = (row: IndexRow) => ({ column: row.columnName, descending: row.isDescending === "true" });
  return rows.filter(isPart).map((row) => {
    const own = rows.filter(({ name }) => name === row.name);
    const included = own.filter((other) => !isPart(other)).map(({ columnName }) => columnName);
    const definition = words(
      indexPartsSql(dialect, { parts: own.filter(isPart).map(partOf) }),
      included.length > 0 && `INCLUDE (${quoteNames(dialect, included)})`,
      row.condition && `WHERE ${row.condition}`,
    );
    return {
      name: row.name,
      isPrimary: row.isPrimary === "true",
      unique: row.isUnique === "true",
      isConstraint: row.isConstraint === "true",
      where: row.condition && withoutParentheses(row.condition),
      ...(isOrdinary(row) ? { definition } : { special: row.kind.toLowerCase() }),
      part: partOf(row),
    };
  });
}

/** Takes a condition on the key `k`. */
export const foreignKeyPartsSql = (condition: string): string => `
  SELECT k.object_id AS id, k.name, SCHEMA_NAME(k.schema_id) AS childSchema, OBJECT_NAME(k.parent_object_id) AS child,
    OBJECT_SCHEMA_NAME(k.referenced_object_id) AS parentSchema, OBJECT_NAME(k.referenced_object_id) AS parent,
    COL_NAME(p.parent_object_id, p.parent_column_id) AS columnName,
    COL_NAME(p.referenced_object_id, p.referenced_column_id) AS parentColumn,
    k.delete_referential_action_desc AS onDelete, k.update_referential_action_desc AS onUpdate,
    k.is_disabled AS isDisabled, k.is_not_for_replication AS skipsReplication
  FROM sys.foreign_keys k JOIN sys.foreign_key_columns p ON p.constraint_object_id = k.object_id
  WHERE OBJECT_NAME(k.referenced_object_id) IS NOT NULL AND ${condition} ORDER BY k.name, k.object_id, p.constraint_column_id`;

export const FOREIGN_KEY_PARTS = foreignKeyPartsSql("k.parent_object_id = OBJECT_ID(@p0) AND k.is_disabled = 0");

export type ForeignKeyRow = {
  readonly id: string;
  readonly name: string;
  readonly childSchema: string;
  readonly child: string;
  readonly parentSchema: string;
  readonly parent: string;
  readonly columnName: string;
  readonly parentColumn: string;
  readonly onDelete: string;
  readonly onUpdate: string;
  readonly isDisabled: string;
  readonly skipsReplication: string;
};

/** `home` is the schema that stands for the default one. */
export function nameIn(home: string | undefined, schema: string | undefined, name: string): TableName {
  return schema === home ? { name } : { schema, name };
}

export function foreignKeyPartOf(row: ForeignKeyRow, home?: string): ForeignKeyPartRecord {
  const actionOf = (rule: string) =>
    KEY_ACTIONS.find((action) => action === rule.replace("_", " ") && action !== "NO ACTION");
  return {
    name: row.name,
    column: row.columnName,
    parent: nameIn(home, row.parentSchema, row.parent),
    parentColumn: row.parentColumn,
    onDelete: actionOf(row.onDelete),
    onUpdate: actionOf(row.onUpdate),
  };
}

export const CHECKS = `
  SELECT CASE WHEN is_system_named = 0 THEN name END AS name, definition, is_not_trusted AS isUnchecked
  FROM sys.check_constraints WHERE parent_object_id = OBJECT_ID(@p0) AND is_disabled = 0 AND definition IS NOT NULL
  ORDER BY object_id`;

export type CheckRow = { readonly name?: string; readonly definition: string; readonly isUnchecked: string };

export function checkOf({ name, definition, isUnchecked }: CheckRow): Check {
  return { name, sql: withoutParentheses(definition), unchecked: isUnchecked === "true" || undefined };
}

const HIDDEN = "'reading it takes the right VIEW DEFINITION'";
const notCarried = (kind: string, name: string, reason: string, from: string): string =>
  `SELECT '${kind}' AS kind, ${name} AS name, ${reason} AS reason FROM ${from} = OBJECT_ID(@p0)`;

/** What the description of a table leaves out. */
export const NOT_CARRIED = [
  notCarried("index", "name", "'it is disabled'", "sys.indexes WHERE is_disabled = 1 AND object_id"),
  notCarried("index", "name", HIDDEN, "sys.indexes WHERE has_filter = 1 AND filter_definition IS NULL AND object_id"),
  notCarried("index", "NULL", "'it is a full-text index'", "sys.fulltext_indexes WHERE object_id"),
  notCarried("foreign key", "name", "'it is disabled'", "sys.foreign_keys WHERE is_disabled = 1 AND parent_object_id"),
  notCarried(
    "foreign key",
    "name",
    "'the user cannot see its parent'",
    "sys.foreign_keys WHERE OBJECT_NAME(referenced_object_id) IS NULL AND parent_object_id",
  ),
  notCarried("check", "name", "'it is disabled'", "sys.check_constraints WHERE is_disabled = 1 AND parent_object_id"),
  notCarried("check", "name", HIDDEN, "sys.check_constraints WHERE definition IS NULL AND parent_object_id"),
  notCarried("default", "name", HIDDEN, "sys.default_constraints WHERE definition IS NULL AND parent_object_id"),
  notCarried("generated column", "name", HIDDEN, "sys.computed_columns WHERE definition IS NULL AND object_id"),
  notCarried(
    "type",
    "name",
    "'a rowversion becomes plain binary'",
    "sys.columns WHERE system_type_id = 189 AND object_id",
  ),
  notCarried(
    "versioning",
    "NULL",
    "'the table and its history become plain tables'",
    "sys.tables WHERE temporal_type = 2 AND object_id",
  ),
  notCarried(
    "partitioning",
    "NULL",
    "'all rows are in one table'",
    "sys.partitions WHERE partition_number = 2 AND object_id",
  ),
  notCarried(
    "rows",
    "NULL",
    "'a security policy may hide some from this user'",
    "sys.security_predicates WHERE predicate_type = 0 AND target_object_id",
  ),
].join("\nUNION ");

export type NotCarriedRow = { readonly kind: string; readonly name?: string; readonly reason: string };
