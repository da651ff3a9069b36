// Queries of the data dictionary. Those about one table take :tab and :own, which is NULL for the current schema.
export const CURRENT_SCHEMA = "SYS_CONTEXT('USERENV', 'CURRENT_SCHEMA')";
const OWNER = `NVL(:own, ${CURRENT_SCHEMA})`;
const IS_IN_FORCE = "k.status = 'ENABLED' AND k.validated = 'VALIDATED'";

export const TABLES = `
  SELECT t.table_name FROM all_tables t
  WHERE t.owner = ${CURRENT_SCHEMA} AND t.nested = 'NO' AND t.secondary = 'N' AND t.temporary = 'N' AND t.dropped = 'NO'
    AND NVL(t.iot_type, 'IOT') = 'IOT'
    AND NOT EXISTS (SELECT 1 FROM all_mviews m WHERE m.owner = t.owner AND m.container_name = t.table_name)
    AND NOT EXISTS (SELECT 1 FROM all_mview_logs l WHERE l.log_owner = t.owner AND l.log_table = t.table_name)
  ORDER BY t.table_name`;

export const SEES_ALL_TABLES = `
  SELECT 1 AS yes FROM dual WHERE ${CURRENT_SCHEMA} = USER
    OR EXISTS (SELECT 1 FROM session_privs WHERE privilege IN ('SELECT ANY TABLE', 'READ ANY TABLE'))`;

/** A materialized view is listed a second time as a table, and sorts before that. */
export const RELATION = `
  SELECT o.object_type, m.comments FROM all_objects o
  LEFT JOIN all_tab_comments m ON m.owner = o.owner AND m.table_name = o.object_name
  WHERE o.owner = ${OWNER} AND o.object_name = :tab AND o.object_type IN ('TABLE', 'VIEW', 'MATERIALIZED VIEW', 'SYNONYM')
  ORDER BY o.object_type`;

export const SHARED_NAMES = `
  SELECT index_name AS name, table_name FROM all_indexes WHERE owner = ${CURRENT_SCHEMA}
  UNION SELECT constraint_name, table_name FROM all_constraints WHERE owner = ${CURRENT_SCHEMA}`;

/** With the columns that are declared INVISIBLE, and without those that the server keeps for itself. */
export const COLUMNS = `
  SELECT c.owner, c.column_name, c.data_type, c.data_type_owner, c.data_length, c.data_precision, c.data_scale,
    c.char_length, c.char_used, c.nullable, c.virtual_column, c.default_on_null, m.comments,
    i.generation_type, i.identity_options, s.last_number, s.cache_size, c.data_default
  FROM all_tab_cols c
  LEFT JOIN all_col_comments m ON m.owner = c.owner AND m.table_name = c.table_name AND m.column_name = c.column_name
  LEFT JOIN all_tab_identity_cols i ON i.owner = c.owner AND i.table_name = c.table_name AND i.column_name = c.column_name
  LEFT JOIN all_sequences s ON s.sequence_owner = i.owner AND s.sequence_name = i.sequence_name
  WHERE c.owner = ${OWNER} AND c.table_name = :tab
    AND (c.hidden_column = 'NO' OR c.user_generated = 'YES' AND c.column_name NOT LIKE 'SYS_NC%$')
  ORDER BY c.column_id NULLS LAST, c.internal_column_id`;

export const KEY_PARTS = `
  SELECT k.constraint_name, k.constraint_type, c.column_name
  FROM all_constraints k JOIN all_cons_columns c ON c.owner = k.owner AND c.constraint_name = k.constraint_name
  WHERE k.owner = ${OWNER} AND k.table_name = :tab AND k.constraint_type IN ('P', 'U') AND ${IS_IN_FORCE}
  ORDER BY k.constraint_name, c.position`;

/** Without the indexes that enforce a key. */
export const INDEX_PARTS = `
  SELECT i.index_name, i.index_type, i.uniqueness, c.column_name, c.descend, e.column_expression
  FROM all_indexes i JOIN all_ind_columns c ON c.index_owner = i.owner AND c.index_name = i.index_name
  LEFT JOIN all_ind_expressions e
    ON e.index_owner = c.index_owner AND e.index_name = c.index_name AND e.column_position = c.column_position
  WHERE i.table_owner = ${OWNER} AND i.table_name = :tab AND i.index_type <> 'LOB'
    AND NOT EXISTS (SELECT 1 FROM all_constraints k WHERE k.owner = i.table_owner AND k.table_name = i.table_name
      AND k.index_name = i.index_name AND k.constraint_type IN ('P', 'U') AND ${IS_IN_FORCE})
  ORDER BY i.index_name, c.column_position`;

export const FOREIGN_KEY_PARTS = `
  SELECT k.constraint_name, k.delete_rule, k.deferrable, k.deferred, c.column_name,
    NULLIF(p.owner, ${CURRENT_SCHEMA}) AS parent_owner, p.table_name AS parent_table, p.column_name AS parent_column
  FROM all_constraints k JOIN all_cons_columns c ON c.owner = k.owner AND c.constraint_name = k.constraint_name
  JOIN all_cons_columns p ON p.owner = k.r_owner AND p.constraint_name = k.r_constraint_name AND p.position = c.position
  WHERE k.owner = ${OWNER} AND k.table_name = :tab AND k.constraint_type = 'R' AND ${IS_IN_FORCE}
  ORDER BY k.constraint_name, c.position`;

export const CHECKS = `
  SELECT k.constraint_name, k.generated, k.search_condition FROM all_constraints k
  WHERE k.owner = ${OWNER} AND k.table_name = :tab AND k.constraint_type = 'C' AND ${IS_IN_FORCE}
  ORDER BY k.constraint_name`;

export const IDLE_CONSTRAINTS = `
  SELECT k.constraint_name FROM all_constraints k
  WHERE k.owner = ${OWNER} AND k.table_name = :tab AND NOT (${IS_IN_FORCE}) ORDER BY k.constraint_name`;

/** The columns of the keys by which other tables refer to this one. */
export const REFERRING_PARTS = `
  SELECT k.owner, k.table_name, k.constraint_name, c.column_name
  FROM all_constraints p JOIN all_constraints k ON k.r_owner = p.owner AND k.r_constraint_name = p.constraint_name
  JOIN all_cons_columns c ON c.owner = k.owner AND c.constraint_name = k.constraint_name
  WHERE p.owner = ${OWNER} AND p.table_name = :tab AND k.status = 'ENABLED'
    AND NOT (k.owner = p.owner AND k.table_name = p.table_name)`;

/** The binds of a query about one table. */
export function about({ schema, name }: { readonly schema?: string; readonly name: string }) {
  return { own: schema ?? null, tab: name };
}

/** A row of the dictionary by its column names in lower case, with the empty string for NULL. */
export type DictionaryRow = Readonly<Record<string, string>>;
