import { singleQuoted } from "../../src/database/dialect.js";
import {
  type EngineCatalog,
  eachRow,
  listed,
  sharedNameOf,
  tableNameOf,
} from "../../src/database/odbc/standard/catalog.js";
import type { ForeignKey, TableName } from "../../src/table/catalog.js";
import { columnOf, columnsSql } from "./columns.js";
import { SKIP_NULL_KEYS } from "./dialect.js";

const ACTIONS: Record<string, ForeignKey["onDelete"]> = { C: "CASCADE", N: "SET NULL", R: "RESTRICT" };

/** The schema in a catalog's column, or NULL for the default one. */
const schemaIn = (column: string): string => `NULLIF(RTRIM(${column}), RTRIM(CURRENT SCHEMA))`;
const is = (prefix: string, { schema, name }: TableName): string =>
  `${prefix}tabschema = ${schema === undefined ? "CURRENT SCHEMA" : singleQuoted(schema)} AND ${prefix}tabname = ${singleQuoted(name)}`;

export function catalogOf(seesOneSchema: boolean): EngineCatalog {
  const names = (view: string, prefix: string, condition: string): string => `
    SELECT DISTINCT ${prefix}name, ${schemaIn(`${prefix}schema`)} FROM syscat.${view} WHERE ${condition} AND
      ${seesOneSchema ? `${prefix}schema = CURRENT SCHEMA` : `${prefix}schema NOT LIKE 'SYS%' AND ${prefix}schema NOT IN ('SQLJ', 'NULLID')`}
    ORDER BY 2, 1`;
  return {
    knowsCounters: true,
    madeUpName: /^SQL\d{15}$/,
    tables: eachRow(names("tables", "tab", "type = 'T'"), tableNameOf),
    objects: [
      listed("view", names("tables", "tab", "type IN ('V', 'W')")),
      listed("materialized view", names("tables", "tab", "type = 'S'")),
      listed("typed table", names("tables", "tab", "type = 'U'")),
      listed("alias", names("tables", "tab", "type IN ('A', 'N')")),
      listed("sequence", names("sequences", "seq", "seqtype = 'S'")),
      listed("trigger", names("triggers", "trig", "1 = 1")),
      listed("procedure", names("routines", "routine", "routinetype = 'P'")),
      listed("function", names("routines", "routine", "routinetype = 'F' AND origin <> 'S'")),
    ],
    sharedNames: eachRow(
      `SELECT indname, tabname, ${schemaIn("indschema")} FROM syscat.indexes WHERE indschema NOT LIKE 'SYS%'`,
      sharedNameOf,
    ),
    relation: (table) =>
      eachRow(`SELECT type, remarks FROM syscat.tables WHERE ${is("", table)}`, ([type, comment]) => ({
        schema: table.schema,
        name: table.name,
        isTable: type === "T",
        comment: comment || undefined,
      })),
    columns: (table) => eachRow(columnsSql(is("c.", table)), columnOf),
    indexParts: (table) =>
      eachRow(
        `SELECT i.indname, i.uniquerule, k.colname, k.colorder, i.nullkeys, k.text FROM syscat.indexes i
        JOIN syscat.indexcoluse k ON k.indschema = i.indschema AND k.indname = i.indname
        WHERE ${is("i.", table)} AND i.indextype IN ('REG', 'CLUS') AND k.colorder <> 'I' ORDER BY i.iid, k.colseq`,
        ([name, rule, column, order, holdsNulls, sql]) => ({
          name,
          isPrimary: rule === "P",
          unique: rule !== "D",
          options: holdsNulls === "N" ? SKIP_NULL_KEYS : undefined,
          part: { ...(sql ? { sql } : { column }), descending: order === "D" },
        }),
      ),
    foreignKeyParts: (table) =>
      eachRow(
        `SELECT r.constname, k.colname, p.colname, r.deleterule, r.updaterule, r.reftabname, ${schemaIn("r.reftabschema")}
        FROM syscat.references r
        JOIN syscat.keycoluse k ON k.tabschema = r.tabschema AND k.tabname = r.tabname AND k.constname = r.constname
        JOIN syscat.keycoluse p ON p.tabschema = r.reftabschema AND p.tabname = r.reftabname
          AND p.constname = r.refkeyname AND p.colseq = k.colseq
        WHERE ${is("r.", table)} ORDER BY r.constname, k.colseq`,
        ([name, column, parentColumn, onDelete, onUpdate, ...parent]) => ({
          name,
          column,
          parentColumn,
          parent: tableNameOf(parent),
          onDelete: ACTIONS[onDelete],
          onUpdate: ACTIONS[onUpdate],
        }),
      ),
    children: (table) =>
      eachRow(
        `SELECT DISTINCT tabname, ${schemaIn("tabschema")} FROM syscat.references WHERE ${is("ref", table)}`,
        tableNameOf,
      ),
    checks: (table) =>
      eachRow(
        `SELECT constname, text FROM syscat.checks WHERE ${is("", table)} AND type = 'C' ORDER BY constname`,
        ([name, sql]) => ({ name, sql: sql.trim() }),
      ),
  };
}
