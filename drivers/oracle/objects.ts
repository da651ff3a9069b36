import { doubleQuoted } from "../../src/database/dialect.js";
import type { SchemaObject } from "../../src/table/catalog.js";
import { CURRENT_SCHEMA, type DictionaryRow } from "./dictionary.js";
import type { OracleSession } from "./session.js";
import { isHidden } from "./staging.js";

/** Without the sequences of identity columns. */
const SEQUENCES = `
  SELECT sequence_name, min_value, max_value, increment_by, cycle_flag, cache_size, last_number FROM all_sequences
  WHERE sequence_owner = ${CURRENT_SCHEMA} AND sequence_name NOT LIKE 'ISEQ$$%' ORDER BY sequence_name`;
const VIEWS = `SELECT view_name, text FROM all_views WHERE owner = ${CURRENT_SCHEMA} ORDER BY view_name`;
const VIEW_COLUMNS = `
  SELECT column_name FROM all_tab_columns WHERE owner = ${CURRENT_SCHEMA} AND table_name = :tab ORDER BY column_id`;
const OTHERS = `
  SELECT object_type AS kind, object_name AS name, NULL AS table_name FROM all_objects
  WHERE owner = ${CURRENT_SCHEMA} AND generated = 'N' AND secondary = 'N' AND subobject_name IS NULL
    AND object_type NOT IN ('TABLE', 'INDEX', 'LOB', 'VIEW', 'SEQUENCE', 'TRIGGER', 'PACKAGE BODY', 'TYPE BODY')
  UNION ALL SELECT 'TRIGGER', trigger_name, CASE base_object_type WHEN 'TABLE' THEN table_name END FROM all_triggers
  WHERE owner = ${CURRENT_SCHEMA} AND trigger_name NOT LIKE 'BIN$%'
  UNION ALL SELECT 'TEMPORARY TABLE', table_name, NULL FROM all_tables WHERE owner = ${CURRENT_SCHEMA} AND temporary = 'Y'
  UNION ALL SELECT 'OBJECT TABLE', table_name, NULL FROM all_object_tables WHERE owner = ${CURRENT_SCHEMA} AND nested = 'NO'
  UNION ALL SELECT 'PARTITIONING', table_name, table_name FROM all_part_tables
  WHERE owner = ${CURRENT_SCHEMA} AND table_name NOT LIKE 'BIN$%'
  ORDER BY 1, 2`;

/** All but sequences and views are listed without statements, to be reported. */
export async function listObjects(session: OracleSession): Promise<SchemaObject[]> {
  const objects = (await session.rows(SEQUENCES)).map(sequenceOf);
  for (const view of await session.rows(VIEWS)) {
    const columns = (await session.rows(VIEW_COLUMNS, { tab: view.view_name })).map((row) => row.column_name);
    objects.push(viewOf(view, columns));
  }
  for (const { kind, name, table_name: table } of await session.rows(OTHERS))
    if (!isHidden(name))
      objects.push({ kind: kind.toLowerCase(), name, statements: [], table: table ? { name: table } : undefined });
  return objects;
}

export function sequenceOf(row: DictionaryRow): SchemaObject {
  const name = row.sequence_name;
  const range = `START WITH ${row.last_number} INCREMENT BY ${row.increment_by} MINVALUE ${row.min_value} MAXVALUE ${row.max_value}`;
  const cache = row.cache_size === "0" ? "NOCACHE" : `CACHE ${row.cache_size}`;
  const sql = `CREATE SEQUENCE ${doubleQuoted(name)} ${range} ${cache} ${row.cycle_flag === "Y" ? "CYCLE" : "NOCYCLE"}`;
  return { kind: "sequence", name, early: true, statements: [sql] };
}

export function viewOf({ view_name: name, text }: DictionaryRow, columns: readonly string[]): SchemaObject {
  const query = text.trim();
  const sql = `CREATE VIEW ${doubleQuoted(name)} (${columns.map(doubleQuoted).join(", ")}) AS ${query}`;
  return { kind: "view", name, query, columns, statements: query ? [sql] : [] };
}
