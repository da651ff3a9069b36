import { singleQuoted } from "../../src/database/dialect.js";
import {
  conditionOf,
  type EngineCatalog,
  eachJoinedRow,
  eachRow,
  KEY_POSITIONS,
  listed,
  sharedNameOf,
  tableNameOf,
} from "../../src/database/odbc/standard/catalog.js";
import type { TableName } from "../../src/table/catalog.js";
import { columnOf, columnsSql } from "./columns.js";

const INDEX_STATUS = { unique: 0x02, primary: 0x800 };
const CHECK_CONSTRAINT = 0x80;
/** The entry of sysindexes for a table's text and image pages. */
const TEXT_PAGES = 255;
const MOST_INDEX_PARTS = 31;

/** A name without an owner finds the user's own object, or else that of the database's owner. */
const NEEDS_NO_OWNER = `(o.uid = USER_ID() OR o.uid = 1 AND NOT EXISTS
  (SELECT 1 FROM sysobjects own WHERE own.name = o.name AND own.uid = USER_ID()))`;
const OWNER = `CASE WHEN ${NEEDS_NO_OWNER} THEN NULL ELSE USER_NAME(o.uid) END`;

const is = ({ schema, name }: TableName): string =>
  `o.name = ${singleQuoted(name)} AND ${schema === undefined ? NEEDS_NO_OWNER : `o.uid = USER_ID(${singleQuoted(schema)})`}`;
const idOf = (table: TableName): string => `(SELECT o.id FROM sysobjects o WHERE ${is(table)})`;
const objects = (types: string, condition = "1 = 1"): string =>
  `SELECT o.name, ${OWNER} FROM sysobjects o WHERE o.type IN (${types}) AND ${condition} ORDER BY o.name`;
const positions = (most: number): string =>
  `master.dbo.spt_values n ON n.type = 'P' AND n.number BETWEEN 1 AND ${most}`;
const keyColumn = (prefix: string): string =>
  `CASE n.number ${KEY_POSITIONS.map((at) => `WHEN ${at} THEN r.${prefix}${at}`).join(" ")} END`;

export const catalog: EngineCatalog = {
  madeUpName: /_\d{8,}$/,
  tables: eachRow(objects("'U'"), tableNameOf),
  objects: [
    listed("view", objects("'V'", "o.name <> 'sysquerymetrics'")),
    listed("trigger", objects("'TR', 'IT'")),
    listed("procedure", objects("'P', 'XP'")),
    listed("function", objects("'SF', 'F'")),
    // A check is stored as a rule too.
    listed("rule", objects("'R'", "o.id NOT IN (SELECT constrid FROM sysconstraints)")),
  ],
  sharedNames: eachRow(
    `SELECT OBJECT_NAME(k.constrid), o.name, ${OWNER} FROM sysconstraints k JOIN sysobjects o ON o.id = k.tableid`,
    sharedNameOf,
  ),
  relation: (table) =>
    eachRow(`SELECT o.type FROM sysobjects o WHERE ${is(table)}`, ([type]) => ({
      schema: table.schema,
      name: table.name,
      isTable: type.trim() === "U",
    })),
  columns: (table) => eachJoinedRow(columnsSql(idOf(table)), columnOf),
  indexParts(table) {
    const part = "o.name, i.indid, n.number, o.uid";
    return eachRow(
      `SELECT i.name, i.status, INDEX_COL(${part}), INDEX_COLORDER(${part})
      FROM sysobjects o JOIN sysindexes i ON i.id = o.id JOIN ${positions(MOST_INDEX_PARTS)}
      WHERE ${is(table)} AND i.indid > 0 AND i.indid < ${TEXT_PAGES} AND INDEX_COL(${part}) IS NOT NULL
      ORDER BY i.indid, n.number`,
      ([name, status, column, order]) => ({
        name,
        isPrimary: (Number(status) & INDEX_STATUS.primary) !== 0,
        unique: (Number(status) & INDEX_STATUS.unique) !== 0,
        part: { column, descending: order.trim() === "DESC" },
      }),
    );
  },
  // A key to a table of another database is left out.
  foreignKeyParts: (table) =>
    eachRow(
      `SELECT OBJECT_NAME(r.constrid), COL_NAME(r.tableid, ${keyColumn("fokey")}),
        COL_NAME(r.reftabid, ${keyColumn("refkey")}), o.name, ${OWNER}
      FROM sysreferences r JOIN sysobjects o ON o.id = r.reftabid JOIN ${positions(KEY_POSITIONS.length)}
      WHERE r.tableid = ${idOf(table)} AND n.number <= r.keycnt AND r.pmrydbname IS NULL AND r.frgndbname IS NULL
      ORDER BY r.constrid, n.number`,
      ([name, column, parentColumn, ...parent]) => ({ name, column, parentColumn, parent: tableNameOf(parent) }),
    ),
  children: (table) =>
    eachRow(
      `SELECT o.name, ${OWNER} FROM sysobjects o WHERE o.id IN
        (SELECT r.tableid FROM sysreferences r WHERE r.reftabid = ${idOf(table)} AND r.frgndbname IS NULL)`,
      tableNameOf,
    ),
  checks: (table) =>
    eachJoinedRow(
      `SELECT OBJECT_NAME(k.constrid), m.text FROM sysconstraints k JOIN syscomments m ON m.id = k.constrid
      WHERE k.tableid = ${idOf(table)} AND k.status & ${CHECK_CONSTRAINT} <> 0 AND m.text IS NOT NULL
      ORDER BY k.constrid, m.colid2, m.colid`,
      ([name, source]) => ({ name, sql: conditionOf(source) }),
    ),
};
